"""One pool of spares: who gets a part, what is ordered, and how many to keep."""

import re

import polars as pl
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from projects import FINDINGS, LOG, QUICK, model_toml, plan, records, row_of, two_part_farm, write_project
from rolling_repairs import PARTS, Operator

from pmmodel import Component, TurbineModel
from pmmodel.pipeline.explain import explain
from pmmodel.present import explanation
from pmmodel.present.summary import as_text

NOW = "2026-12"
SPARE = "component,available,turbine_id\ngearbox,2026-01-01,\n"
FORECAST = 'solver = "direct"\nreport = false\nforecast_months = 12\n'
BOTH = pytest.mark.parametrize("repairs", ["immediate", "scheduled"])


def due(run):
    return run.table("orders").filter(pl.col("order_by") == pl.col("plan_month"))


def register(turbines, farms=1, end="2040-12"):
    rows = (f"T{n + 1},F{n % farms},2014-06,{end}\n" for n in range(turbines))
    return "turbine_id,farm,commissioned,end_of_life\n" + "".join(rows)


def test_a_spare_passes_over_turbines_that_can_have_no_visit(tmp_path):
    turbines = "turbine_id,farm,commissioned\n" + "".join(f"T{n},{'AB'[n > 6]},2017-0{n}\n" for n in range(1, 9))
    models = model_toml(TurbineModel([Component("gearbox", 3, 80, 202, 60)], 240, 260, 10), gearbox="lead_months = 8")
    path = write_project(tmp_path, turbines, more="[farms.A]\nmax_visits_per_month = 0", models=models, orders=SPARE)
    run = plan(path, "2027-01")
    assert (row_of(run, "T7")["visit_month"], run.table("orders")["turbine_id"].to_list()) == ("2027-01", ["T8"])


def test_a_spare_that_an_alarm_counts_on_goes_to_no_healthy_part(tmp_path):
    findings = FINDINGS + "T1,gearbox,2026-11-10,alarm,\nT2,main_bearing,2026-11-10,alarm,\n"
    path = two_part_farm(tmp_path, "immediate", farm={"mobilisation_cost": 250}, condition=findings, orders=SPARE)
    path.write_text(path.read_text().replace("failure_setup_cost = 170", "failure_setup_cost = 300"))
    facts = explain(records(path, NOW), "T3", ["main_bearing"], tmp_path / "out")
    assert facts["failure"]["also_replace"] == []
    assert "could use the same crane: gearbox of T1 (one in stock" in explanation.as_text(facts)


def test_a_standing_turbine_gets_the_spare_before_an_alarmed_one(tmp_path):
    findings = FINDINGS + "T1,gearbox,2026-08-10,alarm,\nT2,gearbox,2026-11-10,failed,\n"
    run = plan(two_part_farm(tmp_path, "scheduled", gearbox={"spares": 0}, condition=findings, orders=SPARE), NOW)
    assert row_of(run, "T2")["visit_month"] == NOW
    assert due(run).select("turbine_id", "component", "price").rows() == [("T1", "gearbox", 260)]


@BOTH
@pytest.mark.parametrize(("failed", "is_counted"), [("2026-08-15", True), ("2026-10-15", False)])
def test_a_part_that_its_turbine_no_longer_needs_is_offered_to_the_next(tmp_path, repairs, failed, is_counted):
    """One that was there when its turbine had a new part may be that very part."""
    tables = {
        "condition": FINDINGS + "T1,gearbox,2026-06-10,alarm,\nT2,gearbox,2026-11-10,alarm,\n",
        "replacements": LOG + f"T1,gearbox,{failed},corrective\n",
        "orders": "component,available,turbine_id\ngearbox,2026-10-01,T1\n",
    }
    run = plan(two_part_farm(tmp_path, repairs, gearbox={"spares": 0}, **tables), NOW)
    assert due(run).filter(component="gearbox")["turbine_id"].to_list() == ["T2"] * (not is_counted)
    (warning,) = (warning for warning in run.warnings if "T1's gearbox" in warning)
    assert ("would serve T2" in warning, "lank" in warning) == (True, True)


@BOTH
def test_the_shelf_is_filled_once(tmp_path, repairs):
    path = two_part_farm(tmp_path, repairs, register(12), gearbox={"spares": 2, "part_price": 200}, top=FORECAST)
    first, second = (plan(path, month) for month in (NOW, "2027-01"))
    shelf = pl.col("purpose") == "shelf", pl.col("component") == "gearbox"
    assert due(first).filter(shelf).select("turbine_id", "price").rows() == [(None, 200)] * 2
    assert due(second).filter(shelf).is_empty()
    assert second.table("stock").select("on_shelf", "kept_stock").row(0) == (0, 2)
    assert re.search(r"Shelf: Order 2 × gearbox.* for model m", as_text(first))


def test_a_part_that_is_never_fitted_is_lost_and_costs_its_keep(tmp_path):
    lasting = {"spares": 1, "part_price": 200, "scale_months": 1e6}
    path = two_part_farm(tmp_path, "scheduled", gearbox=lasting, top=FORECAST, more="[fleet]\nholding_rate = 0.12")
    costs = plan(path, "2027-01").table("forecast").filter(component="gearbox")
    spares = costs.select(pl.col("expected_cost") - pl.col("expected_work_cost")).to_series()
    assert spares.to_list() == pytest.approx([200, 0, 0, *[2] * 9])


