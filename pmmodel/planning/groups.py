"""Group running turbines that can share tables: the same model, lifetimes, farm terms and season at end of life."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pmmodel.common.months import Month
from pmmodel.common.problems import InputError, Problem
from pmmodel.learning.lives import Lives
from pmmodel.model import ranges
from pmmodel.model.estimates import LifeEstimate
from pmmodel.model.standing import Standing
from pmmodel.model.tables import ALARMED, FIRST_ESTIMATE, QUIET, OtherVariant, first_variant_row
from pmmodel.model.turbine import Bools, Ints, TurbineModel
from pmmodel.planning.limits import Limits
from pmmodel.planning.production import DAYS
from pmmodel.planning.sites import Site, sites_of
from pmmodel.planning.stock_levels import usual_wait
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
    leads: tuple[int, ...]  # the months from an alarm until its part can be replaced
    standing: Standing | None = None  # under scheduled repairs
    work_loss: float = 0.0  # the production lost in a visit, which is added to h0 too
    other_variants: tuple[OtherVariant, ...] = ()

    @property
    def has_finding(self) -> Bools:
        return self.conditions > QUIET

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
        return 8 * (rows + len(self.other_variants)) * self.extent[0] * self.extent[1]


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step


def group_fleet(
    fleet: Fleet, lives: Lives, limits: Limits, intervals: dict[str, int | None]
) -> tuple[list[Group], list[Group]]:
    """The running turbines; and those to come, as they will stand at the end of their month of commissioning."""
    life = fleet.turbines.select((pl.col("end_of_life") - pl.col("commissioned")).fill_null(0)).to_series().to_numpy()
    coming = (fleet.turbines["status"] == NOT_COMMISSIONED).to_numpy() & (life > 0)
    months_left = np.where(coming, np.minimum(life, ranges.HORIZON_MONTHS), fleet.months_left)
    shares = mobilisation_shares(fleet, limits, intervals, fleet.running | coming)
    sites, site = sites_of(fleet, limits, shares, fleet.running | coming)
    running, to_come = (
        _groups(fleet, lives, limits, sites, site, chosen, months_left) for chosen in (fleet.running, coming)
    )
    needed = sum(group.table_bytes for group in running + to_come)
    if needed > MAX_TABLE_BYTES:
        cause = f"the models' tables would need {needed / 1e9:.0f} GB, over the limit of {MAX_TABLE_BYTES / 1e9:.0f} GB"
        raise InputError(Problem(limits.file, cause, "split the fleet into several projects"))
    return running, to_come


def _groups(
    fleet: Fleet, lives: Lives, limits: Limits, sites: list[Site], site: Ints, chosen: Bools, months_left: Ints
) -> list[Group]:
    ends = np.maximum(fleet.turbines["commissioned"].fill_null(0).to_numpy() + 1, fleet.month) + months_left - 1
    groups = []
    for name, base, of_model in lives.models_as_renewed(fleet, chosen):
        for number in np.unique(site[of_model]).tolist():
            terms, here = sites[number], of_model[site[of_model] == number]
            model = replace(base, closed_months=(*base.closed_months, *terms.closed_months))
            seasons = ends[here] % 12 if model.follows_calendar else np.full(len(here), 11)
            alike = ends[here] if terms.follows_years else seasons
            for end in np.unique(alike).tolist():
                turbines = here[alike == end]
                ages = np.maximum(fleet.ages.months[turbines, : len(model.components)], 0)
                state = turbines, ages * fleet.running[turbines, None], months_left[turbines]
                leads = tuple(limits.lead_months[turbines[0], : ages.shape[1]].tolist())
                shared = replace(model, visit_setup_cost=tuple(cost + terms.share for cost in base.visit_setup_cost))
                group = Group(name, shared, terms.share, end % 12 + 1, *state, *_conditions(fleet, *state), leads)
                group = _with_standing(group, fleet, limits, terms, end) if limits.is_scheduled else group
                groups.append(_with_other_variants(group, lives))
    return groups


def _with_standing(group: Group, fleet: Fleet, limits: Limits, terms: Site, end: Month) -> Group:
    """In the tables, a failure also costs the production lost to the work, and to the usual wait for a part."""
    months = group.extent[0] + 1 if terms.follows_years else 12
    production = terms.production(end - np.arange(months))
    mean = float(production[: min(months, int(group.months_left.max())) if terms.follows_years else 12].mean())
    if not (terms.follows_years or group.model.follows_calendar):
        production = np.array([mean])
    settings, turbines = limits.parts[group.name], int((fleet.turbines["model"] == group.name).sum())
    pairs = list(zip(group.model.components, settings, strict=True))
    waits = [usual_wait(part, own, turbines, mean, limits.holding_rate) for part, own in pairs]
    work_loss = mean * float(np.mean([own.work_days for own in settings])) / DAYS
    parts = [
        replace(part, failure_cost=min(part.failure_cost + mean * max(wait - terms.crane_lead, 0), ranges.COST[1]))
        for part, wait in zip(group.model.components, waits, strict=True)
    ]
    setups = (
        tuple(min(cost + work_loss, ranges.COST[1]) for cost in costs)
        for costs in (group.model.failure_setup_cost, group.model.visit_setup_cost)
    )
    model = TurbineModel(parts, group.model.life_months, next(setups), next(setups), group.model.closed_months)
    standing = Standing(tuple(production.tolist()), terms.crane_chance, terms.mobilisation, terms.crane_lead)
    leads = tuple(max(round(wait), terms.crane_lead) for wait in waits)
    return replace(group, model=model, leads=leads, standing=standing, work_loss=work_loss)


def _with_other_variants(group: Group, lives: Lives) -> Group:
    """Parts in place whose lifetime is not that of new ones get rows of their own, even while they are alarmed."""
    in_place = lives.in_place[group.turbines, group.slots]
    turbine, slot = np.nonzero(lives.is_other_variant[in_place])
    if not len(slot):
        return group
    lifetimes, own = np.unique(in_place[turbine, slot], return_inverse=True)
    listed = [OtherVariant(int(lives.slot[n]), float(lives.shape[n]), float(lives.scale[n])) for n in lifetimes]
    variants, conditions = tuple(sorted(set(listed))), group.conditions.copy()
    rows = first_variant_row(group.model, group.leads) + np.array([variants.index(one) for one in listed])
    conditions[turbine, slot] = np.where(group.has_finding[turbine, slot], conditions[turbine, slot], -rows[own])
    return replace(group, conditions=conditions, other_variants=variants)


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
