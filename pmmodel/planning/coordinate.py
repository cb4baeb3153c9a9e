"""From each turbine's own best visit to a plan that the fleet can carry out."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.sharing import price_farm
from pmmodel.fleet.usage import Usage
from pmmodel.model.curve import NO_VISIT, Choices, CostCurve, choose_directly
from pmmodel.model.prices import visit_price
from pmmodel.model.tables import open_months
from pmmodel.model.turbine import Floats, Ints
from pmmodel.planning.fixed_work import as_problem
from pmmodel.planning.situation import Situation
from pmmodel.planning.solve import Solved, gather


@frozen
class FleetPlan:
    """One entry for each turbine. The objectives in `visits` still hold the next visit's share of a mobilisation."""

    situation: Situation
    visits: Choices
    unconstrained: Choices
    moved_by: NDArray[np.object_]
    prepaid: Floats  # that share, where the fleet model has charged the mobilisation instead
    solver: dict[str, Any] | None


def coordinate_fleet(situation: Situation, solved: Iterable[Solved]) -> FleetPlan:
    """`solved` has each turbine's best visit on its own, given its farm's closed months and its parts' lead times."""
    own = gather(situation, solved)
    unconstrained, moved_by = _without_limits(situation, own)
    visits = own.copy()
    for turbine, visit in situation.fixed_next.items():
        _adopt(visits, turbine, situation.curve(turbine, visit), visit.months_to_visit)
        moved_by[turbine] = visit.reason
    solver = _solve_together(situation, visits, moved_by) if situation.limits.coupled.any() else None
    same = (visits.months_to_visit == unconstrained.months_to_visit) & (visits.replaced == unconstrained.replaced).all(
        axis=1
    )
    moved_by[same] = None
    prepaid = np.zeros(len(same))
    for group, _ in situation.groups:
        months = visits.months_to_visit[group.turbines]
        prepaid[group.turbines] = group.share * ((months != NO_VISIT) & (months <= situation.limits.window))
    return FleetPlan(situation, visits, unconstrained, moved_by, prepaid, solver)


def _without_limits(situation: Situation, own: Choices) -> tuple[Choices, NDArray[np.object_]]:
    """The best visits with no lead time and no closed month but the model's, and which of the two binds."""
    free, moved_by = own.copy(), np.full(len(own.objective), None)
    for group, tables in situation.groups:
        model = situation.fleet.models[group.name]
        if model.closed_months != group.model.closed_months or situation.orders.lead_months[group.turbines].any():
            reopened = tables._replace(is_open=open_months(model, tables.horizon, group.last_month))
            best = choose_directly(reopened, group.ages, group.months_left, 0 * group.ages)
            free.put(group.turbines, best)
            is_open = tables.is_open[group.months_left - best.months_to_visit]
            moved_by[group.turbines] = np.where(is_open, "lead_time", "closed_months")
    return free, moved_by


def _adopt(visits: Choices, turbine: int, curve: CostCurve, month: int) -> None:
    visits.months_to_visit[turbine] = month
    visits.objective[turbine] = curve.cost(month)
    visits.survival[turbine] = curve.survival[month - 1]  # for no visit, the last month's
    visits.replaced[turbine, : curve.due.shape[1]] = curve.due[month - 1] & (month != NO_VISIT)


def _solve_together(situation: Situation, visits: Choices, moved_by: NDArray[np.object_]) -> dict[str, Any]:
    from pmmodel.fleet.solve import solve_fleet  # Pyomo is slow to import

    limits, overall = situation.limits, situation.limits.overall
    turbines = np.flatnonzero(limits.coupled)
    problem, beyond = _next_visits(situation, turbines, visits.months_to_visit)
    before = situation.orders.previous_visit[turbines]
    sticky = (before != NO_VISIT) & (before <= min(overall.change_window_months, limits.window))
    sticky &= bool(overall.change_cost) & ~np.isin(turbines, list(situation.fixed_next))
    cost = problem.cost + overall.change_cost * (sticky[:, None] & (np.arange(limits.window + 1) != before[:, None]))
    later = as_problem(limits, situation.later_pins)
    problem = replace(
        problem,
        cost=np.vstack([cost, later.cost]),
        spend=np.vstack([problem.spend, later.spend]),
        farm=np.concatenate([problem.farm, later.farm]),
        yearly_cap=situation.fixed.yearly_cap,
    )
    solution = solve_fleet(problem, overall.time_limit_seconds, overall.gap)

    usage = Usage(problem, solution.plan)
    for job, turbine in enumerate(turbines.tolist()):
        month, wanted = int(solution.plan[job] or beyond[job]), int(visits.months_to_visit[turbine])
        if month != wanted:
            _adopt(visits, turbine, situation.curve(turbine), month)
            obstacle = usage.obstacle(job, wanted if wanted <= limits.window else OUTSIDE)
            stayed = "change_cost" if sticky[job] and month == before[job] else None
            shares_crane = "mobilisation" if problem.mobilisation[problem.farm[job]] else None
            moved_by[turbine] = obstacle or stayed or shares_crane or "solver_gap"
    return {name: getattr(solution, name) for name in ("status", "objective", "bound", "baseline", "gap")}


def _next_visits(situation: Situation, turbines: Ints, wanted: Ints) -> tuple[FleetProblem, Ints]:
    """One job for each of `turbines`, and the month that OUTSIDE stands for in each."""
    limits, columns = situation.limits, np.arange(situation.limits.window + 1)
    cost, spend = np.zeros((2, len(turbines), len(columns)))
    problem, beyond = limits.problem(cost, spend, turbines), np.zeros(len(turbines), dtype=np.int64)
    for farm in np.unique(problem.farm):
        jobs, curves = np.flatnonzero(problem.farm == farm), []
        for job, turbine in zip(jobs.tolist(), turbines[jobs].tolist(), strict=True):
            group, tables, place = situation.locate(turbine)
            curves.append(curve := situation.curve_in(group, tables, place, situation.fixed_next.get(turbine)))
            if turbine in situation.fixed_next:
                curves[-1] = replace(
                    curve, is_open=np.arange(1, len(curve.visit) + 1) == wanted[turbine], no_visit=np.inf
                )
            months = columns[1 : len(curve.visit) + 1]
            model, ages = situation.fleet.models[group.name], group.ages[place] + months[:, None]
            spend[job, months] = visit_price(model, limits.month + months - 1, ages, curve.due[months - 1])
        cost[jobs], beyond[jobs], problem.weight[farm] = price_farm(
            curves, wanted[turbines[jobs]], problem.mobilisation[farm], group.share, limits.window, tables.discount
        )
    return problem, beyond
