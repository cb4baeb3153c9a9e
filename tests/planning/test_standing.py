"""Turbines that stand: their repair, their crane, giving them up, and what is said of them."""

import polars as pl
import pytest
from projects import FINDINGS, LOG, QUICK, THREE, plan, records, refusal, row_of, two_part_farm

from pmmodel.pipeline.explain import explain
from pmmodel.present import explanation
from pmmodel.present.summary import as_text

NOW = "2026-12"
FAILED = FINDINGS + "T1,gearbox,2026-11-20,failed,\n"
SPARE = "component,available\ngearbox,2026-01-01\n"
FORECAST = 'solver = "direct"\nforecast_months = 12\n'


def ending(month, turbines=3):
    return "turbine_id,farm,commissioned,end_of_life\n" + "".join(
        f"T{n + 1},A,2007-01,{month}\n" for n in range(turbines)
    )


def cranes(run):
    return run.table("campaigns").select(pl.col("month", "book_by").dt.strftime("%Y-%m"), "booked", "visits").rows()


def explained(path, turbine, *failed):
    facts = explain(records(path, NOW), turbine, failed, path.parent / "out")
    return facts, explanation.as_text(facts)


@pytest.mark.parametrize(
    ("farm", "stock", "month", "why"),
    [
        ({}, SPARE, "2026-12", None),
        ({}, "component,available\n", "2027-03", "lead_time"),
        ({"crane_lead_months": 2}, SPARE, "2027-02", "crane_lead"),
        ({"closed_months": [12, 1]}, SPARE, "2027-02", "closed_months"),
    ],
)
def test_a_repair_waits_only_for_what_it_needs(tmp_path, farm, stock, month, why):
    run = plan(two_part_farm(tmp_path, "scheduled", farm=farm, condition=FAILED, orders=stock), NOW)
    row = row_of(run, "T1")
    assert (row["status"], row["standing_since"], row["visit_month"], row["moved_by"]) == (
        "planned",
        "2026-11",
        month,
        why,
    )
    assert (row["visit_cost"], row["lost_per_month"]) == (610, pytest.approx(3 * 730 * 0.35 * 0.05))
    assert as_text(run).split("\n\n")[1].startswith("1 turbine standing")


def test_neither_a_cap_nor_a_hold_stops_a_repair_but_capacity_does(tmp_path):
    tables = {"condition": FAILED + "T2,gearbox,2026-11-25,failed,\n", "orders": SPARE + "gearbox,2026-01-01\n"}
    more, holds = "[fleet]\nmax_visit_cost_per_year = 0", "turbine_id\nT1\nT2\n"
    run = plan(
        two_part_farm(tmp_path, "scheduled", farm={"max_visits_per_month": 1}, more=more, holds=holds, **tables), NOW
    )
    assert run.table("schedule").select("months_to_visit", "moved_by").rows()[:2] == [(1, None), (2, "farm_capacity")]


def test_a_crane_is_booked_once_and_a_logged_repair_ends_the_stop(tmp_path):
    def planned(month, log=LOG):
        path = two_part_farm(tmp_path, "scheduled", farm={"crane_lead_months": 2}, condition=FAILED, replacements=log)
        return plan(path, month)

    assert [cranes(planned(month))[:1] for month in (NOW, "2027-01", "2027-02", "2027-03")] == [
        [("2027-03", "2027-01", False, 1)],
        [("2027-03", "2027-01", False, 1)],
        *[[("2027-03", "2027-01", True, 1)]] * 2,
    ]
    done = planned("2027-04", LOG + "T1,gearbox,2027-03-12,corrective\n")
    assert (row_of(done, "T1")["standing_since"], row_of(done, "T1", "changes")["change"]) == (None, "visit_done")
    actuals = done.table("actuals").filter(pl.col("failures") + pl.col("cost") > 0)
    assert actuals.select(pl.col("month").dt.strftime("%Y-%m"), "failures", "cost").rows() == [
        ("2026-11", 1, 0),
        ("2027-03", 0, 560 + 50 + 120),
    ]


def test_a_booked_crane_is_filled_and_an_idle_one_is_named(tmp_path):
    tables = {"condition": FINDINGS + "T2,gearbox,2026-11-10,alarm,\n", "orders": SPARE}
    booked = "farm,month\nA,2027-01\nA,2027-09\n"
    farm = {"mobilisation_cost": 900, "crane_lead_months": 3}
    run = plan(
        two_part_farm(tmp_path, "scheduled", THREE.replace("2019", "2025"), farm=farm, cranes=booked, **tables), NOW
    )
    assert cranes(run)[:2] == [("2027-01", "2026-10", True, 1), ("2027-09", "2027-06", True, 0)]
    assert any("has no job" in warning and "A in 2027-09" in warning for warning in run.warnings)


