"""The published visits and the forecast keep to the limits to end of life."""

import json
import shutil
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import rolling
from projects import MODEL, QUICK, ROOT, aged_fleet, model_toml, plan, snapshot, write_project
from scipy.optimize import linear_sum_assignment
from typer.testing import CliRunner

from pmmodel import (
    Component,
    InputError,
    TurbineModel,
    exact_optimum,
    plan_turbine,
    run_to_failure_cost,
    simulate_turbine,
)
from pmmodel.cli import app

TOP = 'solver = "direct"\nreport = false\nforecast_months = 120\n'
COSTLY = replace(MODEL, failure_setup_cost=120)
STATES = [(ages, 120) for ages in np.random.default_rng(1).integers(30, 90, (10, 4)).tolist()]


def limited(folder, more, top=TOP, **tables):
    models = model_toml(COSTLY, gearbox="lead_months = 4")
    return plan(write_project(folder, top=top, more=more, models=models, **aged_fleet(STATES) | tables))


def near(estimate, expected):
    return abs(estimate["mean"] - expected) < 3.5 * estimate["standard_error"]


@pytest.mark.parametrize(
    ("setting", "ladder"),
    [
        ("[fleet]\nmax_visit_cost_per_year", [5000, 900, 400, 0]),
        ("[farms.A]\nmobilisation_cost = 30\nmax_visits_per_month", [9, 1, 0]),
    ],
)
def test_a_tighter_limit_saves_less(tmp_path, setting, ladder):
    savings = [
        limited(tmp_path / str(limit), f"{setting} = {limit}").manifest["forecast"]["lifetime_saving"]
        for limit in ladder
    ]
    means = [saving["mean"] for saving in savings]
    assert means == sorted(means, reverse=True)
    # Without visits, parts can still be changed at failures. Without money they cannot.
    assert (means[-1] == 0) == ("cost_per_year" in setting)


def test_visits_and_forecast_keep_to_every_limit_in_every_year(tmp_path):
    more = (
        "[fleet]\nwindow_months = 6\nmax_visit_cost_per_year = { 2027 = 0, 2028 = 1200, default = 700 }\n"
        "[farms.A]\nmobilisation_cost = 40\nmax_visits_per_month = 1\nclosed_months = [1, 2]"
    )
    run, cap = limited(tmp_path, more), pl.col("year").replace_strict({2027: 0, 2028: 1200}, default=700)
    campaigns = run.table("campaigns")
    assert (campaigns["visits"].max(), campaigns["month"].dt.year().n_unique() > 2) == (1, True)
    by_year = campaigns.group_by(year=pl.col("month").dt.year()).agg(
        spent=(pl.col("visit_cost") + pl.col("mobilisation_cost")).sum()
    )
    assert by_year.filter(pl.col("spent") > cap).is_empty()
    budget = run.table("budget").filter(pl.col("farm").is_null())
    parts = [budget[f"{name}_cost"] for name in ("scheduled_visits", "cranes", "changed_at_failures", "failures")]
    assert sum(parts).to_list() == pytest.approx(budget["mean_cost"].to_list())
    used = (sum(parts[:3]) / budget.select(cap).to_series()).fill_nan(0)
    assert used.max() <= 1
    assert (used[1], used[2] > 0.7) == (0, True)


def test_putting_a_visit_off_is_priced_as_if_capacity_goes_on(tmp_path):
    """One visit a month is an assignment problem over all months. The window sees only three of them."""
    states = [([age] * 4, 120) for age in range(60, 100, 2)]
    more = "[fleet]\nwindow_months = 3\nmax_visits_per_month = 1"
    run = plan(write_project(tmp_path, more=more, models=model_toml(COSTLY), **aged_fleet(states)))
    curves = [plan_turbine(COSTLY, *state, solver="direct").curve for state in states]
    gains = np.array([np.where(curve.allowed, np.maximum(curve.no_visit - curve.visit, 0), 0) for curve in curves])
    schedule = run.table("schedule")
    assert schedule["months_to_visit"].drop_nulls().is_unique().all()
    gained = (schedule["no_visit_objective"] - schedule["objective"]).sum()
    assert gained == pytest.approx(gains[linear_sum_assignment(gains, maximize=True)].sum(), rel=2e-3)


