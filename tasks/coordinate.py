"""From each turbine's own best visit to a plan that the fleet can carry out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmmodel.curve import NO_VISIT, Choices, CostCurve, choose_directly, cost_curve
from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.sharing import price_farm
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
    yearly_cap: Floats  # what is left of it
    warnings: list[str]

    @property
    def fleet(self) -> Fleet:
        return self.window.fleet

    @cached_property
    def fixed_next(self) -> dict[int, FixedVisit]:
        return {visit.turbine: visit for visit in self.fixed if visit.is_next}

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
    for turbine, visit in inputs.fixed_next.items():
        _adopt(visits, turbine, inputs.curve(turbine, visit), visit.months_to_visit)
        moved_by[turbine] = visit.reason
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
    turbines = np.flatnonzero(window.limited)
    problem, beyond = _next_visits(inputs, turbines, visits.months_to_visit)
    before = inputs.orders.previous_visit[turbines]
    sticky = (before != NO_VISIT) & (before <= min(limits.change_window_months, window.months))
    sticky &= bool(limits.change_cost) & ~np.isin(turbines, list(inputs.fixed_next))
    cost = problem.cost + limits.change_cost * (sticky[:, None] & (np.arange(window.months + 1) != before[:, None]))
    later = as_problem(window, [visit for visit in inputs.fixed if not visit.is_next])
    problem = replace(
        problem,
        cost=np.vstack([cost, later.cost]),
        spend=np.vstack([problem.spend, later.spend]),
        farm=np.concatenate([problem.farm, later.farm]),
        yearly_cap=inputs.yearly_cap,
    )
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


def _next_visits(inputs: Inputs, turbines: Ints, wanted: Ints) -> tuple[FleetProblem, Ints]:
    """One job for each of `turbines`, and the month that OUTSIDE stands for in each."""
    window, columns = inputs.window, np.arange(inputs.window.months + 1)
    cost, spend = np.zeros((2, len(turbines), len(columns)))
    problem, beyond = window.problem(cost, spend, turbines), np.zeros(len(turbines), dtype=np.int64)
    for farm in np.unique(problem.farm):
        jobs, curves = np.flatnonzero(problem.farm == farm), []
        for job, turbine in zip(jobs.tolist(), turbines[jobs].tolist(), strict=True):
            number, place = locate(inputs.groups, turbine)
            group, tables = inputs.groups[number], inputs.tables[number]
            curves.append(curve := inputs.curve_in(number, place, inputs.fixed_next.get(turbine)))
            if turbine in inputs.fixed_next:
                curves[-1] = replace(
                    curve, is_open=np.arange(1, len(curve.visit) + 1) == wanted[turbine], no_visit=np.inf
                )
            months = columns[1 : len(curve.visit) + 1]
            parts = tables.real_costs(group.ages[place] + months[:, None]) * curve.due[months - 1]
            spend[job, months] = tables.visit_setup[len(curve.visit) - months] - group.share + parts.sum(axis=1)
        cost[jobs], beyond[jobs], problem.weight[farm] = price_farm(
            curves, wanted[turbines[jobs]], problem.mobilisation[farm], group.share, window.months, tables.discount
        )
    return problem, beyond
