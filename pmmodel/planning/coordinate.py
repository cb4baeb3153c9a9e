"""From each turbine's own best visit to a plan that the fleet can carry out."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from attrs import frozen

from pmmodel.fleet.problem import FleetProblem
from pmmodel.fleet.sharing import price_farm
from pmmodel.model.curve import NO_VISIT, Choices, CostCurve
from pmmodel.model.prices import visit_price
from pmmodel.model.turbine import Bools, Floats, Ints
from pmmodel.planning.fixed_work import as_problem
from pmmodel.planning.moves import Moves, binding_limit, differ, own_moves
from pmmodel.planning.orders import Orders
from pmmodel.planning.situation import Situation
from pmmodel.planning.solve import Solved, gather
from pmmodel.planning.spares import supply_visits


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


def coordinate_fleet(situation: Situation, solved: Iterable[Solved]) -> FleetPlan:
    """`solved` has each turbine's best visit on its own, given closed months, lead times and its hold."""
    own = gather(situation, solved)
    moves, visits = own_moves(situation, own), own.copy()
    for turbine, visit in situation.fixed_next.items():
        _adopt(visits, turbine, situation.curve(turbine, visit), visit.months_to_visit)
        # An order stands for its lead time, which a pin overrides.
        otherwise = moves.free if visit.reason == "ordered" else own
        moves.cause[turbine], moves.cost[turbine] = (
            visit.reason,
            visits.objective[turbine] - otherwise.objective[turbine],
        )
    solver = _solve_together(situation, visits, moves) if situation.limits.coupled.any() else None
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


def _solve_together(situation: Situation, visits: Choices, moves: Moves) -> dict[str, Any]:
    from pmmodel.fleet.horizon import solve_horizon  # Pyomo is slow to import

    limits, turbines = situation.limits, np.flatnonzero(situation.limits.coupled)
    problem, shares = _next_visits(situation, turbines, visits.months_to_visit)
    kept = _protected_visits(situation, turbines)
    moved = (kept != NO_VISIT)[:, None] & (np.arange(problem.window + 1) != kept[:, None])
    later = as_problem(limits, situation.later_pins, problem.window)
    problem = replace(
        problem,
        cost=np.vstack([problem.cost + limits.overall.change_cost * moved, later.cost]),
        spend=np.vstack([problem.spend, later.spend]),
        farm=np.concatenate([problem.farm, later.farm]),
    )
    problem.yearly_cap[0] = situation.fixed.cap_left
    usage, solution = solve_horizon(
        problem, limits.window, shares, limits.overall.time_limit_seconds, limits.overall.gap
    )

    for job, turbine in enumerate(turbines.tolist()):
        month, wanted, alone = int(usage.plan[job]), int(visits.months_to_visit[turbine]), visits.objective[turbine]
        if month != wanted:
            _adopt(visits, turbine, situation.curve(turbine), month)
            stayed = "change_cost" if month == kept[job] != NO_VISIT else None
            shares_crane = "mobilisation" if problem.mobilisation[problem.farm[job]] else None
            cause, cost = binding_limit(usage, job, wanted) or (stayed or shares_crane or "solver_gap", np.inf)
            moves.cause[turbine], moves.cost[turbine] = cause, min(cost, visits.objective[turbine] - alone)
    return {name: getattr(solution, name) for name in ("status", "objective", "bound", "baseline", "gap")}


def _protected_visits(situation: Situation, turbines: Ints) -> Ints:
    """The months to each previous visit that `change_cost` protects: from shortly before its parts are ordered."""
    earlier, limits = situation.earlier, situation.limits
    months = earlier.visit[turbines] - limits.month + 1
    lead = (limits.lead_months[turbines] * earlier.parts[turbines]).max(axis=1)
    protected = (months > 0) & (months <= situation.fleet.months_left[turbines]) & bool(limits.overall.change_cost)
    protected &= (months - lead <= limits.overall.change_window_months) & bool(limits.overall.change_window_months)
    protected &= ~(earlier.replaced | earlier.new_finding)[turbines].any(axis=1)
    return np.where(protected & ~np.isin(turbines, list(situation.fixed_next)), months, NO_VISIT)


def _next_visits(situation: Situation, turbines: Ints, wanted: Ints) -> tuple[FleetProblem, Floats]:
    """One job for each of `turbines`, over all months to end of life; and each farm's share of a mobilisation."""
    limits = situation.limits
    columns = np.arange(max(limits.window, situation.fleet.months_left[turbines].max()) + 1)
    cost, spend = np.full((len(turbines), len(columns)), np.inf), np.zeros((len(turbines), len(columns)))
    problem, shares = limits.problem(cost, spend, turbines), np.zeros(len(limits.mobilisation))
    problem.weight[:] = 0
    for farm in np.unique(problem.farm):
        jobs, curves = np.flatnonzero(problem.farm == farm), []
        for job, turbine in zip(jobs.tolist(), turbines[jobs].tolist(), strict=True):
            group, tables, place = situation.tables.locate(turbine)
            curve = situation.curve(turbine, situation.fixed_next.get(turbine))
            months = columns[1 : len(curve.visit) + 1]
            model, ages = situation.fleet.models[group.name], group.ages[place] + months[:, None]
            spend[job, months] = visit_price(model, limits.month + months - 1, ages, curve.due)
            is_fixed = turbine in situation.fixed_next
            curves.append(replace(curve, is_open=months == wanted[turbine], no_visit=np.inf) if is_fixed else curve)
        shares[farm] = group.share
        terms = problem.mobilisation[farm], group.share, limits.window, tables.discount
        costs, weight = price_farm(curves, wanted[turbines[jobs]], *terms)
        cost[jobs, : len(weight)], problem.weight[farm, : len(weight)] = costs, weight
    return problem, shares
