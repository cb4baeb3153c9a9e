"""What monitoring tells of a part's next month.

The lifetime L stays Weibull. With chance p an alarm comes D months before the failure, unless that is at age 0 or
earlier. D is geometric on 1, 2, … with mean `warning_months`, and q = 1 − 1/`warning_months`. D has no memory, so a
part's state is its age a and whether it is alarmed. With hazard(a) = P(L = a + 1 | L > a):

    G(a)     = E(q^(L−a−1) | L > a) = hazard(a) + (1 − hazard(a))·q·G(a+1)
    quiet(a) = 1 − p·(1 − q^a)·G(a)

    a quiet part fails      hazard(a)·(1 − p·(1 − q^a)) / quiet(a)
    a quiet part alarms     p·(1 − q)·(1 − hazard(a))·G(a+1) / quiet(a)
    an alarmed part fails   hazard(a) / G(a)

Each of these is 0/0 for some allowed part, so they are computed from ratios that are not.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmmodel.model import ranges
from pmmodel.model.lifetime import cumulative_hazard, failure_chance
from pmmodel.model.turbine import Component, Floats

_OLDEST = ranges.AGE_MONTHS + ranges.HORIZON_MONTHS + 1


class Chances(NamedTuple):
    """For the next month, at each age."""

    quiet_fails: Floats
    quiet_alarms: Floats  # and does not fail
    alarmed_fails: Floats

    @property
    def alarms_if_it_lasts(self) -> Floats:
        return self.quiet_alarms / np.maximum(1 - self.quiet_fails, np.finfo(float).tiny)


def monthly_chances(
    shape: float, scale: float, detection_chance: float, warning_months: float, ages: ArrayLike
) -> Chances:
    """`ages` are whole months. With no chance of detection, `quiet_fails` is exactly the plain hazard."""
    ages, p, q = np.asarray(ages).astype(np.int64), detection_chance, 1 - 1 / warning_months
    hazard = failure_chance(shape, scale, ages)
    ratio = _g_over_hazard(shape, scale, warning_months, max(int(ages.max(initial=0)) + 1, _OLDEST))
    if not p:
        return Chances(hazard, np.zeros_like(hazard), 1 / ratio[ages])
    g_next = np.minimum(failure_chance(shape, scale, ages + 1) * ratio[ages + 1], 1)
    quiet_if_it_lasts = 1 - p * q * (1 - q**ages) * g_next
    with np.errstate(divide="ignore"):
        log_too_early = ages * math.log(q) if q else np.log(ages == 0, dtype=np.float64)
        log_quiet_if_it_fails = np.logaddexp(np.log1p(-p), math.log(p) + log_too_early)
        log_odds = np.log(hazard / quiet_if_it_lasts) + log_quiet_if_it_fails + cumulative_hazard(shape, scale, ages, 1)
    fails, lasts = np.exp(-np.logaddexp(0, -log_odds)), np.exp(-np.logaddexp(0, log_odds))
    alarms = np.minimum(lasts * p * (1 - q) * g_next / quiet_if_it_lasts, 1 - fails)
    return Chances(fails, alarms, 1 / ratio[ages])


def chances_of(part: Component, ages: ArrayLike) -> Chances:
    """A part without `warning_months` is never alarmed, and has its plain hazard in that place."""
    if part.warning_months is None:
        return without_alarms(failure_chance(part.shape, part.scale_months, ages))
    return monthly_chances(part.shape, part.scale_months, part.detection_chance, part.warning_months, ages)


def first_failure(chances: Chances) -> Floats:
    """The chance of failing in each month along the last axis, for a part that starts quiet and is left alone."""
    fails, alarms, alarmed_fails = (np.moveaxis(values, -1, 0) for values in chances)
    quiet = np.cumprod(np.concatenate([np.ones_like(fails[:1]), 1 - fails[:-1] - alarms[:-1]]), axis=0)
    failures, alarmed = quiet * fails, np.zeros(fails.shape[1:])
    for month in range(len(fails) if alarms.any() else 0):
        failures[month] += alarmed * alarmed_fails[month]
        alarmed = alarmed * (1 - alarmed_fails[month]) + quiet[month] * alarms[month]
    return np.asarray(np.moveaxis(failures, 0, -1))


def without_alarms(hazard: Floats) -> Chances:
    """For a part with no alarm to come."""
    return Chances(hazard, np.zeros_like(hazard), hazard)


def estimate_hazard(median_months: ArrayLike, months_survived: ArrayLike, months: ArrayLike = 1) -> Floats:
    """The chance of failing in the next `months`, for a part said to outlive t months with chance 2^−(t / median)²."""
    span = np.asarray(months, dtype=np.float64)
    return np.asarray(
        -np.expm1(-math.log(2) * span * (2 * np.asarray(months_survived) + span) / np.square(median_months))
    )


@lru_cache(maxsize=256)
def _g_over_hazard(shape: float, scale: float, warning_months: float, oldest: int) -> Floats:
    """From age 0. The recursion starts beyond `oldest`, which is the same for every caller so that they agree."""
    ahead = math.ceil(warning_months * (45 + 3 * shape))  # a later failure adds nothing that a float could hold
    ends = np.arange(1.0, oldest + ahead + 2)
    with np.errstate(divide="ignore", over="ignore"):
        log_step = shape * np.log(ends / scale) + np.log(-np.expm1(shape * np.log1p(-1 / ends)))
        step = np.exp(log_step)
        log_hazard = np.where(log_step < -40, log_step, np.log(-np.expm1(-step)))
    factors = (1 - 1 / warning_months) * np.exp(np.diff(log_hazard) - step[:-1])
    ratios = [1.0]
    for factor in factors[::-1].tolist():
        ratios.append(1 + factor * ratios[-1])
    return np.array(ratios[::-1][: oldest + 1])
