"""The published `constants` and `virtual_costs`: the paper's c and b_a under either method, through the cache."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.model import ranges
from pmmodel.model.paper import SingleComponent, single_components, turbine_long_run
from pmmodel.model.renewal import LongRun
from pmmodel.model.turbine import TurbineModel
from pmmodel.planning.work import Executor, Work
from pmmodel.records.fleet import Fleet
from pmmodel.store.cache import Cache

_SECONDS_A_TABLE = 0.006


class _Table(NamedTuple):
    kind: str
    facts: tuple[Any, ...]  # all that it is computed from


@frozen
class Missing:
    """What the cache lacks of one model."""

    tables: list[_Table]

    def __str__(self) -> str:
        return count(len(self.tables), "table")


def paper_constants(fleet: Fleet, cache: Cache, execute: Executor) -> dict[str, pl.DataFrame]:
    wanted = {name: _tables_of(model) for name, model in fleet.models.items()}
    frames = _frames([[table for _, table in tables] for tables in wanted.values()], cache, execute)
    constants, virtual_costs = [], []
    for name, model in fleet.models.items():
        oldest = fleet.ages.months[fleet.running_of(name), : len(model.components)].max(initial=model.life_months)
        for part, table in wanted[name]:
            frame = frames[table].with_columns(model=pl.lit(name), component=pl.lit(part, pl.String))
            if "b_a" in frame:
                virtual_costs.append(frame.head(int(oldest) + 1))
            else:
                constants.append(frame)
    return {"constants": pl.concat(constants), "virtual_costs": pl.concat(virtual_costs)}


def _tables_of(model: TurbineModel) -> list[tuple[str | None, _Table]]:
    """Each with the name of its part."""
    life, tables = model.life_months, list[tuple[str | None, _Table]]()
    tables.append((None, _Table("turbine-c", (TurbineModel(model.components, life, *model.mean_setup_costs),))))
    for single in single_components(model):
        tables.append((single.part.name, _Table("component-c", (single,))))
        tables.append((single.part.name, _Table("component-b_a", (single, life))))
    return tables


def _frames(by_model: list[list[_Table]], cache: Cache, execute: Executor) -> dict[_Table, pl.DataFrame]:
    frames, seen, jobs = dict[_Table, pl.DataFrame](), set[_Table](), list[Missing]()
    for tables in by_model:
        new = [table for table in tables if table not in seen]
        seen.update(new)
        frames |= {table: frame for table in new if (frame := cache.find(*table)) is not None}
        if missing := [table for table in new if table not in frames]:
            jobs.append(Missing(missing))
    seconds = _SECONDS_A_TABLE * (len(seen) - len(frames))
    work = Work("Computing constants", compute_constants, jobs, len(jobs), seconds)
    for job, computed in zip(jobs, execute(work), strict=True):
        for table, frame in zip(job.tables, computed, strict=True):
            frames[table] = frame
            cache.put(*table, frame)
    return frames


def compute_constants(missing: Missing) -> list[pl.DataFrame]:
    kinds: dict[str, Callable[..., pl.DataFrame]] = {
        "turbine-c": lambda model: _constant(turbine_long_run(model)),
        "component-c": lambda single: _constant(single.long_run),
        "component-b_a": _by_age,
    }
    return [kinds[kind](*facts) for kind, facts in missing.tables]


def _constant(long_run: LongRun) -> pl.DataFrame:
    row = {"c": [long_run.cost_per_month], "interval_months": [long_run.interval_months]}
    return pl.DataFrame(row, schema={"c": pl.Float64, "interval_months": pl.Int64})


def _by_age(single: SingleComponent, life_months: int) -> pl.DataFrame:
    ages = np.arange(ranges.AGE_MONTHS + 1)
    virtual = single.virtual_cost(life_months, ages.astype(float))
    return pl.DataFrame({"age_months": ages, "b_a": virtual, "replacement_cost": single.part.cost_to_replace(ages)})
