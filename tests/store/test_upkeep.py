"""pmmodel runs list, withdraw and prune."""

import json
import shutil

import pytest
from crashes import files_in, settled
from projects import REGISTER, plan, write_project
from typer.testing import CliRunner

from pmmodel import InputError, open_run
from pmmodel.cli import app
from pmmodel.store.bucket import Bucket
from pmmodel.store.folder import Store
from pmmodel.store.index import Index


def runs(*arguments):
    return CliRunner().invoke(app, ["runs", *map(str, arguments)], catch_exceptions=False).stdout


def states(*arguments):
    return [(run["plan_month"], run["state"]) for run in json.loads(runs("list", *arguments, "--json"))]


def copies(out):
    return {key: data for key, data in files_in(out).items() if key.startswith(("latest", "history"))}


def test_a_month_planned_by_mistake_is_withdrawn_and_pruned(tmp_path, any_out):
    path = write_project(tmp_path)
    real, before = plan(path, out=any_out), copies(any_out)
    mistake = plan(path, "2062-01", out=any_out)
    assert "pmmodel runs withdraw 2062-01" in Store(any_out).warnings(real.month)[0]
    assert "The latest month is 2026-01" in runs("withdraw", "2062-01", "--out", any_out)
    assert copies(any_out) == before
    assert states("--out", any_out) == [("2026-01", "latest"), ("2062-01", "withdrawn")]
    assert mistake.run_id in runs("prune", "--out", any_out)
    assert {key.split("/")[1] for key in files_in(any_out) if key.startswith(("runs/", "cache/"))} == {real.run_id}
    assert copies(any_out) == before


@pytest.fixture(scope="module")
def four_months(tmp_path_factory):
    folder = tmp_path_factory.mktemp("four")
    plan(write_project(folder, REGISTER + "T4,South,2020\n"), "2025-01")
    for month in range(1, 5):
        plan(write_project(folder), f"2025-0{month}")
    return folder


@pytest.fixture
def path(four_months, tmp_path):
    return shutil.copytree(four_months, tmp_path / "project") / "fleet.toml"


def test_pruning_keeps_history_and_what_the_next_plan_needs(path):
    out, before = path.parent / "out", files_in(path.parent / "out")
    assert runs("prune", path, "--keep-months", 2, "--dry-run").startswith("Would delete 3 runs")
    assert files_in(out) == before
    assert runs("prune", path).startswith("Deleted 1 run and")
    assert len(settled(files_in(out))) == 4
    runs("prune", path, "--keep-months", 2)
    assert [state for _, state in states(path)] == ["pruned", "pruned", "published", "latest"]
    assert copies(out).items() <= before.items() and len(list((out / "runs").iterdir())) == 2
    assert plan(path, "2025-04").run_id == plan(path, "2025-05").manifest["previous_run_id"]
    assert len(list((out / "history" / "schedule").iterdir())) == 5
    with pytest.raises(InputError, match="still under history"):
        open_run(out, "2025-01")
    runs("withdraw", "2025-05", path), runs("withdraw", "2025-04", path)
    with pytest.raises(InputError, match="previous plan is missing"):
        runs("withdraw", "2025-03", path)


def test_any_month_can_be_withdrawn_down_to_the_last(path):
    out = path.parent / "out"
    assert "--month 2025-03 --through 2025-04" in runs("withdraw", path, "2025-02")
    assert list(settled(files_in(out))) == ["2025-01", "2025-03", "2025-04"]
    with pytest.raises(InputError, match="no plan for 2025-02"):
        runs("withdraw", "2025-02", path)
    for month in ("2025-04", "2025-01", "2025-03"):
        runs("withdraw", month, path)
    assert copies(out).keys() == {"history.json"}
    assert plan(path, "2025-06").manifest["previous_run_id"] is None


def test_a_withdrawal_that_was_cut_short_stands(path):
    out = path.parent / "out"
    Index(Store(out).place).withdraw("2025-04")
    assert open_run(out).run_id[:7] == plan(path, "2025-05").manifest["previous_run_id"][:7] == "2025-03"
    assert "2025-04" not in settled(files_in(out))


def test_a_run_that_is_being_published_is_not_pruned(tmp_path, s3_out, monkeypatch):
    swap, said = Bucket.swap, []

    def prune_first(bucket, key, *rest):
        if key == "latest.json":
            said.append(runs("prune", "--out", s3_out))
        swap(bucket, key, *rest)

    monkeypatch.setattr(Bucket, "swap", prune_first)
    plan(write_project(tmp_path), out=s3_out)
    assert said[0].startswith("Deleted 0 runs")
    assert len(settled(files_in(s3_out))) == 1


@pytest.mark.parametrize("command", [["list"], ["prune"], ["withdraw", "2026-01"]])
def test_a_folder_that_is_not_ours_is_left_alone(tmp_path, command):
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / "theirs.parquet").touch()
    with pytest.raises(InputError, match="nothing is published"):
        runs(*command, "--out", tmp_path)
    assert list(files_in(tmp_path)) == ["cache/theirs.parquet"]
