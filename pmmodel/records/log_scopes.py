"""Which parts each replacement log covers, and so from when the records of each part are complete.

A log is taken to cover the whole fleet, even farms and components that it has no row for. The exception is a fleet
with one log for each farm or component: where another log has the rows for a farm and the two share no farm, the first
does not cover it. Components are treated in the same way.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pmmodel.common.months import Month, parse_month
from pmmodel.model.turbine import Bools, Ints, TurbineModel
from pmmodel.reading.table import Table
from pmmodel.records.ages import places
from pmmodel.settings.load import Project


@dataclass(frozen=True)
class LogScope:
    file: str
    first_row: Month | None
    records_since: Month | None  # as stated
    other_farms: frozenset[str]  # that it does not cover, like the next
    other_components: frozenset[str]

    def cells(self, turbines: pl.DataFrame, models: dict[str, TurbineModel]) -> Bools:
        """[turbine, slot]"""
        covered = np.ones((turbines.height, max(len(model.names) for model in models.values())), dtype=bool)
        covered[turbines["farm"].is_in(list(self.other_farms)).to_numpy()] = False
        for name, model in models.items():
            for slot in (slot for slot, part in enumerate(model.names) if part in self.other_components):
                covered[(turbines["model"] == name).to_numpy(), slot] = False
        return covered


def log_scopes(logs: list[Table], project: Project, turbines: pl.DataFrame) -> list[LogScope]:
    sources, farms, components = project.settings.replacements, list[set[str]](), list[set[str]]()
    for log in logs:
        own = places(turbines, log.rows["register_row"].unique())
        farms.append(set(turbines["farm"].gather(own[own >= 0]).unique()))
        components.append(
            {project.models[name].names[slot] for name, slot in log.rows["model", "slot"].unique().rows()}
        )

    def left_to_others(rows: list[set[str]], number: int) -> frozenset[str]:
        # A log of preventive work cannot stand in for one of failures.
        alike = [own for own, other in zip(rows, sources, strict=True) if other.kind in (None, sources[number].kind)]
        others = (own for own in (alike if sources[number].kind else rows) if own.isdisjoint(rows[number]))
        return frozenset().union(*others) if rows[number] else frozenset()

    return [
        LogScope(
            log.source.path,
            log.rows.select(pl.col("month").min()).item(),
            parse_month(source.records_since) if source.records_since else None,
            left_to_others(farms, number),
            left_to_others(components, number),
        )
        for number, (log, source) in enumerate(zip(logs, sources, strict=True))
    ]


def complete_since(scopes: list[LogScope], project: Project, turbines: pl.DataFrame, slots: int) -> Ints:
    """[turbine, slot]: the latest start that is stated for its logs or its farm; 0 for none."""
    settings, since = project.settings, np.zeros((1, 1), dtype=np.int64)
    for scope in (scope for scope in scopes if scope.records_since):
        is_partial = scope.other_farms or scope.other_components
        covered = scope.cells(turbines, project.models) if is_partial else np.ones((1, 1), dtype=bool)
        since = np.maximum(since, covered * (scope.records_since or 0))
    if scopes and any(farm.records_since for farm in (settings.farm_defaults, *settings.farms.values())):
        stated = {name: settings.farms.get(name, settings.farm_defaults) for name in turbines["farm"].unique()}
        months = {name: parse_month(farm.records_since) if farm.records_since else 0 for name, farm in stated.items()}
        since = np.maximum(since, turbines["farm"].replace_strict(months, return_dtype=pl.Int64).to_numpy()[:, None])
    return np.broadcast_to(since, (turbines.height, slots))
