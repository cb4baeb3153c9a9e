"""Solve a fleet problem within a time limit, and say how good the plan is."""

import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pmmodel.fleet.heuristic import greedy_plan
from pmmodel.fleet.problem import FleetProblem
from pmmodel.fleet.search import SMALL_MODEL, Search
from pmmodel.model.highs import SolverError
from pmmodel.model.turbine import Ints


@dataclass(frozen=True)
class FleetSolution:
    """`baseline` is the cost with no visit in the window but the fixed ones; no plan costs less than `bound`."""

    plan: Ints
    finished: bool
    objective: float
    bound: float
    baseline: float

    def __add__(self, other: "FleetSolution") -> "FleetSolution":
        """Of two problems that share nothing."""
        costs = (self.objective + other.objective, self.bound + other.bound, self.baseline + other.baseline)
        return FleetSolution(np.append(self.plan, other.plan), self.finished and other.finished, *costs)

    @property
    def status(self) -> Literal["optimal", "within_gap", "time_limit"]:
        """Optimal is meant as HiGHS means it by default: to a gap of 0.01%."""
        return "time_limit" if not self.finished else "optimal" if self.gap <= 1e-4 + 1e-9 else "within_gap"

    @property
    def gap(self) -> float:
        """The share of the attainable saving that the plan may miss."""
        attainable = self.baseline - self.bound
        return (self.objective - self.bound) / attainable if attainable > 1e-9 * abs(self.baseline) else 0.0


def solve_fleet(problem: FleetProblem, time_limit: float = 60.0, gap: float = 0.0) -> FleetSolution:
    if problem.breaches(problem.fallback):
        raise ValueError("the fixed jobs alone break a limit")
    deadline = time.monotonic() + time_limit
    # Limits that do not bind only slow the solver: a plan that is best without them, and keeps them, is best.
    no_budget = replace(problem, yearly_cap=problem.yearly_cap + np.inf)
    farms_apart = replace(no_budget, fleet_capacity=problem.fleet_capacity + np.inf)
    small = np.isfinite(problem.cost).sum() <= SMALL_MODEL  # a large one has no time for a failed try
    for looser, dropped in ((farms_apart, problem.fleet_capacity), (no_budget, problem.yearly_cap)) if small else ():
        if np.isfinite(dropped).any() and not problem.breaches(greedy_plan(looser)):
            solution = _solve_in_pieces(looser, (time.monotonic() + deadline) / 2, gap)
            if solution.finished and not problem.breaches(solution.plan):
                return solution
    return _solve_in_pieces(problem, deadline, gap)


def _solve_in_pieces(problem: FleetProblem, deadline: float, gap: float) -> FleetSolution:
    """Farm by farm, where nothing couples them."""
    coupled = np.isfinite([*problem.fleet_capacity, *problem.yearly_cap]).any()
    label = np.zeros_like(problem.farm) if coupled else problem.farm
    pieces = sorted((np.flatnonzero(label == piece) for piece in np.unique(label)), key=len)
    plan, bound, finished = problem.fallback, 0.0, True
    for done, jobs in enumerate(pieces):
        # Most farms take far less than an equal share of the time, so a hard one may have more.
        now, waiting = time.monotonic(), len(pieces) - done
        share = 1.0 if waiting == 1 else min(0.5, 3 / waiting)
        plan[jobs], least, proven = _solve_piece(problem.only(jobs), now + (deadline - now) * share, gap)
        bound, finished = bound + least, finished and proven
    objective = problem.total(plan)
    if problem.breaches(plan) or not np.isfinite(objective) or bound > objective + 1e-6 * max(1, abs(objective)):
        raise SolverError("the fleet plan fails its check against the limits and the solver's bound")
    return FleetSolution(plan, finished, objective, min(bound, objective), problem.total(problem.fallback))


def _solve_piece(problem: FleetProblem, deadline: float, gap: float) -> tuple[Ints, float, bool]:
    """The plan, a bound, and whether the search finished."""
    alone, bound = problem.cost.argmin(axis=1), float(problem.cost.min(axis=1).sum())
    if problem.total(alone) == bound and not problem.breaches(alone):
        return alone, bound, True
    search = Search(problem, greedy_plan(problem), bound, deadline, gap)
    search.run()
    return search.plan, search.bound, search.finished
