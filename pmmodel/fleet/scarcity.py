"""What capacity and budget are worth in each month: the duals of the fleet problem's linear relaxation.

Jobs spread themselves over the months by a softmax of their gains, and a limit's price rises while it is overused.
As the temperature falls this tends to the duals, and no solver has to choose among equal ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.usage import Usage
from pmmodel.model.turbine import Bools, Floats

_ROUNDS = 150
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.3, 3e-4  # as shares of the mean gain of a visit


class Scarcity(NamedTuple):
    """What a job's visit in a month takes from the others, as [job, column]."""

    capacity: Floats  # inf where the visit could not fit even alone
    budget: Floats
    premium: Floats  # [job]: what the limits take from its best visit

    @classmethod
    def none(cls, whole: FleetProblem) -> "Scarcity":
        return cls(np.zeros_like(whole.cost), np.zeros_like(whole.cost), np.zeros(len(whole.cost)))


def scarcity(whole: FleetProblem, shares: Floats, left_out: Bools) -> Scarcity:
    """Each visit bears its farm's share of a crane, and none takes a column that is `left_out`."""
    fixed, jobs = Usage(whole, whole.fallback), np.flatnonzero(whole.fallback == OUTSIDE)
    farm, year, share = whole.farm[jobs], whole.year, shares[whole.farm[jobs], None]
    at_farm, in_month = whole.farm_capacity[:, None] - fixed.at_farm, whole.fleet_capacity - fixed.in_month
    money, spend = whole.yearly_cap - fixed.spent, whole.spend[jobs] + share
    crane = np.where(fixed.at_farm == 0, whole.mobilisation[:, None], 0)[farm]
    possible = (at_farm[farm] >= 1) & (in_month >= 1) & (whole.spend[jobs] + crane <= money[year])
    free = np.where(left_out[jobs], -np.inf, whole.cost[jobs, :1] - whole.cost[jobs] - share * whole.weight[farm])
    free[:, OUTSIDE], spend[:, OUTSIDE], possible[:, OUTSIDE] = 0, 0, True
    gains = np.where(possible & (free >= 0), free, -np.inf)

    of_farm, of_month, of_year = np.zeros_like(at_farm), np.zeros_like(in_month), np.zeros_like(money)
    if (useful := gains > 0).any():
        kinds = sum(bool(np.isfinite(room).any()) for room in (at_farm, in_month, money))
        usual_spend = max(spend[useful].mean(), 1e-12)
        cells = (farm[:, None] * len(year) + np.arange(len(year))).ravel()
        for temperature in np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, _ROUNDS) * gains.max(axis=1).mean():
            net = gains - of_farm[farm] - of_month - of_year[year] * spend
            chosen = np.exp(np.maximum((net - net.max(axis=1, keepdims=True)) / temperature, -60))
            chosen /= chosen.sum(axis=1, keepdims=True)
            chosen[:, OUTSIDE], step = 0, temperature / kinds
            _adjust(of_farm, np.bincount(cells, chosen.ravel(), at_farm.size).reshape(at_farm.shape), at_farm, step)
            _adjust(of_month, chosen.sum(axis=0), in_month, step)
            _adjust(of_year, np.bincount(year, (chosen * spend).sum(axis=0), len(money)), money, step / usual_spend)

    found = Scarcity.none(whole)
    found.capacity[jobs], found.budget[jobs] = (
        np.where(possible, of_farm[farm] + of_month, np.inf),
        of_year[year] * spend,
    )
    found.premium[jobs] = free.max(axis=1, initial=0) - (gains - found.capacity[jobs] - found.budget[jobs]).max(
        axis=1, initial=0
    )
    return found


def _adjust(price: Floats, used: NDArray[Any], room: Floats, step: float) -> None:
    with np.errstate(divide="ignore"):
        price[:] = np.maximum(price + step * np.clip(np.log(used / np.maximum(room, 1e-12)), -3, 3), 0)
