"""What a run publishes."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from optimum_cases import CASES
from projects import MODEL, QUICK, aged_fleet, latest, model_toml, plan, snapshot, write_project

from pmmodel import plan_turbine
from pmmodel.model import milp
from pmmodel.model.highs import SolverError
from pmmodel.planning import solve
from pmmodel.store.schema import TABLES

STATES = [([30, 30, 0, 30], 240), ([5, 5, 70, 5], 200), ([80, 150, 60, 20], 36), ([30, 30, 0, 30], 240)]


def test_the_papers_numbers_reach_the_tables(tmp_path):
    plan(write_project(tmp_path, **aged_fleet(STATES)), method="paper", solver="highs")
    tables = latest(tmp_path / "out")
    schedule = tables["schedule"]
    assert schedule.select("status", "visit_month", "months_to_visit", "components").rows()[:3] == [
        ("planned", date(2030, 3, 1), 51, "rotor,main_bearing,gearbox,generator"),
        ("planned", date(2026, 1, 1), 1, "gearbox"),
        ("no_visit", None, None, ""),
    ]
    assert schedule["objective"].to_list() == pytest.approx(
        [1684.791547, 1439.547186, 472.851952, 1684.791547], abs=1e-6
    )
    second = schedule.row(1, named=True)
    assert second["visit_cost"] == pytest.approx(10 + 60 + 0.4 * 71)
    assert second["objective_per_month"] == pytest.approx(1439.547186 / 200)
    exposure = sum(
        ((a + 1) / p.scale_months) ** p.shape - (a / p.scale_months) ** p.shape
        for p, a in zip(MODEL.components, STATES[1][0], strict=True)
    )
    assert second["chance_no_failure_before_visit"] == pytest.approx(math.exp(-exposure))
    gearbox = tables["components"].row(
        by_predicate=(pl.col("turbine_id") == "T01") & pl.col("replace_if_on_site"), named=True
    )
    assert (gearbox["component"], gearbox["age_months"], gearbox["replace_at_visit"]) == ("gearbox", 70, True)
    assert gearbox["failure_risk_12m"] == pytest.approx(1 - math.exp((70**3 - 82**3) / 80**3))
    assert tables["constants"].select("component", "c", "interval_months").row(0) == (
        None,
        pytest.approx(6.58863692),
        63,
    )
    assert tables["virtual_costs"].filter(component="gearbox", age_months=60).select("b_a", "replacement_cost").row(
        0
    ) == pytest.approx((94.441505, 84))


def test_every_table_exists_with_its_declared_types_even_when_no_turbine_runs(tmp_path):
    plan(write_project(tmp_path, "turbine_id,commissioned\nA,1990\nB,2030\n", top=""))
    for name, table in latest(tmp_path / "out").items():
        assert table.schema == {"run_id": pl.String, "plan_month": pl.Date, **TABLES[name].empty().schema}
    assert set(latest(tmp_path / "out")) == set(TABLES)


@pytest.mark.parametrize("name", ["seasons", "closed-winter", "discounted"])
def test_the_calendar_and_discount_reach_the_plan(tmp_path, name):
    case = CASES[name]
    tables = aged_fleet([(case.ages, case.months_left)], names=case.model.names)
    path = write_project(
        tmp_path, top=QUICK + f"discount_rate = {case.discount_rate}", models=model_toml(case.model), **tables
    )
    assert plan(path).table("schedule")["objective"].item() == pytest.approx(case.optimum, abs=1e-4)


def test_a_mixed_fleet_equals_the_library_turbine_by_turbine(tmp_path, monkeypatch):
    monkeypatch.setitem(solve.BATCH_SIZE, "highs", 7)
    rng, models = np.random.default_rng(0), {"reference": MODEL, "seasonal": CASES["seasons"].model}
    register = "turbine_id,model,commissioned\n" + "".join(
        f"T{n},{rng.choice(list(models))},{rng.integers(2012, 2025)}-0{rng.integers(1, 4)}\n" for n in range(40)
    )
    path = write_project(tmp_path, register, models="".join(model_toml(model, name) for name, model in models.items()))
    for row in plan(path, "2026-05", solver="highs").table("schedule").iter_rows(named=True):
        model = models[row["model"]]
        alone = plan_turbine(
            model, [240 - row["months_left"]] * len(model.names), row["months_left"], solver="direct", first_month=5
        )
        assert (row["months_to_visit"], row["components"], row["objective"]) == (
            alone.months_to_visit,
            ",".join(alone.components),
            alone.objective,
        )


def test_identical_turbines_are_solved_once_and_a_wrong_answer_stops_the_run(tmp_path, monkeypatch):
    path, solved, real = write_project(tmp_path, **aged_fleet(STATES)), [], milp.solve_reduced
    monkeypatch.setattr(
        milp, "solve_reduced", lambda months, no_visit: solved.extend(no_visit) or real(months, no_visit)
    )
    plan(path, solver="highs")
    assert len(solved) == 3
    before = snapshot(tmp_path / "out" / "latest")
    monkeypatch.setattr(milp, "solve_reduced", lambda *batch: real(*batch) + 1)
    with pytest.raises(SolverError):
        plan(path, "2026-02", solver="highs")
    assert snapshot(tmp_path / "out" / "latest") == before


def cached(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "out" / "cache").iterdir()}


def test_a_changed_parameter_recomputes_only_what_it_touches(tmp_path):
    plan(write_project(tmp_path), method="paper")
    before = cached(tmp_path)
    plan(tmp_path / "fleet.toml", "2026-02", method="paper")
    assert cached(tmp_path) == before
    dearer = replace(MODEL, components=[replace(MODEL.components[0], failure_cost=170), *MODEL.components[1:]])
    plan(write_project(tmp_path, models=model_toml(dearer)), method="paper")
    new = sorted(name.rsplit("-", 2)[0] for name, _ in cached(tmp_path).items() - before.items())
    assert new == ["component-b_a", "component-c", "paper-b", "turbine-c"]


@pytest.mark.parametrize("method", ["paper", "finite-life"])
@pytest.mark.parametrize(
    "damage", [lambda data: data, lambda data: data[:100], lambda data: data[:200] + b"x" + data[201:]]
)
def test_cached_and_rebuilt_tables_give_the_same_plan(tmp_path, method, damage):
    path = write_project(tmp_path)
    first = plan(path, method=method)
    whole = snapshot(tmp_path / "out" / "cache")
    for name, data in whole.items():
        (tmp_path / "out" / "cache" / name).write_bytes(damage(data))
    second = plan(path, method=method, solver="highs")
    for name in ("schedule", "constants", "virtual_costs"):
        assert second.table(name).drop("run_id").equals(first.table(name).drop("run_id"))
    assert snapshot(tmp_path / "out" / "cache") == whole


@pytest.mark.parametrize("column", [{"c": math.nan}, {"c": None}, {"component": ["a", "a"]}])
def test_a_faulty_table_is_never_published(column):
    frame = pl.DataFrame({"model": "m", "component": ["a", "b"], "c": 1.0, "interval_months": 3} | column)
    with pytest.raises(RuntimeError, match="refusing to publish"):
        TABLES["constants"].conform(frame, "id", date(2026, 1, 1))
