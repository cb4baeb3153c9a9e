"""The output folder on S3, with moto."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from crashes import files_in, settled
from projects import MONTH, REGISTER, free_port, plan, records, snapshot, write_project
from slow_link import SlowLink

from pmmodel import InputError, Run, open_run, plan_fleet
from pmmodel.common import s3
from pmmodel.pipeline import retries
from pmmodel.pipeline.explain import explain
from pmmodel.reading.bucket import Bucket as InputBucket
from pmmodel.store.bucket import Bucket
from pmmodel.store.folder import Store
from pmmodel.store.place import Conflict


def once_before(monkeypatch, method, key_part, other):
    """Let `other` run just before the first such write."""
    real, pending = getattr(Bucket, method), [other]

    def delayed(bucket, key, *rest):
        if key_part in key and pending:
            pending.pop()()
        real(bucket, key, *rest)

    monkeypatch.setattr(Bucket, method, delayed)


def test_the_layout_is_that_of_a_disk(tmp_path, s3_out, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write_project(tmp_path)
    run = plan_fleet(path, month=MONTH, out=Path(s3_out))
    assert len(snapshot(tmp_path)) == 2
    plan(path)
    there, here = files_in(s3_out), files_in(tmp_path / "out")
    assert there.keys() == here.keys() - {".lock"}
    assert {Path(key).name for key in there if there[key] != here[key]} <= {"manifest.json", "status.json"}
    assert (run.folder, open_run(s3_out).run_id) == (f"{s3_out}/runs/{run.run_id}", run.run_id)
    monkeypatch.setattr("pmmodel.store.cache.parquet_bytes", None)  # all is in the cache
    assert explain(records(path), "T1", [], s3_out)["run_id"] == run.run_id
    plan(write_project(tmp_path, REGISTER.replace("T1", "T9")), out=s3_out)


def test_of_racing_runs_one_wins_and_the_other_starts_again(tmp_path, s3_out, monkeypatch, capfd):
    path, winner = write_project(tmp_path), []

    def overtake():
        with ThreadPoolExecutor() as other:
            winner.append(other.submit(plan, write_project(tmp_path, REGISTER + "T4,A,2020\n"), out=s3_out).result())

    once_before(monkeypatch, "swap", "latest.json", overtake)
    run = plan(path, "2026-02", out=s3_out)
    assert "starting again" in capfd.readouterr().err
    assert (run.manifest["previous_run_id"], run.table("schedule").height) == (winner[0].run_id, 4)
    assert settled(files_in(s3_out)) == {MONTH: winner[0].run_id, "2026-02": run.run_id}


def test_a_slow_writer_cannot_put_back_an_older_copy(tmp_path, s3_out, monkeypatch):
    path = write_project(tmp_path)
    once_before(
        monkeypatch, "swap", "latest/", lambda: ThreadPoolExecutor().submit(plan, path, "2026-02", s3_out).result()
    )
    real, written = Bucket._put, []
    monkeypatch.setattr(Bucket, "_put", lambda bucket, key, *rest: (real(bucket, key, *rest), written.append(key)))
    plan(path, out=s3_out)
    assert len(settled(files_in(s3_out))) == 2
    assert written[-1] == "status.json" == written[-2], "the slow one wrote nothing more"


def test_two_writers_of_one_run_do_not_mix_their_files(tmp_path, s3_out, monkeypatch):
    run = plan_fleet(write_project(tmp_path), month=MONTH)
    twin = Run(run.manifest | {"created": "later"}, None, run.tables)
    once_before(monkeypatch, "write", "report.html", lambda: Store(s3_out).publish(twin, {"report.html": b"twin"}))
    Store(s3_out).publish(run, {"report.html": b"first"})
    assert settled(files := files_in(s3_out)) == {MONTH: run.run_id}
    assert (files["latest/report.html"], json.loads(files["latest/manifest.json"])["created"]) == (
        b"first",
        run.manifest["created"],
    )


def test_a_write_over_a_version_that_has_gone_is_refused(s3_out):
    bucket = Bucket(s3_out)
    bucket.swap("a/b", b"1", None)
    _, version = bucket.read("a/b")
    bucket.swap("a/b", b"2", bucket.list("a")["a/b"].version)
    for stale in (None, version):
        with pytest.raises(Conflict):
            bucket.swap("a/b", b"3", stale)
    assert bucket.read("a/b")[0] == b"2"


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("gs://plans/wind", "gs:// addresses are not supported"),
        ("https://me:hunter2@127.0.0.1/x", "https:// addresses"),
        ("s3://me:hunter2@plans/wind", "not a plain S3 address"),
        ("s3://", "not a plain S3 address"),
        ("s3://absent/wind", "no such bucket"),
    ],
)
def test_a_bad_address_is_refused_by_name(tmp_path, s3_out, monkeypatch, out, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message) as caught:
        plan_fleet(write_project(tmp_path), month=MONTH, out=out)
    assert "hunter2" not in str(caught.value)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fleet.toml", "turbines.csv"]


def test_an_endpoint_that_is_down_is_no_empty_folder(s3_out, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://me:hunter2@127.0.0.1:{free_port()}")
    with pytest.raises(ConnectionError, match="s3://plans/") as caught:
        open_run(s3_out)
    assert retries.may_pass(caught.value)
    assert "hunter2" not in str(caught.value)


def test_a_large_file_gets_the_time_that_a_slow_link_needs(s3_out, monkeypatch):
    """To scale: a small request may take 0.8 s, and this file takes 1 s each way."""
    monkeypatch.setattr(s3, "ANSWER_SECONDS", 0.5)
    monkeypatch.setattr(s3, "SLOWEST_BYTES_A_SECOND", 900_000)
    data = os.urandom(7_000_000)
    with SlowLink(int(os.environ["AWS_ENDPOINT_URL"].rpartition(":")[2]), 7_000_000) as link:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{link.port}")
        Bucket(s3_out).swap("large", data, None)
        assert Bucket(s3_out).read("large")[0] == InputBucket(s3_out).read(f"{s3_out}/large") == data
        monkeypatch.setenv("AWS_TIMEOUT", "50ms")
        with pytest.raises(ConnectionError):
            Bucket(s3_out).write("large", data)
