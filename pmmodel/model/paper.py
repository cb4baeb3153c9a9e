"""The tables of Yu, Carlson and Sagitov (arXiv:2012.07307), sections 2 to 5.

With r = T − s months left, hazard p and a part's own c, g = g0 + g_j and h = h0 + h_j:

    f*(0, a) = 0
    f*(r, a) = p(a)·(g + (r−1)c) + (1 − p(a))·min(h + m(a+1) + (r−1)c, f*(r−1, a+1))
    b(r, a)  = f*(r, a) − f*(r, 0)                                                    (6)

b_a is b(T, a). The turbine's c is equation (5), and all that follows its next event costs r·c.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pmmodel.model.lifetime import failure_chance
from pmmodel.model.renewal import TIE, LongRun, component_rates, cost_rates
from pmmodel.model.turbine import Component, Floats, TurbineModel


@dataclass(frozen=True)
class SingleComponent:
    """One part planned on its own, bearing the whole of both set-up costs."""

    part: Component
    failure_setup: float
    visit_setup: float

    @cached_property
    def long_run(self) -> LongRun:
        """c of equation (1)."""
        return component_rates(self.part, self.failure_setup, self.visit_setup).least()

    def least_cost(self, months_left: int, ages: Floats) -> Floats:
        """f*(s, a) for each age."""
        costs = np.zeros(len(ages))
        for costs in self._least_costs(months_left, ages + months_left):  # noqa: B007
            pass
        return costs

    def best_time(self, months_left: int, age: int) -> int | None:
        """t(s, a) − s, or None when no visit is best."""
        part, months = self.part, np.arange(1.0, months_left + 1)
        hazard = failure_chance(part.shape, part.scale_months, age + months - 1)
        alive = np.cumprod(np.concatenate([[1.0], 1 - hazard]))
        failure, visit = self._event_costs(months_left - months, age + months)
        failures = np.cumsum(alive[:-1] * hazard * failure)
        costs = failures + alive[1:] * visit
        best = int(np.argmin(costs))
        return best + 1 if costs[best] < failures[-1] * (1 - TIE) else None

    def virtual_cost(self, months_left: int, ages: Floats) -> Floats:
        """b for each age; b_a when `months_left` is the turbine's life."""
        costs = self.least_cost(months_left, np.concatenate([[0.0], ages]))
        return np.asarray(costs[1:] - costs[0])

    def virtual_cost_table(self, horizon: int, oldest: int) -> Floats:
        """b at [a + r, r] for r ≤ `horizon` and a + r ≤ `oldest`; the other cells are 0."""
        table = np.zeros((oldest + 1, horizon + 1))
        for left, costs in enumerate(self._least_costs(horizon, np.arange(oldest + 1.0)), start=1):
            table[left:, left] = costs[left:] - costs[left]
        return table

    def _event_costs(self, months_after: Floats | int, ages: Floats) -> tuple[Floats, Floats]:
        """Equation (3): a failure and a visit, each with the months that follow it."""
        rest = np.asarray(months_after * self.long_run.cost_per_month)
        failure = self.failure_setup + self.part.failure_cost + rest
        return failure, self.visit_setup + self.part.cost_to_replace(ages) + rest

    def _least_costs(self, horizon: int, final_ages: Floats) -> Iterator[Floats]:
        """f* with 1, 2, … months left, for parts that would reach `final_ages` at end of life."""
        costs, chance = np.zeros(len(final_ages)), partial(failure_chance, self.part.shape, self.part.scale_months)
        # Whole ages recur from month to month, so their hazards are worked out once.
        recur = not (final_ages % 1).any() and final_ages.max() < horizon * len(final_ages)
        hazards = chance(np.arange(final_ages.max() + 1)) if recur else None
        for left in range(1, horizon + 1):
            ages = np.maximum(final_ages - left, 0)
            hazard = chance(ages) if hazards is None else hazards[ages.astype(np.int64)]
            failure, visit = self._event_costs(left - 1, ages + 1)
            costs = hazard * failure + (1 - hazard) * np.minimum(visit, costs)
            yield costs


def single_components(model: TurbineModel) -> list[SingleComponent]:
    return [SingleComponent(part, *model.mean_setup_costs) for part in model.components]


def turbine_long_run(model: TurbineModel) -> LongRun:
    """The turbine's c: equation (5) with B_a = min(h + m·a, b_a)."""
    singles = single_components(model)

    def working_cost(j: int, ages: Floats) -> Floats:
        virtual = singles[j].virtual_cost(model.life_months, ages)
        return np.minimum(model.components[j].cost_to_replace(ages), virtual)

    return cost_rates(model.components, *model.mean_setup_costs, working_cost).least()


def require_paper_can_plan(model: TurbineModel, discount_rate: float) -> None:
    if model.is_monitored:
        raise ValueError('method "paper" knows no alarms; remove each detection_chance or use "finite-life"')
    if model.has_seasonal_costs:
        raise ValueError('method "paper" has no seasons; give one set-up cost for the whole year or use "finite-life"')
    if discount_rate:
        raise ValueError('method "paper" cannot discount; set discount_rate = 0 or use "finite-life"')


def renewed_costs(turbine_cost_per_month: float, horizon: int) -> Floats:
    """(T − t)·c for each number of months left."""
    return turbine_cost_per_month * np.arange(horizon + 1.0)
