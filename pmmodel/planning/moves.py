"""Which limit has moved a turbine from its own best visit, and what that limit alone costs it."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmmodel.model.curve import Choices, choose_directly
from pmmodel.model.tables import Tables, open_months
from pmmodel.model.turbine import Floats, Ints
from pmmodel.planning.groups import Group
from pmmodel.planning.situation import Situation

_OWN_LIMITS = ("lead_time", "closed_months", "hold")


class Moves(NamedTuple):
    """One entry for each turbine."""

    free: Choices  # with no lead time, no hold and no closed month but the model's
    cause: NDArray[np.object_]
    cost: Floats


def own_moves(situation: Situation, own: Choices) -> Moves:
    """Of a turbine's own limits, name the one whose removal gains most; if none does, the one that costs most alone."""
    moves = Moves(own.copy(), np.full(len(own.objective), None), np.zeros(len(own.objective)))
    for group, tables in situation.groups:
        farm_closes = situation.fleet.models[group.name].closed_months != group.model.closed_months
        if not farm_closes and not situation.orders.waits[group.turbines].any():
            continue
        best = partial(_best_under, situation, group, tables)
        moves.free.put(group.turbines, free := best(np.arange(len(group.turbines)), False, False, False))
        rows = np.flatnonzero(differ(free, own.take(group.turbines), group.slots))
        objective, only = own.objective[group.turbines[rows]], np.eye(3, dtype=bool)
        without = np.array([objective - best(rows, *~kept).objective for kept in only])
        alone = np.array([best(rows, *kept).objective - free.objective[rows] for kept in only])
        costs = np.where(without.max(axis=0) > 1e-12 * np.abs(objective), without, alone)
        moves.cause[group.turbines[rows]] = np.array(_OWN_LIMITS, dtype=object)[costs.argmax(axis=0)]
        moves.cost[group.turbines[rows]] = costs.max(axis=0)
    limits = situation.limits
    moves.cause[(moves.cause == "hold") & (limits.covered[limits.farm] >= limits.held_months)] = "cover"
    waits_for_crane = situation.orders.crane_waits >= (situation.orders.supply_waits * own.replaced).max(axis=1)
    moves.cause[(moves.cause == "lead_time") & waits_for_crane & (situation.orders.crane_waits > 0)] = "crane_lead"
    return moves


def _best_under(
    situation: Situation, group: Group, tables: Tables, rows: Ints, lead: bool, closed: bool, hold: bool
) -> Choices:
    turbines, model = group.turbines[rows], situation.fleet.models[group.name]
    held = np.minimum(situation.limits.held_months[turbines, None], tables.horizon)
    waits = np.maximum(situation.orders.supply_waits[turbines, group.slots] * lead, held * hold)
    if lead:
        waits = np.maximum(waits, situation.orders.crane_waits[turbines, None])
    if not closed:
        tables = tables._replace(is_open=open_months(model, tables.horizon, group.last_month))
    return choose_directly(tables, group.ages[rows], group.months_left[rows], waits, group.conditions[rows])


def differ(first: Choices, second: Choices, slots: slice = slice(None)) -> NDArray[np.bool_]:
    parts = (first.replaced[:, slots] != second.replaced[:, slots]).any(axis=1)
    return np.asarray((first.months_to_visit != second.months_to_visit) | parts)
