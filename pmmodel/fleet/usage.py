"""How much of each limit a plan uses, kept up to date as jobs move."""

import numpy as np

from pmmodel.fleet.problem import OUTSIDE, FleetProblem, Limit
from pmmodel.model.turbine import Ints


class Usage:
    def __init__(self, problem: FleetProblem, plan: Ints) -> None:
        self.problem = problem
        self.plan = np.full_like(plan, OUTSIDE)
        self.at_farm = np.zeros((len(problem.mobilisation), problem.window + 1), dtype=np.int64)
        self.in_month = np.zeros(problem.window + 1, dtype=np.int64)
        self.spent = np.zeros(len(problem.yearly_cap))
        for job in np.flatnonzero(plan != OUTSIDE).tolist():
            self.move(job, plan[job])

    def move(self, job: int, month: int) -> None:
        self._count(job, self.plan[job], -1)
        self._count(job, month, 1)
        self.plan[job] = month

    def obstacle(self, job: int, month: int) -> Limit | None:
        """The limit that keeps this job out of this month while all others stay."""
        problem, farm, home = self.problem, self.problem.farm[job], self.plan[job]
        if month in (OUTSIDE, home):
            return None
        if self.at_farm[farm, month] + 1 > problem.farm_capacity[farm]:
            return "farm_capacity"
        if self.in_month[month] + 1 > problem.fleet_capacity[month]:
            return "fleet_capacity"
        self.move(job, month)
        over = self.spent[problem.year[month]] > problem.yearly_cap[problem.year[month]] * (1 + 1e-12)
        self.move(job, home)
        return "budget" if over else None

    def _count(self, job: int, month: int, change: int) -> None:
        if month == OUTSIDE:
            return
        problem, farm = self.problem, self.problem.farm[job]
        others = self.at_farm[farm, month] + min(change, 0)
        self.at_farm[farm, month] += change
        self.in_month[month] += change
        alone = problem.mobilisation[farm] if others == 0 else 0.0
        self.spent[problem.year[month]] += change * (problem.spend[job, month] + alone)
