"""The least expected cost that any policy can reach, by dynamic programming over all ages.

After t months a part is a replacement aged 0 to t − 1 or the original, so n parts have (t + 1)^n states.
Along each axis of the value array, index i < t is a replacement of age i and index t is the original.
"""

from collections.abc import Sequence

import numpy as np

from pmmodel.model.lifetime import failure_chance
from pmmodel.model.turbine import Component, Floats, TurbineModel, monthly_discount

_ARRAYS_ALIVE = 5


def exact_optimum(
    model: TurbineModel,
    ages: Sequence[int],
    months_left: int,
    *,
    first_month: int = 1,
    discount_rate: float = 0.0,
    max_bytes: float = 2e9,
) -> float:
    """The best policy's expected cost to end of life. A case that needs over `max_bytes` is refused."""
    model.check_state(ages, months_left, first_month)
    parts = len(model.components)
    needed = _ARRAYS_ALIVE * 8 * (int(months_left) + 1) ** parts
    if needed > max_bytes:
        raise ValueError(
            f"the exact optimum of {parts} parts over {months_left} months needs {needed / 10**9:.3g} GB, "
            f"over the limit of {max_bytes / 1e9:.3g} GB; use fewer parts or months, or raise max_bytes"
        )
    discount = monthly_discount(discount_rate)
    value = np.zeros((months_left + 1,) * parts)
    for month in range(months_left, 0, -1):
        ages_before = [np.append(np.arange(month - 1.0), age + month - 1) for age in ages]
        calendar = (first_month + month - 2) % 12
        value = discount * _month_earlier(model, value, ages_before, calendar)
    return float(value.item())


def _month_earlier(model: TurbineModel, value: Floats, ages: list[Floats], calendar: int) -> Floats:
    """Step back from `value`, which is overwritten. Index i before the month is i + 1 after it."""
    working = (slice(1, None),) * value.ndim
    quiet = value[working].copy()
    for axis, part in enumerate(model.components):
        _replace_where_cheaper(np.moveaxis(value, axis, -1), part, ages[axis] + 1)
    on_site = value[working]
    if calendar + 1 not in model.closed_months:
        np.minimum(quiet, on_site + model.visit_setup_cost[calendar], out=quiet)

    # Charge every outcome as a failure, then correct the one in which nothing fails.
    setup = model.failure_setup_cost[calendar]
    quiet -= on_site + setup
    for axis, part in enumerate(model.components):
        hazard = failure_chance(part.shape, part.scale_months, ages[axis])
        along = np.moveaxis(value, axis, -1)
        along[..., 1:] *= 1 - hazard
        along[..., 1:] += hazard * along[..., :1]
        value = np.moveaxis(along[..., 1:], -1, axis)
        np.moveaxis(quiet, axis, -1)[...] *= 1 - hazard
    quiet += value
    quiet += setup
    return quiet


def _replace_where_cheaper(value: Floats, part: Component, ages: Floats) -> None:
    """Along the last axis, let a working part be replaced, and turn index 0 from "new" into "failed"."""
    np.minimum(value[..., 1:], value[..., :1] + part.cost_to_replace(ages), out=value[..., 1:])
    value[..., 0] += part.failure_cost
