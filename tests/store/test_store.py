"""Nothing is lost: not by repeating a run, a failed write, a kill or a race."""

import errno
import hashlib
import itertools
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pytest
from projects import BIN, QUICK, REGISTER, assert_same_tables, latest, plan, snapshot, write_project

from pmmodel.common.problems import InputError
from pmmodel.pipeline import retries
from pmmodel.store import atomic
from pmmodel.store.folder import Store
from pmmodel.store.run import Run
from pmmodel.store.schema import TABLES

STORED = Path(__file__).parents[1] / "stored"


def published(out):
    """All that readers see, less the time of day in the manifests."""
    return {
        path: data
        for path, data in snapshot(out).items()
        if path.parts[0] in ("latest", "history", "latest.json", "history.json") and path.name != "manifest.json"
    }


def assert_whole(out):
    """Returns the run that `latest.json` names."""
    run_id = json.loads((out / "latest.json").read_text())["run_id"]
    assert (out / "runs" / run_id).is_dir()
    for folder in (out / "runs").iterdir():
        files = json.loads((folder / "manifest.json").read_text())["files"]
        assert len(files) >= len(TABLES)
        assert {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in files} == files
    originals = {path.read_bytes() for path in (out / "runs").glob("*/*")}
    for path in [*(out / "latest").iterdir(), *(out / "history").glob("*/*")]:
        assert path.read_bytes() in originals, path
    return run_id


def test_repeating_a_run_changes_nothing(tmp_path):
    path = write_project(tmp_path, top="solver = 'direct'")
    first, before = plan(path), snapshot(tmp_path / "out")
    assert plan(path).run_id == first.run_id
    assert snapshot(tmp_path / "out") == before
    assert plan(path, out=tmp_path / "elsewhere").run_id == first.run_id
    assert_same_tables(latest(tmp_path / "elsewhere"), latest(tmp_path / "out"))


def test_the_id_follows_the_month_inputs_and_settings(tmp_path):
    path = write_project(tmp_path)
    ids = [plan(path).run_id, plan(path, "2025-12").run_id, plan(path, method="paper").run_id]
    ids.append(plan(write_project(tmp_path, REGISTER + "T4,South,2020\n")).run_id)
    assert len(set(ids)) == 4


def test_an_old_month_goes_to_history_and_leaves_latest(tmp_path):
    path, out = write_project(tmp_path), tmp_path / "out"
    plan(path, "2026-01")
    newest = plan(path, "2026-03")
    before = (out / "latest.json").read_bytes(), snapshot(out / "latest")
    again = plan(path, "2026-01", method="paper")
    assert ((out / "latest.json").read_bytes(), snapshot(out / "latest")) == before
    history = duckdb.sql(f"select distinct run_id from '{out}/history/schedule/*.parquet' order by plan_month")
    assert history.fetchall() == [(again.run_id,), (newest.run_id,)]
    assert duckdb.sql(f"select count(*) from '{out}/latest/components.parquet'").fetchall() == [(12,)]


def test_a_stale_report_is_removed(tmp_path):
    plan(write_project(tmp_path, top=QUICK.replace("report = false", "")))
    assert (tmp_path / "out" / "latest" / "report.html").exists()
    plan(write_project(tmp_path))
    assert not (tmp_path / "out" / "latest" / "report.html").exists()


@pytest.fixture
def second_run(tmp_path):
    """A project with February published, and a copy of that output to start from."""
    path = write_project(tmp_path)
    plan(path, "2026-02", out=tmp_path / "start")
    write_project(tmp_path, REGISTER + "T4,South,2020\n")

    def fresh(name):
        return shutil.copytree(tmp_path / "start", tmp_path / name)

    return path, fresh


