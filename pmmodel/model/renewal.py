"""Long-run cost a month, by the renewal-reward theorem: the paper's equations (1) and (5).

    q_t = E(reward of one cycle) / E(min(L, t)),    c = min over all t ≥ 1, and t = ∞, of q_t

A cycle ends at the first failure L or at the planned visit t. Equation (1) is (5) with a single part and
B_a = h + m·a, so one function serves both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pmmodel.model.lifetime import cumulative_hazard, failure_chance
from pmmodel.model.turbine import Component, Floats

# Sums are exact up to this month. Lives that run longer are summed in steps of 0.1%.
_EXACT_MONTHS = 4096
_STEP = 1e-3
_LONGEST_INTERVAL = 1e15

TIE = 1e-9
"""Planning a visit must beat planning none by more than this share of the cost."""


@dataclass(frozen=True)
class LongRun:
    """c, and the t that attains it: None when replacing only at failure is best."""

    cost_per_month: float
    interval_months: int | None


@dataclass(frozen=True)
class CostRates:
    """q_t for each t in `months`, and q_∞."""

    months: Floats
    rates: Floats
    never: float

    def least(self) -> LongRun:
        best = int(np.argmin(np.where(self.months <= _LONGEST_INTERVAL, self.rates, np.inf)))
        if self.rates[best] < self.never * (1 - TIE):
            return LongRun(float(self.rates[best]), int(self.months[best]))
        return LongRun(self.never, None)


def cost_rates(
    parts: Sequence[Component],
    failure_setup: float,
    visit_setup: float,
    working_cost: Callable[[int, Floats], Floats],
) -> CostRates:
    """Equation (5). `working_cost(j, ages)` is B_a: the charge for part j if it still works at the event."""
    ends = _month_grid(parts)
    starts = np.concatenate([[0.0], ends[:-1]])
    widths = ends - starts
    middles = (starts + 1 + ends) / 2

    def alive(months: Floats) -> Floats:
        return np.exp(-sum(cumulative_hazard(p.shape, p.scale_months, 0, months) for p in parts))

    at_start, at_end = alive(starts), alive(ends)
    # Simpson's rule with the Euler-Maclaurin end correction; a step of one month needs neither.
    wide = widths * (at_start + 4 * alive((starts + ends) / 2) + at_end) / 6 + (at_start - at_end) / 2
    cycle_length = np.cumsum(np.where(widths > 1, wide, at_start))
    step_hazard = sum(cumulative_hazard(p.shape, p.scale_months, starts, widths) for p in parts)
    first_failure = at_start * -np.expm1(-step_hazard)

    month_hazard = sum(cumulative_hazard(p.shape, p.scale_months, middles - 1, 1) for p in parts)
    any_fails = np.maximum(-np.expm1(-month_hazard), np.finfo(float).tiny)
    at_failure = np.full_like(ends, failure_setup)
    at_visit = np.full_like(ends, visit_setup)
    for j, part in enumerate(parts):
        is_culprit = failure_chance(part.shape, part.scale_months, middles - 1) / any_fails
        at_failure += is_culprit * part.failure_cost + (1 - is_culprit) * working_cost(j, middles)
        at_visit += working_cost(j, ends)
    failures = np.cumsum(first_failure * at_failure)
    return CostRates(ends, (failures + at_end * at_visit) / cycle_length, float(failures[-1] / cycle_length[-1]))


def component_rates(part: Component, failure_setup: float, visit_setup: float) -> CostRates:
    """q_t of Proposition 1, with g0 + g and h0 + h."""
    return cost_rates([part], failure_setup, visit_setup, lambda _, ages: part.cost_to_replace(ages))


def mean_life(part: Component) -> float:
    """E(L) in months."""
    one_for_each_failure = Component(part.name, part.shape, part.scale_months, 1, 0)
    return 1 / component_rates(one_for_each_failure, 0, 0).never


def _month_grid(parts: Sequence[Component]) -> Floats:
    """Months out to where the rest of the lifetime distribution no longer counts in a float."""
    last = min(p.scale_months * (45 + 3 / p.shape) ** (1 / p.shape) for p in parts)
    exact = np.arange(1.0, min(np.ceil(last), _EXACT_MONTHS) + 1)
    if last <= _EXACT_MONTHS:
        return exact
    steps = np.arange(1, np.log(last / _EXACT_MONTHS) / _STEP + 1)
    return np.concatenate([exact, np.round(_EXACT_MONTHS * np.exp(_STEP * steps))])
