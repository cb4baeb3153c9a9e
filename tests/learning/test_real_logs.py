"""Logs as they are kept: with used parts, with small faults, and begun at different times."""

import numpy as np
import pytest
from projects import FINDINGS, QUICK, model_toml, plan, read, row_of, write_project

from pmmodel import Component, TurbineModel
from pmmodel.common.months import label, parse_month
from pmmodel.records.plausibility import warnings_about

BUILT, NOW = parse_month("2010-01"), parse_month("2026-01")
LEARNED = QUICK + 'lifetimes = "learned"'
REGISTER = "turbine_id,commissioned\n" + "".join(f"K{number},2010-01\n" for number in range(200))


def model(shape, scale):
    return model_toml(TurbineModel([Component("gearbox", shape, scale, 560, 260)], 300, 350, 100))


def simulated(shape, scale, used=0, planned_at=np.inf):
    """Rows of turbine, month and whether it failed. Each part after a turbine's first is `used` months old."""
    rng = np.random.default_rng(2)
    for number in range(200):
        month, age = BUILT, 0
        while True:
            life = int(np.ceil(scale * ((age / scale) ** shape + rng.exponential()) ** (1 / shape))) - age
            planned = planned_at * rng.uniform(0.4, 2)
            if (month := month + int(min(life, planned))) >= NOW:
                break
            yield f"K{number}", month, life <= planned
            age = used


def covers(run, shape, scale):
    row = run.table("lifetimes").row(0, named=True)
    return row["shape_low"] < shape < row["shape_high"] and row["scale_low_months"] < scale < row["scale_high_months"]


def test_used_parts_count_from_their_age(tmp_path):
    rows = list(simulated(4, 120, used=96))
    log = "turbine_id,component,date,kind,age_when_fitted\n"
    log += "".join(f"{turbine},gearbox,{label(month)},corrective,96\n" for turbine, month, _ in rows)
    last = {turbine: month for turbine, month, _ in rows}
    ages = "turbine_id,gearbox,as_of\n" + "".join(f"{name},96,{label(month + 1)}\n" for name, month in last.items())
    for name, more in {"log": {}, "both": {"ages": ages}}.items():
        run = plan(
            write_project(tmp_path / name, REGISTER, top=LEARNED, models=model(2.5, 160), replacements=log, **more)
        )
        assert (covers(run, 4, 120), run.table("lifetimes")["failures"].item(), run.warnings) == (True, len(rows), [])
        assert row_of(run, "K0", "components")["age_months"] == 96 + NOW - 1 - last["K0"]


def test_a_used_part_ends_a_pin_and_an_alarm(tmp_path):
    tables = {
        "replacements": "turbine_id,component,date,kind,age_when_fitted\nT1,gearbox,2025-11-10,preventive,60\n",
        "pinned": "turbine_id,month,components\nT1,2025-11,gearbox\n",
        "condition": FINDINGS + "T1,gearbox,2025-03-01,,9\nT1,gearbox,2025-11-20,clear,\n",
    }
    fleet = read(write_project(tmp_path, models=model(4, 120), **tables))
    assert (fleet.pins, fleet.ages.months[0, 0]) == ([], 61)
    assert not any("may not have been logged" in warning for warning in warnings_about(fleet))


@pytest.mark.parametrize("begins", ["2010-01", "2020-01"])
def test_a_log_of_failures_that_begins_late_is_noticed(tmp_path, begins):
    rows, header = list(simulated(2.2, 110, planned_at=100)), "turbine_id,component,date\n"
    planned = "".join(f"{turbine},gearbox,{label(month)}\n" for turbine, month, failed in rows if not failed)
    path = write_project(tmp_path, REGISTER, top=LEARNED, models=model(2.2, 110))
    failures = (
        f"{turbine},gearbox,{label(month)}\n" for turbine, month, failed in rows if failed and label(month) >= begins
    )
    for name, kind, text in [("planned", "preventive", planned), ("failures", "corrective", "".join(failures))]:
        (tmp_path / f"{name}.csv").write_text(header + text)
        path.write_text(f'{path.read_text()}[[replacements]]\npath = "{name}.csv"\nkind = "{kind}"\n')
    run = plan(path)
    assert covers(run, 2.2, 110)
    assert any("failures.csv begins later" in own and "2020-01" in own for own in run.warnings) == (begins == "2020-01")


