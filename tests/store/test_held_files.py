"""A copy that somebody has open holds up nothing else, and is replaced once it is closed."""

import errno
import json
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from crashes import files_in, settled
from projects import QUICK, REGISTER, ROOT, plan, write_project
from typer.testing import CliRunner

from pmmodel import open_run
from pmmodel.cli import app
from pmmodel.common.months import parse_month
from pmmodel.pipeline import retries
from pmmodel.pipeline.tidying import tidy_up
from pmmodel.settings.load import load_project
from pmmodel.store import disk
from pmmodel.store.folder import Store
from pmmodel.store.upkeep import withdraw


@contextmanager
def held_open(file, code=errno.EACCES):
    """Linux lets an open file be replaced, so this gives the errors of Windows and of its shares."""

    def refusing(method):
        def call(*paths, **options):
            if file in paths:
                raise OSError(code, "The file is being used by another process")
            return method(*paths, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "unlink", "read_bytes"):
            patch.setattr(Path, name, refusing(getattr(Path, name)))
        patch.setattr(retries, "RETRY_DELAYS", [])
        yield


def state(out):
    return json.loads((out / "status.json").read_text())["state"]


def daily_run(path):
    tidy_up(load_project(path), Store(path.parent / "out"), parse_month("2026-03"))


def test_an_open_workbook_is_named_and_blocks_no_month(tmp_path, listener):
    more, out = f"[notify]\nurls = ['{listener.url}']", tmp_path / "out"
    first = plan(path := write_project(tmp_path, top=QUICK.replace("report = false", ""), more=more))
    with held_open(out / "latest" / "schedule.xlsx"):
        plan(path, "2026-02")
        printed = CliRunner().invoke(app, ["plan", str(path), "--month", "2026-03", "--no-prefect"])
        daily_run(path)
    run = open_run(out)
    assert f"Workbook: {run.folder}/schedule.xlsx" in printed.stdout
    assert "older plan" in printed.stderr
    copies, stored = files_in(out / "latest"), files_in(run.folder)
    assert str(run.folder) in copies.pop("schedule.xlsx is out of date.txt").decode()
    assert copies == stored | {"schedule.xlsx": (first.folder / "schedule.xlsx").read_bytes()}
    assert state(out) == "ok"
    assert ["latest/schedule.xlsx" in told["message"].splitlines()[1] for told in listener.messages] == [0, 1, 1]
    daily_run(path)
    assert len(settled(files_in(out))) == 3
    assert Store(out).warnings(run.month) == []


@pytest.mark.parametrize("key", ["latest/budget.parquet", "history/schedule/2026-01.parquet"])
def test_an_open_table_is_a_failure_until_it_is_replaced(tmp_path, key):
    plan(write_project(tmp_path))
    path, out = write_project(tmp_path, REGISTER + "T4,South,2020\n"), tmp_path / "out"
    with held_open(out / key, errno.EBUSY):
        for month in ("2026-01", "2026-02"):
            with pytest.raises(OSError, match=f"the run is stored, but {key}"):
                plan(path, month)
    assert (state(out), list(Store(out).months())) == ("failed", ["2026-01", "2026-02"])
    daily_run(path)
    assert (state(out), len(settled(files_in(out)))) == ("ok", 2)


def test_an_open_table_of_a_withdrawn_month_goes_later(tmp_path):
    path, out = write_project(tmp_path), tmp_path / "out"
    plan(path), plan(path, "2026-02")
    with held_open(out / "history/schedule/2026-02.parquet"), pytest.raises(OSError, match=r"2026-02.parquet"):
        withdraw(Store(out), parse_month("2026-02"), print)
    daily_run(path)
    assert list(settled(files_in(out))) == ["2026-01"]


def test_open_history_that_no_run_backs_is_kept_and_gains_its_columns_later(tmp_path):
    history = shutil.copytree(ROOT / "tests/stored/plans-0.1.0/limits/history", tmp_path / "out" / "history")
    shutil.copytree(history, tmp_path / "free" / "history")
    plan(path := write_project(tmp_path), "2026-07", tmp_path / "free")
    with held_open(history / "schedule" / "2026-04.parquet"), pytest.raises(OSError, match=r"2026-04.parquet"):
        plan(path, "2026-07")
    daily_run(path)
    assert files_in(history) == files_in(tmp_path / "free" / "history")


def test_the_wait_for_another_run_has_an_end(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "LONGEST_WAIT_SECONDS", 0.1)
    with (
        disk.Disk(tmp_path / "out").lock(print),
        pytest.raises(TimeoutError, match="another run has been writing"),
    ):
        plan(write_project(tmp_path))
