"""Nothing is lost: not by repeating a run, a failed write, a kill or a race."""

import errno
import itertools
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import duckdb
import polars as pl
import pytest
from crashes import committed, files_in, kill_runs, settled, victims
from projects import QUICK, REGISTER, assert_same_tables, latest, plan, snapshot, wait_for, write_project

from pmmodel import open_run, plan_fleet
from pmmodel.common.problems import InputError
from pmmodel.pipeline import retries, stages
from pmmodel.store import disk, index
from pmmodel.store.folder import Store
from pmmodel.store.run import FORMAT_VERSION
from pmmodel.store.schema import TABLES
from pmmodel.store.spec import TableSpec, optional

STORED = Path(__file__).parents[1] / "stored"
LARGER = REGISTER + "T4,South,2020\n"


def published(out):
    """All that readers see, less the time of day in the manifests."""
    return {
        key: data
        for key, data in files_in(out).items()
        if key.startswith(("latest", "history")) and not key.endswith("manifest.json")
    }


def test_repeating_a_run_changes_nothing(tmp_path):
    path = write_project(tmp_path, top="solver = 'direct'")
    first, before = plan(path), files_in(tmp_path / "out") | {"status.json": None}
    assert plan(path).run_id == first.run_id
    assert files_in(tmp_path / "out") | {"status.json": None} == before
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


@pytest.mark.parametrize("month", ["2026-01", "2026-02", "2026-03"])
def test_a_full_disk_at_each_write(tmp_path, monkeypatch, month):
    path, start, clean = write_project(tmp_path), tmp_path / "out", tmp_path / "clean"
    plan(path, "2026-02")
    run, before = plan_fleet(write_project(tmp_path, LARGER), month=month), Store(start).months()
    monkeypatch.setattr(os, "fsync", lambda handle: None)

    def publish(out):
        with (store := Store(out)).locked(print):
            store.publish(run, {})

    publish(shutil.copytree(start, clean))
    write = disk.write_new
    for doomed in itertools.count():
        out, calls = shutil.copytree(start, tmp_path / f"out{doomed}", copy_function=os.link), itertools.count()

        def failing(file, data, doomed=doomed, calls=calls):
            if next(calls) < doomed:
                return write(file, data)
            write(file, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch:
            patch.setattr(disk, "write_new", failing)
            try:
                publish(out)
                break
            except OSError:
                pass
        assert committed(files_in(out)) in (before, before | {month: run.run_id})
        publish(out)
        assert published(out) == published(clean)
    assert doomed > 2 * len(TABLES)


def test_real_kills_at_random_moments(tmp_path, s3_out):
    with victims(tmp_path) as victim:
        assert [kill_runs(kills, base, victim).total() for kills, base in [(6, tmp_path), (2, s3_out)]] == [6, 2]


def test_runs_that_race(tmp_path):
    path, out = write_project(tmp_path), tmp_path / "out"
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda month: plan(path, month), ("2026-02", "2026-01", "2026-02")))
    months = settled(files_in(out))
    assert months["2026-01"] == runs[1].run_id
    assert months["2026-02"] in (runs[0].run_id, runs[2].run_id)


def test_a_second_run_waits_for_the_first_and_then_plans_the_newest_records(tmp_path, monkeypatch):
    path, told = write_project(tmp_path), []
    monkeypatch.setattr("pmmodel.pipeline.monthly.tell", told.append)
    with Store(tmp_path / "out").locked(print):
        (second := threading.Thread(target=plan, args=(path,))).start()
        assert "Waiting for another run" in wait_for(lambda: told)[0]
        assert not (tmp_path / "out" / "runs").exists()
        write_project(tmp_path, LARGER)
    second.join()
    assert latest(tmp_path / "out")["schedule"].height == 4


def test_a_slow_reader_does_not_publish_old_records_over_new_ones(tmp_path, monkeypatch):
    path, read = write_project(tmp_path), stages.read_records

    def overtaken(*arguments):
        monkeypatch.undo()
        records = read(*arguments)
        plan(write_project(tmp_path, LARGER))
        return records

    monkeypatch.setattr(stages, "read_records", overtaken)
    assert plan(path).table("schedule").height == 4


def test_without_its_two_index_files_the_folder_is_read_from_its_runs(tmp_path):
    path, out = write_project(tmp_path), tmp_path / "out"
    first = plan(path)
    for name in ("latest.json", "history.json"):
        (out / name).unlink()
    assert plan(path, "2026-02").manifest["previous_run_id"] == first.run_id
    assert len(settled(files_in(out))) == 2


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
    path, write, calls = write_project(tmp_path), disk.write_new, itertools.count()

    def flaky(*arguments):
        if next(calls) in (2, 15, 30):
            raise OSError(errno.EIO, "Input/output error")
        write(*arguments)

    monkeypatch.setattr(retries, "RETRY_DELAYS", [0, 0, 0])
    monkeypatch.setattr(disk, "write_new", flaky)
    run = plan(path)
    assert settled(files_in(tmp_path / "out")) == {"2026-01": run.run_id}


