import math
from dataclasses import replace

import polars as pl
import pytest
from optimum_cases import CASES
from polars.testing import assert_frame_equal
from projects import MODEL, aged_fleet, model_toml, plan, records, write_project

from pmmodel import Component, TurbineModel, run_to_failure_cost
from pmmodel.learning.knowledge import learn_lifetimes
from pmmodel.outputs import forecast
from pmmodel.planning import futures
from pmmodel.planning.policies import compare_policies
from pmmodel.store.cache import Cache

TOP = 'solver = "direct"\nreport = false\n'


def near(estimate, expected):
    return abs(estimate["mean"] - expected) < 3.5 * estimate["standard_error"]


def test_every_total_is_the_sum_of_its_rows(example):
    run = plan(example, "2026-12")
    budget = run.table("budget")
    by_farm = (
        run.table("forecast")
        .group_by("farm", year=pl.col("month").dt.year().cast(pl.Int64))
        .agg(pl.col("expected_cost").sum())
    )
    both = budget.join(by_farm, on=["farm", "year"])
    assert both.height == 5 * 6
    assert both["mean_cost"].to_list() == pytest.approx(both["expected_cost"].to_list())
    fleet, farms = (
        budget.filter(pl.col("farm").is_null()),
        budget.drop_nulls("farm").group_by("year").agg(pl.col(pl.Float64).sum()).sort("year"),
    )
    assert fleet["months"].to_list() == [1, 12, 12, 12, 12, 11]
    assert fleet["mean_cost"].to_list() == pytest.approx(farms["mean_cost"].to_list())
    assert (fleet["p90_cost"] < farms["p90_cost"])[1:].all()  # quantiles do not add up
    assert (fleet["p10_cost"] > farms["p10_cost"])[1:].all()


def test_a_constant_hazard_gives_its_closed_form(tmp_path):
    model = TurbineModel([Component("pump", 1, 10, 100, 50)], 240, 20, 20)
    tables = aged_fleet([([7], 60)] * 50, names=["pump"])
    run = plan(write_project(tmp_path, top=TOP + "forecast_months = 12", models=model_toml(model), **tables))
    chance, forecast = -math.expm1(-0.1), run.table("forecast")
    assert forecast["expected_failures"].to_list() == pytest.approx(
        [50 * chance] * 12, abs=4 * math.sqrt(50 * chance / 1000)
    )
    assert forecast["expected_cost"].to_list() == pytest.approx((120 * forecast["expected_failures"]).to_list())
    assert forecast["expected_preventive_replacements"].sum() == 0
    quantiles = run.table("budget").select("p10_cost", "p50_cost", "p90_cost").row(0)
    assert quantiles == pytest.approx([120 * n for n in (48, 57, 66)], abs=120)  # of Binomial(600, chance)


def test_the_forecast_adds_up_to_the_known_optimum(tmp_path):
    case = CASES["seasons"]
    tables = aged_fleet([(case.ages, case.months_left)] * 100, names=case.model.names)
    facts = plan(
        write_project(tmp_path, top=TOP + "forecast_months = 180", models=model_toml(case.model), **tables)
    ).manifest["forecast"]
    assert near(facts["cost"], 100 * case.optimum)
    assert near(facts["run_to_failure_cost"], 100 * case.run_to_failure)
    assert facts["lifetime_cost"] == pytest.approx(facts["cost"])


def test_a_turbines_forecast_does_not_depend_on_the_others(tmp_path):
    states = [([40, 90, 30, 60], 100), ([10, 20, 30, 40], 230)]
    alone = plan(write_project(tmp_path / "a", top=TOP, **aged_fleet(states[:1])))
    together = plan(write_project(tmp_path / "b", top=TOP, **aged_fleet(states, farms="AB")), solver="highs")
    for name in ("forecast", "budget"):
        assert (
            together.table(name)
            .filter(farm="A")
            .drop("run_id")
            .equals(alone.table(name).filter(farm="A").drop("run_id"))
        )


