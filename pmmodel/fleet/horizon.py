"""Place every next visit within the limits, however far off it is.

The MILP covers a window. If the months after it were free, every visit that does not fit would be put off to the first
of them. So those months carry the shadow prices of capacity and budget, from a relaxation over the whole horizon.
The visits that the MILP leaves outside then take the later months, as far as there is room.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.solve import FleetSolution, solve_fleet
from pmmodel.fleet.usage import Usage
from pmmodel.model.highs import SolverError
from pmmodel.model.sweep import cheapest_month
from pmmodel.model.turbine import Floats, Ints

_ROUNDS = 150
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.3, 3e-4  # as shares of the mean gain of a visit


def solve_horizon(
    whole: FleetProblem, window: int, shares: Floats, time_limit: float, gap: float
) -> tuple[Usage, FleetSolution]:
    """A plan for `whole`, and how the window's MILP ended. `shares` is a visit's usual part of each farm's crane."""
    prices = (
        shadow_prices(whole, window, shares) if whole.breaches(_cheapest(whole.cost)) else np.zeros_like(whole.cost)
    )
    solution = solve_fleet(confined(replace(whole, cost=whole.cost + prices), window), time_limit, gap)
    usage = Usage(whole, np.where(solution.plan == OUTSIDE, whole.fallback, solution.plan))
    priced = np.where(np.arange(whole.window + 1) > window, whole.cost + prices, np.inf)
    waiting = np.flatnonzero((usage.plan == OUTSIDE) & (_cheapest(whole.cost) != OUTSIDE))
    gains = whole.cost[waiting, OUTSIDE] - priced[waiting].min(axis=1)
    for job in waiting[np.argsort(-gains, kind="stable")].tolist():
        pays = usage.has_room(job) & (whole.cost[job] < whole.cost[job, OUTSIDE])
        usage.move(
            job, _cheapest(np.append(whole.cost[job, OUTSIDE], np.where(pays, priced[job], np.inf)[1:])[None])[0]
        )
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


def shadow_prices(whole: FleetProblem, window: int, shares: Floats) -> Floats:
    """What each job's use of each month takes from the others, where the MILP does not see all of them.

    Jobs spread themselves over the months by a softmax of their gains, and a limit's price rises while it is
    overused. As the temperature falls this tends to the linear relaxation's duals, with no solver's choice among them.
    """
    fixed, jobs = Usage(whole, whole.fallback), np.flatnonzero(whole.fallback == OUTSIDE)
    farm, year, share = whole.farm[jobs], whole.year, shares[whole.farm[jobs], None]
    at_farm, in_month = whole.farm_capacity[:, None] - fixed.at_farm, whole.fleet_capacity - fixed.in_month
    money, spend = whole.yearly_cap - fixed.spent, whole.spend[jobs] + share
    crane = np.where(fixed.at_farm == 0, whole.mobilisation[:, None], 0)[farm]
    possible = (at_farm[farm] >= 1) & (in_month >= 1) & (whole.spend[jobs] + crane <= money[year])
    gains = np.where(possible, whole.cost[jobs, :1] - whole.cost[jobs] - share * whole.weight[farm], -np.inf)
    gains[:, OUTSIDE] = 0
    gains[gains < 0] = -np.inf

    of_farm, of_month, of_year = np.zeros_like(at_farm), np.zeros_like(in_month), np.zeros_like(money)
    if (useful := gains > 0).any():
        kinds = sum(bool(np.isfinite(room).any()) for room in (at_farm, in_month, money))
        usual_spend, cells = (
            max(spend[useful].mean(), 1e-12),
            (farm[:, None] * len(year) + np.arange(len(year))).ravel(),
        )
        for temperature in np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, _ROUNDS) * gains.max(axis=1).mean():
            net = gains - of_farm[farm] - of_month - of_year[year] * spend
            net[:, OUTSIDE] = 0
            chosen = np.exp(np.maximum((net - net.max(axis=1, keepdims=True)) / temperature, -60))
            chosen /= chosen.sum(axis=1, keepdims=True)
            chosen[:, OUTSIDE] = 0
            step = temperature / kinds
            _adjust(of_farm, np.bincount(cells, chosen.ravel(), at_farm.size).reshape(at_farm.shape), at_farm, step)
            _adjust(of_month, chosen.sum(axis=0), in_month, step)
            _adjust(of_year, np.bincount(year, (chosen * spend).sum(axis=0), len(money)), money, step / usual_spend)

    later, prices = np.arange(whole.window + 1) > window, np.zeros_like(whole.cost)
    budget = (
        of_year[year] * spend * np.isin(year, year[later])
    )  # a year that the window cuts in two is priced throughout
    prices[jobs] = np.where(possible | ~later, (of_farm[farm] + of_month) * later + budget, np.inf)
    prices[:, OUTSIDE] = 0
    return prices


def _adjust(price: Floats, used: NDArray[Any], room: Floats, step: float) -> None:
    with np.errstate(divide="ignore"):
        price[:] = np.maximum(price + step * np.clip(np.log(used / np.maximum(room, 1e-12)), -3, 3), 0)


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
