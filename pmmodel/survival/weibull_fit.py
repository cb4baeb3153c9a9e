"""Weibull lifetimes by maximum likelihood, from a table of exact times in any unit.

With H(t) = (t / scale)^β, a part observed from age `entry` to age `time` adds to the log-likelihood

    still working:                    H(entry) − H(time)
    failed:                           H(entry) − H(time) + log dH/dt
    found failed, working at `after`: H(entry) − H(after) + log(1 − exp(H(after) − H(time)))

Intervals come from the profile likelihood.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmmodel.model.turbine import Bools, Floats

FEW_FAILURES = 10
SHAPES = (0.01, 1000.0)  # the range searched
_DROP_95 = 1.920729410347062  # half the 95% point of χ² with one degree of freedom
_LOG_LIMIT = 690.0  # of a scale that a float can hold


@dataclass(frozen=True)
class Lifetimes:
    time: Floats
    failed: Bools | Floats  # or the chance that it did
    entry: Floats
    count: Floats | None = None  # how many parts each row stands for
    after: Floats | None = None  # for a failure, the age when last seen working; `time` if the failure's is exact

    @cached_property
    def counts(self) -> Floats:
        return np.ones(len(self.time)) if self.count is None else self.count

    @cached_property
    def worked_until(self) -> Floats:
        return self.time if self.after is None else self.after

    @property
    def failures(self) -> int:
        return round(float(self.counts @ self.failed))

    def at_risk(self, ages: Floats) -> Floats:
        """The parts that were being watched as they reached each age."""

        def below(values: Floats) -> Floats:
            if self.count is None:
                return np.searchsorted(np.sort(values), ages).astype(float)
            order = np.argsort(values)
            return np.asarray(np.append(0, np.cumsum(self.count[order]))[np.searchsorted(values[order], ages)])

        return below(self.entry) - below(self.time)

    def kaplan_meier(self) -> tuple[Floats, Floats]:
        """The ages at which parts failed or were found failed, and the estimated survival just after each."""
        ended = self.failed > 0
        ages, place = np.unique(self.time[ended], return_inverse=True)
        failures = np.bincount(place, (self.counts * self.failed)[ended])
        return ages, np.cumprod(1 - failures / self.at_risk(ages), dtype=np.float64)


@dataclass(frozen=True)
class WeibullFit:
    """An end of an interval is None where the data set no limit. With `at_limit`, the search found no peak."""

    shape: float
    scale: float
    shape_interval: tuple[float | None, float | None] = (None, None)
    scale_interval: tuple[float | None, float | None] = (None, None)
    at_limit: bool = False

    @property
    def shows_wear_out(self) -> bool:
        """An interval with an open end comes from a failure or two, which show nothing."""
        low, high = self.shape_interval
        return low is not None and high is not None and low > 1


class _Likelihood:
    """Times are in units of the longest, so that no power overflows. `level` is log H there."""

    def __init__(self, data: Lifetimes) -> None:
        self.unit, counts, working = float(data.time.max()), data.counts, data.worked_until
        exact, found = (data.failed > 0) & (working == data.time), (data.failed > 0) & (working < data.time)
        watched = working > data.entry
        self.exact, self.found, self.watched = float(counts[exact].sum()), counts[found], counts[watched]
        with np.errstate(divide="ignore"):
            self.log_exact = float(counts[exact] @ np.log(data.time[exact] / self.unit))
            self.spells, self.gaps = (
                (np.log(end / self.unit), np.log(start / end))
                for start, end in ((data.entry[watched], working[watched]), (working[found], data.time[found]))
            )

    def at_shape(self, log_shape: float) -> tuple[Callable[[float], float], float]:
        """The log-likelihood as a function of `level`, and the level at which it would peak were all times exact."""
        shape = math.exp(log_shape)
        exposure = float(self.watched @ (np.exp(shape * self.spells[0]) * -np.expm1(shape * self.spells[1])))
        log_gaps = shape * self.gaps[0] + np.log(-np.expm1(shape * self.gaps[1]))

        def height(level: float) -> float:
            steps = log_gaps + level
            found = np.where(steps < -30, steps, np.log(-np.expm1(-np.exp(np.clip(steps, -30, 30)))))
            total = self.exact * (log_shape + level) + shape * self.log_exact + float(self.found @ found)
            return total - exposure * math.exp(min(level, 600)) - 1e6 * max(level - 600, 0)

        everything = exposure + float(self.found @ np.exp(log_gaps)) / 2
        return height, math.log((self.exact + self.found.sum()) / max(everything, 1e-250))

    def best_level(self, log_shape: float) -> tuple[float, float]:
        height, level = self.at_shape(log_shape)
        return _peak(height, level, (level - 50, 600.0)) if len(self.found) else (level, height(level))


def fit_weibull(lifetimes: Lifetimes, intervals: bool = True) -> WeibullFit:
    if not lifetimes.failures:
        raise ValueError("there are no failures to fit")
    likelihood, shapes = _Likelihood(lifetimes), (math.log(SHAPES[0]), math.log(SHAPES[1]))
    log_unit = math.log(likelihood.unit)

    def at_shape(log_shape: float) -> float:
        return likelihood.best_level(log_shape)[1]

    log_shape, top = _peak(at_shape, 0.5, shapes)
    shape = math.exp(log_shape)
    log_scale = log_unit - likelihood.best_level(log_shape)[0] / shape
    if max(map(at_shape, shapes)) > top - 1e-6 or abs(log_scale) > _LOG_LIMIT:
        return WeibullFit(shape, math.exp(np.clip(log_scale, -_LOG_LIMIT, _LOG_LIMIT)), at_limit=True)
    if not intervals:
        return WeibullFit(shape, math.exp(log_scale))

    def at_scale(log_scale: float) -> float:
        return _peak(lambda x: likelihood.at_shape(x)[0](math.exp(x) * (log_unit - log_scale)), log_shape, shapes)[1]

    step = 2 / math.sqrt(lifetimes.failures)
    return WeibullFit(
        shape,
        math.exp(log_scale),
        _interval(at_shape, log_shape, top, step, shapes),
        _interval(at_scale, log_scale, top, step / shape, (-_LOG_LIMIT, _LOG_LIMIT)),
    )


def _peak(function: Callable[[float], float], start: float, bounds: tuple[float, float]) -> tuple[float, float]:
    """Uphill from `start` until the peak is enclosed, since far from it the likelihood is a cliff or a plateau."""
    from scipy.optimize import minimize_scalar  # slow to import, and a monthly run has no need of it

    near, height = [start, start], function(start)
    for side, direction in enumerate((-1, 1)):
        step, last = 0.25, height
        while near[side] != bounds[side]:
            near[side] = float(np.clip(near[side] + direction * step, *bounds))
            if (here := function(near[side])) <= last:
                break
            step, last = 2 * step, here
    with np.errstate(all="ignore"):
        found = minimize_scalar(
            lambda x: -function(x), bounds=(near[0], near[1]), method="bounded", options={"xatol": 1e-8}
        )
    return float(found.x), -float(found.fun)


def _interval(
    profile: Callable[[float], float], peak: float, top: float, step: float, bounds: tuple[float, float]
) -> tuple[float | None, float | None]:
    from scipy.optimize import brentq

    def margin(point: float) -> float:
        """Nearly straight on either side of the peak."""
        return math.sqrt(_DROP_95) - math.sqrt(min(max(top - profile(point), 0), 1e4))

    def end(stride: float) -> float | None:
        inner = peak
        while inner not in bounds:
            outer = float(np.clip(inner + stride, *bounds))
            if margin(outer) < 0:
                return math.exp(brentq(margin, inner, outer, xtol=1e-5 * min(step, 1)))
            inner, stride = outer, 2 * stride
        return None

    return end(-step), end(step)
