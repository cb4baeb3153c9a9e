"""What holds the plan back: capacity, budget, mobilisation, closed months, lead times, holds and cover."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmmodel.common.months import Month, parse_month
from pmmodel.common.problems import InputError
from pmmodel.fleet.ledger import Ledger
from pmmodel.model.turbine import Bools, Floats, Ints, monthly_discount
from pmmodel.planning.production import doubtful_figures, missing_figures
from pmmodel.records.fleet import Fleet
from pmmodel.settings.load import Project
from pmmodel.settings.models import ComponentSettings
from pmmodel.settings.project import FarmSettings, FleetSettings, Settings

NO_COVER = -1_000_000


@dataclass(frozen=True)
class Limits:
    """Farms are numbered as under [farms], from 1. All others are farm 0, which has no terms.

    With [farm_defaults] or scheduled repairs, each farm of the register has terms.
    """

    file: str  # that states them
    month: Month
    overall: FleetSettings
    farms: dict[str, FarmSettings]
    discount_rate: float
    farm: Ints  # [turbine]
    lead_months: Ints  # [turbine, slot]
    held_months: Ints  # [turbine]: how long its hold or its farm's cover has still to run
    is_scheduled: bool
    has_pool: bool  # of spares, which ties all turbines together
    pays_on_order: bool
    holding_rate: float
    parts: dict[str, list[ComponentSettings]]  # by model
    warnings: list[str]  # about these settings

    @classmethod
    def of(cls, project: Project, fleet: Fleet) -> "Limits":
        settings = project.settings
        farm, leads = np.zeros(fleet.turbines.height, dtype=np.int64), np.zeros(fleet.ages.months.shape, dtype=np.int64)
        farms, warnings = settings.farms, list(_without_effect(settings))
        if settings.is_scheduled or settings.farm_defaults.model_fields_set:
            others = [name for name in fleet.turbines["farm"].unique().sort() if name not in farms]
            farms = farms | dict.fromkeys(others, settings.farm_defaults)
        if settings.is_scheduled:
            if missing := list(missing_figures(project, fleet, farms)):
                raise InputError(*missing)
            warnings += doubtful_figures(project, fleet, farms)
        if numbers := {name: number for number, name in enumerate(farms, start=1)}:
            farm = fleet.turbines["farm"].replace_strict(numbers, default=0).to_numpy()
        for name, model in settings.models.items():
            if any(model.leads):
                leads[(fleet.turbines["model"] == name).to_numpy(), : len(model.leads)] = model.leads
        held = np.zeros_like(farm)
        held[fleet.holds["turbine"].to_numpy()] = fleet.holds["not_before"].to_numpy() - fleet.month
        held = np.maximum(held, _covered(farms, fleet.month).clip(0)[farm])
        parts = {name: list(model.components.values()) for name, model in settings.models.items()}
        keeps_spares = any(own.spares not in (None, 0) for model in parts.values() for own in model)
        has_pool = bool(keeps_spares or fleet.stock or (leads.any() and (settings.pays_on_order or settings.orders)))
        repairs = settings.is_scheduled, has_pool, settings.pays_on_order, settings.holding_rate, parts
        return cls(
            project.path.name,
            fleet.month,
            settings.fleet,
            farms,
            settings.discount_rate,
            farm,
            leads,
            held,
            *repairs,
            warnings,
        )

    @property
    def window(self) -> int:
        """The months whose campaigns count as firm, and in which method `paper` places visits exactly."""
        return self.overall.window_months

    @cached_property
    def mobilisation(self) -> Floats:
        return np.array([0.0, *(farm.mobilisation_cost for farm in self.farms.values())])

    @cached_property
    def crane_lead(self) -> Ints:
        return np.array([0, *(farm.crane_lead_months * self.is_scheduled for farm in self.farms.values())])

    @cached_property
    def covered(self) -> Ints:
        """The last month of each farm's cover, where the plan month is 1; or NO_COVER."""
        return _covered(self.farms, self.month)

    @cached_property
    def capacity(self) -> Floats:
        return np.array([np.inf, *(_or_unlimited(farm.max_visits_per_month) for farm in self.farms.values())])

    @cached_property
    def discount(self) -> Floats:
        return monthly_discount(self.discount_rate) ** np.arange(self.window + 1.0)

    @property
    def fleet_capacity(self) -> float:
        return _or_unlimited(self.overall.max_visits_per_month)

    @property
    def bind_all_farms(self) -> bool:
        return self.overall.max_visits_per_month is not None or self.overall.max_visit_cost_per_year is not None

    @cached_property
    def is_limited(self) -> Bools:
        """For each farm, whether its turbines' visits bear on each other."""
        return np.asarray(
            (self.mobilisation > 0)
            | np.isfinite(self.capacity)
            | self.bind_all_farms
            | self.is_scheduled
            | self.has_pool
        )

    @cached_property
    def limited(self) -> Bools:
        """The same for each turbine."""
        return np.asarray(self.is_limited[self.farm])

    def yearly_caps(self, months: int) -> Floats:
        """The whole cap of each calendar year that those months touch."""
        years = range(self.month // 12, (self.month + months - 1) // 12 + 1)
        return np.array([_or_unlimited(self.overall.cap_in(year)) for year in years])

    def ledger(self, months: int, cap_left: float | None = None) -> Ledger:
        """An empty one for so many months. This year has its whole cap, unless `cap_left` is given."""
        caps = self.yearly_caps(months)
        caps[0] = caps[0] if cap_left is None else cap_left
        return Ledger.empty(self.mobilisation, self.capacity, self.fleet_capacity, caps, self.month % 12, months)


def _covered(farms: dict[str, FarmSettings], month: Month) -> Ints:
    ends = (parse_month(own.covered_until) - month + 1 if own.covered_until else NO_COVER for own in farms.values())
    return np.array([NO_COVER, *ends])


def _without_effect(settings: Settings) -> Iterator[str]:
    farms = [settings.farm_defaults, *settings.farms.values()]
    parts = [part for model in settings.models.values() for part in model.components.values()]
    used = {
        "crane_lead_months": any(farm.crane_lead_months for farm in farms),
        "work_days": any(part.work_days for part in parts),
        "[cranes]": settings.cranes,
    }
    if not settings.is_scheduled and (names := [name for name, is_used in used.items() if is_used]):
        yield f'The plan makes no use of {" or ".join(names)}, since repairs are immediate. Set repairs = "scheduled"'


def _or_unlimited(limit: float | None) -> float:
    return np.inf if limit is None else float(limit)
