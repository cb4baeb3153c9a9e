"""Group running turbines that can share tables: same model, same farm terms, same season at end of life."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pmmodel.common.problems import InputError, Problem
from pmmodel.model import ranges
from pmmodel.model.estimates import LifeEstimate
from pmmodel.model.tables import ALARMED, FIRST_ESTIMATE
from pmmodel.model.turbine import Bools, Ints, TurbineModel
from pmmodel.planning.limits import Limits
from pmmodel.records.fleet import Fleet
from pmmodel.records.register import NOT_COMMISSIONED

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
    conditions: Ints  # [turbine, part]
    estimates: list[LifeEstimate]  # in the order of their conditions
    leads: tuple[int, ...]

    @property
    def slots(self) -> slice:
        return slice(self.ages.shape[1])

    @property
    def extent(self) -> tuple[int, int]:
        """The tables' horizon and oldest age, rounded up so that next month's run finds them in the cache."""
        oldest = int((self.ages.max(axis=1) + self.months_left).max())
        life = self.model.life_months
        return _round_up(max(int(self.months_left.max()), life), 60), _round_up(max(oldest, life), 240)

    @property
    def table_bytes(self) -> int:
        rows = sum(1 if part.warning_months is None else 3 for part in self.model.components)
        return 8 * rows * self.extent[0] * self.extent[1]


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step


def group_fleet(fleet: Fleet, limits: Limits, intervals: dict[str, int | None]) -> tuple[list[Group], list[Group]]:
    """The running turbines; and those to come, as they will stand at the end of their month of commissioning."""
    life = fleet.turbines.select((pl.col("end_of_life") - pl.col("commissioned")).fill_null(0)).to_series().to_numpy()
    coming = (fleet.turbines["status"] == NOT_COMMISSIONED).to_numpy() & (life > 0)
    months_left = np.where(coming, np.minimum(life, ranges.HORIZON_MONTHS), fleet.months_left)
    shares = mobilisation_shares(fleet, limits, intervals, fleet.running | coming)
    running, to_come = (_groups(fleet, limits, shares, chosen, months_left) for chosen in (fleet.running, coming))
    needed = sum(group.table_bytes for group in running + to_come)
    if needed > MAX_TABLE_BYTES:
        cause = f"the models' tables would need {needed / 1e9:.0f} GB, over the limit of {MAX_TABLE_BYTES / 1e9:.0f} GB"
        raise InputError(Problem(limits.file, cause, "split the fleet into several projects"))
    return running, to_come


def _groups(fleet: Fleet, limits: Limits, shares: dict[str, float], chosen: Bools, months_left: Ints) -> list[Group]:
    if not chosen.any():
        return []
    farm_terms = {name: (shares[name], tuple(sorted(farm.closed_months))) for name, farm in limits.farms.items()}
    terms = list(dict.fromkeys([(0.0, ()), *farm_terms.values()]))
    site = np.array([0, *map(terms.index, farm_terms.values())])[limits.farm]
    last_months = (
        np.maximum(fleet.turbines["commissioned"].fill_null(0).to_numpy() + 1, fleet.month) + months_left - 1
    ) % 12 + 1
    groups = []
    for name, base in fleet.models.items():
        of_model = np.flatnonzero(chosen & (fleet.turbines["model"] == name).to_numpy())
        for number, (share, closed) in enumerate(terms):
            setups, here = [cost + share for cost in base.visit_setup_cost], of_model[site[of_model] == number]
            model = replace(base, visit_setup_cost=tuple(setups), closed_months=(*base.closed_months, *closed))
            seasons = last_months[here] if model.follows_calendar else np.full(len(here), 12)
            for season in np.flatnonzero(np.bincount(seasons)).tolist():
                turbines = here[seasons == season]
                ages = (
                    np.maximum(fleet.ages.months[turbines, : len(model.components)], 0) * fleet.running[turbines, None]
                )
                state = turbines, ages, months_left[turbines]
                leads = tuple(limits.lead_months[turbines[0], : ages.shape[1]].tolist())
                groups.append(Group(name, model, share, season, *state, *_conditions(fleet, *state), leads))
    return groups


def _conditions(fleet: Fleet, turbines: Ints, ages: Ints, months_left: Ints) -> tuple[Ints, list[LifeEstimate]]:
    """An estimate counts from the end of its month; one of the plan month, from the end of the month before."""
    conditions, estimates = np.zeros_like(ages), list[LifeEstimate]()
    own = fleet.open_findings.filter(np.isin(fleet.open_findings["turbine"].to_numpy(), turbines))
    for turbine, slot, median, made in own.select("turbine", "slot", "months_to_failure", "estimated").iter_rows():
        place = np.searchsorted(turbines, turbine)
        conditions[place, slot] = ALARMED if median is None else FIRST_ESTIMATE + len(estimates)
        if median is not None:
            survived = max(0, fleet.month - 1 - made)
            estimates.append(LifeEstimate(slot, int(ages[place, slot]), int(months_left[place]), median, survived))
    return conditions, estimates


def mobilisation_shares(
    fleet: Fleet, limits: Limits, intervals: dict[str, int | None], present: Bools
) -> dict[str, float]:
    """What each later visit is taken to bear of its farm's mobilisation. Without this, every visit would be put off.

    A turbine has one visit in each of its model's long-run `intervals`, or in each life where that is longer. Two
    years' visits share one crane, as far as the farm's size and capacity allow. With monitoring it is one year's,
    since an alarm cannot wait long for company.
    """
    shares, together, sizes = {}, defaultdict[str, float](float), Counter[str]()
    if limits.mobilisation.any():
        for name, model, number in fleet.turbines.filter(present).group_by("farm", "model").len().sort("model").rows():
            months, life = 12 if fleet.models[model].is_monitored else 24, fleet.models[model].life_months
            together[name] += number * months / min(intervals[model] or np.inf, life)
            sizes[name] += number
    for name, farm in limits.farms.items():
        capacity = min(
            limits.fleet_capacity, np.inf if farm.max_visits_per_month is None else farm.max_visits_per_month
        )
        visits = farm.visits_per_campaign or max(1, min(round(together[name]), sizes[name], capacity))
        shares[name] = farm.mobilisation_cost / visits
    return shares
