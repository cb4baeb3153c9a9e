"""The fleet's rule in a monthly run: its calendar, its reasons, and how its numbers are kept."""

import shutil
from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from projects import MODEL, QUICK, ROOT, aged_fleet, model_toml, plan, write_project

from pmmodel import Component, TurbineModel
from pmmodel.planning import tuning

COSTLY = replace(MODEL, failure_setup_cost=260)
CRANE = "[farms.A]\nmobilisation_cost = 250\n"
FARM = aged_fleet([([age, 60 - age, age // 2, 30], 200) for age in range(5, 60, 5)])


def test_a_farm_that_is_just_commissioned_is_forecast_like_a_month_later(tmp_path):
    model = TurbineModel([Component("gearbox", 3, 80, 202, 60)], 240, 260, 10)
    register = "turbine_id,farm,commissioned\n" + "".join(f"T{number},A,2027-01\n" for number in range(1, 13))
    path = write_project(
        tmp_path, register, top="report = false\nforecast_months = 240", more=CRANE, models=model_toml(model)
    )
    first, second = (plan(path, month).manifest["forecast"]["lifetime_cost"] for month in ("2027-01", "2027-02"))
    assert first["mean"] == pytest.approx(second["mean"], abs=2 * first["standard_error"])


@pytest.mark.parametrize(("crane", "moves"), [(30, False), (120, True), (250, True)])
def test_a_move_to_another_turbines_crane_says_so(tmp_path, crane, moves):
    """With the cheapest crane, two more months of risk cost more than sharing saves."""
    parts = [Component("gearbox", 2.2, 200, 560, 260, 0, 0.8, 6), Component("bearing", 2.2, 300, 300, 115, 0, 0.8, 9)]
    models = model_toml(TurbineModel(parts, 300, 50 + crane, 50), gearbox="lead_months = 3", bearing="lead_months = 4")
    project = {
        "turbines": "turbine_id,farm,commissioned\nT1,A,2019-06\nT2,A,2019-06\nT3,A,2019-06\n",
        "condition": "turbine_id,component,date\nT1,gearbox,2026-10-10\nT2,bearing,2026-12-01\n",
        "models": models.replace("replace_at_failures = true\n", ""),
        "more": f"[farms.A]\nmobilisation_cost = {crane}",
        "top": "forecast_months = 0",
    }
    orders = "component,available,turbine_id\n"
    plan(write_project(tmp_path, orders=orders, **project), "2026-11")
    run = plan(write_project(tmp_path, orders=orders + "gearbox,2027-02-01,T1\n", **project), "2026-12")
    moved = (
        run.table("changes").filter(turbine_id="T1").select("previous_visit_month", "visit_month", "reason", "detail")
    )
    assert moved.rows() == [(date(2027, 2, 1), date(2027, 4, 1), "fleet limits", "shares the crane with T2")] * moves
    report = run.read("report.html").decode()
    assert ("fleet limits: shares the crane with T2" in report, "orders or spares" in report) == (moves, False)


def test_the_calendar_stays_as_it_is_while_nothing_happens(tmp_path):
    more = f"[fleet]\nmax_visit_cost_per_year = 1500\n{CRANE}max_visits_per_month = 4"
    path = write_project(tmp_path, more=more, models=model_toml(COSTLY), **FARM)
    assert plan(path).table("campaigns").height > 1
    assert [plan(path, month).table("changes").height for month in ("2026-02", "2026-03")] == [0, 0]


def test_a_crane_that_comes_anyway_takes_the_turbines_that_are_ready(tmp_path):
    def schedule(name, **pins):
        path = write_project(tmp_path / name, more=CRANE, models=model_toml(COSTLY), **FARM | pins)
        return plan(path).table("schedule").filter(pl.col("turbine_id") != "T00")

    alone = schedule("alone")
    month = alone["ready_from"].sort()[4]
    assert month < alone["visit_month"].min()
    pinned = schedule("pinned", pinned=f"turbine_id,month,components\nT00,{month},rotor\n")
    assert (pinned["visit_month"] == month).to_list() == (alone["ready_from"] <= month).to_list()


def test_the_published_choice_fills_the_budget_better_than_the_highest_bid(tmp_path):
    """The dear part has the highest bid, but two cheap ones together gain more."""
    models = "".join(
        model_toml(TurbineModel([Component("part", 6, 50, failure, price)], 240, 0, 0), name)
        for name, failure, price in [("dear", 1500, 400), ("cheap", 1100, 250)]
    )
    register = "turbine_id,model,end_of_life\nA,dear,2026-12\nB,cheap,2026-12\nC,cheap,2026-12\n"
    ages = "turbine_id,as_of,part\n" + "".join(f"{name},2026-01,80\n" for name in "ABC")
    run = plan(
        write_project(tmp_path, register, ages=ages, more="[fleet]\nmax_visit_cost_per_year = 500", models=models)
    )
    assert run.table("schedule").select("months_to_visit", "moved_by").rows() == [
        (None, "budget"),
        (1, None),
        (1, None),
    ]


@pytest.fixture
def trials(monkeypatch):
    """Each round of tuning adds one."""
    rounds, costs = [], tuning.costs_of_candidates
    monkeypatch.setattr(
        tuning, "costs_of_candidates", lambda *given, **named: rounds.append(1) or costs(*given, **named)
    )
    return rounds


def test_the_numbers_are_cached_and_kept_until_the_terms_change(tmp_path, trials):
    def planned(month, more=CRANE, top=QUICK):
        trials.clear()
        rule = plan(write_project(tmp_path, top=top, more=more, models=model_toml(COSTLY), **FARM), month).manifest[
            "rule"
        ]
        return rule["tuned"], rule["farms"][0]["threshold"], bool(trials)

    _, threshold, was_tuned = planned("2026-01")
    assert was_tuned
    assert planned("2026-01", top=QUICK + 'cost_unit = "EUR"') == ("2026-01", threshold, False)
    assert planned("2026-02") == ("2026-01", threshold, False)
    assert planned("2026-03", CRANE.replace("250", "251")) == ("2026-03", threshold, True)
    assert planned("2027-03", CRANE.replace("250", "251"))[::2] == ("2027-03", True)


def test_the_numbers_change_when_the_gain_is_clear(tmp_path):
    def money(month, cap):
        path = write_project(
            tmp_path, more=f"[fleet]\nmax_visit_cost_per_year = {cap}", models=model_toml(COSTLY), **FARM
        )
        return plan(path, month).manifest["rule"]["farms"][0]["money"]

    assert money("2026-01", 1e6) == 1 < money("2026-02", 450)


def test_no_month_of_the_example_reaches_the_time_limit(example):
    example.write_text(example.read_text().replace("report = true", "report = false").replace("ths = 60", "ths = 0"))
    months = ["2026-12", *(f"2027-{month:02}" for month in range(1, 6))]
    assert {plan(example, month).manifest["fleet_solver"]["status"] for month in months} == {"optimal"}


def test_a_visit_that_the_upgrade_moves_says_so(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "plans-0.2.0" / "example", tmp_path / "example")
    reasons = [
        set(plan(folder / "fleet.toml", month, out=folder / "published").table("changes")["reason"])
        for month in ("2027-01", "2027-02")
    ]
    assert "new release" in reasons[0] - reasons[1]
    assert "fleet limits" not in reasons[0]
