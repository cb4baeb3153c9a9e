"""From each turbine's own best visit to a plan that the fleet can carry out."""

from collections.abc import Iterable
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from attrs import evolve, frozen

from pmmodel.model.curve import NO_VISIT, Choices, CostCurve
from pmmodel.model.prices import visit_price
from pmmodel.model.turbine import Bools, Floats
from pmmodel.planning.moves import Moves, differ, own_moves
from pmmodel.planning.orders import Orders
from pmmodel.planning.placing import placing
from pmmodel.planning.situation import Situation
from pmmodel.planning.solve import Solved, gather, solve_directly
from pmmodel.planning.spares import allot_spares, idle_spares, supply_visits
from pmmodel.planning.work import Executor, in_this_thread

_REALLOTMENTS = 3


@frozen
class FleetPlan:
    """One entry for each turbine. The objectives in `visits` still hold the next visit's share of a mobilisation."""

    situation: Situation
    visits: Choices
    prices: Floats  # of those visits, without mobilisation
    moves: Moves
    orders: Orders  # with every spare shared out
    spare_on_shelf: Bools  # [turbine, slot]
    solver: dict[str, Any] | None


def coordinate_fleet(situation: Situation, solved: Iterable[Solved], execute: Executor = in_this_thread) -> FleetPlan:
    """`solved` has each turbine's best visit on its own, given closed months, lead times and its hold."""
    plan = _coordinate(situation, gather(situation, solved), execute)
    fleet, passed_over = situation.fleet, np.zeros(situation.orders.available.shape, dtype=bool)
    for _ in range(_REALLOTMENTS):  # a limit may keep a turbine from using the spare that it was given
        if not (idle := idle_spares(fleet, plan.situation.orders, plan.visits)).any():
            break
        passed_over |= idle
        orders = allot_spares(fleet, situation.limits, situation.tables, passed_over)
        if not (orders.supply_waits < plan.situation.orders.supply_waits).any():
            break
        again = evolve(situation, orders=orders)
        plan = _coordinate(again, gather(again, solve_directly(again)), execute)
    return plan


def _coordinate(situation: Situation, own: Choices, execute: Executor) -> FleetPlan:
    moves, visits = own_moves(situation, own), own.copy()
    for turbine, visit in situation.fixed_next.items():
        _adopt(visits, turbine, situation.curve(turbine, visit), visit.months_to_visit)
        # An order stands for its lead time, which a pin overrides.
        otherwise = moves.free if visit.reason == "ordered" else own
        moves.cause[turbine], moves.cost[turbine] = (
            visit.reason,
            visits.objective[turbine] - otherwise.objective[turbine],
        )
    solver = _place_together(situation, visits, moves, execute) if situation.limits.coupled.any() else None
    unmoved = ~differ(visits, moves.free)
    moves.cause[unmoved], moves.cost[unmoved | (moves.cost < 0)] = None, 0
    supplied = supply_visits(situation.fleet, situation.orders, visits)
    return FleetPlan(situation, visits, _prices(situation, visits), moves, *supplied, solver)


def _prices(situation: Situation, visits: Choices) -> Floats:
    fleet, prices = situation.fleet, np.zeros(len(visits.objective))
    for group, _ in situation.groups:
        months, replaced = visits.months_to_visit[group.turbines], visits.replaced[group.turbines, group.slots]
        model, ages = fleet.models[group.name], group.ages + months[:, None]
        prices[group.turbines] = visit_price(model, fleet.month + months - 1, ages, replaced)
    return prices


def _adopt(visits: Choices, turbine: int, curve: CostCurve, month: int) -> None:
    visits.months_to_visit[turbine] = month
    visits.objective[turbine] = curve.cost(month)
    visits.survival[turbine] = curve.survival[month - 1]  # for no visit, the last month's
    visits.replaced[turbine, : curve.due.shape[1]] = curve.due[month - 1] & (month != NO_VISIT)


def _place_together(situation: Situation, visits: Choices, moves: Moves, execute: Executor) -> dict[str, Any]:
    solutions = []
    for placed in execute(placing(situation, visits.months_to_visit.copy())):
        solutions.append(placed.solution)
        curves = situation.tables.curves(np.array([move[0] for move in placed.moved], int), situation.orders.waits)
        for turbine, month, cause, cost in placed.moved:
            alone = visits.objective[turbine]
            _adopt(visits, turbine, curves[turbine], month)
            moves.cause[turbine], moves.cost[turbine] = cause, min(cost, visits.objective[turbine] - alone)
    whole = reduce(add, solutions)
    return {name: getattr(whole, name) for name in ("status", "objective", "bound", "baseline", "gap")}
