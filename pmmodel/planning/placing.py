"""The turbines that limits couple, as fleet problems that carry all they need to any worker."""

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.fleet.problem import FleetProblem
from pmmodel.fleet.sharing import price_farm
from pmmodel.model.curve import NO_VISIT
from pmmodel.model.prices import visit_price
from pmmodel.model.turbine import Bools, Floats, Ints
from pmmodel.planning.fixed_work import as_problem
from pmmodel.planning.moves import binding_limit
from pmmodel.planning.situation import Situation
from pmmodel.planning.work import Work

if TYPE_CHECKING:
    from pmmodel.fleet.solve import FleetSolution

TURBINES_AT_A_TIME = 200
_SECONDS_A_TURBINE = 0.005


@frozen
class Farms:
    """One job for each of `turbines`, and after them one for each of their later pins. See `solve_horizon`."""

    turbines: Ints
    wanted: Ints  # the month of each on its own
    protected: Ints  # the month that `change_cost` keeps it in, if any
    problem: FleetProblem
    window: int
    shares: Floats
    partial: Bools
    time_limit: float
    gap: float

    def __str__(self) -> str:
        return count(len(self.turbines), "turbine")


@frozen
class Placed:
    moved: list[tuple[int, int, str, float]]  # the turbine, its month, the cause, and the most that this costs
    solution: "FleetSolution"


def placing(situation: Situation, wanted: Ints) -> Work[Farms, Placed]:
    """All together where a limit binds the whole fleet, and otherwise a few farms at a time."""
    limits, turbines = situation.limits, np.flatnonzero(situation.limits.coupled)
    cuts = [0]
    if not limits.bind_all_farms:
        turbines = turbines[np.argsort(limits.farm[turbines], kind="stable")]
        farms = limits.farm[turbines]
        may_cut = np.flatnonzero(np.append(True, np.diff(farms) != 0) | ~limits.is_limited[farms])
        cuts = may_cut[np.unique(may_cut // TURBINES_AT_A_TIME, return_index=True)[1]].tolist()
    seconds = limits.overall.time_limit_seconds
    jobs = (
        _farms(situation, turbines[first:end], wanted, seconds * (end - first) / len(turbines))
        for first, end in pairwise([*cuts, len(turbines)])
    )
    return Work("Applying the limits", place_farms, jobs, len(cuts), min(seconds, _SECONDS_A_TURBINE * len(turbines)))


def place_farms(farms: Farms) -> Placed:
    from pmmodel.fleet.horizon import solve_horizon  # Pyomo is slow to import

    problem, moved = farms.problem, []
    usage, solution = solve_horizon(problem, farms.window, farms.shares, farms.partial, farms.time_limit, farms.gap)
    for job in np.flatnonzero(usage.plan[: len(farms.wanted)] != farms.wanted).tolist():
        month = int(usage.plan[job])
        gain = problem.cost[job, month] - problem.cost[job, farms.wanted[job]]  # of moving, net of the change's cost
        stayed = "change_cost" if month == farms.protected[job] != NO_VISIT and gain <= 0 else None
        shares_crane = "mobilisation" if problem.mobilisation[problem.farm[job]] else None
        cause = binding_limit(usage, job, farms.wanted[job]) or (stayed or shares_crane or "solver_gap", np.inf)
        moved.append((int(farms.turbines[job]), month, *cause))
    return Placed(moved, solution)


def _farms(situation: Situation, turbines: Ints, wanted: Ints, time_limit: float) -> Farms:
    """Over all months to end of life."""
    limits, jobs = situation.limits, len(turbines)
    pins = [visit for visit in situation.later_pins if visit.turbine in turbines]
    later = as_problem(limits, pins, max(limits.window, int(situation.fleet.months_left[turbines].max())))
    cost = np.vstack([np.full((jobs, later.window + 1), np.inf), later.cost])
    spend = np.vstack([np.zeros((jobs, later.window + 1)), later.spend])
    problem = limits.problem(cost, spend, np.array([*turbines, *(visit.turbine for visit in pins)]))
    problem.weight[:], problem.yearly_cap[0] = 0, situation.fixed.cap_left
    shares, partial = np.zeros(len(problem.mobilisation)), np.zeros(cost.shape, dtype=bool)
    for farm in range(len(shares)):
        own, curves = np.flatnonzero(problem.farm[:jobs] == farm), []
        free = situation.tables.curves(turbines[own], situation.orders.waits)
        for job, turbine in zip(own.tolist(), turbines[own].tolist(), strict=True):
            (group, tables, place), fixed = situation.tables.locate(turbine), situation.fixed_next.get(turbine)
            curve = situation.curve(turbine, fixed) if fixed else free[turbine]
            months = np.arange(1, len(curve.visit) + 1)
            model, ages = situation.fleet.models[group.name], group.ages[place] + months[:, None]
            spend[job, months] = visit_price(model, limits.month + months - 1, ages, curve.due)
            if not fixed and situation.orders.waits[turbine].any():
                due = tables.due(ages, len(months) - months, group.conditions[place])
                partial[job, months] = (due & ~curve.due).any(axis=1)
            curves.append(replace(curve, is_open=months == wanted[turbine], no_visit=np.inf) if fixed else curve)
        shares[farm], terms = group.share, (problem.mobilisation[farm], group.share, limits.window, tables.discount)
        costs, weight = price_farm(curves, wanted[turbines[own]], *terms)
        cost[own, : len(weight)], problem.weight[farm, : len(weight)] = costs, weight
    kept = _protected_visits(situation, turbines)
    cost[:jobs] += limits.overall.change_cost * (
        (kept != NO_VISIT)[:, None] & (np.arange(cost.shape[1]) != kept[:, None])
    )
    return Farms(
        turbines, wanted[turbines], kept, problem, limits.window, shares, partial, time_limit, limits.overall.gap
    )


def _protected_visits(situation: Situation, turbines: Ints) -> Ints:
    """The months to each previous visit that `change_cost` protects: from shortly before its parts are ordered."""
    earlier, limits = situation.earlier, situation.limits
    months = earlier.visit[turbines] - limits.month + 1
    lead = (limits.lead_months[turbines] * earlier.parts[turbines]).max(axis=1)
    protected = (months > 0) & (months <= situation.fleet.months_left[turbines]) & bool(limits.overall.change_cost)
    protected &= (months - lead <= limits.overall.change_window_months) & bool(limits.overall.change_window_months)
    protected &= ~(earlier.replaced | earlier.new_finding)[turbines].any(axis=1)
    return np.where(protected & ~np.isin(turbines, list(situation.fixed_next)), months, NO_VISIT)