@pytest.mark.parametrize("has_notes", [True, False])
def test_a_fault_book_is_not_taken_for_a_list_of_failures(tmp_path, has_notes):
    faults = {
        "K1": ["oil probe faulty"],
        "K2": ["gearbox exchanged", "runs warm", "fan stuck", "runs warm", "filter alarm"],
        "K3": ["odd noise"],
    }
    rows = [(turbine, note) for turbine, notes in faults.items() for note in notes]
    log = "turbine_id,component,date,note\n" + "".join(
        f"{turbine},gearbox,{label(parse_month('2024-02') + 2 * n)},{note * has_notes}\n"
        for n, (turbine, note) in enumerate(rows)
    )
    register = "turbine_id,commissioned\n" + "".join(f"K{number},2018-01\n" for number in range(1, 6))
    options = {"replacements": 'kind = "corrective"\nrecords_since = "2024-01"'}
    said = "\n".join(
        warnings_about(
            read(
                write_project(tmp_path, register, models=model(2.2, 200), replacements=log, options=options), "2026-01"
            )
        )
    )
    assert ("Too many replacements: 7" in said, "runs warm" in said) == (has_notes, has_notes)
    assert "the logs show 7 failures" in said


FARMS = "turbine_id,farm,commissioned\n" + "".join(f"K{n},{'AB'[n % 2]},2010-01\n" for n in range(200))


def logs_by_farm(folder, late, *, one_file, stated="", more=""):
    """Farm B's rows before `late` are lost."""
    texts = {"a": "", "b": ""}
    for turbine, month, _ in simulated(2.2, 90):
        if not (is_b := int(turbine[1:]) % 2) or label(month) >= late:
            texts["b" if is_b and not one_file else "a"] += f"{turbine},gearbox,{label(month)},corrective\n"
    path = write_project(folder, FARMS, top=LEARNED, models=model(2.2, 140), more=more)
    for name, rows in (pair for pair in texts.items() if pair[1]):
        (folder / f"{name}.csv").write_text("turbine_id,component,date,kind\n" + rows)
        path.write_text(f'{path.read_text()}[[replacements]]\npath = "{name}.csv"\n{stated * (name == "b")}\n')
    return plan(path)


@pytest.mark.parametrize(
    "how",
    [
        {"one_file": False, "stated": 'records_since = "2020-01"'},
        {"one_file": True, "more": '[farms.B]\nrecords_since = "2020-01"'},
        {"one_file": True},
    ],
)
def test_each_farm_is_learned_from_its_own_start(tmp_path, how):
    run = logs_by_farm(tmp_path, "2020-01", **how)
    assert (covers(run, 2.2, 90), run.table("site_factors").height) == (True, 0)
    assert run.table("lifetimes")["months_watched"].item() == 100 * (191 + 72)
    assert set(run.table("components").filter(age_source="estimated")["farm"]) == {"B"}
    assert ["nothing for B before 2020-01" in own for own in run.warnings if "logs show" in own] == [True] * (
        len(how) == 1
    )


def test_farms_whose_logs_are_whole_draw_no_warning(tmp_path):
    assert logs_by_farm(tmp_path, "2010-01", one_file=False).warnings == []


@pytest.mark.parametrize("stated", ["", 'records_since = "2020-01"'])
def test_a_log_of_one_component_has_its_own_start(tmp_path, stated):
    parts = [Component(name, 2.2, 90, 560, 260) for name in ("gearbox", "generator")]
    path = write_project(tmp_path, REGISTER, top=LEARNED, models=model_toml(TurbineModel(parts, 300, 350, 100)))
    for name, first, more in [("gearbox", "2010-01", ""), ("generator", "2020-01", stated)]:
        rows = (f"{turbine},{label(month)}\n" for turbine, month, _ in simulated(2.2, 90) if label(month) >= first)
        (tmp_path / f"{name}.csv").write_text("turbine_id,date\n" + "".join(rows))
        log = f'[[replacements]]\npath = "{name}.csv"\ncomponent = "{name}"\nkind = "corrective"\n{more}\n'
        path.write_text(path.read_text() + log)
    run = plan(path)
    assert run.table("lifetimes")["months_watched"].to_list() == [200 * 191, 200 * 72]
    assert any("generator.csv shows nothing before 2020-01" in own for own in run.warnings) == (not stated)
