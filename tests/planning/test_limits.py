"""Fleet limits, lead times and pinned work, from a project file."""

import itertools
from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from projects import MODEL, QUICK, aged_fleet, model_toml, plan, records, refusal, write_project

from pmmodel import plan_turbine
from pmmodel.common.months import label, parse_month
from pmmodel.planning.logged_spending import spent_this_year

PINS = "turbine_id,month,components\n"
DUE = [([55, 55, 55, 55], 180)] * 4
COSTLY = replace(MODEL, failure_setup_cost=260)
WORN = replace(COSTLY, components=[replace(part, value_loss_per_month=0.1) for part in MODEL.components])


def visits(run, *columns):
    return run.table("schedule").select("months_to_visit", *columns).rows()


@pytest.mark.parametrize("seed", range(6))
def test_the_papers_method_places_a_tiny_fleet_as_brute_force_does(tmp_path, seed):
    rng, window, farms = np.random.default_rng(seed), 9, "AABB"
    states = [(rng.integers(200, 300, 4).tolist(), int(rng.integers(7, 10))) for _ in farms]
    crane, cap, fleet_cap = int(rng.choice([6, 20])), int(rng.choice([350, 600])), int(rng.integers(1, 3))
    more = (
        f"[fleet]\nwindow_months = {window}\nmax_visits_per_month = {fleet_cap}\nmax_visit_cost_per_year = {cap}\n"
        f"[farms.A]\nmobilisation_cost = {crane}\nvisits_per_campaign = 2\nclosed_months = [12]\n"
        "[farms.B]\nmax_visits_per_month = 1\n"
    )
    tables = aged_fleet(states, "2025-11", farms=farms)
    run = plan(write_project(tmp_path, more=more, models=model_toml(WORN), **tables), "2025-11", method="paper")

    options, none_lasts = [], np.ones(window + 1)  # for each turbine, month: (objective, visit cost)
    for farm, own_states in (("B", states[2:]), ("A", states[:2])):
        share = crane / 2 * (farm == "A")
        site = replace(WORN, visit_setup_cost=10 + share, closed_months=[12] * (farm == "A"))
        curves = [plan_turbine(site, *state, method="paper", first_month=11).curve for state in own_states]
        for place, ((ages, _), curve) in enumerate(zip(own_states, curves, strict=True)):
            own = {0: (curve.no_visit, 0)}
            for k in np.flatnonzero(curve.allowed[:window]) + 1:
                parts = zip(WORN.components, ages, curve.due[k - 1], strict=True)
                price = sum(due * (p.replacement_cost + p.value_loss_per_month * (age + k)) for p, age, due in parts)
                own[k] = (curve.visit[k - 1] - share * curve.survival[k - 1], 10 + price)
                if farm == "A" and own[k][0] <= curve.no_visit:
                    none_lasts[k] *= 1 - curve.survival[k - 1]
            options.insert(place, own)

    def total(months):
        cranes, spent = {k for k in months[:2] if k}, Counter()
        for own, k in zip(options, months, strict=True):
            spent[k > 2] += own[k][1]
        for k in cranes:
            spent[k > 2] += crane
        crowded = any(months.count(k) > fleet_cap for k in months if k) or months[2] == months[3] != 0
        cost = (
            sum(own[k][0] for own, k in zip(options, months, strict=True))
            + crane * (1 - none_lasts[list(cranes)]).sum()
        )
        return np.inf if crowded or max(spent.values()) > cap else cost

    least = pytest.approx(min(map(total, itertools.product(*options))), abs=1e-6)
    assert total(tuple(k or 0 for (k,) in visits(run))) == least
    assert any(k for (k,) in visits(run))


