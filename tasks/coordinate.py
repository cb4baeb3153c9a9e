"""From each turbine's own best visit to a plan that the fleet can carry out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmmodel.curve import NO_VISIT, Choices, CostCurve, choose_directly, cost_curve
from pmmodel.fleet.problem import OUTSIDE
from pmmodel.fleet.sharing import window_costs
from pmmodel.fleet.usage import Usage
from pmmodel.tables import Tables, open_months
from pmmodel.tasks.fixed_work import FixedVisit, as_problem
from pmmodel.tasks.ingest.fleet import Fleet
from pmmodel.tasks.orders import Orders
from pmmodel.tasks.sites import Group, locate
from pmmodel.tasks.solve import scatter
from pmmodel.tasks.window import Window
from pmmodel.turbine import Floats, Ints


@dataclass(frozen=True)
class Inputs:
    """All that the plan is made from."""

    window: Window
    groups: list[Group]
    tables: list[Tables]
    orders: Orders
    fixed: list[FixedVisit]
    warnings: list[str]

    @property
    def fleet(self) -> Fleet:
        return self.window.fleet

    def curve(self, turbine: int, visit: FixedVisit | None = None) -> CostCurve:
        number, place = locate(self.groups, turbine)
        return self.curve_in(number, place, visit)

    def curve_in(self, number: int, place: int, visit: FixedVisit | None = None) -> CostCurve:
        group = self.groups[number]
        turbine, parts = group.turbines[place], group.ages.shape[1]
        waits = self.orders.waits[turbine, :parts]
        ordered = visit.parts if visit else None
        return cost_curve(self.tables[number], group.ages[place], int(group.months_left[place]), waits, ordered)


@dataclass(frozen=True)
class FleetPlan:
    """One entry for each turbine. The objectives in `visits` still hold the next visit's share of a mobilisation."""

    visits: Choices
    unconstrained: Choices
    moved_by: NDArray[np.object_]
    prepaid: Floats  # that share, where the fleet model has charged the mobilisation instead
    solver: dict[str, Any] | None


def coordinate(inputs: Inputs, own: Choices) -> FleetPlan:
    """`own` is each turbine's best visit on its own, given its farm's closed months and its parts' lead times."""
    unconstrained, moved_by = _without_limits(inputs, own)
    visits = Choices._make(column.copy() for column in own)
    for visit in inputs.fixed:
        if visit.is_next:
            _adopt(visits, visit.turbine, inputs.curve(visit.turbine, visit), visit.months_to_visit)
            moved_by[visit.turbine] = visit.reason
    solver = _solve_together(inputs, visits, moved_by) if inputs.window.limited.any() else None
    same = (visits.months_to_visit == unconstrained.months_to_visit) & (visits.replaced == unconstrained.replaced).all(
        axis=1
    )
    moved_by[same] = None
    prepaid = np.zeros(len(same))
    for group in inputs.groups:
        months = visits.months_to_visit[group.turbines]
        prepaid[group.turbines] = group.share * ((months != NO_VISIT) & (months <= inputs.window.months))
    return FleetPlan(visits, unconstrained, moved_by, prepaid, solver)


def _without_limits(inputs: Inputs, own: Choices) -> tuple[Choices, NDArray[np.object_]]:
    """The best visits with no lead time and no closed month but the model's, and which of the two binds."""
    free, moved_by = Choices._make(column.copy() for column in own), np.full(len(own.objective), None)
    for group, tables in zip(inputs.groups, inputs.tables, strict=True):
        model = inputs.fleet.project.models[group.name]
        if model.closed_months != group.model.closed_months or inputs.orders.lead_months[group.turbines].any():
            reopened = tables._replace(is_open=open_months(model, tables.horizon, group.last_month))
            best = choose_directly(reopened, group.ages, group.months_left, 0 * group.ages)
            scatter(free, group.turbines, best)
            is_open = tables.is_open[group.months_left - best.months_to_visit]
            moved_by[group.turbines] = np.where(is_open, "lead_time", "closed_months")
    return free, moved_by


