"""How much of each limit a plan uses, kept up to date as jobs move."""

import numpy as np

from pmmodel.fleet.problem import OUTSIDE, FleetProblem, Limit
from pmmodel.model.turbine import Bools, Floats, Ints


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

    def options(self, job: int) -> tuple[Floats, dict[Limit, Bools]]:
        """While all others stay: what each column costs this job with its crane, and which each limit rules out."""
        problem, farm, home = self.problem, self.problem.farm[job], self.plan[job]
        self.move(job, OUTSIDE)
        crane = np.where(self.at_farm[farm] == 0, problem.mobilisation[farm], 0.0)
        spent = self.spent[problem.year] + problem.spend[job] + crane
        blocked: dict[Limit, Bools] = {
            "farm_capacity": self.at_farm[farm] + 1 > problem.farm_capacity[farm],
            "fleet_capacity": self.in_month + 1 > problem.fleet_capacity,
            "budget": spent > problem.yearly_cap[problem.year] * (1 + 1e-12),
        }
        self.move(job, home)
        crane[OUTSIDE] = 0
        for columns in blocked.values():
            columns[OUTSIDE] = False
        return problem.cost[job] + crane * problem.weight[farm], blocked

    def has_room(self, job: int) -> Bools:
        return np.asarray(~np.any(list(self.options(job)[1].values()), axis=0))

    def _count(self, job: int, month: int, change: int) -> None:
        if month == OUTSIDE:
            return
        problem, farm = self.problem, self.problem.farm[job]
        others = self.at_farm[farm, month] + min(change, 0)
        self.at_farm[farm, month] += change
        self.in_month[month] += change
        alone = problem.mobilisation[farm] if others == 0 else 0.0
        self.spent[problem.year[month]] += change * (problem.spend[job, month] + alone)