def test_limits_that_do_not_bind_change_nothing(tmp_path):
    free = plan(write_project(tmp_path / "a"))
    loose = plan(write_project(tmp_path / "b", more="[fleet]\nmax_visits_per_month = 9\nmax_visit_cost_per_year = 1e6"))
    assert loose.table("schedule").drop("run_id").equals(free.table("schedule").drop("run_id"))
    assert free.manifest["fleet_solver"] is None


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("[fleet]\nmax_visits_per_month = 1", "fleet_capacity"),
        ("[fleet]\nmax_visits_per_month = 0", "fleet_capacity"),
        ("[farms.a]\nmax_visits_per_month = 2", "farm_capacity"),
        ("[fleet]\nmax_visit_cost_per_year = 600", "budget"),
        ("[farms.A]\nclosed_months = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]", "closed_months"),
    ],
)
def test_a_move_names_its_limit_and_its_cost(tmp_path, more, cause):
    free = plan(write_project(tmp_path / "a", **aged_fleet(DUE))).table("schedule")
    schedule = plan(write_project(tmp_path / "b", more=more, **aged_fleet(DUE))).table("schedule")
    moved = schedule.filter(pl.col("visit_month").ne_missing(pl.col("unconstrained_month")))
    assert set(moved["moved_by"]) == {cause}
    assert schedule["moved_by"].count() == moved.height
    assert (moved["move_cost"] > 0).all()
    if cause != "closed_months":  # which change the tables too
        assert schedule["unconstrained_month"].equals(free["visit_month"])
        assert schedule["move_cost"].to_list() == pytest.approx((schedule["objective"] - free["objective"]).to_list())


def test_mobilisation_draws_visits_into_one_campaign(tmp_path):
    tables = aged_fleet([([age] * 4, 180) for age in range(36, 48, 2)])
    more = "[farms.A]\nmobilisation_cost = 250\nvisits_per_campaign = 4"
    run = plan(write_project(tmp_path, more=more, models=model_toml(COSTLY), **tables))
    assert run.table("campaigns").select("visits", "mobilisation_cost").rows() == [(6, 250)]
    assert set(run.table("schedule")["moved_by"].drop_nulls()) == {"mobilisation"}


def test_the_time_limit_is_reported(tmp_path):
    run = plan(
        write_project(tmp_path, more="[fleet]\nmax_visits_per_month = 1\ntime_limit_seconds = 1e-9", **aged_fleet(DUE))
    )
    assert run.manifest["fleet_solver"]["status"] == "time_limit"
    assert "time limit" in run.manifest["warnings"][-1]
    assert run.table("campaigns")["visits"].max() == 1


OVERDUE = aged_fleet([([5, 5, 75, 5], 200)])
LEAD = model_toml(gearbox="lead_months = 4")


def test_a_lead_time_does_not_push_a_visit_away(tmp_path):
    path = write_project(tmp_path, models=LEAD, **OVERDUE)
    for number in range(1, 6):
        run = plan(path, f"2026-0{number}")
        assert visits(run, "visit_month", "order_by") == [(6 - number, date(2026, 5, 1), date(2026, 1, 1))]
        assert run.table("changes").is_empty()
    for month in ("2026-06", "2026-07"):  # not done, but the gearbox is in the yard
        late = plan(path, month)
        assert visits(late, "order_by") == [(1, date(2026, 1, 1))]
        assert late.table("changes")["reason"].to_list() == ["visit overdue"]


def test_a_failure_ends_the_order(tmp_path):
    plan(write_project(tmp_path, models=LEAD, **OVERDUE))
    path = write_project(
        tmp_path, models=LEAD, replacements="turbine_id,component,date\nT00,gearbox,2026-01-20\n", **OVERDUE
    )
    run = plan(path, "2026-02")
    assert visits(run)[0][0] > 40
    assert run.table("components")["on_order_for"].count() == 0


def test_an_ordered_part_is_not_planned_before_it_arrives(tmp_path):
    plan(write_project(tmp_path, models=LEAD, **OVERDUE))
    path = write_project(
        tmp_path, models=LEAD, replacements="turbine_id,component,date\nT00,rotor,2026-01-20\n", **OVERDUE
    )
    run = plan(path, "2026-02")
    assert visits(run, "components", "order_by", "fixed_by") == [(4, "gearbox", date(2026, 1, 1), None)]
    assert run.table("components")["on_order_for"].to_list() == [None, None, date(2026, 5, 1), None]


