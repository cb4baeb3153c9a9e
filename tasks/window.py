"""A project's fleet limits, in the terms of the fleet problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmmodel.fleet.problem import FleetProblem
from pmmodel.tasks.ingest.fleet import Fleet
from pmmodel.turbine import Bools, Floats, Ints, monthly_discount


@dataclass(frozen=True)
class Window:
    """Farms are numbered as under [farms], from 1. All others are farm 0, which has no terms."""

    fleet: Fleet

    @property
    def months(self) -> int:
        return self.fleet.project.settings.fleet.window_months

    @cached_property
    def farm(self) -> Ints:
        numbers = {name: number for number, name in enumerate(self.fleet.project.settings.farms, start=1)}
        if not numbers:
            return np.zeros(self.fleet.turbines.height, dtype=np.int64)
        return self.fleet.turbines["farm"].replace_strict(numbers, default=0).to_numpy()

    @cached_property
    def mobilisation(self) -> Floats:
        return np.array([0.0, *(farm.mobilisation_cost for farm in self.fleet.project.settings.farms.values())])

    @cached_property
    def capacity(self) -> Floats:
        farms = self.fleet.project.settings.farms.values()
        return np.array([np.inf, *(_or_unlimited(farm.max_visits_per_month) for farm in farms)])

    @cached_property
    def discount(self) -> Floats:
        return monthly_discount(self.fleet.project.settings.discount_rate) ** np.arange(self.months + 1.0)

    @cached_property
    def limited(self) -> Bools:
        """The running turbines that the fleet model must place."""
        limits = self.fleet.project.settings.fleet
        everywhere = limits.max_visits_per_month is not None or limits.max_visit_cost_per_year is not None
        farms = (self.mobilisation > 0) | np.isfinite(self.capacity) | everywhere | bool(limits.change_cost)
        return np.asarray(farms[self.farm] & self.fleet.running)

    def problem(self, cost: Floats, spend: Floats, turbines: Ints) -> FleetProblem:
        """With the whole yearly cap, and every mobilisation taken as certain."""
        limits = self.fleet.project.settings.fleet
        months = self.fleet.month + np.maximum(np.arange(self.months + 1) - 1, 0)
        year = months // 12 - self.fleet.month // 12
        return FleetProblem(
            cost=cost,
            spend=spend,
            farm=self.farm[turbines],
            mobilisation=self.mobilisation,
            farm_capacity=self.capacity,
            fleet_capacity=np.full(self.months + 1, _or_unlimited(limits.max_visits_per_month)),
            yearly_cap=np.full(year[-1] + 1, _or_unlimited(limits.max_visit_cost_per_year)),
            year=year,
            weight=np.tile(self.discount, (len(self.mobilisation), 1)),
        )


def _or_unlimited(limit: float | None) -> float:
    return np.inf if limit is None else float(limit)
