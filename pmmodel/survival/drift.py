"""Good and bad years: a factor on a component's hazard that wanders with the calendar.

Quarter t has had O(t) failures where the lifetime would give E(t). With δ the error in the logs of its shape and scale,
and G(t) the slope of log E(t) in those,

    O(t) ~ Poisson(E(t)·exp(x(t) + G(t)·δ))        x(t) = r·x(t − 1) + noise, with long-run spread s

The history weighs no drift against several pairs of r and s. δ is there because parts that all age together look like
a drift, and the other way round. Each pair's posterior is taken as normal around its peak (Laplace's method).

exp(x) is 1 on average over the history, and returns to that in the forecast. For example, with r = 0.91 a quarter,
a factor of 3 today is about 2.1 in a year and 1.2 in five, apart from new swings.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmmodel.model.turbine import Floats
from pmmodel.survival.credence import departures
from pmmodel.survival.posterior import DRAWS, Normal

QUARTER = 3
YEARS_AHEAD = 10
# The prior chance, r for a month, and s: none, then lasting shifts, slow swings, and single years.
_EXPLANATIONS = np.array(
    [
        (0.7, 0, 0),
        (0.03, 0.99, 1.2),
        (0.07, 0.97, 0.25),
        (0.06, 0.97, 0.5),
        (0.04, 0.97, 1.0),
        (0.06, 0.88, 0.35),
        (0.04, 0.88, 0.9),
    ]
)
_MEMORIES, _SPREADS = _EXPLANATIONS[:, 1] ** QUARTER, _EXPLANATIONS[:, 2]
_FEW_FAILURES = 5


class Quarters(NamedTuple):
    """A component's history, oldest first."""

    failures: Floats
    expected: Floats
    slopes: Floats  # G, as [quarter, parameter]
    error: Normal  # δ, by the prior and by which parts failed within each quarter


@dataclass(frozen=True)
class Drift:
    past: Floats  # the factor in each quarter
    chances: Floats  # of each explanation but the first, like the next two
    now: Floats  # the mean of x in the last quarter
    doubt: Floats  # the variance of x + G·δ there
    slopes: Floats  # G there
    added_doubt: Floats  # what the drift adds to the covariance of δ

    def ahead(self, errors: Floats, skipped_quarters: int, seed: int) -> Floats:
        """The mean factor as [draw, year], given each draw's δ. A draw with a long life gets a high x to match."""
        rng = np.random.default_rng(seed)
        which = np.searchsorted(np.cumsum(self.chances), rng.permutation(np.arange(DRAWS) + 0.5) / DRAWS)
        drifts, which = which < len(self.chances), np.minimum(which, len(self.chances) - 1)
        memory, spread = _MEMORIES[1:][which], _SPREADS[1:][which]
        x = self.now[which] + np.sqrt(self.doubt[which]) * rng.standard_normal(DRAWS) - errors @ self.slopes
        factors = []
        for _ in range(skipped_quarters + 4 * YEARS_AHEAD):
            x = memory * x - (1 - memory) * spread**2 / 2 + spread * np.sqrt(1 - memory**2) * rng.standard_normal(DRAWS)
            factors.append(np.exp(x))
        by_year = np.reshape(factors[skipped_quarters:], (YEARS_AHEAD, 4, DRAWS)).mean(axis=1).T
        return np.where(drifts[:, None], by_year, 1.0)


def weigh_drift(quarters: Quarters, is_level_learned: bool) -> Drift | None:
    """None where the history shows none."""
    failures, expected, slopes, error = quarters
    if failures.sum() < _FEW_FAILURES:
        return None
    apart = np.abs(np.subtract.outer(*[np.arange(len(failures))] * 2))
    of_drift, drift_mean = (
        _SPREADS[:, None, None] ** 2 * _MEMORIES[:, None, None] ** apart,
        -(_SPREADS[:, None] ** 2) / 2,
    )
    with_error = slopes @ error.covariance
    covariance = of_drift + with_error @ slopes.T
    peak = _peak(failures, expected, drift_mean + slopes @ error.mean, covariance)
    if not (chances := departures(_EXPLANATIONS[:, 0], peak.log_evidence)).any():
        return None
    x = (drift_mean + np.einsum("htu,hu->ht", of_drift, peak.pull))[1:]
    if is_level_learned:
        x -= np.log(np.exp(x) @ expected / expected.sum())[:, None]
    explained = peak.root_weights[:, :, None] * np.linalg.inv(peak.system) * peak.root_weights[:, None]
    doubt = (covariance[:, -1, -1] - np.einsum("ht,htu,hu->h", covariance[:, -1], explained, covariance[:, -1]))[1:]
    learned = with_error.T @ explained @ with_error
    added = np.tensordot(chances, learned[0] - learned[1:], 1)
    # At a Poisson peak, exp(x) is the factor's mean and not its median.
    return Drift(1 - chances.sum() + chances @ np.exp(x), chances, x[:, -1] - doubt / 2, doubt, slopes[-1], added)


class _Peak(NamedTuple):
    """For each explanation, with K the covariance of x + G·δ and W the failures to expect at the peak."""

    pull: Floats  # K⁻¹·(the peak − the prior mean)
    root_weights: Floats  # √W
    system: Floats  # I + √W·K·√W
    log_evidence: Floats


def _peak(failures: Floats, expected: Floats, mean: Floats, covariance: Floats) -> _Peak:
    """By Newton's method, in a form that never inverts K. It starts from each quarter's own ratio."""
    logs = np.broadcast_to(np.log((failures + 0.5) / (expected + 0.5)), mean.shape)
    for _ in range(50):
        weights = expected * np.exp(logs)
        root, target = np.sqrt(weights), weights * (logs - mean) + failures - weights
        system = np.eye(len(failures)) + root[:, :, None] * covariance * root[:, None]
        pull = target - root * np.linalg.solve(system, root[:, :, None] * (covariance @ target[:, :, None]))[:, :, 0]
        peak = mean + (covariance @ pull[:, :, None])[:, :, 0]
        if (weights * (peak - logs) ** 2).sum(axis=1).max() < 0.01:
            break
        logs = np.minimum(peak, logs + 2)
    fit = (failures * peak - expected * np.exp(peak) - pull * (peak - mean) / 2).sum(axis=1)
    return _Peak(pull, root, system, fit - np.linalg.slogdet(system)[1] / 2)