def test_turbines_that_are_alike_go_in_the_order_of_their_ids(tmp_path):
    tables = aged_fleet([([80] * 4, 120)] * 6, farms="ABABAB")
    more = "[fleet]\nmax_visits_per_month = 1\n[farms.A]\nmax_visits_per_month = 2\n[farms.B]\nmax_visits_per_month = 2"
    assert plan(write_project(tmp_path, more=more, **tables)).table("schedule")["months_to_visit"].to_list() == [
        1,
        2,
        3,
        4,
        5,
        6,
    ]


def test_the_saving_of_a_fleet_with_long_lead_times_is_the_plans_own(tmp_path):
    path = shutil.copytree(ROOT / "tests" / "planning" / "cases", tmp_path / "fleet") / "fleet.toml"
    text = "report = false\n" + path.read_text()
    for edit in [("visit_setup_cost = ", "visit_setup_cost = 5000"), ("per_year = 4000000", "per_year = 1")]:
        path.write_text(text.replace(*edit))
        run = plan(path, "2027-01")
        assert (run.manifest["forecast"]["lifetime_saving"]["mean"], run.table("campaigns").height) == (0, 0)


def test_working_parts_changed_at_a_failure_count_against_the_cap(tmp_path):
    log = "turbine_id,component,date,kind\nT00,gearbox,2026-01-10,corrective\nT00,rotor,2026-01-10,preventive\n"
    tables = aged_fleet([([100] * 4, 120)] * 2) | {"replacements": log}

    def on_site(cap):
        path = write_project(
            tmp_path / str(cap), more=f"[fleet]\nmax_visit_cost_per_year = {cap}", models=model_toml(COSTLY), **tables
        )
        return plan(path, "2026-02").table("components").filter(turbine_id="T01")["replace_if_on_site"].to_list()

    # The rotor cost 45 + 0.35 × 101. A main bearing now costs 30 + 0.2 × 102.
    assert [on_site(80.35 + 50.3), on_site(80.35 + 50.5), on_site(999)] == [
        [False] * 4,
        [False, True, False, False],
        [True] * 4,
    ]


def test_a_turbine_that_is_not_yet_commissioned_is_in_the_forecast(tmp_path):
    model = TurbineModel([Component("gearbox", 3, 30, 200, 60)], 80, [10] * 6 + [90] * 6, 10)
    register = "turbine_id,commissioned\n" + "".join(f"T{n},2027-03-15\n" for n in range(40))
    run = plan(write_project(tmp_path, register, top=TOP + "discount_rate = 0.1", models=model_toml(model)))
    facts, state, delay = run.manifest["forecast"], (model, [0], 80), 1.1 ** (-15 / 12)
    assert near(facts["lifetime_cost"], 40 * delay * exact_optimum(*state, first_month=4, discount_rate=0.1))
    assert near(
        facts["lifetime_run_to_failure_cost"],
        40 * delay * run_to_failure_cost(*state, first_month=4, discount_rate=0.1),
    )
    assert run.table("budget")["mean_cost"][0] == 0