def test_the_best_stock_is_shared_by_farms_and_run_down_at_the_end(tmp_path):
    def best(name, turbines):
        path = two_part_farm(tmp_path / name, "scheduled", turbines, gearbox={"detection_chance": 0}, top=FORECAST)
        run = plan(path, NOW)
        levels = run.table("stock_levels").filter(component="gearbox")
        suggested = run.table("stock")["suggested_stock"][0]
        assert levels.filter(spares=suggested).select("extra_cost", "kept").row(0) == (0, True)
        return suggested, levels["spares"].to_list()

    (small, tried), (large, _) = best("small", register(20)), best("large", register(200, farms=10))
    assert (small < large < 10 * small, {small - 1, small + 1} <= set(tried)) == (True, True)
    assert best("old", register(20, end="2027-09"))[0] == 0


def test_a_farm_does_not_pay_for_the_parts_that_larger_turbines_take_from_it(tmp_path):
    rows = (f"T{n},{'Small' if n < 3 else 'Large'},2010-06,2036-12,{3 if n < 3 else 6}\n" for n in range(40))
    turbines = "turbine_id,farm,commissioned,end_of_life,rated_mw\n" + "".join(rows)
    gearbox = {"spares": 0, "detection_chance": 0, "shape": 1, "scale_months": 60, "lead_months": 6}
    path = two_part_farm(tmp_path, "scheduled", turbines, gearbox=gearbox, top=FORECAST.replace("12", "48"))
    small = plan(path, NOW).table("budget").filter(farm="Small")
    assert 0 <= small["spares_cost"].sum() < 3 * 260  # at most one part that is still to be fitted, for each turbine


def test_no_part_is_bought_twice_or_lost_over_three_years():
    operator, months_with_orders = Operator(1, turbines=12, slips=0.3, false_alarms=0.02), 0
    for _ in range(36):
        run = operator.plan()
        assert sum(own["quantity"] for own in run.manifest["supply"]) == len(operator.stock) + due(run).height
        for part in PARTS:
            orders, levels = due(run).filter(component=part), run.table("stock_levels").filter("kept", component=part)
            promised = run.table("components").filter(component=part)["on_order_for"].count()
            unneeded = sum(own.part == part for own in operator.stock) - promised
            if orders.height:
                months_with_orders += 1
                assert unneeded + orders.filter(purpose="shelf").height <= levels["spares"].item()
        operator.act_on(run)
    assert operator.ordered == len(operator.log) + len(operator.stock)
    assert (months_with_orders > 8, any(row[-1] == "clear" for row in operator.findings)) == (True, True)


@settings(max_examples=12, phases=[Phase.explicit, Phase.generate])
@example(repairs="scheduled", findings=[("gearbox", "alarm,")], stock=[("gearbox", 5, "")])
@given(
    repairs=st.sampled_from(["immediate", "scheduled"]),
    findings=st.lists(
        st.tuples(st.sampled_from(["gearbox", "main_bearing"]), st.sampled_from(["alarm,", ",2", ",5", ",9"])),
        max_size=5,
    ),
    stock=st.lists(
        st.tuples(st.sampled_from(["gearbox", "main_bearing"]), st.integers(1, 6), st.sampled_from(["", "T1", "T3"])),
        max_size=4,
    ),
)
def test_every_planned_part_is_there_in_time_and_none_is_counted_twice(tmp_path_factory, repairs, findings, stock):
    tables = {
        "condition": FINDINGS
        + "".join(f"T{n + 1},{part},2026-11-10,{status}\n" for n, (part, status) in enumerate(findings)),
        "orders": "component,available,turbine_id\n"
        + "".join(f"{part},2027-0{month},{kept}\n" for part, month, kept in stock),
    }
    folder = tmp_path_factory.getbasetemp() / repairs
    run = plan(two_part_farm(folder, repairs, register(6), top=QUICK, **tables), "2027-01")
    visits = run.table("schedule").select("turbine_id", "visit_month")
    orders = run.table("orders").with_columns(comes=pl.col("order_by").dt.offset_by(pl.format("{}mo", "lead_months")))
    jobs = run.table("components").filter("replace_at_visit").join(visits, on="turbine_id")
    for part, month in jobs.select("component", "visit_month").rows():
        listed = sum(own == part and (2027, arrives) <= (month.year, month.month) for own, arrives, _ in stock)
        ordered = orders.filter(pl.col("comes") <= month, component=part).height
        assert jobs.filter(pl.col("visit_month") <= month, component=part).height <= listed + ordered
    own = jobs.join(orders, on=["turbine_id", "component"], how="left")
    assert own.filter(pl.coalesce("on_order_for", "comes") > pl.col("visit_month")).is_empty()


def test_a_stock_list_that_still_has_a_fitted_part_is_named(tmp_path):
    path = two_part_farm(tmp_path, "scheduled", orders=SPARE, replacements=LOG + "T1,gearbox,2026-12-15,corrective\n")
    named = [any("orders.csv is unchanged" in own for own in plan(path, month).warnings) for month in (NOW, "2027-01")]
    assert named == [False, True]