def test_a_campaign_is_charged_once(tmp_path):
    """Parts that cannot fail soon, pinned to one month."""
    model = TurbineModel([Component("pump", 20, 500, 100, 30)], 240, 0, 5)
    pins = "turbine_id,month,components\nT00,2026-03,pump\nT01,2026-03,pump\n"
    path = write_project(
        tmp_path,
        top=TOP,
        pinned=pins,
        more="[farms.A]\nmobilisation_cost = 250",
        models=model_toml(model),
        **aged_fleet([([0], 24)] * 2, names=["pump"]),
    )
    run = plan(path)
    spending = run.table("forecast").filter(pl.col("expected_cost") > 0)
    assert [(f"{month:%Y-%m}", cost) for month, cost in spending.select("month", "expected_cost").rows()] == [
        ("2026-03", 250 + 2 * 35)
    ]
    assert (
        run.table("schedule")["objective"].sum() + 250
        == pytest.approx(run.manifest["fleet_solver"]["objective"])
        == 320
    )


def evaluate(path, month="2026-01", seed=0):
    found = records(path, month)
    known = learn_lifetimes(found.fleet, found.project.settings, None)
    return compare_policies(known, found.limits, None, Cache(None), 50_000, seed).as_dict()


def test_evaluate_sums_over_the_fleet(tmp_path):
    cases = [CASES["base-young"], CASES["base-late"]]
    path = write_project(tmp_path, **aged_fleet([(case.ages, case.months_left) for case in cases]))
    costs = evaluate(path, seed=1)
    assert near(costs["run_to_failure"], sum(case.run_to_failure for case in cases))
    assert near(costs["paper"], sum(case.paper_policy[0] for case in cases))
    assert near(costs["finite-life"], sum(case.optimum for case in cases))
    assert evaluate(path, seed=1) == costs
    assert not (tmp_path / "out").exists()


def test_evaluate_leaves_paper_out_where_it_cannot_plan(tmp_path):
    model = replace(MODEL, failure_setup_cost=range(0, 120, 10))
    path = write_project(tmp_path, models=model_toml(model), **aged_fleet([([50] * 4, 30)], "2026-08"))
    costs = evaluate(path, "2026-08")
    assert list(costs) == ["run_to_failure", "finite-life"]
    assert near(costs["run_to_failure"], run_to_failure_cost(model, [50] * 4, 30, first_month=8))


def test_no_future_depends_on_those_simulated_before_it(tmp_path, monkeypatch):
    """With a cap in some years only, turbines of different ages reach the same state under different terms."""
    caps = ", ".join(f"{year} = 300" for year in range(2027, 2047, 2))
    more = f"[fleet]\nmax_visits_per_month = 1\ngap = 0.5\nmax_visit_cost_per_year = {{ {caps} }}"
    states = [([0, 0, 0, 0], 240 - 12 * (number % 6)) for number in range(24)]
    path = write_project(tmp_path, top="report = false\nforecast_months = 120", more=more, **aged_fleet(states))
    together = plan(path).table("budget")
    monkeypatch.setattr(futures, "_LIVES_IN_A_JOB", (1, 1))
    assert_frame_equal(plan(path, out=tmp_path / "apart").table("budget"), together, rel_tol=1e-10)


def test_a_sample_of_turbines_gives_the_saving_under_longer_lives(tmp_path, monkeypatch):
    """One farm has a limit, so it is simulated whole."""
    states = [([number % 90, 20, 30, 40], 120 + number % 100) for number in range(300)]
    fleet, more = aged_fleet(states, farms="A" * 30 + "B" * 270), "[farms.A]\nmax_visits_per_month = 30"
    path = write_project(tmp_path, top="report = false\nforecast_months = 1", more=more, **fleet)
    whole = plan(path).manifest["forecast"]
    monkeypatch.setattr(forecast, "_ENOUGH_STRETCHED_LIVES", 1300)
    sampled = plan(path, out=tmp_path / "sampled").manifest["forecast"]
    assert sampled["lifetime_saving"] == whole["lifetime_saving"]
    for some, every in zip(sampled["longer_lives"][1:], whole["longer_lives"][1:], strict=True):
        assert some["standard_error"] > every["standard_error"]
        assert abs(some["saving"] - every["saving"]) < 3 * some["standard_error"]
