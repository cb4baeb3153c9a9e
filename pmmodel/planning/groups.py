"""Group running turbines that can share tables: same model, same farm terms, same season at end of life."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pmmodel.common.problems import InputError, Problem
from pmmodel.fleet.sharing import at_site, visits_a_year, visits_per_campaign
from pmmodel.model.turbine import Ints, TurbineModel
from pmmodel.planning.limits import Limits
from pmmodel.records.fleet import Fleet

MAX_TABLE_BYTES = 8e9


@dataclass(frozen=True)
class Group:
    name: str  # of the model
    model: TurbineModel  # with the farm's closed months, and `share` added to h0
    share: float  # of a mobilisation, for each visit
    last_month: int  # the calendar month of end of life, where that matters
    turbines: Ints
    ages: Ints
    months_left: Ints

    @property
    def extent(self) -> tuple[int, int]:
        """The tables' horizon and oldest age, rounded up so that next month's run finds them in the cache."""
        oldest = int((self.ages.max(axis=1) + self.months_left).max())
        life = self.model.life_months
        return _round_up(max(int(self.months_left.max()), life), 60), _round_up(max(oldest, life), 240)

    def place_of(self, turbine: int) -> int | None:
        place = int(np.searchsorted(self.turbines, turbine))
        return place if place < len(self.turbines) and self.turbines[place] == turbine else None


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step


def group_fleet(fleet: Fleet, limits: Limits) -> list[Group]:
    shares = mobilisation_shares(fleet, limits)
    farm_terms = {name: (shares[name], tuple(sorted(farm.closed_months))) for name, farm in limits.farms.items()}
    terms = list(dict.fromkeys([(0.0, ()), *farm_terms.values()]))
    site = np.array([0, *map(terms.index, farm_terms.values())])[limits.farm]
    last_months = (fleet.month + fleet.months_left - 1) % 12 + 1
    groups = []
    for name, base in fleet.models.items():
        running = fleet.running_of(name)
        for number, (share, closed) in enumerate(terms):
            model, here = at_site(base, share, list(closed)), running[site[running] == number]
            seasons = last_months[here] if model.follows_calendar else np.full(len(here), 12)
            for season in np.flatnonzero(np.bincount(seasons)).tolist():
                turbines = here[seasons == season]
                ages = fleet.ages.months[turbines, : len(model.components)]
                groups.append(Group(name, model, share, season, turbines, ages, fleet.months_left[turbines]))
    needed = sum(8 * len(group.model.components) * group.extent[0] * group.extent[1] for group in groups)
    if needed > MAX_TABLE_BYTES:
        cause = f"the models' tables would need {needed / 1e9:.0f} GB, over the limit of {MAX_TABLE_BYTES / 1e9:.0f} GB"
        raise InputError(Problem(limits.file, cause, "split the fleet into several projects"))
    return groups


def mobilisation_shares(fleet: Fleet, limits: Limits) -> dict[str, float]:
    """What each visit is expected to bear of its farm's mobilisation cost."""
    shares = {}
    for name, farm in limits.farms.items():
        visits = farm.visits_per_campaign or 1
        if farm.mobilisation_cost and farm.visits_per_campaign is None:
            models = fleet.turbines.filter(pl.col("farm") == name, fleet.running)["model"].value_counts().sort("model")
            a_year = sum(number * visits_a_year(fleet.models[model]) for model, number in models.iter_rows())
            caps = (farm.max_visits_per_month, limits.overall.max_visits_per_month)
            visits = visits_per_campaign(a_year, min((cap for cap in caps if cap is not None), default=np.inf))
        shares[name] = farm.mobilisation_cost / visits
    return shares


def locate(groups: list[Group], turbine: int) -> tuple[int, int]:
    """A running turbine's group, and its place in it."""
    return next((g, place) for g, group in enumerate(groups) if (place := group.place_of(turbine)) is not None)