def test_an_order_gives_way_to_a_new_limit_with_a_warning(tmp_path):
    plan(write_project(tmp_path, models=LEAD, **OVERDUE))
    run = plan(
        write_project(tmp_path, models=LEAD, more="[farms.A]\nclosed_months = [2, 3, 4, 5]", **OVERDUE), "2026-02"
    )
    assert visits(run, "visit_month") == [(5, date(2026, 6, 1))]
    assert "had to move" in run.manifest["warnings"][-1]


@pytest.mark.parametrize(("change_cost", "moves"), [(0, True), (5, False)])
def test_a_cost_of_change_keeps_a_near_visit(tmp_path, change_cost, moves):
    more = f"[fleet]\nchange_cost = {change_cost}\nchange_window_months = 12"
    first = plan(write_project(tmp_path, more=more, **aged_fleet(DUE[:1])))
    second = plan(write_project(tmp_path, more=more, **aged_fleet([([57] * 4, 180)])), "2026-02")
    assert (first.table("schedule")["visit_month"].item() != second.table("schedule")["visit_month"].item()) == moves
    assert second.table("schedule")["moved_by"].item() == (None if moves else "change_cost")


def test_pinned_work_stays_and_takes_up_capacity(tmp_path):
    pins = PINS + "T00,2026-02,Gearbox\nT00,2026-02,rotor\nT00,2026-09,gearbox; generator\n"
    more = "[fleet]\nmax_visits_per_month = 1"
    run = plan(write_project(tmp_path, pinned=pins, more=more, models=LEAD, **aged_fleet(DUE)))
    assert visits(run, "components", "fixed_by", "visit_cost")[0] == (
        2,
        "rotor,gearbox",
        "pinned",
        pytest.approx(115 + 0.75 * 57),
    )
    campaigns = run.table("campaigns")
    assert campaigns["visits"].to_list() == [1] * 5
    assert campaigns.filter(later_pinned_visits=1)["visit_cost"].item() == pytest.approx(
        10 + 60 + 0.4 * 7 + 40 + 0.3 * 64
    )


@pytest.mark.parametrize(
    ("more", "setting"),
    [
        ("[fleet]\nmax_visits_per_month = 1", "has 2 visits in 2026-03, over fleet.max_visits_per_month = 1"),
        ("[farms.A]\nmax_visits_per_month = 1", 'farms."A".max_visits_per_month = 1'),
        ("[fleet]\nmax_visit_cost_per_year = 200\n[farms.A]\nmobilisation_cost = 90", "costs 240.6 in 2026"),
        ("[farms.A]\nclosed_months = [3]", 'farms."A".closed_months'),
    ],
)
def test_pinned_work_that_breaks_a_limit_is_named(tmp_path, more, setting):
    pins = PINS + "T00,2026-03,rotor\nT01,2029-04,rotor\nT02,2026-03,rotor\n"
    problems = refusal(write_project(tmp_path, pinned=pins, more=more, **aged_fleet(DUE))).problems
    assert [(problem.file, problem.row) for problem in problems] == [("pinned.csv", 2), ("pinned.csv", 4)]
    assert setting in problems[0].cause


def test_bad_pinned_rows(tmp_path):
    pins = PINS + "T09,2026-03,rotor\nT00,2026-03,hub\nT00,2050-03,rotor\nT00,2027,rotor\nT00,2026-03,\n"
    assert [problem.row for problem in refusal(write_project(tmp_path, pinned=pins, **aged_fleet(DUE))).problems] == [
        2,
        3,
        4,
        5,
        6,
    ]


@pytest.mark.parametrize("age", range(20, 110, 12))
@pytest.mark.parametrize("rate", [0, 0.08])
def test_a_farm_of_one_turbine_is_planned_as_if_the_crane_were_its_set_up_cost(tmp_path, age, rate):
    tables, more = aged_fleet([([age] * 4, 200 - age)]), "[farms.A]\nmobilisation_cost = 250"
    top = QUICK + f"discount_rate = {rate}"
    run = plan(write_project(tmp_path, top=top, more=more, models=model_toml(COSTLY), **tables))
    alone = plan_turbine(replace(COSTLY, visit_setup_cost=260), [age] * 4, 200 - age, discount_rate=rate)
    assert visits(run) == [(alone.months_to_visit,)]
    assert run.manifest["fleet_solver"]["objective"] == pytest.approx(alone.objective)


