"""The cost of replacing parts only when they fail."""

from collections.abc import Mapping, Sequence

import numpy as np

from pmmodel.model.alarms import Chances, first_failure, without_alarms
from pmmodel.model.findings import Findings
from pmmodel.model.lifetime import failure_chance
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
    alarmed: Sequence[str] = (),
    months_to_failure: Mapping[str, float] | None = None,
) -> float:
    """The exact expected cost to end of life. Failures in one month share one g0.

    Alarms are not acted on, but they, or their absence, tell how long the parts in place will last.
    """
    model.check_state(ages, months_left, first_month)
    in_place = Findings.by_name(model, alarmed, months_to_failure).chances(model, ages, months_left)
    failures = np.array([_renewal_chances(*both) for both in zip(model.components, in_place, strict=True)])
    months = np.arange(1, months_left + 1)
    setup = np.array(model.failure_setup_cost)[(first_month + months - 2) % 12]
    costs = model.column("failure_cost") @ failures + setup * (1 - np.prod(1 - failures, axis=0))
    return float(costs @ monthly_discount(discount_rate) ** months)


def _renewal_chances(part: Component, in_place: Chances) -> Floats:
    """The chance of a failure in each month, of the part in place or of any that follows it."""
    chances = first_failure(in_place)
    months = len(chances)
    of_new_part = first_failure(without_alarms(failure_chance(part.shape, part.scale_months, np.arange(months))))
    for month in range(1, months):
        chances[month] += chances[:month] @ of_new_part[month - 1 :: -1]
    return chances