def test_a_newer_format_is_left_alone(tmp_path):
    path, pointer = write_project(tmp_path), tmp_path / "out" / "latest.json"
    plan(path)
    pointer.write_text(pointer.read_text().replace(f'"format_version": {FORMAT_VERSION}', '"format_version": 99'))
    with pytest.raises(InputError, match="newer pmmodel"):
        plan(path)


@pytest.mark.parametrize("stored", sorted(STORED.glob("format-*")), ids=lambda path: path.name)
def test_what_earlier_versions_stored_still_opens_and_plans_on(tmp_path, stored):
    folder = shutil.copytree(stored, tmp_path / "project")
    out = folder / "published"
    old = open_run(out)
    before = snapshot(old.folder)
    new = plan(folder / "fleet.toml", "2026-02", out=out)
    assert snapshot(old.folder) == before
    assert new.manifest["previous_run_id"] == old.run_id
    assert new.table("changes").is_empty()
    assert "ordered" in new.table("schedule")["fixed_by"]
    for name in TABLES:
        assert old.table(name).schema.items() <= new.table(name).schema.items()
    assert pl.read_parquet(out / "history" / "schedule" / "2026-01.parquet").equals(old.table("schedule"))


def assert_one_glob_reads(out, old_history):
    """Every old value is still there, beside the newest month."""
    for name in TABLES:
        files = str(out / "history" / name / "*.parquet")
        table = pl.read_parquet(files)
        assert table.columns == open_run(out).table(name).columns
        assert pl.scan_parquet(files).collect().equals(table)
        assert sorted(duckdb.sql(f"select * from '{files}'").fetchall(), key=str) == sorted(table.rows(), key=str)
        for path in (old_history / name).glob("*"):
            old = pl.read_parquet(path)
            assert table.filter(pl.col("plan_month").dt.strftime("%Y-%m") == path.stem).select(old.columns).equals(old)


@pytest.fixture
def more_columns(monkeypatch):
    """As any later release may add."""
    spec = TABLES["schedule"]
    monkeypatch.setitem(TABLES, "schedule", replace(spec, fields=(*spec.fields, optional("added", pl.Int64, ""))))
    monkeypatch.setattr(index, "_COLUMNS", "those of a later release")
    conform = TableSpec.conform
    monkeypatch.setattr(
        TableSpec, "conform", lambda own, frame, *rest: conform(own, frame.with_columns(added=1), *rest)
    )


@pytest.mark.parametrize("stored", ["format-1", "format-2"])
def test_history_of_an_earlier_release_gains_the_new_columns(tmp_path, more_columns, stored):
    folder = shutil.copytree(STORED / stored, tmp_path / "project")
    out = folder / "published"
    runs = snapshot(out / "runs")
    plan(folder / "fleet.toml", "2026-02", out=out)
    assert_one_glob_reads(out, STORED / stored / "published" / "history")
    assert snapshot(out / "runs").items() > runs.items()


def test_one_glob_reads_months_of_three_releases(tmp_path):
    out = tmp_path / "out"
    shutil.copytree(STORED / "plans-0.1.0" / "limits" / "history", out / "history")
    shutil.copytree(STORED / "plans-0.2.0" / "example" / "published" / "history", out / "history", dirs_exist_ok=True)
    old = shutil.copytree(out / "history", tmp_path / "old")
    plan(write_project(tmp_path), "2027-06")
    assert_one_glob_reads(out, old)


def test_so_does_history_whose_runs_are_gone(tmp_path, more_columns):
    old = STORED / "plans-0.1.0" / "limits" / "history"
    shutil.copytree(old, tmp_path / "out" / "history")
    plan(write_project(tmp_path), "2026-07")
    assert_one_glob_reads(tmp_path / "out", old)


def test_columns_that_a_later_release_added_are_kept(tmp_path):
    (tmp_path / "out" / "history" / "schedule").mkdir(parents=True)
    pl.DataFrame({"run_id": ["r"], "unknown": [1]}).write_parquet(
        copy := tmp_path / "out/history/schedule/2025-01.parquet"
    )
    plan(write_project(tmp_path))
    assert pl.read_parquet(copy).rows() == [("r", 1)]


def test_there_is_a_stored_output_of_the_current_format(tmp_path):
    assert (STORED / f"format-{plan(write_project(tmp_path)).manifest['format_version']}").is_dir()
