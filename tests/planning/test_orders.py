"""Real orders and spares, inferred orders, overdue pins and holds."""

import math
import shutil
from datetime import date

import polars as pl
import pytest
from projects import QUICK, ROOT, aged_fleet, model_toml, plan, refusal, write_project
from scipy.stats import binom

from pmmodel import Component, TurbineModel

V80 = TurbineModel([Component("gearbox", 2.6, 170, 330_000, 190_000)], 240, 110_000, 12_000)
LEAD = model_toml(V80, gearbox="lead_months = 8")
OLD = "turbine_id,farm,commissioned,end_of_life\nT1,A,2009-03-15,2031-12-31\n"
YOUNG = "turbine_id,farm,commissioned,end_of_life\nT1,A,2020-03-15,2045-12-31\n"
ORDERS = "component,available,quantity,turbine_id\n"
WORN = aged_fleet([([age], 100) for age in (200, 260, 230, 100)], "2027-01", ["gearbox"])


def months(run, column="visit_month", table="schedule"):
    return [month and f"{month:%Y-%m}" for month in run.table(table)[column]]


def said(run, words):
    return any(words in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("orders", "visits", "to_order"),
    [
        ("", ["2027-09"] * 3, ["T00", "T01", "T02"]),
        ("gearbox,2026-05-01,1,\n", ["2027-09", "2027-01", "2027-09"], ["T00", "T02"]),
        ("gearbox,2027-04-30,1,\ngearbox,2026-05-01,1,\n", ["2027-09", "2027-01", "2027-04"], ["T00"]),
        ("gearbox,2026-05-01,3,\n", ["2027-01"] * 3, []),
        ("gearbox,2026-05-01,1,T00\n", ["2027-01", "2027-09", "2027-09"], ["T01", "T02"]),
        ("gearbox,2027-12-01,1,T00\n", ["2027-12", "2027-09", "2027-09"], ["T01", "T02"]),
        ("gearbox,2027-12-01,1,T01\ngearbox,2026-05-01,1,\n", ["2027-09", "2027-01", "2027-09"], ["T00", "T02"]),
    ],
)
def test_a_spare_lifts_the_lead_time_where_it_gains_most(tmp_path, orders, visits, to_order):
    run = plan(write_project(tmp_path, models=LEAD, orders=ORDERS + orders, **WORN), "2027-01")
    assert months(run)[:3] == visits
    due = run.table("orders").filter(order_by=date(2027, 1, 1))
    assert due.select("turbine_id", "component", "cost").rows() == [(name, "gearbox", 190_000) for name in to_order]
    assert run.table("schedule")["parts_ordered"].to_list()[:3] == [f"T0{n}" not in to_order for n in range(3)]


def test_nothing_is_ordered_while_a_free_part_is_in_stock(tmp_path):
    tables = aged_fleet([([age], 200) for age in (60, 80, 70)], "2027-01", ["gearbox"])
    run = plan(write_project(tmp_path, models=LEAD, orders=ORDERS + "gearbox,2026-05-01,2,\n", **tables), "2027-01")
    assert run.table("schedule")["months_to_visit"].min() > 8
    assert run.table("orders")["turbine_id"].to_list() == ["T00"]


def test_a_spare_that_a_limit_keeps_idle_goes_to_the_next_in_line(tmp_path):
    tables = aged_fleet([([260], 100), ([200], 100)], "2027-01", ["gearbox"], farms="AB")
    more = "[farms.A]\nmax_visits_per_month = 0\n[farms.B]\nmobilisation_cost = 100"
    path = write_project(tmp_path, models=LEAD, more=more, orders=ORDERS + "gearbox,2026-05-01,1,\n", **tables)
    assert months(plan(path, "2027-01")) == [None, "2027-01"]