@pytest.mark.parametrize("more", ["", "[fleet]\nmax_visits_per_month = 500\nmax_visit_cost_per_year = 1e9"])
def test_a_monitored_fleet_costs_what_one_turbines_own_simulator_says(tmp_path, more):
    """Also through the rule for limits, where they do not bind."""
    parts = [Component("gearbox", 3, 80, 202, 60, 0.4, 0.8, 6), Component("generator", 2, 110, 150, 40, 0.3, 0.6, 4)]
    model, findings = TurbineModel(parts, 240, 10, 10), "turbine_id,component,date\n"
    findings += "".join(f"T{n:02},generator,2025-12-01\n" for n in range(40))
    tables = aged_fleet([([50, 70], 120)] * 40, names=model.names)
    facts = plan(
        write_project(tmp_path, top=TOP, more=more, models=model_toml(model), condition=findings, **tables)
    ).manifest["forecast"]
    state, alarmed = (model, [50, 70], 120), {"alarmed": ["generator"]}
    assert near(facts["lifetime_cost"], 40 * exact_optimum(*state, **alarmed))
    assert near(facts["lifetime_run_to_failure_cost"], 40 * run_to_failure_cost(*state, **alarmed))
    assert near(
        facts["lifetime_on_alarm_cost"], 40 * simulate_turbine(*state, "on_alarm", paths=400_000, **alarmed).mean
    )


def test_doubt_widens_the_bands_and_is_shared_by_a_models_turbines(tmp_path):
    """With one truth for all, failures within a month follow the spread of the scale, however large the fleet."""
    model, tables = (
        TurbineModel([Component("pump", 1, 20, 100, 50)], 240, 0, 0),
        aged_fleet([([7], 1)] * 1000, names=["pump"]),
    )
    sure, unsure = (
        plan(
            write_project(
                tmp_path / str(spread), top=TOP, models=model_toml(model, pump=f"scale_spread = {spread}"), **tables
            )
        ).manifest["forecast"]
        for spread in (0, 0.6)
    )
    assert (sure["includes_doubt"], unsure["includes_doubt"]) == (False, True)
    low, high = (1e5 * -np.expm1(-1 / (20 * np.exp(0.6 * z))) for z in (1.2816, -1.2816))
    assert (unsure["cost"]["p10"], unsure["cost"]["p90"]) == pytest.approx((low, high), rel=0.08)
    assert sure["cost"]["p90"] / sure["cost"]["p10"] < 1.5


def test_the_plan_stops_paying_where_lives_are_that_much_longer(tmp_path):
    """One new part, replaced every so many months: the saving under another truth follows from the renewal equation."""
    model = TurbineModel([Component("gearbox", 3, 20, 200, 60)], 240, 0, 0)
    tables = aged_fleet([([0], 120)] * 100, names=["gearbox"])
    facts = plan(write_project(tmp_path, top=TOP, models=model_toml(model), **tables)).manifest["forecast"]
    waits = [0, *(plan_turbine(model, [0], left, solver="direct").months_to_visit or 999 for left in range(1, 121))]

    def saving(factor):
        alive, costs = np.exp(-((np.arange(121) / 20 / factor) ** 3)), [0.0]
        for left in range(1, 121):
            months = min(waits[left], left)
            failures = sum((alive[k - 1] - alive[k]) * (200 + costs[left - k]) for k in range(1, months + 1))
            costs.append(failures + (alive[months] * (60 + costs[left - months]) if waits[left] <= left else 0))
        truth = replace(model, components=[replace(model.components[0], scale_months=20 * factor)])
        return 100 * (run_to_failure_cost(truth, [0], 120) - costs[-1])

    assert [row["saving"] for row in facts["longer_lives"]] == pytest.approx(
        [saving(row["factor"]) for row in facts["longer_lives"]], abs=1200
    )
    assert saving(facts["break_even_factor"] - 0.1) > 0 > saving(facts["break_even_factor"] + 0.1)


def test_the_year_of_payback(tmp_path):
    run = limited(tmp_path, "")
    budget = run.table("budget").filter(pl.col("farm").is_null())
    behind = budget.filter((pl.col("run_to_failure_mean_cost") - pl.col("mean_cost")).cum_sum() <= 0)["year"]
    assert run.manifest["forecast"]["payback_year"] == behind.max() + 1


