"""A broken export is not published."""

import json
import shutil

import pytest
from crashes import files_in
from projects import ROOT, model_toml, plan, records, write_project

from pmmodel import InputError, plan_fleet
from pmmodel.pipeline import stages
from pmmodel.present.report import Reports


def register(rows):
    return "turbine_id,commissioned\n" + "".join(f"T{number},2015-01\n" for number in range(rows))


def log(rows, part="gearbox"):
    return "turbine_id,component,date\n" + "".join(
        f"T0,{part},{2016 + n // 12}-{n % 12 + 1:02}-01\n" for n in range(rows)
    )


def ages(rows):
    return "turbine_id,component,age_months,as_of\n" + "".join(f"T{n},rotor,5,2025-12-31\n" for n in range(rows))


def project(folder, turbines=20, aged=20, **logs):
    for name, text in logs.items():
        (folder / f"{name}.csv").write_text(log(text) if isinstance(text, int) else text)
    more = "".join(f'[[replacements]]\npath = "{name}.csv"\n' for name in logs)
    return write_project(folder, register(turbines), more=more, **({"ages": ages(aged)} if aged is not None else {}))


@pytest.fixture(scope="module")
def march(tmp_path_factory):
    folder = tmp_path_factory.mktemp("march")
    plan(project(folder, a=40, b=12, c=9), "2026-03")
    return folder / "out"


def verdict(path, out, month="2026-04"):
    try:
        stages.check_exports(records(path, month), out)
    except InputError as error:
        return [problem.file for problem in error.problems]
    return []


@pytest.mark.parametrize(
    ("tables", "refused"),
    [
        ({"a": 20, "b": 6, "c": 0, "turbines": 10, "aged": 10}, []),
        ({"a": 19, "b": 12}, ["a.csv"]),
        ({"a": 80, "b": 0, "c": 9}, ["b.csv"]),
        ({"a": 40, "b": log(0) + ",,\n" * 12 + log(1).partition("\n")[2]}, ["b.csv"]),
        ({"b": 12, "a": 40}, []),
        ({"y": 12, "x": 40}, []),
        ({"x": 3, "b": 12, "c": 9}, ["x.csv"]),
        ({"a": 40, "c": 9}, ["b.csv"]),
        ({}, ["a.csv", "b.csv"]),
        ({"a": 40, "b": 12, "turbines": 9, "aged": 9}, ["turbines.csv", "ages.csv"]),
        ({"a": 40, "b": 12, "aged": None}, ["ages.csv"]),
    ],
)
def test_each_table_is_held_to_half_its_rows(tmp_path, march, tables, refused):
    assert verdict(project(tmp_path, **tables), march) == refused


def test_an_earlier_run_of_the_same_month_counts(tmp_path, march):
    assert verdict(project(tmp_path, a=1, b=12), march, "2026-03") == ["a.csv"]


def test_old_months_may_be_planned_from_old_exports_but_not_empty_ones(tmp_path, march):
    assert verdict(project(tmp_path, a=40, b=12), march, "2017-01") == []
    assert verdict(project(tmp_path, a=5, b=1), march, "2017-01") == []
    assert verdict(project(tmp_path, a=0, b=12), march, "2017-01") == ["a.csv"]


def test_a_change_is_published_once_accepted_and_is_then_the_measure(tmp_path, march):
    out, path = shutil.copytree(march, tmp_path / "out"), project(tmp_path, a=0, b=12)
    before = files_in(out)
    with pytest.raises(InputError, match=r"a.csv: it has 0 rows, under half of the 40 that run 2026-03-\w+ read"):
        plan_fleet(path, month="2026-04", out=out)
    with pytest.raises(InputError, match="--accept-changes"):  # the way of a reader's own flow
        stages.publish_run(plan_fleet(path, month="2026-04"), Reports(), out)
    assert {key for key, _ in files_in(out).items() ^ before.items()} == {"status.json"}
    plan_fleet(path, month="2026-04", out=out, accept_changes=True)
    assert verdict(path, out, "2026-05") == verdict(path, out, "2026-03") == []


def test_a_run_of_the_first_release_is_a_measure_too(tmp_path):
    out = shutil.copytree(ROOT / "tests" / "stored" / "format-1" / "published", tmp_path / "out")
    (file,) = out.glob("runs/*/manifest.json")
    manifest = json.loads(file.read_text())
    manifest["inputs"][1]["rows_read"] = 30
    file.write_text(json.dumps(manifest))
    assert verdict(write_project(tmp_path, register(20), ages=ages(14), models=model_toml()), out) == ["ages.csv"]
