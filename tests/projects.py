"""Small projects on disk, and ways to run them."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from dataclasses import fields
from pathlib import Path

import polars as pl
import pytest

from pmmodel import paper_turbine
from pmmodel.common.months import label, parse_month
from pmmodel.common.problems import InputError
from pmmodel.pipeline.monthly import plan_month
from pmmodel.pipeline.runners import Runner
from pmmodel.pipeline.stages import read_records
from pmmodel.settings.load import load_project
from pmmodel.store.schema import TABLES

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
MONTH = "2026-01"
QUICK = 'solver = "direct"\nreport = false\nforecast_months = 0\n'
REGISTER = "turbine_id,farm,commissioned\nT1,North,2020-06-15\nT2,North,2022-03-01\nT3,South,2018-12-31\n"
MODEL = paper_turbine()


def stated(part):
    """A part's settings, as TOML values."""
    defaults = {field.name: field.default for field in fields(part)}
    return {key: json.dumps(value) for key, value in vars(part).items() if key != "name" and value != defaults[key]}


def model_toml(model=MODEL, name="reference", **extra):
    """`extra` adds lines to the component of that name."""
    text = (
        f"[models.{name}]\nlife_months = {model.life_months}\nclosed_months = {list(model.closed_months)}\n"
        f"failure_setup_cost = {list(model.failure_setup_cost)}\nvisit_setup_cost = {list(model.visit_setup_cost)}\n"
    )
    for part in model.components:
        text += f'[models.{name}.components."{part.name}"]\n{extra.get(part.name, "")}\n'
        text += "".join(f"{key} = {value}\n" for key, value in stated(part).items())
    return text


def write_project(folder, turbines=REGISTER, *, top=QUICK, options=None, more="", models=None, **tables):
    """Each table is text or bytes. `options` adds lines to a table's section."""
    folder.mkdir(parents=True, exist_ok=True)
    text = top + "\n"
    for name, content in {"turbines": turbines, **tables}.items():
        (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        text += f'[{name}]\npath = "{name}.csv"\n{(options or {}).get(name, "")}\n'
    (folder / "fleet.toml").write_text(f"{text}{more}\n{models or model_toml()}", encoding="utf-8")
    return folder / "fleet.toml"


def aged_fleet(states, month=MONTH, names=MODEL.names, farms=None):
    """Tables for turbines T00, T01, … from pairs of ages and months left."""
    register, ages = "turbine_id,farm,end_of_life\n", f"turbine_id,as_of,{','.join(names)}\n"
    for number, (own, left) in enumerate(states):
        register += f"T{number:02},{farms[number] if farms else 'A'},{label(parse_month(month) + left - 1)}\n"
        ages += f"T{number:02},{month},{','.join(map(str, own))}\n"
    return {"turbines": register, "ages": ages}


def records(path, month=MONTH):
    return read_records(load_project(path), parse_month(month))


def read(path, month=MONTH):
    return records(path, month).fleet


def refusal(path, month=MONTH):
    with pytest.raises(InputError) as caught:
        read(path, month)
    return caught.value


def plan(path, month=MONTH, out=None, runner=None, **overrides):
    project = load_project(path, **overrides)
    return plan_month(project, parse_month(month), out or project.default_out, runner or Runner())


def latest(out):
    return {path.stem: pl.read_parquet(path) for path in sorted((out / "latest").glob("*.parquet"))}


def assert_same_tables(first, second):
    assert first.keys() == second.keys()
    assert first.keys() == TABLES.keys()
    for name in first:
        assert first[name].equals(second[name]), name


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def command(*arguments, status=0, env=None, cwd=None, program="pmmodel"):
    done = subprocess.run(
        [BIN / program, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        cwd=cwd,
        timeout=400,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def told(done):
    """A command's standard error, without the lines of progress that only a slow machine writes."""
    return [line for line in done.stderr.splitlines() if not re.fullmatch(r".+: [\d,]+ of [\d,]+ done", line)]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


GEARBOX = {"shape": 2.2, "scale_months": 200, "failure_cost": 560, "replacement_cost": 260, "lead_months": 3}
BEARING = {"shape": 2.2, "scale_months": 300, "failure_cost": 300, "replacement_cost": 115, "lead_months": 4}
WATCHED = {"detection_chance": 0.8, "warning_months": 6}
THREE = "turbine_id,farm,commissioned\nT1,A,2019-06\nT2,A,2019-06\nT3,A,2019-06\n"
FINDINGS = "turbine_id,component,date,status,months_to_failure\n"
LOG = "turbine_id,component,date,kind\n"


def two_part_farm(folder, repairs, turbines=THREE, *, farm=None, gearbox=None, top=QUICK, more="", **tables):
    """A monitored gearbox and main bearing. A standing turbine loses 38.325 a month."""

    def keys(values):
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items() if value is not None)

    terms = {"mobilisation_cost": 120}
    if repairs == "scheduled":
        terms |= {"capacity_factor": 0.35, "price_per_mwh": 0.05}
    models = (
        f"[models.m]\nlife_months = 300\nvisit_setup_cost = 50\n"
        f"{'rated_mw = 3' if repairs == 'scheduled' else 'failure_setup_cost = 170'}\n"
        f"[models.m.components.gearbox]\n{keys(GEARBOX | WATCHED | (gearbox or {}))}"
        f"[models.m.components.main_bearing]\n{keys(BEARING | WATCHED | {'warning_months': 9})}"
    )
    top, more = f'repairs = "{repairs}"\n{top}', f"{more}\n[farm_defaults]\n{keys(terms | (farm or {}))}"
    return write_project(folder, turbines, top=top, more=more, models=models, **tables)


def row_of(run, turbine, table="schedule"):
    """With months as text."""
    months = pl.col(pl.Date).dt.strftime("%Y-%m")
    return run.table(table).filter(turbine_id=turbine).with_columns(months).row(0, named=True)
