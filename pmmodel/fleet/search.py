"""Improve a fleet plan, and the bound on it, until a deadline.

On a large fleet HiGHS spends a minute at the root of the whole model without bettering the starting plan.
The linear relaxation is tight, though, and the campaigns that it uses hold a near-best plan. So the search
1. solves the relaxation, for the bound and those campaigns;
2. plans a few farms at a time among them, with the capacity and budget that the others leave;
3. hands the result to the whole model, to finish or to prove.
"""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from pmmodel.fleet.model import FleetModel
from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.usage import Usage
from pmmodel.highs import SOLVER_LOCK, SolverError, never_update, quiet_highs
from pmmodel.turbine import Bools, Ints

_SOLVED = TerminationCondition.convergenceCriteriaSatisfied
_SMALL_MODEL = 1000  # choices
_JOBS_AT_A_TIME = 250


@dataclass
class Search:
    problem: FleetProblem
    plan: Ints
    bound: float
    deadline: float
    gap: float
    finished: bool = False

    @property
    def seconds(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def run(self) -> None:
        start, build_seconds = time.monotonic(), 0.0
        large = np.isfinite(self.problem.cost).sum() > _SMALL_MODEL and self.problem.mobilisation.any()
        if large and self.seconds:
            relaxation = FleetModel(self.problem, relaxed=True)
            solver = _loaded(relaxation, solver="ipm")
            build_seconds = time.monotonic() - start
            results = self._solve(solver, relaxation, self.seconds) if relaxation.options else None
            if results is not None and results.termination_condition == _SOLVED:
                self.bound = max(self.bound, relaxation.offset + results.incumbent_objective)
                self._replan_farms(relaxation.campaigns_in(results))
        self.finished = self._close_enough()
        if not self.finished and self.seconds > 2 * build_seconds:
            self.plan, bound, self.finished = self._best_plan(self.problem, self.plan, self.gap, np.inf)
            self.bound = max(self.bound, bound)

    def _close_enough(self) -> bool:
        attainable = self.problem.total(self.problem.fallback) - self.bound
        return self.problem.total(self.plan) - self.bound <= self.gap * attainable

    def _replan_farms(self, campaigns: Bools) -> None:
        """Round after round, each over all farms in a new order, while a round still gains something."""
        problem, shuffle = self.problem, np.random.default_rng(0).permutation
        sizes = np.bincount(problem.farm)
        before = np.inf
        while (total := problem.total(self.plan)) < before - 0.01 * (total - self.bound):
            before, farms = total, shuffle(np.flatnonzero(sizes))
            turn = (np.cumsum(sizes[farms]) - 1) // _JOBS_AT_A_TIME
            for number in np.unique(turn):
                if not self.seconds or self._close_enough():
                    return
                self._replan(np.isin(problem.farm, farms[turn == number]), campaigns, self.seconds / (turn[-1] + 2))

    def _replan(self, chosen: Bools, campaigns: Bools, seconds: float) -> None:
        problem, jobs = self.problem, np.flatnonzero(chosen)
        others = Usage(problem, np.where(chosen, OUTSIDE, self.plan))
        campaigns[problem.farm, self.plan] = True
        part = replace(
            problem.only(jobs).only_in(campaigns),
            fleet_capacity=problem.fleet_capacity - others.in_month,
            yearly_cap=np.maximum(problem.yearly_cap - others.spent, 0),
        )
        self.plan[jobs] = self._best_plan(part, self.plan[jobs], max(self.gap, 1e-3), seconds)[0]

    def _best_plan(self, problem: FleetProblem, start: Ints, gap: float, seconds: float) -> tuple[Ints, float, bool]:
        """A plan no worse than `start`, a bound, and whether the solver finished."""
        fleet = FleetModel(problem)
        if not fleet.options:
            return problem.fallback, fleet.offset, True
        fleet.start_from(start)
        results = self._solve(_loaded(fleet, mip_rel_gap=gap, mip_abs_gap=1e-9), fleet, seconds)
        plan, bound = start, -np.inf
        if results.solution_status != SolutionStatus.noSolution and not problem.breaches(
            found := fleet.plan_in(results)
        ):
            plan = min(found, start, key=problem.total)
        if results.objective_bound is not None:
            bound = fleet.offset + results.objective_bound
        return plan, bound, results.termination_condition == _SOLVED

    def _solve(self, solver: Any, fleet: FleetModel, seconds: float) -> Any:
        with SOLVER_LOCK:
            results = solver.solve(fleet.model, warmstart_discrete_vars=True, time_limit=min(seconds, self.seconds))
        if results.termination_condition not in (_SOLVED, TerminationCondition.maxTimeLimit):
            raise SolverError(f"HiGHS ended the fleet plan with {results.termination_condition.name}")
        return results


def _loaded(fleet: FleetModel, **options: Any) -> Any:
    """Loading first keeps that time out of the solver's own limit."""
    highs = quiet_highs(**options)
    with SOLVER_LOCK:
        highs.set_instance(fleet.model)
    never_update(highs)
    return highs