def test_the_forecast_foretells_what_the_monthly_plans_then_spend():
    farm = rolling.Farm(turbines=4, months=14, cap=250)
    spent = [rolling.roll(farm, path, by_plan=True).spent for path in range(4)]
    assert np.mean(spent) == pytest.approx(rolling.forecast(farm, 4, with_luck=True).mean(), rel=0.01)


def what_if(path, *settings, month="2026-01"):
    options = [word for setting in settings for word in ("--set", setting)]
    done = CliRunner().invoke(app, ["compare", str(path), "--month", month, "--json", *options], catch_exceptions=False)
    return json.loads(done.stdout)


def test_compare_takes_wildcards_and_factors_and_writes_nothing(tmp_path):
    more = '[fleet]\nmax_visit_cost_per_year = 900\n[farms."A.b c"]\nmobilisation_cost = 50'
    path = write_project(
        tmp_path, more=more, models=model_toml(COSTLY), **aged_fleet(STATES[:4], farms=["A.b c", "B"] * 2)
    )
    before = snapshot(tmp_path)
    same = what_if(path, "farms.*.mobilisation_cost=*1")
    assert (same["difference"], same["moved"]) == ({"mean": 0, "standard_error": 0}, [])
    facts = what_if(
        path, "farms.*.mobilisation_cost*=1.3", "fleet.max_visit_cost_per_year=-50%", "farms.b.closed_months=[1, 2]"
    )
    assert [(change["key"], change["after"]) for change in facts["settings"]] == [
        ("farms.A.b c.mobilisation_cost", 65),
        ("fleet.max_visit_cost_per_year", 450),
        ("farms.B.closed_months", [1, 2]),
    ]
    assert facts["difference"]["mean"] == pytest.approx(facts["changed"]["mean"] - facts["base"]["mean"])
    assert facts["difference"]["mean"] == pytest.approx(sum(year["difference"]["mean"] for year in facts["by_year"]))
    assert (facts["difference"]["mean"] > 3 * facts["difference"]["standard_error"], len(facts["moved"]) > 0) == (
        True,
        True,
    )
    text = (
        CliRunner()
        .invoke(app, ["compare", str(path), "--month", "2026-01", "--set", "fleet.max_visit_cost_per_year.2026=0"])
        .stdout
    )
    assert ("900 → 0" in text, "To end of life the change adds" in text) == (True, True)
    assert snapshot(tmp_path) == before


def test_compare_meets_the_same_futures(tmp_path):
    """Nothing is worth replacing early, so dearer failures cost exactly that much more on every path."""
    model = TurbineModel([Component("pump", 1, 10, 100, 50)], 240, 0, 0)
    path = write_project(tmp_path, models=model_toml(model), **aged_fleet([([7], 60)] * 3, names=["pump"]))
    facts = what_if(path, "models.*.components.*.failure_cost=x1.5")
    assert facts["difference"] == pytest.approx({name: value / 2 for name, value in facts["base"].items()})


def test_compare_starts_from_the_published_orders(tmp_path):
    path = write_project(tmp_path, models=model_toml(gearbox="lead_months = 8"), **aged_fleet([([5, 5, 75, 5], 200)]))
    plan(path)
    (move,) = what_if(path, "farms.A.closed_months=[9]", month="2026-06")["moved"]
    assert (move["base_visit_month"], move["changed_visit_month"]) == ("2026-09", "2026-10")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("discount_rate", "not a key and a value"),
        ("fleet.max_visit_per_month=3", "use 'max_visits_per_month'"),
        ("farms.Nowhere.mobilisation_cost=3", "the farms are North, South"),
        ("fleet.max_visit_cost_per_year=*0.8", "a factor needs a number that is set"),
        ("models.*.components.gearbox.shape=-1", "greater than or equal"),
        ("cost_unit.x=1", "matches no setting"),
    ],
)
def test_compare_refuses_what_it_cannot_apply(tmp_path, setting, message):
    with pytest.raises(InputError, match=message):
        what_if(write_project(tmp_path, top=QUICK), setting)
