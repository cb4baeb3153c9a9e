"""Place every next visit within the limits, however far off it is.

The MILP covers a window. If the months after it were free, every visit that does not fit would be put off to the first
of them. So those months carry the shadow prices of capacity and budget, from a relaxation over the whole horizon.
The visits that the MILP leaves outside then take the later months, as far as there is room.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.scarcity import Scarcity, scarcity
from pmmodel.fleet.solve import FleetSolution, solve_fleet
from pmmodel.fleet.usage import Usage
from pmmodel.model.highs import SolverError
from pmmodel.model.sweep import cheapest_month
from pmmodel.model.turbine import Bools, Floats, Ints


def solve_horizon(
    whole: FleetProblem, window: int, shares: Floats, partial: Bools, time_limit: float, gap: float
) -> tuple[Usage, FleetSolution]:
    """A plan for `whole`, and how the window's MILP ended. `shares` is a visit's usual part of each farm's crane.

    A `partial` visit leaves a due part behind for its lead time. The visit for that part will meet the limits too.
    """
    scarce = scarcity(whole, shares, partial) if whole.breaches(_cheapest(whole.cost)) else Scarcity.none(whole)
    whole, later = (
        replace(whole, cost=whole.cost + partial * scarce.premium[:, None]),
        np.arange(whole.window + 1) > window,
    )
    # The MILP does not see all who want the money of a year that the window cuts in two.
    priced = whole.cost + np.where(later, scarce.capacity, 0) + scarce.budget * np.isin(whole.year, whole.year[later])
    solution = solve_fleet(confined(replace(whole, cost=priced), window), time_limit, gap)

    usage = Usage(whole, np.where(solution.plan == OUTSIDE, whole.fallback, solution.plan))
    waiting = np.flatnonzero((usage.plan == OUTSIDE) & (_cheapest(whole.cost) != OUTSIDE))
    gains = whole.cost[waiting, OUTSIDE] - priced[waiting][:, later].min(axis=1, initial=np.inf)
    for job in waiting[np.argsort(-gains, kind="stable")].tolist():
        costs = np.where(later & usage.has_room(job), priced[job], np.inf)
        costs[OUTSIDE] = priced[job, OUTSIDE]
        usage.move(job, _cheapest(costs[None])[0])
    _use_what_is_left(usage)
    usage = _settle_ties(usage)
    if _newly_breaks(whole, usage.plan):
        raise SolverError("the fleet plan fails its check against the limits beyond the window")
    return usage, solution


def confined(whole: FleetProblem, window: int) -> FleetProblem:
    """The window's months alone. OUTSIDE then stands for each job's best later month, or for no visit."""
    later = whole.cost.copy()
    later[:, 1 : window + 1] = np.inf
    cost = whole.cost[:, : window + 1].copy()
    cost[:, OUTSIDE] = later[np.arange(len(cost)), _cheapest(later)]
    return replace(
        whole,
        cost=cost,
        spend=whole.spend[:, : window + 1],
        fleet_capacity=whole.fleet_capacity[: window + 1],
        yearly_cap=whole.yearly_cap[: whole.year[window] + 1],
        year=whole.year[: window + 1],
        weight=whole.weight[:, : window + 1],
    )


def _cheapest(cost: Floats) -> Ints:
    """Each row's column, by the rule that settles one turbine's ties."""
    allowed = np.isfinite(cost)
    return np.array(
        [
            cheapest_month(row[1:], own[1:], len(row) - 1, row[OUTSIDE]) if own[OUTSIDE] else row.argmin()
            for row, own in zip(cost, allowed, strict=True)
        ],
        dtype=np.int64,
    )


def _use_what_is_left(usage: Usage) -> None:
    """Prices are estimates, so a job may yet find a cheaper month that has room."""
    whole, moved = usage.problem, True
    while moved:
        moved = False
        for job in np.flatnonzero(usage.plan != whole.cost.argmin(axis=1)).tolist():
            costs, blocked = usage.options(job)
            best = int(np.where(np.any(list(blocked.values()), axis=0), np.inf, costs).argmin())
            if costs[best] < costs[usage.plan[job]] - 1e-8 * abs(costs[best]):
                usage.move(job, best)
                moved = True


def _settle_ties(usage: Usage) -> Usage:
    """Of turbines that are alike in every way, the first in the fleet goes first, whichever the solver chose."""
    whole, plan = usage.problem, usage.plan
    for by_farm in (0, 1):
        alike = defaultdict(list)
        for job in range(len(plan)):
            alike[by_farm * whole.farm[job], whole.cost[job].tobytes(), whole.spend[job].tobytes()].append(job)
        ordered = plan.copy()
        for jobs in alike.values():
            ordered[jobs] = sorted(plan[jobs], key=lambda month: month or np.inf)
        if by_farm or (
            np.isclose(whole.total(ordered), whole.total(plan), 1e-12, 0) and not _newly_breaks(whole, ordered)
        ):
            plan = ordered
    return Usage(whole, plan)


def _newly_breaks(whole: FleetProblem, plan: Ints) -> bool:
    """Pinned work beyond the window may be over a limit by itself."""
    return any((whole.fallback[breach.jobs] == OUTSIDE).any() for breach in whole.breaches(plan))
