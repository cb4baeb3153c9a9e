"""Weibull lifetimes by maximum likelihood, from failures, censored parts and parts that entered aged.

With H(t) = (t / scale)^β, a part observed from age `entry` to age `time` adds to the log-likelihood

    still working:           H(entry) − H(time)
    failed, exact time:      H(entry) − H(time) + log dH/dt
    failed, in whole months: H(entry) − H(time − 1) + log(1 − exp(H(time − 1) − H(time)))

The last is the planner's own discrete Weibull. Intervals come from the profile likelihood.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pmmodel.model import ranges
from pmmodel.model.lifetime import cumulative_hazard, failure_chance
from pmmodel.model.turbine import Bools, Floats

PRIOR_SPREAD = 0.3  # of log shape and log scale: about three failures' worth of evidence on the scale at β = 2
_DROP_95 = 1.920729410347062  # half the 95% point of χ² with one degree of freedom
_SCALE_RANGE = 12.0  # the log scale is sought this far either side of the longest time


@dataclass(frozen=True)
class Lifetimes:
    time: Floats
    failed: Bools
    entry: Floats
    whole_months: bool

    @cached_property
    def _distinct(self) -> tuple[Floats, Bools, Floats, Floats]:
        rows, counts = np.unique(np.column_stack([self.time, self.failed, self.entry]), axis=0, return_counts=True)
        return rows[:, 0], rows[:, 1] > 0, rows[:, 2], counts.astype(float)

    def log_likelihood(self, shape: float, scale: float) -> float:
        time, failed, entry, counts = self._distinct
        with np.errstate(all="ignore"):
            if self.whole_months:
                survived, last = time - failed, np.log(failure_chance(shape, scale, time[failed] - 1))
            else:
                survived, last = time, np.log(shape / scale) + (shape - 1) * np.log(time[failed] / scale)
            total = counts[failed] @ last - counts @ cumulative_hazard(shape, scale, entry, survived - entry)
        return float(total) if np.isfinite(total) else -1e300

    def kaplan_meier(self) -> tuple[Floats, Floats]:
        """The ages at which parts failed, and the estimated survival just after each."""
        ages, failures = np.unique(self.time[self.failed], return_counts=True)
        at_risk = np.searchsorted(np.sort(self.entry), ages) - np.searchsorted(np.sort(self.time), ages)
        return ages, np.cumprod(1 - failures / at_risk)


@dataclass(frozen=True)
class WeibullFit:
    """An end of an interval is None where the data set no limit."""

    shape: float
    scale: float
    shape_interval: tuple[float | None, float | None]
    scale_interval: tuple[float | None, float | None]

    @property
    def shows_wear_out(self) -> bool:
        """An interval with an open end comes from a failure or two, which show nothing."""
        low, high = self.shape_interval
        return low is not None and high is not None and low > 1


def fit_weibull(lifetimes: Lifetimes, prior: tuple[float, float] | None = None) -> WeibullFit:
    """`prior` is a shape and scale to lean on: their logs get normal priors of PRIOR_SPREAD."""
    if not lifetimes.failed.any():
        raise ValueError("there are no failures to fit")
    shapes = (float(np.log(ranges.SHAPE[0])), float(np.log(ranges.SHAPE[1])))
    centres = [float(np.log(lifetimes.time.max())), *([float(np.log(prior[1]))] if prior else [])]
    scales = (min(centres) - _SCALE_RANGE, max(centres) + _SCALE_RANGE)

    def height(log_shape: float, log_scale: float) -> float:
        pull = (((np.array([log_shape, log_scale]) - np.log(prior)) / PRIOR_SPREAD) ** 2).sum() / 2 if prior else 0
        return lifetimes.log_likelihood(np.exp(log_shape), np.exp(log_scale)) - float(pull)

    def at_shape(log_shape: float) -> float:
        return _peak(lambda log_scale: height(log_shape, log_scale), scales)[1]

    def at_scale(log_scale: float) -> float:
        return _peak(lambda log_shape: height(log_shape, log_scale), shapes)[1]

    log_shape, top = _peak(at_shape, shapes)
    log_scale, _ = _peak(lambda log_scale: height(log_shape, log_scale), scales)
    return WeibullFit(
        float(np.exp(log_shape)),
        float(np.exp(log_scale)),
        _interval(at_shape, log_shape, top, shapes),
        _interval(at_scale, log_scale, top, scales),
    )


def _peak(function: Callable[[float], float], bounds: tuple[float, float]) -> tuple[float, float]:
    """A coarse look first, since far from the peak the likelihood underflows to a plateau."""
    grid = np.linspace(*bounds, 9)
    best = int(np.argmax([function(point) for point in grid]))
    near = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    with np.errstate(all="ignore"):
        found = minimize_scalar(lambda point: -function(point), bounds=near, method="bounded", options={"xatol": 1e-9})
    return float(found.x), -float(found.fun)


def _interval(
    profile: Callable[[float], float], peak: float, top: float, bounds: tuple[float, float]
) -> tuple[float | None, float | None]:
    def margin(point: float) -> float:
        return max(profile(point) - top + _DROP_95, -50.0)

    def end(bound: float) -> float | None:
        return float(np.exp(brentq(margin, peak, bound, xtol=1e-5))) if margin(bound) < 0 < margin(peak) else None

    return end(bounds[0]), end(bounds[1])
