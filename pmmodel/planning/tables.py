"""Each model's c and b tables, through the cache."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.common.problems import InputError, Problem
from pmmodel.model import finite_life, paper, ranges
from pmmodel.model.curve import CostCurve, cost_curve
from pmmodel.model.estimates import with_estimates
from pmmodel.model.renewal import LongRun
from pmmodel.model.tables import Method, Tables, blank_tables, fill_from_columns, to_columns
from pmmodel.model.turbine import Bools, Ints, TurbineModel
from pmmodel.planning.groups import Group, group_fleet
from pmmodel.planning.limits import Limits
from pmmodel.planning.spread import Spread, Work, in_this_thread
from pmmodel.records.fleet import Fleet
from pmmodel.store.cache import Cache


@frozen
class ModelTables:
    """The tables that each group of turbines is planned from."""

    method: Method
    running: list[tuple[Group, Tables]]
    to_come: list[tuple[Group, Tables]]  # of turbines not yet commissioned
    published: dict[str, pl.DataFrame]  # `constants` and `virtual_costs`

    @property
    def all(self) -> list[tuple[Group, Tables]]:
        return self.running + self.to_come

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


@dataclass(frozen=True)
class Recipe:
    """All that one set of tables is computed from."""

    model: TurbineModel
    horizon: int
    oldest: int
    last_month: int
    discount_rate: float
    leads: tuple[int, ...]

    def __str__(self) -> str:
        return f"{count(len(self.model.components), 'part')} over {self.horizon} months"

    def blank(self, method: Method) -> Tables:
        return blank_tables(
            self.model, self.horizon, self.oldest, self.last_month, self.discount_rate, self.leads, method
        )


def model_tables(
    fleet: Fleet, limits: Limits, method: Method, cache: Cache, spread: Spread = in_this_thread
) -> ModelTables:
    if method == "paper" and fleet.open_findings.height:
        cause = 'method "paper" cannot plan on findings'
        raise InputError(Problem(limits.file, cause, 'remove [condition], or use method = "finite-life"'))
    published = _paper_tables(fleet, cache)
    intervals = published["constants"].filter(pl.col("component").is_null()).select("model", "interval_months")
    running, to_come = group_fleet(fleet, limits, dict(intervals.iter_rows()))
    recipes = [Recipe(g.model, *g.extent, g.last_month, limits.discount_rate, g.leads) for g in running + to_come]
    if method == "paper":
        filled = {recipe: _by_paper(recipe, cache) for recipe in dict.fromkeys(recipes)}
    else:
        filled = _by_finite_life(list(dict.fromkeys(recipes)), cache, spread)
    pairs = [
        (g, with_estimates(filled[recipe], g.estimates)) for g, recipe in zip(running + to_come, recipes, strict=True)
    ]
    return ModelTables(method, pairs[: len(running)], pairs[len(running) :], published)


def fill_tables(recipe: Recipe) -> Tables:
    finite_life.fill_tables(tables := recipe.blank("finite-life"))
    return tables


def _by_finite_life(recipes: list[Recipe], cache: Cache, spread: Spread) -> dict[Recipe, Tables]:
    filled = {}
    for recipe in recipes:
        if (frame := cache.find("finite-life-b", recipe)) is not None:
            filled[recipe] = recipe.blank("finite-life")
            fill_from_columns(filled[recipe], {column.name: column.to_numpy() for column in frame})
    missing = [recipe for recipe in recipes if recipe not in filled]
    for recipe, tables in zip(
        missing, spread(Work("Computing tables", fill_tables, missing, len(missing))), strict=True
    ):
        filled[recipe] = tables
        cache.put("finite-life-b", recipe, pl.DataFrame(to_columns(tables)))
    return filled


def _by_paper(recipe: Recipe, cache: Cache) -> Tables:
    tables, horizon, oldest = recipe.blank("paper"), recipe.horizon, recipe.oldest
    final_age, left = np.tril_indices(oldest + 1, m=horizon + 1)
    tables.renewed[:] = paper.renewed_costs(_turbine_constant(recipe.model, cache)["c"].item(), horizon)
    for j, single in enumerate(paper.single_components(recipe.model)):

        def part_table(single: paper.SingleComponent = single) -> pl.DataFrame:
            costs = single.virtual_cost_table(horizon, oldest)[final_age, left]
            return pl.DataFrame({"months_left": left, "age_months": final_age - left, "b": costs})

        tables.virtual[j, final_age, left] = cache.get("paper-b", (single, horizon, oldest), part_table)["b"].to_numpy()
    return tables


def _constant(long_run: LongRun) -> pl.DataFrame:
    row = {"c": [long_run.cost_per_month], "interval_months": [long_run.interval_months]}
    return pl.DataFrame(row, schema={"c": pl.Float64, "interval_months": pl.Int64})


def _turbine_constant(model: TurbineModel, cache: Cache) -> pl.DataFrame:
    facts = (model.components, model.mean_setup_costs, model.life_months)
    return cache.get("turbine-c", facts, lambda: _constant(paper.turbine_long_run(model)))


def _component_tables(
    single: paper.SingleComponent, life_months: int, cache: Cache
) -> tuple[pl.DataFrame, pl.DataFrame]:
    ages = np.arange(ranges.AGE_MONTHS + 1)

    def long_term() -> pl.DataFrame:
        virtual = single.virtual_cost(life_months, ages.astype(float))
        return pl.DataFrame({"age_months": ages, "b_a": virtual, "replacement_cost": single.part.cost_to_replace(ages)})

    constant = cache.get("component-c", single, lambda: _constant(single.long_run))
    return constant, cache.get("component-b_a", (single, life_months), long_term)


def _paper_tables(fleet: Fleet, cache: Cache) -> dict[str, pl.DataFrame]:
    """The published `constants` and `virtual_costs`: the paper's c and b_a under either method."""
    constants, virtual_costs = [], []
    for name, model in fleet.models.items():
        oldest = fleet.ages.months[fleet.running_of(name), : len(model.components)].max(initial=model.life_months)
        constants.append(
            _turbine_constant(model, cache).with_columns(model=pl.lit(name), component=pl.lit(None, pl.String))
        )
        for single in paper.single_components(model):
            constant, by_age = _component_tables(single, model.life_months, cache)
            names = {"model": pl.lit(name), "component": pl.lit(single.part.name)}
            constants.append(constant.with_columns(**names))
            virtual_costs.append(by_age.head(int(oldest) + 1).with_columns(**names))
    return {"constants": pl.concat(constants), "virtual_costs": pl.concat(virtual_costs)}
