"""The cost curve and the MILP, under both methods."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import objective_by_subsets, small_cases

from pmmodel import Component, TurbineModel, paper_turbine, plan_turbine, run_to_failure_cost
from pmmodel.model import milp
from pmmodel.model.curve import (
    Candidates,
    Choices,
    CostCurve,
    choose_directly,
    choose_with_candidates,
    cost_curve,
    undominated,
)
from pmmodel.model.highs import SolverError, quiet_highs
from pmmodel.model.planner import tables_for_turbine

METHODS = st.sampled_from(["paper", "finite-life"])
MODEL = paper_turbine()


def candidates_of(curve):
    months, costs = np.zeros(len(curve.visit), int), np.zeros(len(curve.visit))
    count = undominated(curve.visit, curve.allowed, len(months), curve.no_visit, months, costs)
    return Candidates(np.array([count]), months[:count], costs[:count])


def reduced(curve):
    return milp.solve_reduced(candidates_of(curve), np.array([curve.no_visit])).item()


def assert_all_agree(model, ages, left, method, first_month, rate):
    tables = tables_for_turbine(model, ages, left, method, first_month, rate)

    def virtual(j, months, age):
        return tables.virtual[j, age + months, months]

    def due(k):
        return [
            j
            for j, part in enumerate(model.components)
            if part.replacement_cost + part.value_loss_per_month * (ages[j] + k) <= virtual(j, left - k, ages[j] + k)
        ]

    months = [k for k in range(1, left + 1) if due(k) and (first_month + k - 2) % 12 + 1 not in model.closed_months]
    brute = {
        k: objective_by_subsets(
            model, ages, left, k, virtual, tables.renewed.__getitem__, first_month, (1 + rate) ** (-1 / 12)
        )
        for k in [None, *months]
    }
    plan = plan_turbine(model, ages, left, method=method, solver="direct", first_month=first_month, discount_rate=rate)
    least = pytest.approx(min(brute.values()), rel=2e-9)
    full_month, full_parts = milp.solve_full(plan.curve)
    assert {k: plan.curve.cost(k or 0) for k in brute} == pytest.approx(brute, rel=1e-10)
    assert plan.objective == least
    assert brute[plan.months_to_visit] == least
    assert brute[full_month or None] == least
    assert brute[reduced(plan.curve) or None] == least
    assert full_parts == (due(full_month) if full_month else [])
    assert plan.components == tuple(model.names[j] for j in (due(plan.months_to_visit) if plan.months_to_visit else []))


@given(small_cases(), METHODS, st.integers(1, 12))
def test_milp_direct_and_brute_force_agree(case, method, first_month):
    assert_all_agree(*case, method, first_month, 0.0)


@given(small_cases(seasons=True), st.integers(1, 12))
def test_they_agree_with_seasons_and_discounting(case, first_month):
    assert_all_agree(*case, "finite-life", first_month, 0.3)


@given(small_cases(most_months=40), METHODS)
def test_proposition_3_a_plan_holds_while_nothing_happens(case, method):
    model, ages, left = case
    first = plan_turbine(model, ages, left, method=method, solver="direct")
    for passed in range(1, first.months_to_visit or 0):
        later = plan_turbine(
            model,
            [a + passed for a in ages],
            left - passed,
            method=method,
            solver="direct",
            first_month=passed % 12 + 1,
        )
        assert (later.months_to_visit + passed, later.components) == (first.months_to_visit, first.components)


def test_reduced_and_full_models_choose_the_direct_month_at_full_size():
    rng = np.random.default_rng(3)
    for ages in rng.integers(0, 90, (8, 4)).tolist():
        curve = plan_turbine(MODEL, ages, 240, solver="direct").curve
        assert milp.solve_full(curve)[0] == reduced(curve) == curve.cheapest()


def tiny_curve(visit, due, is_open=None):
    months = len(visit)
    return CostCurve(
        np.array(visit, float),
        10.0,
        np.ones(months),
        np.array(due, bool),
        np.array(is_open or [True] * months),
    )


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        (tiny_curve([9, 8], [[1, 1], [0, 1]]), (2, [1])),  # one visit only; x follows the numbers
        (tiny_curve([9, 8], [[1, 1], [0, 0]]), (1, [0, 1])),  # a visit needs a part
        (tiny_curve([9, 8], [[1], [1]], [True, False]), (1, [0])),  # closed month
        (tiny_curve([11, 12], [[1], [1]]), (0, [])),  # parts need a visit
        (tiny_curve([10 - 1e-9], [[1]]), (0, [])),  # a tie goes to no visit
        (tiny_curve([9, 9 - 1e-7], [[1], [1]]), (2, [0])),  # far inside the default gap
    ],
)
def test_each_constraint(curve, expected):
    assert milp.solve_full(curve) == expected
    assert reduced(curve) == curve.cheapest() == expected[0]


def test_the_earliest_of_equal_months_wins():
    assert tiny_curve([9, 8, 8], [[1]] * 3).cheapest() == 2


@pytest.mark.parametrize("solved", [0, 1, 2, 4, 9])
def test_a_disagreement_is_an_error(solved):
    candidates = candidates_of(tiny_curve([9, 9.5, 8, 8, 8], [[1], [1], [1], [0], [1]]))
    direct = Choices(*np.array([[3], [1], [8], [10], [1]]))
    milp.require_agreement(np.array([5]), candidates, direct)  # a tie
    with pytest.raises(SolverError, match="direct sweep"):
        milp.require_agreement(np.array([solved]), candidates, direct)


def test_blocks_are_independent_however_many_months_each_has():
    rng = np.random.default_rng(1)
    counts = rng.choice([0, 1, 2, 7], 1500)
    costs = [rng.uniform(1, 13, count) for count in counts]
    candidates = Candidates(counts, np.concatenate([np.arange(count) + 1 for count in counts]), np.concatenate(costs))
    assert milp.solve_reduced(candidates, np.full(1500, 10.0)).tolist() == [np.argmin([10, *own]) for own in costs]


def test_highs_itself_finds_the_direct_months_of_a_fleet_with_seasons_and_lead_times():
    model, rng = replace(MODEL, visit_setup_cost=[9, 50, 3] * 4, closed_months=(1, 2)), np.random.default_rng(2)
    tables = tables_for_turbine(model, [90] * 4, 120, "finite-life", 1, 0.05)
    state = rng.integers(0, 90, (3000, 4)), rng.integers(1, 121, 3000), rng.integers(0, 7, (3000, 4))
    direct, candidates = choose_with_candidates(tables, *state)
    assert {0, 1, 2, 3} <= set(candidates.counts.tolist())
    assert np.array_equal(milp.solve_reduced(candidates, direct.no_visit_objective), direct.months_to_visit)


def test_a_callers_own_use_of_highs_and_ours_do_not_break_each_other():
    def theirs(threads):
        own = highspy.Highs()
        own.setOptionValue("output_flag", False)
        own.setOptionValue("threads", threads)
        own.maximize(own.addIntegral(ub=3.5))
        return own.getObjectiveValue()

    def ours():
        return plan_turbine(MODEL, [0] * 4, 240, method="paper").months_to_visit

    with ThreadPoolExecutor(1) as fresh:  # HiGHS keeps its thread count for each calling thread
        assert fresh.submit(lambda: [theirs(2), ours(), theirs(3), ours()]).result() == [3, 63, 3, 63]


def test_a_solve_that_is_not_optimal_is_an_error():
    model = milp.full_model(plan_turbine(MODEL, [30] * 4, 240, solver="direct").curve)
    with pytest.raises(SolverError, match="maxTimeLimit"):
        milp._solve(quiet_highs(time_limit=0.0), model, [model.z])


def test_solves_from_several_threads_finish():
    with ThreadPoolExecutor(4) as pool:
        months = list(
            pool.map(lambda age: plan_turbine(MODEL, [age] * 4, 240, method="paper").months_to_visit, range(20))
        )
    assert months == [63 - age for age in range(20)]


@pytest.mark.parametrize("method", ["paper", "finite-life"])
@pytest.mark.parametrize(
    "part",
    [
        Component("constant hazard", 1, 80, 200, 50),
        Component("falling hazard", 0.4, 80, 200, 50, 0.1),
        Component("almost never fails", 3, 1e9, 200, 50),
        Component("dearer than failure", 3, 80, 200, 900),
        Component("fails at once", 50, 0.01, 200, 50),
        Component("free failures", 2, 80, 0, 50),
    ],
    ids=lambda part: part.name,
)
@pytest.mark.parametrize("age", [0, 400])
def test_unusual_models_get_no_visit(part, method, age):
    model = TurbineModel([part], 240, 10, 10)
    plan = plan_turbine(model, [age], 120, method=method)
    assert plan.months_to_visit is None
    assert np.isfinite(plan.curve.visit).all()
    if method == "finite-life":
        assert plan.objective == pytest.approx(run_to_failure_cost(model, [age], 120), rel=1e-9)


@pytest.mark.parametrize("method", ["paper", "finite-life"])
def test_parts_aged_400_months(method):
    dearer_than_failure = plan_turbine(MODEL, [400] * 4, 200, method=method)  # h + 400 m is about g
    assert dearer_than_failure.months_to_visit is None
    assert math.isfinite(dearer_than_failure.objective)
    flat = replace(MODEL, components=[replace(part, value_loss_per_month=0) for part in MODEL.components])
    assert plan_turbine(flat, [400] * 4, 200, method=method).months_to_visit == 1


def test_lead_times_hold_back_a_part_and_orders_force_one():
    ages = np.array([5, 5, 70, 5])
    tables = tables_for_turbine(MODEL, ages.tolist(), 200, "paper", 1, 0.0)
    choice = choose_directly(tables, ages[None], np.array([200]), np.array([[0, 0, 4, 0]]))
    assert (choice.months_to_visit[0], choice.replaced[0].tolist()) == (5, [False, False, True, False])
    free = cost_curve(tables, ages, 200)
    forced = cost_curve(tables, ages, 200, ordered=np.array([True, False, True, False]))
    extra = 45 + 0.35 * 6 - tables.virtual[0, 205, 199]
    assert forced.visit[0] - free.visit[0] == pytest.approx(free.survival[0] * extra)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plan_turbine(MODEL, [1, 2], 10), "one for each"),
        (lambda: plan_turbine(MODEL, [1, 2, -3, 4], 10), "age of gearbox"),
        (lambda: plan_turbine(MODEL, [1, 2, 3.5, 4], 10), "whole"),
        (lambda: plan_turbine(MODEL, [0] * 4, 0), "months_left"),
        (lambda: plan_turbine(MODEL, [0] * 4, 9, method="best"), "finite-life, paper"),
        (lambda: plan_turbine(MODEL, [0] * 4, 9, solver="cbc"), "highs, direct"),
        (lambda: Component("x", math.nan, 1, 1, 1), "shape is nan"),
        (lambda: replace(MODEL, visit_setup_cost=[1, 2]), "twelve"),
        (
            lambda: cost_curve(tables_for_turbine(MODEL, [0] * 4, 9, "paper", 1, 0), np.ones(4, int), 9),
            "outside",
        ),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_library_plans_without_the_pipeline():
    code = (
        "import sys, pmmodel; pmmodel.plan_turbine(pmmodel.paper_turbine(), [0] * 4, 60);"
        "print([name for name in ('prefect', 'polars') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_a_visit_that_leaves_a_part_waiting_pays_for_the_wait():
    """With two parts, the cost after the visit is known exactly: the same curve with the lead time again."""
    model, ages, leads = replace(MODEL, components=MODEL.components[2:]), np.array([75, 120]), np.array([6, 0])
    tables = tables_for_turbine(model, ages.tolist(), 100, "finite-life", 1, 0.0)
    free, waiting = cost_curve(tables, ages, 100), cost_curve(tables, ages, 100, leads)
    after = cost_curve(tables, np.array([76, 0]), 99, leads)
    both_now, one_now = 60 + 0.4 * 76 + tables.renewed[99], after.cost(after.cheapest())
    assert waiting.visit[0] - free.visit[0] == pytest.approx(free.survival[0] * (one_now - both_now))
    assert waiting.visit[6:] == pytest.approx(free.visit[6:])
    assert (
        choose_directly(tables, ages[None], np.array([100]), leads[None]).months_to_visit[0] == waiting.cheapest() == 7
    )
