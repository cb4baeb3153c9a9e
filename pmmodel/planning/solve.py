"""Per-turbine solves, cut into batches that carry all they need to any worker."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.model.curve import Choices, empty_choices
from pmmodel.model.planner import choose_visits
from pmmodel.model.tables import Solver, Tables
from pmmodel.model.turbine import Ints
from pmmodel.planning.situation import Situation
from pmmodel.planning.work import Work

BATCH_SIZE = {"highs": 20_000, "direct": 50_000}
_HIGHS_SECONDS = 3e-5  # a turbine


class Piece(NamedTuple):
    """Distinct states that share tables, and the turbines that are in them."""

    tables: Tables
    ages: Ints
    months_left: Ints
    leads: Ints
    conditions: Ints
    turbines: Ints
    state_of: Ints  # for each of `turbines`


class Batch:
    """Turbines for one worker. Its length is the number of solves: identical turbines need only one."""

    def __init__(self, solver: Solver) -> None:
        self.pieces, self.solver = list[Piece](), solver

    def __len__(self) -> int:
        return sum(len(piece.months_left) for piece in self.pieces)

    def __str__(self) -> str:
        return count(len(self), "turbine")


@frozen
class Solved:
    """The best visit of each turbine of a batch, on its own."""

    pieces: list[tuple[Ints, Choices]]


def batch_turbines(situation: Situation, solver: Solver) -> list[Batch]:
    batches = [Batch(solver)]
    for group, tables in situation.groups:
        waits = situation.orders.waits[group.turbines, group.slots]
        others = [column for column in (waits, group.conditions) if column.any()]
        first = _first_identical(np.column_stack([group.months_left, group.ages, *others]))
        distinct = np.flatnonzero(first == np.arange(len(first)))
        # Neighbours then read the same rows of the tables and use the same solver model.
        distinct = distinct[np.argsort(group.months_left[distinct].astype(np.int16), kind="stable")]
        rank = np.empty_like(first)
        rank[distinct] = np.arange(len(distinct))
        members = np.argsort(rank[first], kind="stable")
        states, done = rank[first[members]], 0
        while done < len(distinct):
            if len(batches[-1]) == BATCH_SIZE[solver]:
                batches.append(Batch(solver))
            rows = distinct[done : done + BATCH_SIZE[solver] - len(batches[-1])]
            own = slice(*np.searchsorted(states, [done, done + len(rows)]))
            state = group.ages[rows], group.months_left[rows], waits[rows], group.conditions[rows]
            batches[-1].pieces.append(Piece(tables, *state, group.turbines[members[own]], states[own] - done))
            done += len(rows)
    return [batch for batch in batches if len(batch)]


def solving(batches: list[Batch]) -> Work[Batch, Solved]:
    seconds = _HIGHS_SECONDS * sum(len(batch) for batch in batches if batch.solver == "highs")
    return Work("Solving turbines", solve_turbines, batches, len(batches), seconds)


def solve_turbines(batch: Batch) -> Solved:
    def solve(piece: Piece) -> Choices:
        return choose_visits(piece.tables, piece.ages, piece.months_left, piece.leads, batch.solver, piece.conditions)

    return Solved([(piece.turbines, solve(piece).take(piece.state_of)) for piece in batch.pieces])


def solve_directly(situation: Situation) -> Iterable[Solved]:
    """In this thread, and without HiGHS, which gives the same answers."""
    return map(solve_turbines, batch_turbines(situation, "direct"))


def gather(situation: Situation, solved: Iterable[Solved]) -> Choices:
    """One row for each turbine of the fleet. Those that are not running keep zeros."""
    visits, waiting = empty_choices(*situation.fleet.ages.months.shape), situation.fleet.running.copy()
    for turbines, choices in (piece for batch in solved for piece in batch.pieces):
        visits.put(turbines, choices)
        waiting[turbines] = False
    if waiting.any():
        raise ValueError(f"{waiting.sum()} turbines have not been solved; pass the result of every batch")
    return visits


def _first_identical(states: Ints) -> Ints:
    frame = pl.from_numpy(states.astype(np.int32), orient="row")
    return (
        frame.select(pl.int_range(pl.len()).alias("row"), pl.all())
        .select(pl.col("row").first().over(frame.columns))
        .to_series()
        .to_numpy()
    )
