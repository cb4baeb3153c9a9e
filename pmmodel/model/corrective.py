"""The cost of replacing parts only when they fail."""

from collections.abc import Sequence

import numpy as np

from pmmodel.model.lifetime import cumulative_hazard, failure_chance
from pmmodel.model.renewal import mean_life
from pmmodel.model.turbine import Component, Floats, TurbineModel, monthly_discount


def corrective_cost_per_month(model: TurbineModel) -> float:
    """The paper's long-run figure: Σ (g0 + g) / E(L) over the parts."""
    setup = model.mean_setup_costs[0]
    return sum((setup + part.failure_cost) / mean_life(part) for part in model.components)


def run_to_failure_cost(
    model: TurbineModel,
    ages: Sequence[int],
    months_left: int,
    *,
    first_month: int = 1,
    discount_rate: float = 0.0,
) -> float:
    """The exact expected cost to end of life. Failures in one month share one g0."""
    model.check_state(ages, months_left, first_month)
    failures = np.array(
        [_renewal_chances(part, age, months_left) for part, age in zip(model.components, ages, strict=True)]
    )
    months = np.arange(1, months_left + 1)
    setup = np.array(model.failure_setup_cost)[(first_month + months - 2) % 12]
    costs = model.column("failure_cost") @ failures + setup * (1 - np.prod(1 - failures, axis=0))
    return float(costs @ monthly_discount(discount_rate) ** months)


def _renewal_chances(part: Component, age: int, months: int) -> Floats:
    """The chance of a failure in each month, of this part or of any that follows it."""
    elapsed = np.arange(months)

    def first_failure(start: int) -> Floats:
        alive = np.exp(-cumulative_hazard(part.shape, part.scale_months, start, elapsed))
        return alive * failure_chance(part.shape, part.scale_months, start + elapsed)

    chances, of_new_part = first_failure(age), first_failure(0)
    for month in range(1, months):
        chances[month] += chances[:month] @ of_new_part[month - 1 :: -1]
    return chances
