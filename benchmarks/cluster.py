"""The forecast on a Dask scheduler whose workers are started on their own and cannot see the project's disk.

Linux only: each worker sees an empty folder in place of the project and its output.
"""

import argparse
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from distributed import Client
from fleets import MONTH, synthetic_project

from pmmodel import open_run
from pmmodel.common.months import parse_month
from pmmodel.pipeline import stages
from pmmodel.pipeline.runners import Runner, Workers
from pmmodel.planning.coordinate import coordinate_fleet
from pmmodel.planning.solve import solve_directly
from pmmodel.settings.load import load_project
from pmmodel.store.cache import Cache

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
HIDING = ["unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"']


class Cluster(ExitStack):
    def __init__(self, hidden: Path, workers: int) -> None:
        super().__init__()
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
        self._start(*dask, "scheduler", "--port", port, *LOCAL)
        worker = [*HIDING, hidden, *dask, "worker", self.address, "--nthreads", 1, "--no-nanny", *LOCAL]
        self.workers = [self._start(*worker) for _ in range(workers)]
        self.client = self.enter_context(Client(self.address, timeout=60, set_as_default=False))
        self.client.wait_for_workers(workers, timeout=60)
        assert any(hidden.iterdir()) and not any(self.client.run(lambda: list(hidden.iterdir())).values())

    def _start(self, *command: object) -> subprocess.Popen:
        process = self.enter_context(subprocess.Popen(list(map(str, command)), cwd="/", stderr=subprocess.DEVNULL))
        self.callback(process.kill)
        return process


def forecasting(project: Path) -> Callable[[Runner], float]:
    """A function that times the project's forecast."""
    records = stages.read_records(load_project(project), parse_month(MONTH))
    situation = stages.situation_of(records, stages.read_earlier_plans(records, None), Cache(None))
    plan = coordinate_fleet(situation, solve_directly(situation))

    def seconds(runner: Runner) -> float:
        start = time.perf_counter()
        with Workers(runner) as workers:
            stages.forecast(records, plan, workers)
        return time.perf_counter() - start

    return seconds


def compare_speeds(project: Path, rounds: int = 5) -> None:
    """In turns, since the machine's speed drifts. A small forecast first loads the compiled code."""
    warm_up, seconds = forecasting(synthetic_project(project.parent / "small", 200)), forecasting(project)

    def timed(on_dask: bool, workers: int) -> float:
        with ExitStack() as stack:
            address = stack.enter_context(Cluster(project.parent, workers)).address if on_dask else None
            warm_up(runner := Runner(workers=workers, dask_address=address))
            return seconds(runner)

    for name, on_dask in (("threads", False), ("Dask workers", True)):
        times = [(timed(on_dask, 1), timed(on_dask, 2)) for _ in range(rounds)]
        one, two = map(statistics.median, zip(*times, strict=True))
        ratios = sorted(alone / both for alone, both in times)
        gain = f"{statistics.median(ratios):.2f} times ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        print(f"| The forecast on one and two {name} | {one:.1f} s and {two:.1f} s: {gain} |", flush=True)


def kill_a_worker(project: Path) -> None:
    command = [Path(sys.executable).with_name("pmmodel"), "plan", project, "--month", MONTH, "--no-prefect", "--out"]
    subprocess.run([*command, project.parent / "here", "--workers", "1"], check=True, capture_output=True)
    with Cluster(project.parent, 2) as cluster:
        there = [*command, project.parent / "there", "--dask-address", cluster.address]
        with subprocess.Popen(there, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
            while not all("simulate_policies" in str(jobs) for jobs in cluster.client.processing().values()):
                assert run.poll() is None
                time.sleep(0.1)
            time.sleep(4)
            assert run.poll() is None
            cluster.workers[0].kill()
        assert run.returncode == 0 and len(cluster.client.nthreads()) == 1
    here, there = (open_run(project.parent / name) for name in ("here", "there"))
    same = here.manifest["forecast"] == there.manifest["forecast"]
    same &= all(table.equals(there.table(name)) for name, table in here.tables.items())
    print(f"| One of the two is killed during the forecast | {'the same tables' if same else 'OTHER TABLES'} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=50_000)
    with tempfile.TemporaryDirectory() as scratch:
        path = synthetic_project(Path(scratch) / "fleet", parser.parse_args().turbines)
        compare_speeds(path)
        kill_a_worker(path)
