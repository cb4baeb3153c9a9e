"""Charge mobilisation consistently, inside the window and beyond it.

If only the next visit paid for the crane, every visit would be put off. So a farm's tables add to h0 each
visit's expected share of a mobilisation. For the next visit, the fleet model knows better:

- Inside the window the share is taken out, and each mobilisation is charged whole, times the chance that a
  failure has not pre-empted all of its visits.
- Beyond the window a visit pays more than the share if too few of the farm's turbines are due around then.

A farm of one turbine is so planned exactly as if the mobilisation were part of its h0.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmmodel.fleet.problem import OUTSIDE
from pmmodel.model.curve import NO_VISIT, CostCurve
from pmmodel.model.turbine import Floats, Ints, TurbineModel

DUE_TOGETHER_MONTHS = 12


def visits_a_year(model: TurbineModel, interval_months: int | None) -> float:
    """One visit in each long-run interval, or in each life where that is longer."""
    return 12 / min(interval_months or np.inf, model.life_months)


def visits_per_campaign(farm_visits_a_year: float, capacity: float) -> int:
    """A year's visits in one campaign, as far as capacity allows."""
    return int(max(1, min(round(farm_visits_a_year), capacity)))


def at_site(model: TurbineModel, share: float, closed_months: list[int]) -> TurbineModel:
    return replace(
        model,
        visit_setup_cost=tuple(cost + share for cost in model.visit_setup_cost),
        closed_months=(*model.closed_months, *closed_months),
    )


class FarmPrices(NamedTuple):
    """Over all months to end of life, so that OUTSIDE is no visit."""

    cost: Floats  # the farm's rows of `FleetProblem.cost`
    weight: Floats  # its row of `FleetProblem.weight`: 0 beyond the window, where the crane is part of `cost`


def price_farm(
    curves: list[CostCurve], wanted: Ints, mobilisation: float, share: float, window: int, discount: float
) -> FarmPrices:
    """`wanted` is the month that each turbine would take on its own, and `discount` is a month's."""
    months = np.arange(1, max(window, *(len(curve.visit) for curve in curves)) + 1)
    present, weight = discount**months, np.zeros(len(months) + 1)
    attending, none_attend = np.zeros(len(months)), np.ones(len(months))

    def standing(curve: CostCurve, month: int) -> tuple[Floats, Floats]:
        """The chance of lasting to each month, and the same in the months around `month` only."""
        alive = np.concatenate([curve.survival, np.zeros(len(months) - len(curve.survival))])
        return alive, alive * ((np.abs(months - month) <= DUE_TOGETHER_MONTHS) & (month != NO_VISIT))

    if mobilisation:
        likeliest = np.zeros(len(months))
        for curve, month in zip(curves, wanted, strict=True):
            alive, due = standing(curve, month)
            attending, none_attend, likeliest = attending + due, none_attend * (1 - due), np.maximum(likeliest, alive)
        weight[1 : window + 1] = (np.where(attending > 0, 1 - none_attend, likeliest) * present)[:window]

    cost = np.full((len(curves), len(months) + 1), np.inf)
    for job, (curve, month) in enumerate(zip(curves, wanted, strict=True)):
        life, visit = len(curve.visit), curve.visit
        if mobilisation:
            alive, due = standing(curve, month)
            joins = alive - due  # where it is not counted among those due already
            own_part = (1 - none_attend * (1 - joins)) * alive / np.maximum(attending + joins, 1e-300)
            crane = np.where(months > window, np.maximum(mobilisation * own_part, share * alive), 0)
            visit = visit + ((crane - share * alive) * present)[:life]
        cost[job, OUTSIDE], cost[job, 1 : life + 1] = curve.no_visit, np.where(curve.allowed, visit, np.inf)
    return FarmPrices(cost, weight)
