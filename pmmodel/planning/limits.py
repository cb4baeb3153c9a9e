"""What holds the plan back: capacity, budget, mobilisation, closed months and lead times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmmodel.common.months import Month
from pmmodel.fleet.problem import FleetProblem
from pmmodel.model.turbine import Bools, Floats, Ints, monthly_discount
from pmmodel.records.fleet import Fleet
from pmmodel.settings.load import Project
from pmmodel.settings.project import FarmSettings, FleetSettings


@dataclass(frozen=True)
class Limits:
    """Farms are numbered as under [farms], from 1. All others are farm 0, which has no terms."""

    file: str  # that states them
    month: Month
    overall: FleetSettings
    farms: dict[str, FarmSettings]
    discount_rate: float
    farm: Ints  # [turbine]
    running: Bools
    lead_months: Ints  # [turbine, slot]

    @classmethod
    def of(cls, project: Project, fleet: Fleet) -> "Limits":
        settings = project.settings
        farm, leads = np.zeros(fleet.turbines.height, dtype=np.int64), np.zeros(fleet.ages.months.shape, dtype=np.int64)
        if numbers := {name: number for number, name in enumerate(settings.farms, start=1)}:
            farm = fleet.turbines["farm"].replace_strict(numbers, default=0).to_numpy()
        for name, model in settings.models.items():
            if any(model.leads):
                leads[fleet.running_of(name), : len(model.leads)] = model.leads
        terms = (settings.fleet, settings.farms, settings.discount_rate)
        return cls(project.path.name, fleet.month, *terms, farm, fleet.running, leads)

    @property
    def window(self) -> int:
        """The months for which the fleet's visits are placed together."""
        return self.overall.window_months

    @cached_property
    def mobilisation(self) -> Floats:
        return np.array([0.0, *(farm.mobilisation_cost for farm in self.farms.values())])

    @cached_property
    def capacity(self) -> Floats:
        return np.array([np.inf, *(_or_unlimited(farm.max_visits_per_month) for farm in self.farms.values())])

    @cached_property
    def discount(self) -> Floats:
        return monthly_discount(self.discount_rate) ** np.arange(self.window + 1.0)

    @cached_property
    def coupled(self) -> Bools:
        """The running turbines that the fleet model must place."""
        overall = self.overall
        everywhere = overall.max_visits_per_month is not None or overall.max_visit_cost_per_year is not None
        farms = (self.mobilisation > 0) | np.isfinite(self.capacity) | everywhere | bool(overall.change_cost)
        return np.asarray(farms[self.farm] & self.running)

    def problem(self, cost: Floats, spend: Floats, turbines: Ints) -> FleetProblem:
        """With the whole yearly cap, and every mobilisation taken as certain."""
        months = self.month + np.maximum(np.arange(self.window + 1) - 1, 0)
        year = months // 12 - self.month // 12
        return FleetProblem(
            cost=cost,
            spend=spend,
            farm=self.farm[turbines],
            mobilisation=self.mobilisation,
            farm_capacity=self.capacity,
            fleet_capacity=np.full(self.window + 1, _or_unlimited(self.overall.max_visits_per_month)),
            yearly_cap=np.array(
                [_or_unlimited(self.overall.cap_in(self.month // 12 + y)) for y in range(year[-1] + 1)]
            ),
            year=year,
            weight=np.tile(self.discount, (len(self.mobilisation), 1)),
        )


def _or_unlimited(limit: float | None) -> float:
    return np.inf if limit is None else float(limit)