def test_a_repair_that_cannot_pay_is_given_up_unless_it_is_pinned(tmp_path):
    project = {"turbines": ending("2027-06"), "condition": FAILED}
    run = plan(two_part_farm(tmp_path, "scheduled", **project), NOW)
    row = row_of(run, "T1")
    assert (row["status"], row["visit_month"], row["repair_cost"], run.table("orders").height) == (
        "give_up",
        None,
        730,
        0,
    )
    assert 0.9 * 3 * 38.325 < row["repair_worth"] <= 3 * 38.325  # April to June, less the risk of another failure
    assert "Give it up. The repair costs 730 kUSD" in as_text(run)
    pinned = two_part_farm(tmp_path, "scheduled", pinned="turbine_id,month,components\nT1,2027-03,gearbox\n", **project)
    run = plan(pinned, NOW)
    assert (row_of(run, "T1")["visit_month"], row_of(run, "T1", "orders")["purpose"]) == ("2027-03", "repair")


def test_a_spare_that_would_be_lost_costs_a_repair_nothing(tmp_path):
    def status(name, **tables):
        path = two_part_farm(
            tmp_path / name, "scheduled", ending("2028-03", 1), condition=FAILED, gearbox={"lead_months": 1}, **tables
        )
        return row_of(plan(path, NOW), "T1")["status"]

    assert (status("none"), status("spare", orders=SPARE)) == ("give_up", "planned")


@pytest.mark.parametrize("repairs", ["immediate", "scheduled"])
def test_a_failure_in_the_last_month_is_weighed_or_said_not_to_be(tmp_path, repairs):
    path = two_part_farm(
        tmp_path, repairs, ending(NOW, 6), top=FORECAST, condition=FINDINGS + "T2,gearbox,2026-10-10,alarm,\n"
    )
    run = plan(path, NOW)
    assert (run.table("stock")["suggested_stock"].to_list(), run.table("orders").height) == ([0, 0], 0)
    text = explained(path, "T1", "gearbox")[1]
    if repairs == "scheduled":
        assert ("Give it up" in text, run.table("budget")["cash_cost"].sum()) == (True, 0)
    else:
        assert "leaving the turbine standing may be cheaper. That was not weighed" in text


@pytest.mark.parametrize("repairs", ["immediate", "scheduled"])
def test_a_failed_part_leads_the_orders_and_never_runs_out(tmp_path, repairs):
    findings = FINDINGS + "T1,gearbox,2026-11-20,,0\nT2,gearbox,2026-12-03,,1\nT3,gearbox,2026-12-03,,6\n"
    tables = {"condition": findings, "orders": "component,available\nmain_bearing,2026-01-01\n"}
    run = plan(two_part_farm(tmp_path, repairs, gearbox={"lead_months": 5}, top=FORECAST, **tables), NOW)
    due, text = run.table("orders").filter(pl.col("order_by") == pl.col("plan_month")), as_text(run)
    assert due.select("turbine_id", "purpose").rows()[:3] == [
        ("T1", "repair"),
        ("T2", "expected_failure"),
        ("T3", "visit"),
    ]
    assert ("runs out" in text, "expect a stop" in text, 'repairs = "scheduled"' in text) == (
        False,
        True,
        repairs == "immediate",
    )
    assert run.table("budget").filter(pl.col("farm").is_null())["failures_cost"].sum() > 2 * 610


def test_a_part_ordered_for_a_stop_is_not_ordered_again(tmp_path):
    path = two_part_farm(tmp_path, "immediate", condition=FAILED)
    assert [plan(path, month).table("orders").filter(turbine_id="T1").height for month in (NOW, "2027-01")] == [1, 0]


def test_on_the_day_of_a_failure_it_answers_for_the_farm(tmp_path):
    tables = {"condition": FINDINGS + "T2,gearbox,2026-11-10,alarm,\n", "orders": SPARE + "gearbox,2026-01-01\n"}
    path = two_part_farm(tmp_path, "scheduled", farm={"crane_lead_months": 1}, **tables)
    facts, text = explained(path, "T1", "gearbox")
    crane = facts["repair"]["crane"]
    assert (crane["book_now"], crane["month"], [own["turbine_id"] for own in crane["other_turbines"]]) == (
        True,
        "2027-01",
        ["T2"],
    )
    assert [own["lost_so_far"] for own in facts["repair"]["waiting"]][:2] == pytest.approx([38.325, 76.65])
    assert ("Book a crane now" in text, "T2 (alarm: gearbox)" in text, facts["failure"]["cost"]) == (True, True, 610)
    assert not (tmp_path / "out").exists()