def test_a_kept_part_that_no_visit_needs_draws_a_warning(tmp_path):
    register = OLD.replace("2031-12-31", "2027-09-30")
    run = plan(write_project(tmp_path, register, models=LEAD, orders=ORDERS + "gearbox,2027-09-01,1,T1\n"), "2027-02")
    assert (months(run), said(run, "keeps parts for T1")) == ([None], True)


def test_a_longer_lead_time_invents_no_order(tmp_path):
    tables = aged_fleet([([114], 100)], "2027-01", ["gearbox"])
    short, long = (model_toml(V80, gearbox=f"lead_months = {lead}") for lead in (2, 24))
    assert months(plan(write_project(tmp_path, models=short, **tables), "2027-01")) == ["2027-08"]
    assert months(plan(write_project(tmp_path, models=long, **tables), "2027-02")) == ["2029-02"]


def test_a_hasty_pin_brings_no_part_sooner(tmp_path):
    plan(
        write_project(tmp_path, OLD, models=LEAD, pinned="turbine_id,month,components\nT1,2027-03,gearbox\n"), "2027-01"
    )
    assert months(plan(write_project(tmp_path, OLD, models=LEAD), "2027-02")) == ["2027-09"]


def test_an_overdue_pin_waits_for_its_delivery(tmp_path):
    tables = {
        "pinned": "turbine_id,month,components\nT1,2026-12,gearbox\n",
        "orders": ORDERS + "gearbox,2027-06,1,T1\n",
    }
    assert months(plan(write_project(tmp_path, OLD, models=LEAD, **tables), "2027-01")) == ["2027-06"]


def test_an_ordered_visit_beyond_the_window_keeps_to_the_cap(tmp_path):
    window = "[fleet]\nwindow_months = 3\n"
    plan(write_project(tmp_path, OLD, models=LEAD, more=window), "2027-01")
    run = plan(write_project(tmp_path, OLD, models=LEAD, more=window + "max_visit_cost_per_year = 0"), "2027-02")
    assert (months(run), said(run, "had to move")) == ([None], True)


def test_work_of_unstated_kind_does_not_escape_the_cap_in_silence(tmp_path):
    log, more = "turbine_id,component,date\nT1,gearbox,2027-01-20\n", "[fleet]\nmax_visit_cost_per_year = 210000"
    assert said(
        plan(write_project(tmp_path, OLD, models=LEAD, more=more, replacements=log), "2027-02"), "may be overspent"
    )


def test_with_the_table_no_order_is_inferred(tmp_path):
    path = write_project(tmp_path, OLD, models=LEAD, orders=ORDERS)
    assert [months(plan(path, month)) for month in ("2027-01", "2027-02")] == [["2027-09"], ["2027-10"]]


def test_each_part_is_ordered_by_its_own_lead_time(tmp_path):
    models = model_toml(gearbox="lead_months = 5", rotor="lead_months = 2")
    path, listed = write_project(tmp_path, models=models, **aged_fleet([([90, 5, 75, 5], 200)])), []
    for number in range(1, 7):
        run = plan(path, f"2026-0{number}")
        listed.append(list(zip(run.table("orders")["component"], months(run, "order_by", "orders"), strict=True)))
        assert (months(run), run.table("schedule")["parts_ordered"].item()) == (["2026-06"], number > 4)
    assert listed == [[("gearbox", "2026-01"), ("rotor", "2026-04")], *[[("rotor", "2026-04")]] * 3, [], []]


def test_suggested_stock_is_the_binomial_quantile(tmp_path):
    model = TurbineModel([Component("pump", 1, 1500, 100, 50)], 240, 20, 20)
    tables = aged_fleet([([7], 30)] * 480, names=["pump"])
    top = QUICK.replace("months = 0", "months = 1")
    run = plan(write_project(tmp_path, top=top, models=model_toml(model, pump="lead_months = 10"), **tables))
    failures = binom(4800, -math.expm1(-1 / 1500))
    assert run.table("stock").select("expected_failures", "suggested_stock").row(0) == (
        pytest.approx(failures.mean(), abs=0.2),
        failures.ppf(0.95),
    )


