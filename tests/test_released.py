"""What 0.1.0 offered is still there, and means the same."""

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

from pmmodel.cli import app
from pmmodel.settings.project import Settings
from pmmodel.store.schema import TABLES

STORED = ROOT / "tests" / "stored"
OFFERED = json.loads((STORED / "interface-0.1.0.json").read_text())
PLANS = STORED / "plans-0.1.0"


def test_commands_and_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in OFFERED["commands"].items():
        assert set(flags) <= {flag for parameter in commands[name].params for flag in parameter.opts}, name


def test_settings_and_their_defaults():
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
    assert OFFERED["settings"].keys() <= now.keys()
    assert {key: now[key] for key, default in OFFERED["settings"].items() if default is not None} == {
        key: default for key, default in OFFERED["settings"].items() if default is not None
    }


def test_columns_keep_their_type_and_place():
    for name, columns in OFFERED["columns"].items():
        assert [(field.name, str(field.dtype)) for field in TABLES[name].fields][: len(columns)] == [*columns.items()]


@pytest.mark.parametrize("name", OFFERED["python"])
def test_python_names_take_the_same_arguments(name):
    module, attribute = name.split(":")
    found, offered = getattr(import_module(module), attribute), OFFERED["python"][name]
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


@pytest.mark.parametrize(
    "arguments",
    [["explain", "NR-02", "--failed", "gearbox"], ["evaluate", "--paths", "20"], ["fit"]],
    ids=lambda a: a[0],
)
def test_keys_of_printed_json(tmp_path, arguments):
    path = shutil.copytree(PLANS / "example", tmp_path / "example") / "fleet.toml"
    done = CliRunner().invoke(app, [arguments[0], str(path), *arguments[1:], "--month", "2026-12", "--json"])
    assert set(OFFERED["json"][arguments[0]]) <= key_paths(json.loads(done.stdout))


def replanned(folder, project):
    """Each table of each month that 0.1.0 planned, as it is now and as it was then."""
    path, history = shutil.copytree(PLANS, folder / "plans") / project / "fleet.toml", PLANS / project / "history"
    # 0.1.0 took every part to be at hand when another fails.
    path.write_text(path.read_text().replace("lead_months", "replace_at_failures = true\nlead_months"))
    for month in sorted(path.stem for path in (history / "schedule").iterdir()):
        run = plan(path, month)
        assert {key for key in OFFERED["manifest"] if run.manifest[key.split(".")[0]]} <= key_paths(run.manifest)
        for name in OFFERED["columns"]:
            then = pl.read_parquet(history / name / f"{month}.parquet").drop("run_id")
            yield name, run.table(name).select(then.columns), then


def test_a_project_without_limits_gives_the_same_tables(tmp_path):
    for _, now, then in replanned(tmp_path, "plain"):
        assert_frame_equal(now, then, rel_tol=1e-10, abs_tol=1e-9)


@pytest.mark.parametrize("project", ["example", "limits"])
def test_a_project_with_limits_gives_the_same_visits(tmp_path, project):
    """The changelog lists what is left out here, as corrected. Turbines that are alike may have changed places."""
    corrected = ["moved_by", "move_cost", "order_by", "on_order_for", "turbine_id"]
    for name, now, then in replanned(tmp_path, project):
        if name not in ("forecast", "budget", "changes"):
            now, then = (
                table.drop(corrected, strict=False).with_columns(pl.col(pl.Float64).round(6)) for table in (now, then)
            )
            assert_frame_equal(now, then, check_row_order=False, rel_tol=1e-10, abs_tol=2e-6)
