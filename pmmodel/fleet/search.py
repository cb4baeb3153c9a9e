"""Improve a fleet plan, and the bound on it, until a deadline.

On a large fleet HiGHS spends a minute at the root of the whole model without bettering the starting plan.
The linear relaxation is tight, though, and the campaigns that it uses hold a near-best plan. So the search
1. solves the relaxation, for the bound and those campaigns;
2. rounds it, then plans a few farms at a time among those campaigns, within what the other farms leave;
3. hands the result to the whole model, to finish or to prove.
"""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from pmmodel.fleet.heuristic import greedy_plan
from pmmodel.fleet.model import FleetModel
from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.usage import Usage
from pmmodel.model.highs import SOLVER_LOCK, SolverError, never_update, quiet_highs
from pmmodel.model.turbine import Bools, Floats, Ints

_SOLVED = TerminationCondition.convergenceCriteriaSatisfied
_TINY_MODEL, SMALL_MODEL = 400, 3000  # choices: solved exactly, and solved in one go
_JOBS_AT_A_TIME = 150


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
        choices = np.isfinite(self.problem.cost).sum()
        if choices <= _TINY_MODEL:
            self.gap = 0.0
        if choices > SMALL_MODEL and self.problem.mobilisation.any() and self.seconds:
            relaxation = FleetModel(self.problem, whole="nothing")
            solver = _loaded(relaxation, solver="ipm")
            build_seconds = time.monotonic() - start
            results = self._solve(solver, relaxation, self.seconds) if relaxation.options else None
            if results is not None and results.termination_condition == _SOLVED:
                self.bound = max(self.bound, relaxation.offset + results.incumbent_objective)
                mobilised = self.problem.mobilised(relaxation.visits_in(results))
                self._round(mobilised)
                self._replan_farms(mobilised > 1e-6)
        self.finished = self._close_enough()
        if not self.finished and self.seconds > 2 * build_seconds:
            self.plan, bound, self.finished = self._best_plan(self.problem, self.plan, self.gap, np.inf)
            self.bound = max(self.bound, bound)

    def _close_enough(self) -> bool:
        attainable = self.problem.total(self.problem.fallback) - self.bound
        return self.problem.total(self.plan) - self.bound <= self.gap * attainable

    def _round(self, mobilised: Floats) -> None:
        """Try the best plan for the campaigns that the relaxation opens at least half way."""
        part = self.problem.only_in(mobilised > 0.5 - 1e-6)
        rounded = self._best_plan(part, greedy_plan(part), 1e-3, self.seconds / 6)[0]
        self.plan = min(self.plan, rounded, key=self.problem.total)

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

    def _best_plan(
        self, problem: FleetProblem, start: Ints, gap: float, seconds: float, *, whole_visits: bool = False
    ) -> tuple[Ints, float, bool]:
        """A plan no worse than `start`, a bound, and whether the solver finished.

        Without a budget, placing visits in given campaigns is a network flow, whose corners are whole. HiGHS is
        then much faster if it branches on campaigns alone.
        """
        whole_visits |= bool(np.isfinite(problem.yearly_cap).any() or not problem.mobilisation[problem.farm].any())
        fleet = FleetModel(problem, whole="visits" if whole_visits else "campaigns")
        if not fleet.options:
            return problem.fallback, fleet.offset, True
        fleet.start_from(start)
        results = self._solve(
            _loaded(fleet, mip_rel_gap=gap, mip_abs_gap=1e-9, mip_allow_restart=False), fleet, seconds
        )
        plan, finished = start, results.termination_condition == _SOLVED
        if results.solution_status != SolutionStatus.noSolution:
            visits = fleet.visits_in(results)
            found = (visits > 0.5).argmax(axis=1)
            if not whole_visits and np.abs(visits - visits.round()).max() > 1e-6:
                part = problem.only_in(problem.mobilised(visits) > 1e-6)
                found, _, placed = self._best_plan(part, greedy_plan(part), 0.0, seconds, whole_visits=True)
                finished &= placed
            if problem.breaches(found):  # by less than the solver's tolerance
                finished = False
            else:
                plan = min(found, start, key=problem.total)
        bound = -np.inf if results.objective_bound is None else fleet.offset + results.objective_bound
        return plan, bound, finished

    def _solve(self, solver: Any, fleet: FleetModel, seconds: float) -> Any:
        with SOLVER_LOCK:
            results = solver.solve(fleet.model, warmstart_discrete_vars=True, time_limit=min(seconds, self.seconds))
        if results.termination_condition not in (_SOLVED, TerminationCondition.maxTimeLimit):
            raise SolverError(f"HiGHS ended the fleet plan with {results.termination_condition.name}")
        return results


def _loaded(fleet: FleetModel, **options: Any) -> Any:
    """Loading first keeps that time out of the solver's own limit."""
    highs = quiet_highs(mip_heuristic_run_feasibility_jump=False, **options)  # there is always a plan to start from
    with SOLVER_LOCK:
        highs.set_instance(fleet.model)
    never_update(highs)
    return highs