@pytest.mark.parametrize("end", ["2027-09-30", "2027-06-30"])
def test_an_ordered_visit_is_let_go_once_it_no_longer_pays(tmp_path, end):
    assert months(plan(write_project(tmp_path, OLD, models=LEAD), "2027-01")) == ["2027-09"]
    run = plan(write_project(tmp_path, OLD.replace("2031-12-31", end), models=LEAD), "2027-02")
    assert (months(run), said(run, "no longer paid")) == ([None], True)
    assert run.table("changes").select("change", "reason").rows() == [("visit_dropped", "end of life changed")]


def test_forgotten_orders_stay_forgotten(tmp_path):
    plan(write_project(tmp_path, OLD, models=LEAD), "2027-01")
    forgetting = plan(
        write_project(tmp_path, OLD, models=LEAD, more="[fleet]\nassume_orders_placed = false"), "2027-04"
    )
    path = write_project(tmp_path, OLD, models=LEAD)
    again = [plan(path, month) for month in ("2027-04", "2027-04", "2027-05")]
    assert [months(run) for run in (forgetting, *again)] == [["2027-12"]] * 4
    assert again[0].run_id == again[1].run_id


def test_a_pin_that_cannot_be_met_is_flagged_and_one_that_slips_is_overdue(tmp_path):
    pins = "turbine_id,month,components\nT1,2027-05,gearbox\n"
    path = write_project(tmp_path, YOUNG, models=LEAD, pinned=pins)
    first = plan(path, "2027-01")
    assert said(first, "T1 in 2027-05 (gearbox cannot be there before 2027-09)")
    assert months(first, "order_by") == months(first, "order_by", "orders") == ["2027-01"]
    late = plan(path, "2027-06")
    assert (months(late), late.table("schedule")["overdue"].item()) == (["2027-06"], True)
    assert (len(late.warnings), said(late, "Overdue"), said(late, "cannot be there before 2027-09")) == (2, True, True)
    log = "turbine_id,component,date,kind\nT1,gearbox,2027-06-20,preventive\n"
    done = plan(write_project(tmp_path, YOUNG, models=LEAD, pinned=pins, replacements=log), "2027-07")
    assert (done.table("schedule")["fixed_by"].item(), done.table("changes")["change"].item()) == (None, "visit_done")


def test_an_overdue_pin_waits_for_a_month_with_room(tmp_path):
    pins = "turbine_id,month,components\nT00,2026-10,gearbox\nT01,2027-03,gearbox\n"
    more = "[farms.A]\nmax_visits_per_month = 1\nclosed_months = [1, 2]"
    run = plan(write_project(tmp_path, models=LEAD, pinned=pins, more=more, **WORN), "2027-01")
    assert months(run)[:2] == ["2027-04", "2027-03"]


def test_an_alarm_is_a_finding_and_not_a_pin(tmp_path):
    finding = "turbine_id,component,date,months_to_failure\nT1,gearbox,2027-01-08,10\n"
    assert plan(write_project(tmp_path, YOUNG, models=LEAD), "2026-12").table("schedule")["months_to_visit"][0] > 36
    run = plan(write_project(tmp_path, YOUNG, models=LEAD, condition=finding), "2027-01")
    assert (months(run), months(run, "order_by"), run.table("changes")["reason"].item()) == (
        ["2027-09"],
        ["2027-01"],
        "finding",
    )
    assert run.table("components")["chance_fails_first"].item() == pytest.approx(1 - 2 ** -(0.9**2))
    assert months(plan(tmp_path / "fleet.toml", "2027-06")) == ["2027-09"]
    with_spare = write_project(tmp_path, YOUNG, models=LEAD, condition=finding, orders=ORDERS + "gearbox,2020-01,1,\n")
    assert months(plan(with_spare, "2027-01")) == ["2027-01"]


