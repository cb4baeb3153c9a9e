"""Alarms, estimates and parts that cannot be had at a failure, against brute force and reference values."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from optimum_cases import CASES, GEARBOX, MONITORED
from oracles import hazard, monitored_cases, one_part_with_a_lead_time, optimum_by_recursion
from policy_cost import cost_of_plan

from pmmodel import (
    TurbineModel,
    exact_optimum,
    paper_turbine,
    plan_turbine,
    plan_turbines,
    run_to_failure_cost,
    simulate_turbine,
)
from pmmodel.model import draws, milp, paper
from pmmodel.model.curve import choose_directly, cost_curve
from pmmodel.model.estimates import with_estimates
from pmmodel.model.planner import build_tables
from pmmodel.model.risk import chance_of_failing, no_failure_by_month
from pmmodel.model.sweep import is_due
from pmmodel.model.tables import ALARMED, FIRST_ESTIMATE, QUIET, blank_tables, fill_from_columns, to_columns

PAIR = MONITORED["pair-crane"].model
TIMING = {"first_month": 3, "discount_rate": 0.2}


def findings(model, conditions):
    named = dict(zip(model.names, conditions, strict=True))
    return {
        "alarmed": [name for name, condition in named.items() if condition == "alarmed"],
        "months_to_failure": {name: condition[0] for name, condition in named.items() if isinstance(condition, tuple)},
    }


def changed(model, **fields):
    return replace(model, components=[replace(part, **fields) for part in model.components])


@pytest.mark.parametrize("name", MONITORED)
def test_reference_costs_with_monitoring(name):
    case = MONITORED[name]
    assert exact_optimum(*case.state, **case.options) == pytest.approx(case.optimum, abs=5e-5)
    assert run_to_failure_cost(*case.state, **case.options) == pytest.approx(case.run_to_failure, abs=5e-5)
    for policy, exact in {
        "run_to_failure": case.run_to_failure,
        "on_alarm": case.on_alarm,
        "finite-life": case.optimum,
    }.items():
        cost = simulate_turbine(*case.state, policy, paths=60_000, **case.options)
        assert abs(cost.mean - exact) < 3.5 * cost.standard_error
    assert plan_turbine(*case.state, **case.options).objective == pytest.approx(case.optimum, rel=0.01)


@pytest.mark.parametrize("at_failures", [True, False])
@pytest.mark.parametrize("name", ["pair-crane", "pair-alarmed", "three-late", "alarm-near-the-end"])
def test_the_plans_exact_cost_is_near_the_optimum(name, at_failures):
    case = MONITORED[name]
    state = (
        changed(case.model, replace_at_failures=at_failures),
        case.ages,
        min(case.months_left, 120 // len(case.ages) ** 2 + 5),
    )
    assert -1e-9 < cost_of_plan(*state, **case.options) / exact_optimum(*state, **case.options) - 1 < 0.001


def test_a_part_not_at_hand_shares_no_visit_with_one_that_fails_straight_after_its_alarm():
    parts = [replace(part, scale_months=30, warning_months=1, replace_at_failures=False) for part in PAIR.components]
    state = TurbineModel(parts, 240, 2600, 1500), [15, 15], 30
    assert plan_turbine(*state).objective == pytest.approx(exact_optimum(*state), rel=0.002)


@settings(max_examples=30)
@given(monitored_cases(most_months=4, seasons=True))
def test_exact_costs_match_plain_recursion(case):
    *state, conditions = case
    options, oracle = TIMING | findings(state[0], conditions), (*state, 3, 1.2 ** (-1 / 12), conditions)
    assert exact_optimum(*state, **options) == pytest.approx(optimum_by_recursion(*oracle), rel=1e-9)
    assert run_to_failure_cost(*state, **options) == pytest.approx(
        optimum_by_recursion(*oracle, visits=False), rel=1e-9
    )


@given(monitored_cases(most_parts=1, most_months=25, seasons=True))
def test_one_part_is_planned_optimally_in_any_condition(case):
    model, ages, left, conditions = case
    model = replace(
        model, visit_setup_cost=np.add(model.visit_setup_cost, 200), failure_setup_cost=300
    )  # no idle visit pays
    plan = plan_turbine(model, ages, left, **TIMING, **findings(model, conditions))
    assert plan.objective == pytest.approx(
        optimum_by_recursion(model, ages, left, 3, 1.2 ** (-1 / 12), conditions), rel=2e-9
    )


@given(monitored_cases(most_parts=2, most_months=30, seasons=True))
def test_two_parts_with_no_alarm_to_come_are_planned_optimally(case):
    model, ages, left, conditions = case
    model = changed(model, detection_chance=0)
    options = TIMING | findings(model, conditions)
    plan = plan_turbine(model, ages, left, **options)
    assert plan.objective == pytest.approx(exact_optimum(model, ages, left, **options), rel=2e-9)


@settings(max_examples=25)
@given(monitored_cases(most_parts=4, seasons=True), st.integers(0, 3))
def test_the_tables_equal_the_curve_and_the_milp_agrees(case, lead):
    model, ages, left, conditions = case
    tables = build_tables(model, "finite-life", left, left + 20, 5, 0.1, (lead,) * len(ages))
    states, lefts = np.diag(ages), np.full(len(ages), left)
    for own in (0 * states, np.eye(len(ages), dtype=int) * ALARMED):
        objectives = choose_directly(tables, states, lefts, 0 * states, own).objective
        assert tables.renewed[left] + tables.virtual_costs(states, lefts, own).sum(axis=1) == pytest.approx(
            objectives, rel=2e-9
        )
    plan = plan_turbine(model, ages, left, **findings(model, conditions))
    month, parts = milp.solve_full(plan.curve)
    assert plan.curve.cost(month) == pytest.approx(plan.objective, rel=2e-9)
    assert month != plan.months_to_visit or plan.components == tuple(model.names[j] for j in parts)


@pytest.mark.parametrize("at_failures", [True, False])
def test_the_simulator_spends_what_the_plan_exactly_costs(at_failures):
    model = replace(changed(PAIR, replace_at_failures=at_failures, scale_months=25), closed_months=(11, 12, 1))
    options = TIMING | {"alarmed": ["bearing"]}
    cost = simulate_turbine(model, [15, 20], 40, **options)
    assert abs(cost.mean - cost_of_plan(model, [15, 20], 40, **options)) < 3.5 * cost.standard_error


def test_an_estimate_is_simulated_and_a_part_not_at_hand_costs_more():
    model, options = CASES["pair-offshore"].model, {"months_to_failure": {"generator": 9}}
    optima = []
    for own in (model, changed(model, replace_at_failures=False)):
        cost = simulate_turbine(own, [50, 10], 90, **options)
        optima.append(exact_optimum(own, [50, 10], 90, **options))
        assert abs(cost.mean - optima[-1]) < 3.5 * cost.standard_error
    assert optima[1] > 1.02 * optima[0]


def test_on_alarm_waits_for_an_open_month_and_for_a_visit_of_its_own():
    lasting = replace(GEARBOX, name="lasting", scale_months=1e9, replace_at_failures=False)
    model = TurbineModel([GEARBOX, lasting], 240, 7, 5, closed_months=[1, 2])
    cost = simulate_turbine(model, [0, 10], 3, "on_alarm", paths=2, months_to_failure={"gearbox": 0.1, "lasting": 1200})
    assert cost.mean == pytest.approx(7 + 202 + 5 + 60 + 0.4 * 13)


@pytest.mark.parametrize("lead", [0, 1, 5, 70])
def test_a_future_alarm_is_priced_with_its_lead_time(lead):
    model = TurbineModel([replace(GEARBOX, scale_months=30)], 240, 60, 40)
    tables = build_tables(model, "finite-life", 60, 80, 12, 0.0, (lead,))
    curve = cost_curve(tables, np.array([12]), 60)
    assert curve.cost(curve.cheapest()) == pytest.approx(one_part_with_a_lead_time(model, 12, 60, lead), rel=2e-9)


def test_lead_times_bring_quiet_parts_forward_and_change_nothing_without_monitoring():
    def month(model, leads):
        return cost_curve(
            build_tables(model, "finite-life", 140, 180, 12, 0.0, leads), np.array([40, 20]), 140
        ).cheapest()

    assert 0 < month(PAIR, (9, 9)) < month(PAIR, (2, 2)) < month(PAIR, None)
    unwatched = changed(PAIR, detection_chance=0)
    with_leads, without = (build_tables(unwatched, "finite-life", 50, 90, 12, 0.0, leads) for leads in [(9, 3), None])
    assert np.array_equal(with_leads.virtual, without.virtual)


def test_an_alarmed_part_is_replaced_when_it_comes_or_left_to_run_out():
    tables, ages = build_tables(PAIR, "finite-life", 140, 180, 12, 0.0), np.full((3, 2), 20)
    leads, conditions = np.array([[0, 0], [4, 0], [0, 0]]), np.tile([ALARMED, QUIET], (3, 1))
    choices = choose_directly(tables, ages, np.array([100, 100, 3]), leads, conditions)
    assert choices.months_to_visit.tolist() == [1, 5, 0]
    assert choices.replaced[:, 0].tolist() == [True, True, False]


def test_an_estimates_row_serves_as_the_part_ages():
    model = changed(PAIR, replace_at_failures=False)
    plain = build_tables(model, "finite-life", 60, 100, 12, 0.0)
    tables = with_estimates(with_estimates(plain, [(1, 30, 50, 24, 0)]), [(1, 35, 45, 24, 5)])
    assert tables.virtual is plain.virtual
    ages, conditions = np.array([[10, 35]] * 2), np.array([[QUIET, FIRST_ESTIMATE], [QUIET, FIRST_ESTIMATE + 1]])
    first, second = (cost_curve(tables, ages[0], 45, conditions=own) for own in conditions)
    assert np.array_equal(first.visit, second.visit)
    assert chance_of_failing(tables, ages, 19, conditions)[:, 1] == pytest.approx(1 - 0.5 / 2 ** -((5 / 24) ** 2))
    assert tables.due(ages, np.array([45, 45]), conditions)[0, 1] and is_due(tables, 1, 35, FIRST_ESTIMATE, 45)
    for wrong in ([[10, 36], 45, [0, 2]], [[35, 35], 45, [2, 0]], [[10, 34], 46, [0, 3]], [[10, 35], 45, [0, 4]]):
        with pytest.raises(ValueError, match=r"another part|outside"):
            cost_curve(tables, np.array(wrong[0]), wrong[1], conditions=np.array(wrong[2]))


def test_the_chance_of_failing_is_that_of_the_draws_and_survival_counts_alarms_too():
    tables, key = build_tables(PAIR, "finite-life", 140, 180, 12, 0.0), draws.turbine_keys("a", 0)[0]
    ages, conditions, paths = np.array([40, 20]), np.array([QUIET, ALARMED]), range(8000)
    quiet, alarm = np.transpose([draws.quiet_life(3.0, 80.0, 0.8, 6.0, 40, key, n, 0, 0) for n in paths])
    alarmed = np.array([draws.alarmed_life(2.0, 125.0, 12.0, 20, key, n, 1, 0) for n in paths])
    months = np.arange(1, 61)[:, None]
    no_failure = np.minimum(quiet, alarmed) > months
    failing = np.column_stack([(quiet <= months).mean(1), (alarmed <= months).mean(1)])
    assert chance_of_failing(tables, ages[None], months, conditions[None]) == pytest.approx(failing, abs=0.02)
    assert no_failure_by_month(tables, ages, 60, conditions) == pytest.approx(no_failure.mean(1), abs=0.02)
    survival = cost_curve(tables, ages, 140, conditions=conditions).survival[:60]
    assert survival == pytest.approx((no_failure & (alarm >= months)).mean(1), abs=0.02)


def test_tables_survive_storage_and_do_not_depend_on_their_size():
    tables, blank = (
        build_tables(PAIR, "finite-life", 30, 50, 12, 0.0, (0, 3)),
        blank_tables(PAIR, 30, 50, 12, 0.0, (0, 3)),
    )
    fill_from_columns(blank, to_columns(tables))
    large = build_tables(PAIR, "finite-life", 40, 90, 12, 0.0, (0, 3))
    assert np.array_equal(blank.virtual, large.virtual[:, :51, :31])
    assert np.array_equal(blank.renewed, large.renewed[:31])


def test_a_batch_with_findings_agrees_with_single_plans():
    model, rng = replace(PAIR, closed_months=(1, 2)), np.random.default_rng(0)
    ages, left, alarmed = rng.integers(0, 90, (8, 2)), rng.integers(20, 50, 8), rng.random((8, 2)) < 0.3
    medians = np.where(rng.random((8, 2)) < 0.4, rng.uniform(2, 40, (8, 2)), np.nan)
    plans = plan_turbines(model, ages, left, alarmed=alarmed, months_to_failure=medians, solver="highs")
    for i in range(8):
        known = {
            "alarmed": np.compress(alarmed[i], model.names),
            "months_to_failure": {n: m for n, m in zip(model.names, medians[i], strict=True) if m > 0},
        }
        alone = plan_turbine(model, ages[i].tolist(), int(left[i]), **known)
        assert (plans.months_to_visit[i], plans.objective[i]) == (alone.months_to_visit or 0, alone.objective)


def test_the_papers_method_keeps_a_part_that_is_not_at_hand():
    model, ages = changed(CASES["pair-new"].model, replace_at_failures=False), np.array([70, 90])
    tables = build_tables(model, "paper", 100, 190, 12, 0.0)
    at_hand = build_tables(CASES["pair-new"].model, "paper", 100, 190, 12, 0.0)
    forgone = (tables.virtual_costs(ages[None] + 1, np.array([99])) - tables.real_costs(ages + 1))[0]
    fails = np.array([hazard(part, age) for part, age in zip(model.components, ages, strict=True)])
    extra = cost_curve(tables, ages, 100).visit[0] - cost_curve(at_hand, ages, 100).visit[0]
    assert extra == pytest.approx(forgone @ ((1 - fails) * fails[::-1])) and extra > 0


def test_the_papers_constants_ignore_alarms():
    assert paper.turbine_long_run(PAIR) == paper.turbine_long_run(changed(PAIR, detection_chance=0))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (PAIR, {"method": "paper"}, "knows no alarms"),
        (changed(PAIR, detection_chance=0), {"method": "paper", "alarmed": ["gearbox"]}, '"paper" cannot plan'),
        (paper_turbine(), {"method": "paper", "months_to_failure": {"gearbox": 6}}, '"paper" cannot plan'),
        (paper_turbine(), {"alarmed": ["gearbox"]}, "give its warning_months"),
        (PAIR, {"alarmed": ["blade"]}, "no part is named 'blade'"),
        (PAIR, {"months_to_failure": {"gearbox": 0}}, "months_to_failure of gearbox is 0"),
        (PAIR, {"months_to_failure": {"gearbox": np.nan}}, "months_to_failure of gearbox is nan"),
    ],
)
def test_findings_that_cannot_be_planned_are_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        plan_turbine(model, [9] * len(model.names), 20, **options)
