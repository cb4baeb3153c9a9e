"""What each release offered is still there, and means the same."""

import inspect
import json
import shutil
from importlib import import_module

import polars as pl
import pytest
import typer
from polars.testing import assert_frame_equal
from projects import ROOT, plan
from typer.testing import CliRunner

from pmmodel import open_run
from pmmodel.cli import app
from pmmodel.settings.project import Settings
from pmmodel.store.schema import TABLES

STORED = ROOT / "tests" / "stored"
OFFERED = {release: json.loads((STORED / f"interface-{release}.json").read_text()) for release in ("0.1.0", "0.2.0")}
each_release = pytest.mark.parametrize("offered", OFFERED.values(), ids=OFFERED)


@each_release
def test_commands_and_flags(offered):
    for name, flags in offered["commands"].items():
        command = typer.main.get_command(app)
        for word in name.split():
            command = command.commands[word]
        assert set(flags) <= {flag for parameter in command.params for flag in parameter.opts}, name


@each_release
def test_settings_and_their_defaults(offered):
    schema = Settings.model_json_schema()

    def defaults(node, prefix=""):
        node = schema["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node
        for inner in [*node.get("anyOf", []), *([node["items"]] if "items" in node else [])]:
            yield from defaults(inner, prefix)
        if isinstance(node.get("additionalProperties"), dict):
            yield from defaults(node["additionalProperties"], f"{prefix}*.")
        for key, inner in node.get("properties", {}).items():
            yield prefix + key, inner.get("default")
            yield from defaults(inner, f"{prefix}{key}.")

    now = dict(defaults(schema))
    assert offered["settings"].keys() <= now.keys()
    assert {key: now[key] for key, default in offered["settings"].items() if default is not None} == {
        key: default for key, default in offered["settings"].items() if default is not None
    }


@each_release
def test_columns_keep_their_type_and_place(offered):
    for name, columns in offered["columns"].items():
        assert [(field.name, str(field.dtype)) for field in TABLES[name].fields][: len(columns)] == [*columns.items()]


@pytest.mark.parametrize(("release", "name"), [(key, name) for key in OFFERED for name in OFFERED[key]["python"]])
def test_python_names_take_the_same_arguments(release, name):
    module, attribute = name.split(":")
    found, offered = getattr(import_module(module), attribute), OFFERED[release]["python"][name]
    now = [
        [parameter.name, parameter.kind.name]
        + ([] if parameter.default is parameter.empty else [repr(parameter.default)])
        for parameter in inspect.signature(getattr(found, "fn", found)).parameters.values()
    ]
    positional = [parameter for parameter in offered if parameter[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    assert all(parameter in now for parameter in offered)
    assert all(len(parameter) == 3 for parameter in now if parameter not in offered), "a new argument needs a default"


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return key_paths(value[0], prefix) if value else set()
    inner = value.items() if isinstance(value, dict) else ()
    return {path for key, below in inner for path in {prefix + key} | key_paths(below, f"{prefix}{key}.")}


@pytest.fixture
def stored(tmp_path):
    for folder in STORED.glob("plans-*"):
        shutil.copytree(folder, tmp_path / folder.name)
    return tmp_path


@pytest.mark.parametrize(("release", "line"), [(key, line) for key in OFFERED for line in OFFERED[key]["json"]])
def test_keys_of_printed_json(stored, release, line):
    whole = {"explain": "explain NR-02 --failed gearbox", "evaluate": "evaluate --paths 20"}
    command, *options = whole.get(line, line).split()
    path = stored / f"plans-{release}" / "example" / "fleet.toml"
    done = CliRunner().invoke(app, [command, str(path), *options, "--month", "2026-12", "--json"])
    assert set(OFFERED[release]["json"][line]) <= key_paths(json.loads(done.stdout))


def replanned(stored, release, project):
    """Each table of each month that a release planned, as it is now and as it was then."""
    folder, offered = stored / f"plans-{release}" / project, OFFERED[release]
    path, history = folder / "fleet.toml", folder / "history"
    if release == "0.1.0":  # which took every part to be at hand when another fails
        path.write_text(path.read_text().replace("lead_months", "replace_at_failures = true\nlead_months"))
    for month in sorted(path.stem for path in (history / "schedule").iterdir()):
        run = plan(path, month)
        for name in (name for name in offered["columns"] if (history / name).is_dir()):
            then = pl.read_parquet(history / name / f"{month}.parquet").drop("run_id")
            yield name, run.table(name).select(then.columns), then


@pytest.mark.parametrize(("release", "project"), [("0.1.0", "plain"), ("0.2.0", "inferred")])
def test_a_project_without_limits_gives_the_same_tables(stored, release, project):
    for name, now, then in replanned(stored, release, project):
        is_fitted = name in ("lifetimes", "survival")  # their last digits differ between processors
        assert_frame_equal(now, then, rel_tol=1e-7 if is_fitted else 1e-10, abs_tol=1e-9)


def test_a_project_with_stock_and_no_limits_has_the_same_visits(stored):
    """Its forecast differs, since that now uses the spares, and a visit may fit one more of them."""
    for name, now, then in replanned(stored, "0.2.0", "plain"):
        if name == "schedule":
            assert_frame_equal(*(table["turbine_id", "visit_month", "order_by"] for table in (now, then)))
            assert (now["moved_by"].eq_missing(then["moved_by"]) | (now["components"] != then["components"])).all()
            assert (now["objective"] <= then["objective"] + 1e-9).all()


@pytest.mark.parametrize(("release", "project"), [("0.1.0", "limits"), ("0.1.0", "example"), ("0.2.0", "paper")])
def test_a_project_with_limits_has_the_same_parts_and_pins(stored, release, project):
    """Its other visits may move where that is cheaper."""
    for name, now, then in replanned(stored, release, project):
        if name == "schedule":
            pins = (table.filter(fixed_by="pinned")["turbine_id", "visit_month", "components"] for table in (now, then))
            assert_frame_equal(*pins)
        elif name == "components":
            ages = ["turbine_id", "component", "age_months", "age_source", "failure_risk_12m"]
            assert_frame_equal(now[ages], then[ages], rel_tol=1e-7)


def test_a_folder_of_the_last_release_opens_whole_and_is_planned_on(stored):
    folder = stored / "plans-0.2.0" / "example"
    old = open_run(out := folder / "published")
    for path in old.folder.glob("*.parquet"):
        assert old.table(path.stem).select((then := pl.read_parquet(path)).columns).equals(then)
    new = plan(folder / "fleet.toml", "2027-01", out=out)
    assert new.manifest["previous_run_id"] == old.run_id
    for offered in OFFERED.values():
        assert set(offered["manifest"]) <= key_paths(new.manifest)