def _adopt(visits: Choices, turbine: int, curve: CostCurve, month: int) -> None:
    visits.months_to_visit[turbine] = month
    visits.objective[turbine] = curve.cost(month)
    visits.survival[turbine] = curve.survival[month - 1]  # for no visit, the last month's
    visits.replaced[turbine, : curve.due.shape[1]] = curve.due[month - 1] & (month != NO_VISIT)


def _solve_together(inputs: Inputs, visits: Choices, moved_by: NDArray[np.object_]) -> dict[str, Any]:
    from pmmodel.fleet.solve import solve_fleet  # Pyomo is slow to import

    window, limits = inputs.window, inputs.fleet.project.settings.fleet
    fixed = [visit for visit in inputs.fixed if window.limited[visit.turbine]]
    free = window.limited.copy()
    free[[visit.turbine for visit in fixed]] = False
    turbines, cost, spend, beyond = _free_jobs(inputs, np.flatnonzero(free))

    before = inputs.orders.previous_visit[turbines]
    sticky = (
        (before != NO_VISIT) & (before <= min(limits.change_window_months, window.months)) & bool(limits.change_cost)
    )
    cost += limits.change_cost * (sticky[:, None] & (np.arange(window.months + 1) != before[:, None]))

    settled = as_problem(window, fixed)
    for job, visit in enumerate(fixed):
        if visit.is_next:
            share = inputs.groups[locate(inputs.groups, visit.turbine)[0]].share
            shared = share * visits.survival[visit.turbine] * window.discount
            shared[OUTSIDE] = 0
            settled.cost[job] += visits.objective[visit.turbine] - shared
    jobs = np.array([*turbines, *(visit.turbine for visit in fixed)], dtype=np.int64)
    problem = window.problem(np.vstack([cost, settled.cost]), np.vstack([spend, settled.spend]), jobs)
    solution = solve_fleet(problem, limits.time_limit_seconds, limits.gap)

    usage = Usage(problem, solution.plan)
    for job, turbine in enumerate(turbines.tolist()):
        month, wanted = int(solution.plan[job] or beyond[job]), int(visits.months_to_visit[turbine])
        if month != wanted:
            _adopt(visits, turbine, inputs.curve(turbine), month)
            obstacle = usage.obstacle(job, wanted if wanted <= window.months else OUTSIDE)
            stayed = "change_cost" if sticky[job] and month == before[job] else None
            shares_crane = "mobilisation" if problem.mobilisation[problem.farm[job]] else None
            moved_by[turbine] = obstacle or stayed or shares_crane or "solver_gap"
    return {name: getattr(solution, name) for name in ("status", "objective", "bound", "baseline", "gap")}


def _free_jobs(inputs: Inputs, turbines: Ints) -> tuple[Ints, Floats, Floats, Ints]:
    """Each turbine's cost and spending in each column, and the month that OUTSIDE stands for."""
    window = inputs.window
    cost, spend = np.zeros((2, len(turbines), window.months + 1))
    beyond = np.zeros(len(turbines), dtype=np.int64)
    for number, (group, tables) in enumerate(zip(inputs.groups, inputs.tables, strict=True)):
        _, jobs, places = np.intersect1d(turbines, group.turbines, return_indices=True)
        for job, place in zip(jobs.tolist(), places.tolist(), strict=True):
            curve = inputs.curve_in(number, place)
            cost[job], beyond[job] = window_costs(curve, group.share, window.discount)
            months = np.arange(1, min(window.months, len(curve.visit)) + 1)
            parts = tables.real_costs(group.ages[place] + months[:, None]) * curve.due[months - 1]
            spend[job, months] = tables.visit_setup[len(curve.visit) - months] - group.share + parts.sum(axis=1)
    return turbines, cost, spend, beyond
