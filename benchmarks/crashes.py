"""Kill runs at random moments, on disk and on S3 (moto, on 127.0.0.1), and look for a torn or lost run.

    python benchmarks/crashes.py [--kills 200] [--seed 0]

Each victim plans the next month, the same month with a new register, or an older month. A quarter of the kills fall
anywhere in the run, and the rest while it publishes. After half of them the run is made again; after the others the
next victim finds the folder as the kill left it.
"""

import argparse
import hashlib
import itertools
import json
import logging
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter, namedtuple
from contextlib import contextmanager
from pathlib import Path

BUCKET = "plans"
KILLS_PER_FOLDER = 16
PROJECT = """
solver = "direct"
report = false
forecast_months = 0
turbines.path = "turbines.csv"
[models.small]
life_months = 60
failure_setup_cost = 10
visit_setup_cost = 10
components.gearbox = { shape = 3, scale_months = 30, failure_cost = 202, replacement_cost = 60 }
"""
Ending = namedtuple("Ending", "project was_killed seconds")


@contextmanager
def local_s3():
    """Yields the variables that lead to an empty bucket."""
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        direct.open(urllib.request.Request(f"{endpoint}/{BUCKET}", method="PUT")).close()
        yield {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ALLOW_HTTP": "true",
            "AWS_ACCESS_KEY_ID": "dummy-key",
            "AWS_SECRET_ACCESS_KEY": "dummy-secret",
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
    finally:
        server.stop()


_FETCHED = {}  # by ETag


def files_in(out):
    """As a dashboard sees the folder, without pmmodel."""
    if isinstance(out, Path):
        return {path.relative_to(out).as_posix(): path.read_bytes() for path in out.rglob("*") if path.is_file()}
    from obstore.store import S3Store

    bucket, prefix, files = S3Store(BUCKET), out.removeprefix(f"s3://{BUCKET}/") + "/", {}
    for found in bucket.list(prefix).collect():
        if (tag := found["e_tag"]) not in _FETCHED:
            tag = (got := bucket.get(found["path"])).meta["e_tag"]  # a victim's last write may only just have landed
            _FETCHED[tag] = bytes(got.bytes())
        files[found["path"].removeprefix(prefix)] = _FETCHED[tag]
    return files


def committed(files):
    """Each month's run id, having checked that those runs are whole and that every copy is of some whole run."""
    pointer = json.loads(files["latest.json"])
    months = json.loads(files["history.json"])["months"] if "history.json" in files else {}
    months[pointer["plan_month"]] = pointer["run_id"]
    stored = {key.split("/")[1] for key in files if key.startswith("runs/") and key.endswith("/manifest.json")}
    originals = set()
    for run_id in stored | set(months.values()):
        originals.add(manifest := files[f"runs/{run_id}/manifest.json"])
        for name, sha256 in json.loads(manifest)["files"].items():
            originals.add(data := files[f"runs/{run_id}/{name}"])
            assert hashlib.sha256(data).hexdigest() == sha256, f"runs/{run_id}/{name} is torn"
    for key, data in files.items():
        assert data in originals or not key.startswith(("latest/", "history/")), f"{key} is torn"
    return months


def settled(files):
    """As `committed`, having also checked that the copies are those of the committed runs, and no others."""
    months, expected = committed(files), {}
    for month, run_id in months.items():
        for name in [*json.loads(files[f"runs/{run_id}/manifest.json"])["files"], "manifest.json"]:
            keys = [f"history/{name.removesuffix('.parquet')}/{month}.parquet"] if name.endswith(".parquet") else []
            keys += [f"latest/{name}"] if month == max(months) else []
            expected |= dict.fromkeys(keys, files[f"runs/{run_id}/{name}"])
    copies = {key: data for key, data in files.items() if key.startswith(("latest/", "history/"))}
    assert not (wrong := {key for key, _ in copies.items() ^ expected.items()}), f"these lag behind: {sorted(wrong)}"
    return months


def plan(project, month, out):
    import pmmodel

    return pmmodel.plan_fleet(project, month=month, out=out).run_id


def fork_victims():
    """Import once, then fork a victim for each line of input. Polars never runs here: it would hang in the child."""
    import pmmodel.pipeline.monthly
    from pmmodel.store.folder import Store

    pmmodel.plan_turbines(pmmodel.paper_turbine(), [[0] * 4], [12])  # loads Numba's compiled code
    publish = Store.publish
    for line in sys.stdin:
        arguments, delay, from_publishing = json.loads(line)
        heard, said = os.pipe()
        if (victim := os.fork()) == 0:
            Store.publish = lambda *given, said=said: os.write(said, b".") and publish(*given)
            plan(*arguments)
            os._exit(0)
        os.close(said)
        if from_publishing:
            os.read(heard, 1)
        start = time.monotonic()
        if delay is not None:
            time.sleep(delay)
            os.kill(victim, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(victim, 0)[1])
        os.close(heard)
        print(json.dumps([status, time.monotonic() - start]), flush=True)


@contextmanager
def victims(folder):
    """Yields a function that plans a new register in a forked process, and kills that after `delay`, unless None."""
    (project := folder / "fleet.toml").write_text(PROJECT)
    command, numbers = [sys.executable, __file__, "--fork-victims"], itertools.count()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as forker:

        def victim(month, out, delay, from_publishing):
            (folder / "turbines.csv").write_text(f"turbine_id,commissioned\nT{next(numbers)},2024-01\n")
            print(json.dumps([[str(project), month, str(out)], delay, from_publishing]), file=forker.stdin, flush=True)
            status, seconds = json.loads(forker.stdout.readline())
            assert status in (0, -signal.SIGKILL), "a run failed"
            return Ending(project, status != 0, seconds)

        yield victim


def kill_runs(kills, base, victim, seed=0):
    """Output folders are made below `base`. Returns when the kills fell; raises at the first torn or lost run."""
    from pmmodel.common.months import label, parse_month

    draw, seen = random.Random(seed), Counter()
    while seen.total() < kills:
        name = f"out-{draw.getrandbits(40)}"
        out = base / name if isinstance(base, Path) else f"{base}/{name}"
        whole, publishing = victim("2026-01", out, None, False), victim("2026-02", out, None, True)
        before, goal = settled(files_in(out)), min(kills, seen.total() + KILLS_PER_FOLDER)
        while seen.total() < goal:
            month = label(parse_month(max(before)) + draw.choice([-1, 0, 1]))
            from_publishing = draw.random() < 0.75
            delay = draw.uniform(0, (publishing if from_publishing else whole).seconds)
            ending, after = victim(month, out, delay, from_publishing), committed(files_in(out))
            assert after == before | {planned: after[planned] for planned in after if planned == month}
            if ending.was_killed:
                seen["before the commit" if after == before else "after the commit"] += 1
            if draw.random() < 0.5:
                run_id = plan(ending.project, month, out)
                assert after == before or after[month] == run_id, "a committed run was lost"
                after = settled(files_in(out))
                assert after == before | {month: run_id}
            before = after
        again = plan(whole.project, max(before), out)
        assert settled(files_in(out)) == before | {max(before): again}
    return seen


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fork-victims", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.fork_victims:
        fork_victims()
        return
    with tempfile.TemporaryDirectory() as folder, local_s3() as env:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            del os.environ[name]
        os.environ.update(env)
        with victims(Path(folder)) as victim:
            for place, base in {"disk": Path(folder), "S3": f"s3://{BUCKET}"}.items():
                seen = kill_runs(options.kills, base, victim, options.seed)
                when = ", ".join(f"{number} {moment}" for moment, number in sorted(seen.items(), reverse=True))
                print(f"{place}: {seen.total()} kills ({when}); no run torn or lost", flush=True)


if __name__ == "__main__":
    main()