def test_a_cheap_turbine_waits_for_company(tmp_path):
    register = "turbine_id,farm,commissioned,rated_kw\n" + "".join(f"T{n + 1},A,2012-06,1000\n" for n in range(60))
    path = two_part_farm(tmp_path, "scheduled", register, farm={"mobilisation_cost": 900}, orders=SPARE)
    facts, text = explained(path, "T1", "gearbox")
    assert (facts["moved_by"], facts["repair"]["crane"]["book_now"], "Wait: book a crane by" in text) == (
        "mobilisation",
        False,
        True,
    )


def test_each_farm_is_its_own_site(tmp_path):
    tables = {"condition": FAILED + "T2,gearbox,2026-11-25,failed,\n", "orders": SPARE + "gearbox,2026-01-01\n"}
    run = plan(two_part_farm(tmp_path, "scheduled", THREE.replace("T2,A", "T2,B"), **tables), NOW)
    assert run.table("campaigns").select("farm", "visits", "mobilisation_cost").rows() == [("A", 1, 120), ("B", 1, 120)]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("rated_mw = 3\n", "", "models.m.rated_mw is missing"),
        ("price_per_mwh = 0.05\n", "", "price_per_mwh is missing for A"),
        ("price_per_mwh = 0.05\n", "price_per_mwh = { 2027 = 0.05 }\n", "has no price for 2026"),
        ("rated_mw = 3\n", "rated_mw = 3\nfailure_setup_cost = 170\n", "twice"),
    ],
)
def test_a_missing_or_doubled_figure_is_refused_by_name(tmp_path, old, new, named):
    path = two_part_farm(tmp_path, "scheduled")
    path.write_text(path.read_text().replace(old, new))
    assert named in str(refusal(path))


@pytest.mark.parametrize(("price", "is_wrong"), [(50, True), (0.00005, True), (0.01, False), (0.3, False)])
def test_a_price_in_another_unit_is_caught(tmp_path, price, is_wrong):
    run = plan(two_part_farm(tmp_path, "scheduled", farm={"price_per_mwh": price}, top=QUICK), NOW)
    assert as_text(run).startswith("Do not act on this plan: price_per_mwh") == is_wrong


def test_a_repair_that_waits_for_company_keeps_its_month(tmp_path):
    """Its companions get their gearboxes from the pool, which brings the orders of their other parts forward."""
    register = "turbine_id,farm,commissioned\n" + "".join(f"T{n},A,2013-06\n" for n in range(1, 7))
    path = two_part_farm(
        tmp_path,
        "scheduled",
        register,
        farm={"mobilisation_cost": 250, "crane_lead_months": 1},
        gearbox={"lead_months": 6},
        condition=FAILED,
    )
    months = [row_of(plan(path, month), "T1")["visit_month"] for month in (NOW, *(f"2027-0{n}" for n in range(1, 7)))]
    assert max(months) <= "2027-07"


def test_a_distant_pin_does_not_hold_up_a_repair(tmp_path):
    pins = "turbine_id,month,components\nT1,2028-06,main_bearing\n"
    run = plan(two_part_farm(tmp_path, "scheduled", condition=FAILED, pinned=pins), NOW)
    assert [crane[0] for crane in cranes(run)][:2] == ["2027-03", "2028-06"]


def test_a_pin_that_the_part_cannot_meet_is_not_stated_as_fact(tmp_path):
    pins = "turbine_id,month,components\nT1,2027-01,gearbox\n"
    run = plan(two_part_farm(tmp_path, "scheduled", condition=FAILED, pinned=pins), NOW)
    assert "pinned for 2027-01, but the part cannot be there before 2027-03" in as_text(run)
    assert not any("get no visit" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("farm", "why"),
    [({"max_visits_per_month": 0}, "farm_capacity"), ({"closed_months": list(range(1, 13))}, "closed_months")],
)
def test_a_repair_that_no_month_allows_names_the_limit(tmp_path, farm, why):
    row = row_of(plan(two_part_farm(tmp_path, "scheduled", farm=farm, condition=FAILED), NOW), "T1")
    assert (row["status"], row["moved_by"]) == ("no_visit", why)


def test_a_provider_that_has_not_repaired_by_the_end_of_its_cover_is_named(tmp_path):
    project = {"farm": {"covered_until": "2026-11"}, "condition": FAILED, "orders": SPARE}
    run = plan(two_part_farm(tmp_path, "scheduled", **project), NOW)
    assert any("failed under it still stand: T1" in warning for warning in run.warnings)
    run = plan(
        two_part_farm(tmp_path, "scheduled", pinned="turbine_id,month,components\nT1,2027-02,gearbox\n", **project), NOW
    )
    assert row_of(run, "T1")["visit_month"] == "2027-02"
