"""Each model's c and b tables, through the cache."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.common.problems import InputError, Problem
from pmmodel.fleet.state import Prices
from pmmodel.learning.knowledge import Knowledge
from pmmodel.model.curve import CostCurve, cost_curve, cost_curves
from pmmodel.model.estimates import with_estimates
from pmmodel.model.planner import fill
from pmmodel.model.ranges import COST, HORIZON_MONTHS
from pmmodel.model.standing import Standing, price_standing
from pmmodel.model.tables import Method, OtherVariant, Tables, blank_tables, fill_from_columns, to_columns
from pmmodel.model.turbine import Bools, Floats, Ints, TurbineModel
from pmmodel.planning.constants import paper_constants
from pmmodel.planning.groups import Group, group_fleet
from pmmodel.planning.limits import Limits
from pmmodel.planning.work import Executor, Work, in_this_thread
from pmmodel.store.cache import Cache

CURVES_AT_A_TIME = 500


@frozen
class ModelTables:
    """The tables that each group of turbines is planned from."""

    method: Method
    running: list[tuple[Group, Tables]]
    to_come: list[tuple[Group, Tables]]  # of turbines not yet commissioned
    published: dict[str, pl.DataFrame]  # `constants` and `virtual_costs`
    recipes: list["Recipe"]  # for `all`
    cache: Cache
    failure_costs: dict[str, Floats]  # g, by model

    @property
    def all(self) -> list[tuple[Group, Tables]]:
        return self.running + self.to_come

    def prices(self, money: float, execute: Executor) -> list[Prices]:
        """For `all`, with the price of preventive work multiplied by `money`."""
        tables = [own for _, own in self.all]
        if money != 1:
            recipes = [replace(recipe, model=_dearer(recipe.model, money)) for recipe in self.recipes]
            tables = _tables_of([group for group, _ in self.all], recipes, self.cache, execute)
        return [
            Prices(own, float(group.share * money), float(money), group.work_loss, self.failure_costs[group.name])
            for (group, _), own in zip(self.all, tables, strict=True)
        ]

    @cached_property
    def _places(self) -> Ints:
        places = np.zeros((max((group.turbines[-1] + 1 for group, _ in self.running), default=0), 2), dtype=np.int64)
        for number, (group, _) in enumerate(self.running):
            places[group.turbines, 0], places[group.turbines, 1] = number, np.arange(len(group.turbines))
        return places

    def locate(self, turbine: int) -> tuple[Group, Tables, int]:
        """A running turbine's group, its tables, and the turbine's place in the group."""
        number, place = self._places[turbine].tolist()
        return *self.running[number], place

    def curve(self, turbine: int, waits: Ints, ordered: Bools | None = None) -> CostCurve:
        """`waits` is [turbine, slot]. With `ordered`, the visit replaces exactly those parts."""
        group, tables, place = self.locate(turbine)
        state = group.ages[place], int(group.months_left[place]), waits[turbine, group.slots]
        return cost_curve(tables, *state, ordered, group.conditions[place])

    def curves(self, turbines: Ints, waits: Ints, ordered: Bools | None = None) -> Iterator[tuple[int, CostCurve]]:
        """`curve` for each, and far faster. `ordered` is [turbine, slot] too."""
        numbers, places = self._places[turbines].T
        leads = waits if ordered is None else np.where(ordered, 0, HORIZON_MONTHS)
        for number in np.unique(numbers):
            (group, tables), members = self.running[number], np.flatnonzero(numbers == number)
            for some in np.split(members, range(CURVES_AT_A_TIME, len(members), CURVES_AT_A_TIME)):
                own, rows = turbines[some], places[some]
                state = group.ages[rows], group.months_left[rows], leads[own, group.slots], group.conditions[rows]
                yield from zip(own.tolist(), cost_curves(tables, *state, ordered is not None), strict=True)


@dataclass(frozen=True)
class Recipe:
    """All that one set of tables is computed from."""

    method: Method
    model: TurbineModel
    horizon: int
    oldest: int
    last_month: int
    discount_rate: float
    leads: tuple[int, ...]
    standing: Standing | None
    other_variants: tuple[OtherVariant, ...]

    def __str__(self) -> str:
        return f"{count(len(self.model.components), 'part')} over {self.horizon} months"

    def blank(self) -> Tables:
        terms = self.horizon, self.oldest, self.last_month, self.discount_rate, self.leads
        tables = blank_tables(self.model, *terms, self.method, self.other_variants)
        if self.standing:
            price_standing(tables, self.standing)
        return tables


def model_tables(
    known: Knowledge, limits: Limits, method: Method, cache: Cache, execute: Executor = in_this_thread
) -> ModelTables:
    fleet = known.fleet
    if method == "paper" and fleet.open_findings.height:
        cause = 'method "paper" cannot plan on findings'
        raise InputError(Problem(limits.file, cause, 'remove [condition], or use method = "finite-life"'))
    published = paper_constants(fleet, cache, execute)
    intervals = published["constants"].filter(pl.col("component").is_null()).select("model", "interval_months")
    running, to_come = group_fleet(fleet, known.lives, limits, dict(intervals.iter_rows()))
    groups = running + to_come
    recipes = [
        Recipe(method, g.model, *g.extent, g.last_month, limits.discount_rate, g.leads, g.standing, g.other_variants)
        for g in groups
    ]
    pairs = list(zip(groups, _tables_of(groups, recipes, cache, execute), strict=True))
    failure_costs = {name: model.column("failure_cost") for name, model in fleet.models.items()}
    return ModelTables(method, pairs[: len(running)], pairs[len(running) :], published, recipes, cache, failure_costs)


def fill_tables(recipe: Recipe) -> Tables:
    fill(tables := recipe.blank(), recipe.model, recipe.method)
    return tables


def _dearer(model: TurbineModel, factor: float) -> TurbineModel:
    def dearer(cost: float) -> float:
        return min(cost * factor, COST[1])

    parts = [
        replace(p, replacement_cost=dearer(p.replacement_cost), value_loss_per_month=dearer(p.value_loss_per_month))
        for p in model.components
    ]
    return replace(model, components=tuple(parts), visit_setup_cost=tuple(map(dearer, model.visit_setup_cost)))


def _tables_of(groups: list[Group], recipes: list[Recipe], cache: Cache, execute: Executor) -> list[Tables]:
    filled = {}
    for recipe in dict.fromkeys(recipes):
        if (frame := cache.find(f"{recipe.method}-b", recipe)) is not None:
            filled[recipe] = recipe.blank()
            fill_from_columns(filled[recipe], {column.name: column.to_numpy() for column in frame})
    missing = [recipe for recipe in dict.fromkeys(recipes) if recipe not in filled]
    work = Work("Computing tables", fill_tables, missing, len(missing))
    for recipe, tables in zip(missing, execute(work), strict=True):
        filled[recipe] = tables
        cache.put(f"{recipe.method}-b", recipe, pl.DataFrame(to_columns(tables)))
    return [with_estimates(filled[recipe], group.estimates) for group, recipe in zip(groups, recipes, strict=True)]
