"""The least expected cost that any policy can reach, by dynamic programming over all ages.

After t months a part is a replacement aged 0 to t − 1 or the original, so n parts have (t + 1)^n states.
Along each axis of the value array, place i < t is a replacement of age i and place t is the original.
For a monitored part each place is two entries, quiet and then alarmed.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pmmodel.model.alarms import Chances, chances_of
from pmmodel.model.findings import Findings
from pmmodel.model.turbine import Component, Floats, TurbineModel, monthly_discount

_ARRAYS_ALIVE = 5


class _Axis(NamedTuple):
    """One part's states before a month."""

    part: Component
    hazard: Floats
    alarm: Floats  # for the quiet ones, if they last
    price: Floats  # of replacing it at the month's end


def exact_optimum(
    model: TurbineModel,
    ages: Sequence[int],
    months_left: int,
    *,
    first_month: int = 1,
    discount_rate: float = 0.0,
    max_bytes: float = 2e9,
    alarmed: Sequence[str] = (),
    months_to_failure: Mapping[str, float] | None = None,
) -> float:
    """The best policy's expected cost to end of life. A case that needs over `max_bytes` is refused."""
    model.check_state(ages, months_left, first_month)
    parts = len(model.components)
    originals = Findings.by_name(model, alarmed, months_to_failure).chances(model, ages, months_left)
    shape = [(int(months_left) + 1) * _width(part) for part in model.components]
    needed = _ARRAYS_ALIVE * 8 * math.prod(shape)
    if needed > max_bytes:
        raise ValueError(
            f"the exact optimum of {parts} parts over {months_left} months needs {needed / 10**9:.3g} GB, "
            f"over the limit of {max_bytes / 1e9:.3g} GB; use fewer parts or months, or raise max_bytes"
        )
    discount = monthly_discount(discount_rate)
    replacements = [chances_of(part, np.arange(months_left)) for part in model.components]
    value = np.zeros(shape)
    for month in range(months_left, 0, -1):
        axes = [_axis(month, *own) for own in zip(model.components, ages, originals, replacements, strict=True)]
        value = _month_earlier(model, value, axes, (first_month + month - 2) % 12)
        value *= discount
    return float(value.flat[0])


def _width(part: Component) -> int:
    return 2 if part.detection_chance else 1


def _axis(month: int, part: Component, age: int, original: Chances, replacement: Chances) -> _Axis:
    own = Chances._make(
        np.append(new[: month - 1], old[month - 1]) for new, old in zip(replacement, original, strict=True)
    )
    hazard = np.column_stack([own.quiet_fails, own.alarmed_fails])[:, : _width(part)].ravel()
    price = part.cost_to_replace(np.append(np.arange(1, month), age + month))
    return _Axis(part, hazard, own.alarms_if_it_lasts, np.repeat(price, _width(part)))


def _month_earlier(model: TurbineModel, value: Floats, axes: list[_Axis], calendar: int) -> Floats:
    """Step back from `value`, which is overwritten. Place i before the month is i + 1 after it."""
    working = tuple(slice(_width(axis.part), None) for axis in axes)
    no_failure = _before_alarms(value.copy(), axes)[working]
    for number, axis in enumerate(axes):
        if axis.part.replace_at_failures:
            _replace_where_cheaper(np.moveaxis(value, number, -1), axis)
    if calendar + 1 not in model.closed_months:
        # A visit is decided before the month's alarms are known, and what it replaces after.
        visit = value + model.visit_setup_cost[calendar]
        for number, axis in enumerate(axes):
            if not axis.part.replace_at_failures:
                _replace_where_cheaper(np.moveaxis(visit, number, -1), axis)
        np.minimum(no_failure, _before_alarms(visit, axes)[working], out=no_failure)
        del visit

    # Charge every outcome as a failure, then correct the one in which nothing fails.
    value += model.failure_setup_cost[calendar]
    no_failure -= _before_alarms(value, axes)[working]
    for number, axis in enumerate(axes):
        along = np.moveaxis(value, number, -1)
        lasting = along[..., _width(axis.part) :]
        lasting *= 1 - axis.hazard
        lasting += axis.hazard * (along[..., :1] + axis.part.failure_cost)
        value = np.moveaxis(lasting, -1, number)
        np.moveaxis(no_failure, number, -1)[...] *= 1 - axis.hazard
    return no_failure + value


def _replace_where_cheaper(value: Floats, axis: _Axis) -> None:
    """Along the last axis, let a working part be replaced."""
    working = value[..., _width(axis.part) :]
    np.minimum(working, value[..., :1] + axis.price, out=working)


def _before_alarms(value: Floats, axes: list[_Axis]) -> Floats:
    """In place, the mean over the month's new alarms."""
    for number, axis in enumerate(axes):
        if axis.part.detection_chance:
            along = np.moveaxis(value, number, -1)
            along[..., 2::2] *= 1 - axis.alarm
            along[..., 2::2] += axis.alarm * along[..., 3::2]
    return value
