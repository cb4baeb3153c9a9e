"""Each model's c and b tables, through the cache."""

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.problems import InputError, Problem
from pmmodel.model import finite_life, paper, ranges
from pmmodel.model.curve import CostCurve, cost_curve
from pmmodel.model.estimates import with_estimates
from pmmodel.model.renewal import LongRun
from pmmodel.model.tables import Method, Tables, blank_tables, fill_from_columns, to_columns
from pmmodel.model.turbine import Bools, Ints, TurbineModel
from pmmodel.planning.groups import Group, group_fleet
from pmmodel.planning.limits import Limits
from pmmodel.records.fleet import Fleet
from pmmodel.store.cache import Cache


@frozen
class ModelTables:
    """The tables that each group of turbines is planned from."""

    method: Method
    running: list[tuple[Group, Tables]]
    to_come: list[tuple[Group, Tables]]  # of turbines not yet commissioned
    published: dict[str, pl.DataFrame]  # `constants` and `virtual_costs`

    def locate(self, turbine: int) -> tuple[Group, Tables, int]:
        """A running turbine's group, its tables, and the turbine's place in the group."""
        return next((*pair, place) for pair in self.running if (place := pair[0].place_of(turbine)) is not None)

    def curve(self, turbine: int, waits: Ints, ordered: Bools | None = None) -> CostCurve:
        """`waits` is [turbine, slot]. With `ordered`, the visit replaces exactly those parts."""
        group, tables, place = self.locate(turbine)
        state = group.ages[place], int(group.months_left[place]), waits[turbine, group.slots]
        return cost_curve(tables, *state, ordered, group.conditions[place])


def model_tables(fleet: Fleet, limits: Limits, method: Method, cache: Cache) -> ModelTables:
    if method == "paper" and fleet.open_findings.height:
        cause = 'method "paper" cannot plan on findings'
        raise InputError(Problem(limits.file, cause, 'remove [condition], or use method = "finite-life"'))
    running, to_come = (
        [
            (group, with_estimates(_tables(group, method, limits.discount_rate, cache), group.estimates))
            for group in groups
        ]
        for groups in group_fleet(fleet, limits)
    )
    return ModelTables(method, running, to_come, _paper_tables(fleet, cache))


def _tables(group: Group, method: Method, discount_rate: float, cache: Cache) -> Tables:
    model, (horizon, oldest) = group.model, group.extent
    tables = blank_tables(model, horizon, oldest, group.last_month, discount_rate, group.leads, method)

    if method == "paper":
        final_age, left = np.tril_indices(oldest + 1, m=horizon + 1)
        states = pl.DataFrame({"months_left": left, "age_months": final_age - left})
        tables.renewed[:] = paper.renewed_costs(_turbine_constant(model, cache)["c"].item(), horizon)
        for j, single in enumerate(paper.single_components(model)):

            def part_table(single: paper.SingleComponent = single) -> pl.DataFrame:
                return states.with_columns(b=single.virtual_cost_table(horizon, oldest)[final_age, left])

            tables.virtual[j, final_age, left] = cache.get("paper-b", (single, horizon, oldest), part_table)[
                "b"
            ].to_numpy()
        return tables

    def turbine_table() -> pl.DataFrame:
        finite_life.fill_tables(tables)
        return pl.DataFrame(to_columns(tables))

    facts = (model, horizon, oldest, group.last_month, discount_rate, group.leads)
    fill_from_columns(
        tables, {column.name: column.to_numpy() for column in cache.get("finite-life-b", facts, turbine_table)}
    )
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
