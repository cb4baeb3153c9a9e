"""The fleet problem as arrays, and the check of a plan, which shares no code with the solver's model.

Each job takes one column: k = 1 … W is a visit in month k, and OUTSIDE is its best choice beyond those months,
a later visit or none.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pmmodel.model.turbine import Bools, Floats, Ints

OUTSIDE = 0
Limit = Literal["farm_capacity", "fleet_capacity", "budget"]


@dataclass(frozen=True)
class Breach:
    limit: Limit
    when: int  # the column, or for the budget the year
    jobs: list[int]
    used: float
    allowed: float


@dataclass(frozen=True)
class FleetProblem:
    cost: Floats  # [job, column], inf where the job cannot go
    spend: Floats  # [job, column], what counts against the yearly cap
    farm: Ints  # [job]
    mobilisation: Floats  # [farm]
    farm_capacity: Floats  # [farm], visits a month; inf for no limit, like the next two
    fleet_capacity: Floats  # [column]
    yearly_cap: Floats  # [year]
    year: Ints  # [column]
    weight: Floats  # [farm, column], of a mobilisation in the objective: its discount and its chance

    @property
    def window(self) -> int:
        return int(self.cost.shape[1]) - 1

    @property
    def fallback(self) -> Ints:
        """Fixed jobs where they must be, and all others outside the window."""
        return np.asarray(np.isfinite(self.cost).argmax(axis=1))

    def only(self, jobs: Ints) -> "FleetProblem":
        return replace(self, cost=self.cost[jobs], spend=self.spend[jobs], farm=self.farm[jobs])

    def only_in(self, campaigns: Bools) -> "FleetProblem":
        """With visits confined to the [farm, column] cells that are true, and to each job's fallback."""
        allowed = campaigns[self.farm] | (np.arange(self.window + 1) == self.fallback[:, None])
        return replace(self, cost=np.where(allowed, self.cost, np.inf))

    def mobilised(self, visits: Floats) -> Floats:
        """The greatest of [job, column] `visits` in each [farm, column]."""
        most = np.zeros((len(self.mobilisation), self.window + 1))
        np.maximum.at(most, self.farm, visits)
        return most

    def campaigns(self, plan: Ints) -> dict[tuple[int, int], list[int]]:
        """The jobs at each farm in each month of the window."""
        jobs = defaultdict(list)
        for job in np.flatnonzero(plan != OUTSIDE).tolist():
            jobs[int(self.farm[job]), int(plan[job])].append(job)
        return dict(jobs)

    def total(self, plan: Ints) -> float:
        mobilisations = sum(self.mobilisation[farm] * self.weight[farm, month] for farm, month in self.campaigns(plan))
        return float(self.cost[np.arange(len(plan)), plan].sum() + mobilisations)

    def breaches(self, plan: Ints) -> list[Breach]:
        found = []
        in_month, in_year = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
        spent = defaultdict[int, float](float)
        for (farm, month), jobs in sorted(self.campaigns(plan).items()):
            if len(jobs) > self.farm_capacity[farm]:
                found.append(Breach("farm_capacity", month, jobs, len(jobs), self.farm_capacity[farm]))
            in_month[month] += jobs
            in_year[int(self.year[month])] += jobs
            spent[int(self.year[month])] += self.mobilisation[farm] + self.spend[jobs, month].sum()
        for month, jobs in in_month.items():
            if len(jobs) > self.fleet_capacity[month]:
                found.append(Breach("fleet_capacity", month, jobs, len(jobs), self.fleet_capacity[month]))
        for year, jobs in in_year.items():
            if spent[year] > self.yearly_cap[year] * (1 + 1e-9):
                found.append(Breach("budget", year, jobs, spent[year], self.yearly_cap[year]))
        return found