def test_holds(tmp_path):
    holds = "turbine_id,not_before,reason\nT00,2028-02-15,road closed\nT01,,for sale\n"
    top = QUICK.replace("months = 0", "months = 60")
    run = plan(write_project(tmp_path, top=top, models=model_toml(V80), holds=holds, **WORN), "2027-01")
    assert months(run)[:3] == ["2028-02", None, "2027-01"]
    assert run.table("schedule").select("moved_by", "hold").rows()[:3] == [
        ("hold", "road closed"),
        ("hold", "for sale"),
        (None, None),
    ]
    forever = write_project(tmp_path, top=top, models=model_toml(V80), holds="turbine_id\nT00\nT01\nT02\nT03\n", **WORN)
    assert plan(forever, "2027-01").manifest["forecast"]["lifetime_saving"]["mean"] == 0
    pinned = write_project(
        tmp_path, models=LEAD, holds=holds, pinned="turbine_id,month,components\nT00,2027-05,gearbox\n", **WORN
    )
    assert refusal(pinned, "2027-01").problems[0].cause == "pinned work falls in its turbine's hold"


def test_a_move_is_charged_to_the_limit_whose_removal_would_help(tmp_path):
    def moves(name, turbines, more):
        run = plan(write_project(tmp_path / name, turbines, models=LEAD, more=more), "2027-01")
        return run.table("schedule").select("moved_by", "move_cost", "all_limits_cost").rows()

    ((_, lead_alone, _),) = moves("open", OLD, "")
    ((cause, _, total),) = moves("closed", OLD, "[farms.A]\nclosed_months = [1]")
    assert (cause, total, lead_alone) == ("lead_time", pytest.approx(31_081, abs=1), pytest.approx(31_081, abs=1))
    assert moves("full", OLD + "T2,A,2009-03-15,2031-12-31\n", "[farms.A]\nmax_visits_per_month = 1") == [
        ("lead_time", pytest.approx(31_081, abs=1), pytest.approx(31_081, abs=1)),
        ("farm_capacity", pytest.approx(3_753, abs=1), pytest.approx(34_834, abs=1)),
    ]


def test_a_cost_of_change_protects_a_visit_up_to_its_ordering_date(tmp_path):
    def second_visit(change_cost):
        more, folder = f"[fleet]\nchange_cost = {change_cost}", tmp_path / str(change_cost)
        first = plan(write_project(folder, models=LEAD, more=more, **aged_fleet([([106], 100)], names=["gearbox"])))
        assert 10 < first.table("schedule")["months_to_visit"].item() <= 15
        path = write_project(folder, models=LEAD, more=more, **aged_fleet([([110], 100)], names=["gearbox"]))
        return months(plan(path, "2026-02")) == months(first)

    assert [second_visit(0), second_visit(5000)] == [False, True]


def test_visits_do_not_jump_a_year_back_and_forth_before_they_are_ordered(tmp_path):
    path = shutil.copytree(ROOT / "tests" / "planning" / "cases", tmp_path / "fleet") / "fleet.toml"
    path.write_text(
        "report = false\nforecast_months = 0\n" + path.read_text().replace("time_limit_seconds = 20", "gap = 0.01")
    )
    plans = [plan(path, f"2027-0{number}") for number in range(1, 5)]
    renewed = pl.concat(run.table("changes") for run in plans).filter(reason="replacement recorded")
    runs = pl.concat(run.table("schedule") for run in plans).join(renewed, on="turbine_id", how="anti")
    near = pl.col("order_by").shift() < pl.col("plan_month").dt.offset_by("6mo")
    near &= ~pl.col("parts_ordered").shift()
    jumps = (pl.col("visit_month") - pl.col("visit_month").shift()).abs() > pl.duration(days=200)
    assert runs.filter(near.over("turbine_id")).height > 20
    assert runs.filter((near & jumps).over("turbine_id"))["turbine_id"].to_list() == []
