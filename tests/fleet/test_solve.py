"""The fleet model against brute force and SciPy."""

import itertools
import os
import signal
import sys
import threading
import traceback
from dataclasses import replace

import numpy as np
import pytest
from coordination import POLICIES, Farm, money_spent
from fleet_solver import synthetic_problem
from projects import wait_for
from scipy.optimize import linear_sum_assignment

from pmmodel import Component, TurbineModel
from pmmodel.fleet.heuristic import greedy_plan
from pmmodel.fleet.problem import FleetProblem
from pmmodel.fleet.solve import solve_fleet
from pmmodel.model.simulate import Estimate


def random_problem(seed, jobs=5, window=3):
    rng = np.random.default_rng(seed)

    def sometimes(values):
        return np.where(rng.random() < 0.6, values, np.inf)

    cost = rng.uniform(0, 100, (jobs, window + 1))
    cost[:, 0] += 40
    cost[:, 1:][rng.random((jobs, window)) < 0.2] = np.inf
    if seed % 2:  # a pinned job
        cost[0] = np.where(np.arange(window + 1) == 2, 30, np.inf)
    return FleetProblem(
        cost=cost,
        spend=rng.uniform(10, 50, cost.shape),
        farm=rng.integers(0, 2, jobs),
        mobilisation=rng.choice([0.0, 30, 80], 2),
        farm_capacity=sometimes(rng.integers(1, 3, 2)),
        fleet_capacity=sometimes(np.full(window + 1, rng.integers(1, 4))),
        yearly_cap=sometimes(np.full(2, rng.uniform(130, 200))),
        year=(np.arange(window + 1) > 2).astype(int),
        weight=rng.uniform(0.5, 1, (2, window + 1)),
    )


def brute_cost(problem, plan):
    """inf for a plan that breaks a limit."""
    visits = [(problem.farm[job], month, problem.spend[job, month]) for job, month in enumerate(plan) if month]
    campaigns = {(farm, month) for farm, month, _ in visits}
    for farm, month in campaigns:
        year = problem.year[month]
        spent = sum(s for _, k, s in visits if problem.year[k] == year)
        spent += sum(problem.mobilisation[f] for f, k in campaigns if problem.year[k] == year)
        if (
            sum(visit[:2] == (farm, month) for visit in visits) > problem.farm_capacity[farm]
            or sum(visit[1] == month for visit in visits) > problem.fleet_capacity[month]
            or spent > problem.yearly_cap[year]
        ):
            return np.inf
    cranes = sum(problem.mobilisation[farm] * problem.weight[farm, month] for farm, month in campaigns)
    return cranes + sum(problem.cost[job, month] for job, month in enumerate(plan))


@pytest.mark.parametrize("seed", range(60))
def test_equals_brute_force(seed):
    problem = random_problem(seed)
    costs = {plan: brute_cost(problem, plan) for plan in itertools.product(range(4), repeat=5)}
    solution = solve_fleet(problem)
    assert solution.status == "optimal"
    assert costs[tuple(solution.plan)] == pytest.approx(min(costs.values())) == solution.objective
    assert solution.bound == pytest.approx(solution.objective)
    assert np.isfinite(costs[tuple(greedy_plan(problem))])
    for plan in list(costs)[::37]:
        if np.isfinite(problem.total(np.array(plan))):
            assert bool(problem.breaches(np.array(plan))) == np.isinf(costs[plan])


@pytest.mark.parametrize("seed", range(3))
def test_capacity_alone_is_an_assignment_problem(seed):
    problem = replace(synthetic_problem(100, 3, seed), mobilisation=np.zeros(4), farm_capacity=np.full(4, np.inf))
    slots = np.hstack([np.repeat(problem.cost[:, 1:], 3, axis=1), np.repeat(problem.cost[:, :1], 100, axis=1)])
    assert solve_fleet(problem).objective == pytest.approx(slots[linear_sum_assignment(slots)].sum(), abs=1e-6)


@pytest.mark.parametrize("yearly_cap", [np.inf, 9000])
def test_the_search_for_large_fleets_stays_feasible_and_near_its_bound(yearly_cap):
    problem = synthetic_problem(175, 5, 1)
    problem = replace(problem, spend=problem.spend + 200, yearly_cap=np.array([yearly_cap]))
    solution = solve_fleet(problem, time_limit=300, gap=0.02)
    assert (solution.status, brute_cost(problem, solution.plan)) == (
        "optimal" if solution.gap <= 1e-4 else "within_gap",
        pytest.approx(solution.objective),
    )
    assert 0 <= solution.gap <= 0.02


def test_with_no_time_the_starting_plan_is_returned_as_such():
    problem = synthetic_problem(50, 4, 0)
    solution = solve_fleet(problem, time_limit=1e-9)
    assert solution.status == "time_limit"
    assert solution.bound < brute_cost(problem, solution.plan) < solution.baseline


def test_sigterm_inside_the_solver_is_a_stop_and_no_solver_error():
    problem, solving_thread = synthetic_problem(200, 8, 0), threading.get_ident()

    def is_solving():
        stack = traceback.extract_stack(sys._current_frames()[solving_thread])
        return "_best_plan" in [frame.name for frame in stack] and ".run()" in stack[-1].line

    def stop():
        wait_for(is_solving)
        os.kill(os.getpid(), signal.SIGTERM)

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # as the command does
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Thread(target=stop).start()
            solve_fleet(problem)
    finally:
        signal.signal(signal.SIGTERM, before)


def test_coordination_pays_when_mobilisations_are_really_charged():
    model = TurbineModel([Component("gearbox", 3, 20, 200, 60), Component("generator", 2.5, 26, 150, 40)], 48, 260, 10)
    costs = {
        policy: np.array([money_spent(Farm(model, 10, window=8), policy, path) for path in range(8)])
        for policy in POLICIES
    }
    coordinated = costs.pop("coordinated")
    for other in costs.values():
        saving = Estimate.of(other - coordinated)
        assert saving.mean > 2 * saving.standard_error
