"""The finite-life tables, the exact optimum and the simulator, each against the others and known values."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optimum_cases import CASES
from oracles import optimum_by_recursion, small_cases

from pmmodel import exact_optimum, paper_turbine, plan_turbine, run_to_failure_cost, simulate_turbine
from pmmodel.model.curve import choose_directly
from pmmodel.model.planner import build_tables

SMALL = [name for name, case in CASES.items() if len(case.ages) == 2 or case.months_left == 36]


@pytest.mark.parametrize("name", SMALL)
def test_exact_optimum_matches_the_reference(name):
    case = CASES[name]
    assert exact_optimum(*case.state, discount_rate=case.discount_rate) == pytest.approx(case.optimum, abs=1e-4)


@given(small_cases(most_months=5, seasons=True), st.integers(1, 12))
def test_exact_optimum_matches_plain_recursion(case, first_month):
    expected = optimum_by_recursion(*case, first_month, 1.2 ** (-1 / 12))
    assert exact_optimum(*case, first_month=first_month, discount_rate=0.2) == pytest.approx(expected, rel=1e-9)


def test_exact_optimum_refuses_a_large_case_before_it_starts():
    with pytest.raises(ValueError, match="needs 135 GB"):
        exact_optimum(paper_turbine(), [0] * 4, 240)


@given(small_cases(most_parts=2, most_months=40, seasons=True), st.integers(1, 12))
def test_two_parts_are_planned_optimally(case, first_month):
    options = {"first_month": first_month, "discount_rate": 0.1}
    assert plan_turbine(*case, solver="direct", **options).objective == pytest.approx(
        exact_optimum(*case, **options), rel=2e-9
    )


@given(small_cases(most_parts=4, seasons=True))
def test_the_tables_equal_the_cost_curve_that_defines_them(case):
    model, ages, left = case
    tables = build_tables(model, "finite-life", left, left + 20, 5, 0.1)
    states = np.diag(ages)
    lefts = np.full(len(ages), left)
    objectives = choose_directly(tables, states, lefts, 0 * states).objective
    assert tables.renewed[left] + tables.virtual_costs(states, lefts).sum(axis=1) == pytest.approx(objectives, rel=2e-9)


@pytest.mark.parametrize("method", ["paper", "finite-life"])
def test_no_value_depends_on_the_size_of_the_tables(method):
    small, large = (build_tables(paper_turbine(), method, size, 2 * size, 12, 0.0) for size in (50, 130))
    assert np.array_equal(small.virtual, large.virtual[:, :101, :51])
    assert np.array_equal(small.renewed, large.renewed[:51])


@pytest.mark.parametrize("name", CASES)
def test_reference_costs_of_each_policy(name):
    case = CASES[name]

    def simulated(policy):
        return simulate_turbine(*case.state, policy, paths=150_000, discount_rate=case.discount_rate)

    exact = run_to_failure_cost(*case.state, discount_rate=case.discount_rate)
    assert exact == pytest.approx(case.run_to_failure, abs=1e-4)
    unplanned, planned = simulated("run_to_failure"), simulated("finite-life")
    assert abs(unplanned.mean - exact) < 3.5 * unplanned.standard_error
    assert (
        -3.5 * planned.standard_error < planned.mean - case.optimum < 0.004 * case.optimum + 2 * planned.standard_error
    )
    assert plan_turbine(*case.state, discount_rate=case.discount_rate).objective == pytest.approx(
        case.optimum, rel=0.004
    )
    if case.paper_policy:
        paper, (mean, error) = simulated("paper"), case.paper_policy
        assert abs(paper.mean - mean) < 3.5 * math.hypot(paper.standard_error, error)


def test_policies_meet_the_same_lifetimes():
    state = paper_turbine(), [60] * 4, 1  # with one month left, no policy replaces a working part
    costs = {
        simulate_turbine(*state, policy, paths=500, seed=4) for policy in ("run_to_failure", "paper", "finite-life")
    }
    assert len(costs) == 1
    assert simulate_turbine(*state, paths=500, seed=5) not in costs
