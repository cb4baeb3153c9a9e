"""A good feasible plan to start from: again and again, fill the campaign that gains most."""

import heapq

import numpy as np

from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.usage import Usage
from pmmodel.model.turbine import Ints


def greedy_plan(problem: FleetProblem) -> Ints:
    usage = Usage(problem, problem.fallback)
    members = {int(farm): np.flatnonzero(problem.farm == farm) for farm in np.unique(problem.farm)}
    queue = [(-np.inf, farm) for farm in members]
    while queue:
        _, farm = heapq.heappop(queue)
        merit, month, jobs = _best_campaign(usage, farm, members[farm])
        if merit <= 0:
            continue
        if not queue or merit >= -queue[0][0]:  # else other farms have overtaken it
            for job in jobs:
                usage.move(job, month)
        heapq.heappush(queue, (-merit, farm))
    return usage.plan


def _best_campaign(usage: Usage, farm: int, jobs: Ints) -> tuple[float, int, Ints]:
    """Its merit is its gain, for each unit of money where the budget is capped."""
    problem = usage.problem
    capped = np.isfinite(problem.yearly_cap).any()
    gains = problem.cost[jobs, usage.plan[jobs]][:, None] - problem.cost[jobs]
    spends = problem.spend[jobs] + 1e-9
    order = np.argsort(-gains / spends if capped else -gains, axis=0, kind="stable")
    gains, spends = np.take_along_axis(gains, order, 0), np.take_along_axis(spends, order, 0)

    opening = np.where(usage.at_farm[farm] == 0, problem.mobilisation[farm], 0.0)
    gained = np.cumsum(gains, axis=0) - opening * problem.weight[farm]
    spent = np.cumsum(spends, axis=0) + opening
    room = np.minimum(problem.farm_capacity[farm] - usage.at_farm[farm], problem.fleet_capacity - usage.in_month)
    fits = (np.arange(len(jobs))[:, None] < room) & (spent <= (problem.yearly_cap - usage.spent)[problem.year])
    fits[:, OUTSIDE] = False
    merits = np.where(fits & (gains > 1e-9) & (gained > 1e-9), gained / spent if capped else gained, 0.0)
    last, month = np.unravel_index(np.argmax(merits), merits.shape)
    return float(merits[last, month]), int(month), jobs[order[: last + 1, month]]
