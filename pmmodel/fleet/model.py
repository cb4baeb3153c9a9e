"""The fleet problem in Pyomo.

y_ik = 1  job i is done in month k of the window        u_fk = 1  farm f is mobilised in month k

minimise  Σ (cost_ik − cost of i's fallback)·y_ik + Σ mobilisation_f·weight_fk·u_fk
"""

from collections import defaultdict
from typing import Any, Literal

import numpy as np
import pyomo.core as pyo

from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.model.turbine import Floats, Ints


class FleetModel:
    """`whole` says what must be 0 or 1: "visits" (and so everything), "campaigns" or "nothing"."""

    def __init__(self, problem: FleetProblem, whole: Literal["visits", "campaigns", "nothing"]) -> None:
        self.problem, self.fallback = problem, problem.fallback
        base = problem.cost[np.arange(len(self.fallback)), self.fallback]
        self.offset = problem.total(self.fallback)
        extra = problem.cost - base[:, None]
        # Leaving the window is always feasible, so a month that gains nothing by itself is never needed.
        useful = (extra < 0) | (np.arange(problem.window + 1) == self.fallback[:, None])
        useful[:, OUTSIDE] = False
        self.options = [(job, month) for job, month in np.argwhere(useful).tolist()]
        self.campaigns: dict[tuple[int, int], list[int]] = defaultdict(list)
        for job, month in self.options:
            self.campaigns[int(problem.farm[job]), month].append(job)

        self.model = model = pyo.ConcreteModel()
        model.y = pyo.Var(self.options, domain=pyo.Binary if whole == "visits" else pyo.UnitInterval)
        charged = [campaign for campaign in self.campaigns if problem.mobilisation[campaign[0]]]
        model.u = pyo.Var(charged, domain=pyo.UnitInterval if whole == "nothing" else pyo.Binary)
        self._add_one_visit_each()
        self._add_mobilisations()
        self._add_farm_capacity()
        self._add_fleet_capacity()
        self._add_whole_campaigns()
        self._add_budget()
        # Relative to the fallback plan, so that the solver's gap is a share of the saving.
        model.cost = pyo.Objective(
            expr=pyo.quicksum(float(extra[key]) * y for key, y in model.y.items())
            + pyo.quicksum(float(problem.mobilisation[f] * problem.weight[f, k]) * u for (f, k), u in model.u.items())
            - (self.offset - float(base.sum()))
        )

    def start_from(self, plan: Ints) -> None:
        used = self.problem.campaigns(plan)
        for (job, month), y in self.model.y.items():
            y.value = int(plan[job] == month)
        for campaign, u in self.model.u.items():
            u.value = int(campaign in used)

    def visits_in(self, results: Any) -> Floats:
        """y as [job, column]."""
        visits = np.zeros_like(self.problem.cost)
        values = results.solution_loader.get_vars(list(self.model.y.values()))
        visits[tuple(np.transpose(self.options))] = [values[y] for y in self.model.y.values()]
        return visits

    def _room(self, farm: int, month: int) -> float:
        return float(min(self.problem.farm_capacity[farm], self.problem.fleet_capacity[month]))

    def _visits(self, farm: int, month: int) -> Any:
        return pyo.quicksum(self.model.y[job, month] for job in self.campaigns[farm, month])

    def _add_one_visit_each(self) -> None:
        by_job = defaultdict(list)
        for (job, _), y in self.model.y.items():
            by_job[job].append(y)
        self.model.one_visit_each = rules = pyo.ConstraintList()
        for job, choices in by_job.items():
            visits = pyo.quicksum(choices)
            rules.add(visits <= 1 if self.fallback[job] == OUTSIDE else visits == 1)

    def _add_mobilisations(self) -> None:
        """One row for each job gives a far tighter bound than one for the campaign."""
        self.model.mobilisations = rules = pyo.ConstraintList()
        for (farm, month), u in self.model.u.items():
            for job in self.campaigns[farm, month]:
                rules.add(self.model.y[job, month] - u <= 0)

    def _add_farm_capacity(self) -> None:
        self.model.farm_capacity = rules = pyo.ConstraintList()
        for (farm, month), jobs in self.campaigns.items():
            room = self._room(farm, month)
            if len(jobs) > room:
                mobilised = self.model.u[farm, month] if self.problem.mobilisation[farm] else 1
                rules.add(self._visits(farm, month) <= room * mobilised)

    def _add_fleet_capacity(self) -> None:
        self.model.fleet_capacity = rules = pyo.ConstraintList()
        for month in sorted({month for _, month in self.campaigns}):
            if np.isfinite(room := float(self.problem.fleet_capacity[month])):
                rules.add(pyo.quicksum(self._visits(farm, k) for farm, k in self.campaigns if k == month) <= room)

    def _add_whole_campaigns(self) -> None:
        """Cuts: 25 visits in campaigns of 6 need a whole fifth mobilisation, not a sixth of one.

        That holds for the visits of one month, and for those of one farm.
        """
        self.model.whole_campaigns = rules = pyo.ConstraintList()
        problem, by_month, by_farm = self.problem, defaultdict(list), defaultdict(list)
        for farm, month in self.model.u:
            by_month[month].append((farm, month))
            by_farm[farm].append((farm, month))
        sets = [(keys, float(problem.fleet_capacity[month])) for month, keys in by_month.items()]
        sets += [(keys, len({job for key in keys for job in self.campaigns[key]})) for keys in by_farm.values()]
        for keys, most in sets:
            largest = float(max(min(self._room(*key), len(self.campaigns[key])) for key in keys))
            if 0 < largest < most < np.inf and (rest := most % largest):
                visits = pyo.quicksum(self._visits(*key) for key in keys)
                mobilised = pyo.quicksum(self.model.u[key] for key in keys)
                rules.add(visits - rest * mobilised <= most // largest * (largest - rest))

    def _add_budget(self) -> None:
        self.model.budget = rules = pyo.ConstraintList()
        problem, by_year = self.problem, defaultdict(list)
        if np.isfinite(problem.yearly_cap).any():
            for (job, month), y in self.model.y.items():
                by_year[problem.year[month]].append((problem.spend[job, month], y))
            for (farm, month), u in self.model.u.items():
                by_year[problem.year[month]].append((problem.mobilisation[farm], u))
        for year, terms in by_year.items():
            paid = [float(price) * chosen for price, chosen in terms if price]
            if paid and np.isfinite(problem.yearly_cap[year]):
                rules.add(pyo.quicksum(paid) <= float(problem.yearly_cap[year]))
