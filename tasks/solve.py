"""Per-turbine solves, cut into batches that carry all they need to any worker."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from pmmodel.curve import Choices, empty_choices
from pmmodel.planner import choose_visits
from pmmodel.tables import Solver, Tables
from pmmodel.tasks.sites import Group
from pmmodel.turbine import Ints

BATCH_SIZE = {"highs": 400, "direct": 100_000}


class Piece(NamedTuple):
    tables: Tables
    ages: Ints
    months_left: Ints
    leads: Ints


class Batch:
    """Not a dataclass, which Prefect would search through for futures."""

    def __init__(self, pieces: list[Piece], solver: Solver) -> None:
        self.pieces, self.solver = pieces, solver

    def __len__(self) -> int:
        return sum(len(piece.months_left) for piece in self.pieces)

    def __call__(self) -> list[Choices]:
        return [choose_visits(*piece, self.solver) for piece in self.pieces]


@dataclass(frozen=True)
class Workload:
    batches: list[Batch]
    origins: list[Ints]  # the turbines of each piece, in order
    twins: Ints  # for each turbine, the identical one that is solved
    slots: int

    @property
    def solves(self) -> int:
        return sum(map(len, self.batches))

    def gather(self, results: Iterable[list[Choices]]) -> Choices:
        """One row for each turbine of the fleet. Those that are not running keep zeros."""
        fleet = empty_choices(len(self.twins), self.slots)
        for turbines, choices in zip(self.origins, (piece for batch in results for piece in batch), strict=True):
            scatter(fleet, turbines, choices)
        return Choices._make(column[self.twins] for column in fleet)


def scatter(fleet: Choices, turbines: Ints, choices: Choices) -> None:
    for column, values in zip(fleet, choices, strict=True):
        if values.ndim == 2:
            column[turbines, : values.shape[1]] = values
        else:
            column[turbines] = values


def divide_work(groups: list[Group], tables: list[Tables], leads: Ints, solver: Solver) -> Workload:
    """`leads` is [turbine, slot] for the whole fleet."""
    twins, origins, batches = np.arange(len(leads)), [], [Batch([], solver)]
    for group, own in zip(groups, tables, strict=True):
        waits = leads[group.turbines, : group.ages.shape[1]]
        first = _first_identical(np.column_stack([group.months_left, group.ages, *([waits] if waits.any() else [])]))
        twins[group.turbines] = group.turbines[first]
        distinct = np.flatnonzero(first == np.arange(len(first)))
        # Neighbours then read the same rows of the tables and use the same solver model.
        distinct = distinct[np.argsort(group.months_left[distinct].astype(np.int16), kind="stable")]
        for rows in _cut(distinct, batches, solver):
            batches[-1].pieces.append(Piece(own, group.ages[rows], group.months_left[rows], waits[rows]))
            origins.append(group.turbines[rows])
    return Workload([batch for batch in batches if len(batch)], origins, twins, leads.shape[1])


def _cut(rows: Ints, batches: list[Batch], solver: Solver) -> Iterator[Ints]:
    """Slices that fill the last batch, which is followed by a new one when it is full."""
    while len(rows):
        if len(batches[-1]) == BATCH_SIZE[solver]:
            batches.append(Batch([], solver))
        room = BATCH_SIZE[solver] - len(batches[-1])
        yield rows[:room]
        rows = rows[room:]


def _first_identical(states: Ints) -> Ints:
    frame = pl.from_numpy(states.astype(np.int16), orient="row")
    return (
        frame.select(pl.int_range(pl.len()).alias("row"), pl.all())
        .select(pl.col("row").first().over(frame.columns))
        .to_series()
        .to_numpy()
    )