@pytest.mark.parametrize("month", ["2026-01", "2026-02", "2026-03"])
def test_a_full_disk_at_each_write(second_run, monkeypatch, month):
    path, fresh = second_run
    plan(path, month, out=(clean := fresh("clean")))
    write, move = atomic.write_new, atomic.move_into_place
    for doomed in itertools.count():
        out, calls = fresh(f"out{doomed}"), itertools.count()
        shutil.rmtree(out / "cache") if doomed < 4 else None

        def failing(real, first, second, doomed=doomed, calls=calls):
            if next(calls) >= (doomed if doomed < 4 else doomed - 4):
                if real is write:
                    write(first, second[: len(second) // 2])
                raise OSError(errno.ENOSPC, "No space left on device")
            real(first, second)

        with monkeypatch.context() as patch:
            patch.setattr(atomic, "write_new", lambda *args, failing=failing: failing(write, *args))
            patch.setattr(atomic, "move_into_place", lambda *args, failing=failing: failing(move, *args))
            try:
                plan(path, month, out=out)
                break
            except OSError:
                pass
        assert_whole(out)
        plan(path, month, out=out)
        assert published(out) == published(clean)
    assert doomed > 30


KILLER = """
import itertools, os, signal, sys
from pmmodel.cli import main
from pmmodel.store import atomic

calls, doomed, sync = itertools.count(), int(sys.argv.pop(1)), os.fsync
os.fsync = lambda handle: os.kill(os.getpid(), signal.SIGKILL) if next(calls) == doomed else sync(handle)
main()
"""


@pytest.mark.parametrize("doomed", [3, 11, 14, 15, 24, 45])
def test_a_real_kill_and_a_next_run_of_another_month(second_run, doomed):
    path, fresh = second_run
    out = fresh("out")
    arguments = [str(doomed), "plan", path, "--month", "2026-03", "--out", out, "--no-prefect"]
    assert subprocess.run([sys.executable, "-c", KILLER, *arguments], check=False).returncode == -signal.SIGKILL
    committed = assert_whole(out)
    plan(path, "2025-06", out=out)
    assert assert_whole(out) == committed
    for name in TABLES:
        original = (out / "runs" / committed / f"{name}.parquet").read_bytes()
        assert (out / "latest" / f"{name}.parquet").read_bytes() == original
        assert (out / "history" / name / f"{committed[:7]}.parquet").read_bytes() == original
    assert not any((out / ".scratch").glob("*"))


def test_runs_that_race(tmp_path):
    path, out = write_project(tmp_path), tmp_path / "out"
    runs = [
        subprocess.Popen([BIN / "pmmodel", "plan", path, "--month", month, "--no-prefect"], stdout=subprocess.DEVNULL)
        for month in ("2026-02", "2026-01", "2026-02")
    ]
    assert [run.wait(200) for run in runs] == [0, 0, 0]
    run_id = assert_whole(out)
    assert run_id.startswith("2026-02")
    assert {table["run_id"][0] for table in latest(out).values() if table.height} == {run_id}
    assert sorted(path.stem for path in (out / "history" / "schedule").iterdir()) == ["2026-01", "2026-02"]


def test_a_second_run_waits_for_the_first_and_then_plans_the_newest_records(tmp_path):
    path = write_project(tmp_path)
    with Store(tmp_path / "out").locked(print):
        second = subprocess.Popen(
            [BIN / "pmmodel", "plan", path, "--no-prefect"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        assert "Waiting for another run" in second.stderr.readline()
        assert not (tmp_path / "out" / "runs").exists()
        write_project(tmp_path, REGISTER + "T4,South,2020\n")
    second.communicate(timeout=200)
    assert (second.returncode, latest(tmp_path / "out")["schedule"].height) == (0, 4)


def test_a_future_month_draws_a_warning_and_can_be_withdrawn(tmp_path):
    path, out = write_project(tmp_path), tmp_path / "out"
    real, mistake = plan(path), plan(path, "2062-01")
    assert "future month 2062-01" in Store(out).future_warning(real.month)[0]
    for file in [out / "latest.json", out / "history.json", *out.glob("history/*/2062-01.parquet")]:
        file.unlink()
    assert plan(path, "2026-02").manifest["previous_run_id"] == real.run_id
    assert assert_whole(out) != mistake.run_id
    assert Store(out).future_warning(real.month) == []


def test_damaged_copies_and_a_damaged_run_are_rebuilt(tmp_path):
    path, out = write_project(tmp_path), tmp_path / "out"
    run, before = plan(path), published(tmp_path / "out")
    (out / "latest" / "schedule.parquet").write_text("edited")
    (run.folder / "components.parquet").write_text("edited")
    shutil.rmtree(out / "history")
    with pytest.raises(InputError, match="previous plan is missing or damaged"):
        plan(path, "2026-02")
    plan(path)
    assert published(out) == before


def test_an_io_error_that_passes_is_retried(tmp_path, monkeypatch):
    path, write, calls = write_project(tmp_path), atomic.write_new, itertools.count()

    def flaky(*arguments):
        if next(calls) in (2, 15, 30):
            raise OSError(errno.EIO, "Input/output error")
        write(*arguments)

    monkeypatch.setattr(retries, "RETRY_DELAYS", [0, 0, 0])
    monkeypatch.setattr(atomic, "write_new", flaky)
    assert plan(path).run_id == assert_whole(tmp_path / "out")


def test_a_newer_format_is_left_alone(tmp_path):
    path, pointer = write_project(tmp_path), tmp_path / "out" / "latest.json"
    plan(path)
    pointer.write_text(pointer.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(InputError, match="newer pmmodel"):
        plan(path)


@pytest.mark.parametrize("stored", sorted(STORED.glob("format-*")), ids=lambda path: path.name)
def test_what_earlier_versions_stored_still_opens_and_plans_on(tmp_path, stored):
    folder = shutil.copytree(stored, tmp_path / "project")
    out = folder / "published"
    old = Run.open(out / "runs" / Store(out).latest_id())
    before = snapshot(old.folder)
    new = plan(folder / "fleet.toml", "2026-02", out=out)
    assert snapshot(old.folder) == before
    assert new.manifest["previous_run_id"] == old.run_id
    assert new.table("changes").is_empty()
    assert "ordered" in new.table("schedule")["fixed_by"]
    for name in TABLES:
        assert old.table(name).schema.items() <= new.table(name).schema.items()
    assert pl.read_parquet(out / "history" / "schedule" / "2026-01.parquet").equals(old.table("schedule"))


def test_there_is_a_stored_output_of_the_current_format(tmp_path):
    assert (STORED / f"format-{plan(write_project(tmp_path)).manifest['format_version']}").is_dir()
