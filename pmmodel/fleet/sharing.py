"""Charge mobilisation consistently, inside the window and beyond it.

If only the next visit paid for the crane, every visit would be put off. So a farm's tables add to h0 each
visit's expected share of a mobilisation. Inside the window that share is taken out again, and the fleet
model charges each mobilisation in full.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pmmodel.curve import CostCurve
from pmmodel.fleet.problem import OUTSIDE
from pmmodel.paper import turbine_long_run
from pmmodel.turbine import Floats, TurbineModel


@lru_cache(maxsize=64)
def visits_a_year(model: TurbineModel) -> float:
    """One visit in each long-run interval, or in each life where that is longer."""
    return 12 / min(turbine_long_run(model).interval_months or np.inf, model.life_months)


def visits_per_campaign(farm_visits_a_year: float, capacity: float) -> int:
    """A year's visits in one campaign, as far as capacity allows."""
    return int(max(1, min(round(farm_visits_a_year), capacity)))


def at_site(model: TurbineModel, share: float, closed_months: list[int]) -> TurbineModel:
    return replace(
        model,
        visit_setup_cost=tuple(cost + share for cost in model.visit_setup_cost),
        closed_months=(*model.closed_months, *closed_months),
    )


def window_costs(curve: CostCurve, share: float, discount: Floats) -> tuple[Floats, int]:
    """A job's row of `FleetProblem.cost`, and the month that OUTSIDE stands for."""
    window = min(len(discount) - 1, len(curve.visit))
    beyond = replace(curve, is_open=curve.is_open & (np.arange(len(curve.visit)) >= window)).cheapest()
    costs = np.full(len(discount), np.inf)
    costs[OUTSIDE] = curve.cost(beyond)
    inside = curve.visit[:window] - share * curve.survival[:window] * discount[1 : window + 1]
    costs[1 : window + 1] = np.where(curve.allowed[:window], inside, np.inf)
    return costs, beyond