@pytest.mark.parametrize("window", [6, 12, 24])
def test_a_lone_visit_is_not_put_off_to_a_campaign_that_does_not_exist(tmp_path, window):
    tables = aged_fleet([([90] * 4, 150)] + [([0] * 4, 240)] * 19)
    more = f"[fleet]\nwindow_months = {window}\n[farms.A]\nmobilisation_cost = 150"
    assert visits(plan(write_project(tmp_path, more=more, models=model_toml(COSTLY), **tables)))[0] == (1,)


def test_the_yearly_cap_holds_when_the_plan_is_carried_out_month_by_month(tmp_path):
    tables = aged_fleet([([age] * 4, 150) for age in range(70, 80)])
    more = "[fleet]\nmax_visit_cost_per_year = 1000\n[farms.A]\nmobilisation_cost = 20"
    log, spent = "turbine_id,component,date,kind\n", 0
    for month in map(label, range(parse_month("2026-01"), parse_month("2026-07"))):
        path = write_project(tmp_path, more=more, models=model_toml(COSTLY), replacements=log, **tables)
        assert spent_this_year((found := records(path, month)).fleet, found.limits) == pytest.approx(spent)
        done = plan(path, month).table("schedule").filter(months_to_visit=1)
        spent += done["visit_cost"].sum() + 20 * (done.height > 0)
        for turbine, parts in done.select("turbine_id", "components").rows():
            log += "".join(f"{turbine},{part},{month},preventive\n" for part in parts.split(","))
    assert 700 < spent <= 1000


def test_orders_survive_a_corrected_age_and_a_lost_index(tmp_path):
    plan(write_project(tmp_path, models=LEAD, **OVERDUE))
    plan(tmp_path / "fleet.toml", "2026-02")
    (tmp_path / "out" / "history.json").unlink()
    run = plan(write_project(tmp_path, models=LEAD, **aged_fleet([([5, 5, 73, 5], 200)])), "2026-02")
    assert visits(run, "fixed_by") == [(4, "ordered")]


def test_orders_that_were_never_placed_can_be_forgotten(tmp_path):
    plan(write_project(tmp_path, models=LEAD, **OVERDUE))
    assert "assume_orders_placed" in plan(tmp_path / "fleet.toml", "2026-08").manifest["warnings"][-1]
    path = write_project(tmp_path, models=LEAD, more="[fleet]\nassume_orders_placed = false", **OVERDUE)
    assert visits(plan(path, "2026-08"), "order_by") == [(5, date(2026, 8, 1))]


@pytest.mark.parametrize(
    ("project", "expected"),
    [
        ({"pinned": PINS + "T00,2028-06,generator\n"}, "a year or more before it, get no visit: T00"),
        ({"pinned": PINS + "T00,2026-02,rotor\nT00,2026-09,gearbox\n"}, "1 pinned visit after the turbine's next"),
        (
            {
                "pinned": PINS + "T00,2026-02,rotor\n",
                "replacements": "wtg,part,date\nT00,rotor,2025-12\n",
                "ages": "wtg,rotor,main_bearing,gearbox,generator\nT00,,9,9,9\n",
                "turbines": "id,cod\nT00,2020\n",
            },
            "Is it done already?",
        ),
        (
            {"pinned": PINS + "T00,2029-06,rotor\nT01,2029-06,rotor\n", "more": "[fleet]\nmax_visits_per_month = 1"},
            "beyond the 24-month window is over a limit: T00, T01",
        ),
    ],
)
def test_what_the_plan_leaves_out_draws_a_warning(tmp_path, project, expected):
    run = plan(write_project(tmp_path, **aged_fleet([([80] * 4, 150)] * 4) | project))
    assert expected in "\n".join(run.manifest["warnings"] + run.manifest["notices"])


def test_an_order_for_a_turbine_that_has_left_draws_a_warning(tmp_path):
    plan(write_project(tmp_path, models=LEAD, **OVERDUE))
    run = plan(write_project(tmp_path, models=LEAD), "2026-02")
    assert "no longer planned: T00" in run.manifest["warnings"][-1]
