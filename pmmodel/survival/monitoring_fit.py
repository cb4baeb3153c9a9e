"""The detection chance p and the mean warning time that a history of alarms shows, for a known lifetime.

With q, G and quiet as in `alarms`, and besides the chance of its lifetime, a part adds the log of

    failed at age t without an alarm     1 − p·(1 − q^(t−1))
    failed w months after its alarm      p·(1 − q)·q^(w−1)
    working w months after its alarm     p·(1 − q)·q^w·G(t)
    working without one                  quiet(t)

p has Jeffreys' prior, and the warning time one that is flat in its log.
"""

from dataclasses import dataclass

import numpy as np

from pmmodel.model import ranges
from pmmodel.model.turbine import Floats, Ints
from pmmodel.survival.evidence import Curves
from pmmodel.survival.posterior import Posterior, locate


@dataclass(frozen=True)
class MonitoringFit:
    """Medians, with 95% intervals."""

    detection_chance: float
    detection_interval: tuple[float, float]
    warning_months: float
    warning_interval: tuple[float, float]


def fit_monitoring(shape: float, scale: float, age: Ints, failed: np.ndarray, waited: Ints) -> MonitoringFit:
    """For each part its last age, and the months from its alarm to then, or -1 for no alarm."""
    warned = waited >= failed  # an alarm in the month of the failure is no warning
    size = int(age.max()) + 1
    missed, quiet, alarmed = (
        np.bincount(age[chosen], minlength=size) for chosen in (failed & ~warned, ~failed & ~warned, ~failed & warned)
    )
    alarms, months, ages = warned.sum(), (waited - failed)[warned].sum(), np.arange(size)[:, None]

    def density(points: Floats) -> Floats:
        p, warning = _natural(points)
        q = 1 - 1 / warning
        g = Curves(np.tile(np.log([shape, scale]), (len(points), 1)), size, warning_months=warning).g[:size]
        total = alarms * np.log(p * (1 - q)) + months * np.log(q) + alarmed @ np.log(g + 1e-300)
        total += missed @ np.log1p(-p * (1 - q ** np.maximum(ages - 1, 0)))
        total += quiet @ np.log1p(-p * (1 - q**ages) * g)
        beyond = np.maximum(np.abs(points) - [15, np.log(ranges.WARNING_MONTHS[1])], 0).sum(axis=1)
        return np.asarray(total + np.log(p * (1 - p)) / 2 - 20 * beyond**2)

    posterior = Posterior.of(density, locate(density, np.array([0.0, 1.5]), np.array([True, True]))[0])
    quantiles = np.column_stack([posterior.quantiles(dimension, [0.5, 0.025, 0.975]) for dimension in (0, 1)])
    (p, *p_ends), (warning, *warning_ends) = (values.tolist() for values in _natural(quantiles))
    return MonitoringFit(p, tuple(p_ends), warning, tuple(warning_ends))


def _natural(points: Floats) -> tuple[Floats, Floats]:
    """From the log odds of p, and the log of the warning time less one month."""
    odds, extra = np.exp(np.clip(points, -20, 20)).T
    return odds / (1 + odds), np.minimum(1 + extra, ranges.WARNING_MONTHS[1])
