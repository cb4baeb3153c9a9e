"""Cash, lost production, cover, and what was spent against what was forecast."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from projects import FINDINGS, LOG, QUICK, THREE, plan, row_of, two_part_farm

from pmmodel.present.finance import finance, in_parts
from pmmodel.present.savings import longer_lives
from pmmodel.present.summary import as_text
from pmmodel.store.folder import Store
from pmmodel.store.upkeep import prune

NOW = "2027-01"
FORECAST = 'solver = "direct"\nreport = false\nforecast_months = 24\n'
TWO_FARMS = "turbine_id,farm,commissioned\n" + "".join(f"T{n + 1},{'AB'[n % 2]},2012-06\n" for n in range(16))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    tables = {"condition": FINDINGS + "T2,gearbox,2026-11-10,alarm,\nT4,gearbox,2026-12-10,failed,\n"}
    more = '[farms.B]\ncovered_until = "2027-12"'
    return plan(
        two_part_farm(tmp_path_factory.mktemp("p"), "scheduled", TWO_FARMS, top=FORECAST, more=more, **tables), NOW
    )


def test_totals_are_the_sums_of_their_parts(run):
    budget = run.table("budget")
    cash = ("scheduled_visits_cost", "cranes_cost", "failures_cost", "changed_at_failures_cost", "spares_cost")
    assert budget["cash_cost"].to_list() == pytest.approx(budget[cash].sum_horizontal().to_list())
    assert budget["mean_cost"].to_list() == pytest.approx(
        (budget["cash_cost"] + budget["lost_production_cost"]).to_list()
    )
    assert budget["lost_production_cost"].to_list() == pytest.approx((budget["lost_mwh"] * 0.05).to_list())
    possible = np.array([16, 16, 8, 8, 8, 8]) * 3 * 730 * 12 * 0.35
    assert budget["availability"].to_list() == pytest.approx(1 - budget["lost_mwh"].to_numpy() / possible)
    assert budget.filter(
        (pl.col("p10_availability") > pl.col("p90_availability")) | (pl.col("p10_cash_cost") < 0)
    ).is_empty()
    for column in ("cash_cost", "lost_production_cost", "lost_mwh"):
        assert budget[column][:2].sum() == pytest.approx(budget[column][2:].sum())
    assert run.table("forecast")["expected_cost"].sum() == pytest.approx(budget["mean_cost"][:2].sum())
    shown = finance(run)
    assert shown.figures[0].value == f"{sum(float(farm['Cash'].replace(',', '')) for farm in shown.farms):,.0f} kUSD"


def test_rounded_parts_add_up():
    assert in_parts([333.4, 333.3, 334.9]) == ("1,000", ["330", "330", "340"])
    assert (in_parts([1.234, -0.111]), in_parts([0.0])) == (("1.12", ["1.23", "-0.11"]), ("0", ["0"]))


def test_under_cover_the_provider_decides_and_pays(run):
    covered, after = run.table("budget").filter(farm="B").to_dicts()
    fitting = run.table("forecast").filter(pl.col("month").dt.year() == 2027, farm="B")
    assert fitting["expected_work_cost"].sum() == fitting["expected_preventive_replacements"].sum() == 0
    assert covered["cash_cost"] == pytest.approx(covered["spares_cost"])  # parts that are bought for the months after
    assert (covered["lost_mwh"] > 766, fitting["expected_failures"].sum() > 1, after["cash_cost"] > 100) == (True,) * 3
    assert run.table("campaigns").filter(pl.col("month").dt.year() == 2027, farm="B").is_empty()
    assert (row_of(run, "T4")["moved_by"], row_of(run, "T2")["covered_until"]) == ("cover", "2027-12")
    assert "By 2027-12, T2: Claim its gearbox" in as_text(run)


def test_the_cost_of_a_turbine_year_leaves_out_the_covered_ones(run):
    costs = run.table("farm_costs")
    cash = run.table("budget").drop_nulls("farm").group_by("farm", maintain_order=True).agg(pl.sum("cash_cost"))
    assert costs["turbine_years"].to_list() == [16, 8]
    assert costs["cost_per_turbine_year"].to_list() == pytest.approx(
        (cash["cash_cost"] / costs["turbine_years"]).to_list()
    )
    assert costs["bad_year"][1] == pytest.approx(run.table("budget")["p90_cash_cost"][-1] / 8)


def test_immediate_repairs_claim_no_cash_or_availability(tmp_path):
    budget = plan(two_part_farm(tmp_path, "immediate", top=FORECAST), NOW).table("budget")
    assert budget.select(pl.col("cash_cost", "lost_mwh", "availability", "spares_cost").count()).row(0) == (0,) * 4


def test_actuals_have_the_logs_costs_and_the_earliest_forecast(tmp_path):
    log = (
        "turbine_id,component,date,kind,cost\nT1,gearbox,2026-03-05,corrective,901\nT2,gearbox,2026-03-09,preventive,\n"
    )
    log += "T3,main_bearing,2027-02-01,,n/a\n"
    path = two_part_farm(tmp_path, "immediate", top=FORECAST, replacements=log)
    runs = {month: plan(path, month) for month in ("2026-01", "2026-02", "2026-09", "2027-03")}
    actuals = runs["2027-03"].table("actuals")
    assert actuals.height == 14 * 2
    assert actuals.filter(pl.col("cost") > 0).select(
        "failures", "preventive_replacements", "other_replacements", "cost", "cost_source"
    ).rows() == [
        (1, 1, 0, 901 + 260 + 50 + 120, "mixed"),
        (0, 0, 1, 300 + 170, "model"),
    ]
    for month, made in {date(2026, 12, 1): "2026-01", date(2027, 1, 1): "2026-02", date(2027, 2, 1): "2026-09"}.items():
        columns = "component", "expected_failures", "expected_cost"
        assert actuals.filter(month=month)[columns].equals(runs[made].table("forecast").filter(month=month)[columns])
    assert any("cost is negative or not a number in 1 row" in notice for notice in runs["2027-03"].manifest["notices"])


def test_the_forecast_of_a_pruned_run_still_counts(tmp_path):
    path = two_part_farm(tmp_path, "immediate", top=FORECAST, replacements=LOG + "T1,gearbox,2025-03-05,corrective\n")
    for month in ("2026-01", "2026-02", "2026-03", "2026-04"):
        plan(path, month)
    prune(Store(tmp_path / "out"), 1, False, print)
    assert not list((tmp_path / "out" / "runs").glob("2026-01*"))
    assert set(plan(path, "2026-05").table("actuals")["forecast_made"].drop_nulls()) == {date(2026, 1, 1)}


def test_costs_in_another_unit_are_not_added_up(tmp_path):
    log = "turbine_id,component,date,kind,cost\nT1,gearbox,2026-03-05,corrective,700000\n"
    run = plan(two_part_farm(tmp_path, "immediate", replacements=log), NOW)
    assert run.table("actuals").select("cost", "cost_source").rows() == [(730, "model")]
    assert any("seem not to be in kUSD" in warning for warning in run.warnings)


@pytest.mark.parametrize(("kind", "change"), [("corrective", "failed_before_visit"), ("preventive", "visit_done")])
def test_a_failure_is_no_visit_done(tmp_path, kind, change):
    tables = {
        "condition": FINDINGS + "T1,gearbox,2026-10-10,alarm,\n",
        "replacements": LOG + f"T1,gearbox,2026-11-15,{kind}\n",
    }
    path = two_part_farm(tmp_path, "immediate", **tables)
    plan(path, "2026-11")
    row = row_of(plan(path, "2026-12"), "T1", "changes")
    assert (row["change"], row["farm"], row["previous_components"]) == (change, "A", "gearbox")


def test_a_visit_on_an_alarm_asks_for_no_age(tmp_path):
    tables = {
        "condition": FINDINGS + "T1,gearbox,2026-11-10,alarm,\n",
        "replacements": LOG + "T1,main_bearing,2025-05-15,corrective\n",
    }
    options = {"replacements": 'records_since = "2018-01"'}
    run = plan(
        two_part_farm(tmp_path, "immediate", THREE.replace("2019", "2014"), options=options, **tables), "2026-12"
    )
    assert row_of(run, "T1")["estimated_ages"] == "gearbox"
    assert "estimated age" not in as_text(run) + "".join(run.warnings)


def test_the_saving_as_planned_is_one_figure(tmp_path):
    tables = {
        "condition": FINDINGS + "T1,gearbox,2026-06-10,alarm,\n",
        "replacements": LOG + "T1,gearbox,2026-08-15,corrective\n",
    }
    top = 'lifetimes = "learned"\n' + FORECAST
    facts = plan(
        two_part_farm(tmp_path, "immediate", THREE.replace("2019-06", "2024-12"), top=top, **tables), "2026-12"
    ).manifest["forecast"]
    assert facts["longer_lives"][0]["saving"] == facts["lifetime_saving"]["mean"] > facts["longer_lives"][-1]["saving"]
    assert [lives for lives, _, _ in longer_lives(facts)] == ["25% longer", "50% longer", "100% longer", "200% longer"]


def test_only_a_warning_that_names_something_else_is_new(tmp_path):
    def new(month, kept):
        orders = f"component,available,turbine_id\ngearbox,2026-01-01,{kept}\n"
        run = plan(
            two_part_farm(
                tmp_path,
                "immediate",
                THREE.replace("2019", "2024"),
                gearbox={"failure_cost": 261},
                top=QUICK,
                orders=orders,
            ),
            month,
        )
        assert any(kept in warning for warning in run.warnings)
        return any(kept in warning for warning in run.manifest["new_warnings"])

    assert [new("2026-01", "T1"), new("2026-02", "T1"), new("2026-03", "T2")] == [True, False, True]
