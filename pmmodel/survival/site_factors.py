"""Each farm's factor on a component's hazard, shrunk towards 1.

Farm f has had O(f) failures where the lifetime would give E(f). With z the level that all farms share,

    O(f) ~ Poisson(E(f)·exp(z)·k(f))        k(f) = 1, or with chance π a gamma variable of mean 1 and variance 1/α

The history weighs five explanations: no farm differs, all differ a little, somewhat or much, or a few differ much.
Given α, a farm that differs has the factor (α + O) / (α + E·exp(z)). For example, with α = 6, 30 failures against 10
expected give 2.25, and 3 against 1 give 1.3.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pmmodel.model.turbine import Floats
from pmmodel.survival.credence import departures
from pmmodel.survival.posterior import log_total

# The prior chance, π and α.
_EXPLANATIONS = np.array([(0.7, 1, 1e7), (0.08, 1, 25), (0.08, 1, 6), (0.06, 1, 1.5), (0.08, 0.15, 1.5)])
_LEVELS, _FURTHEST = 61, 3.0
_FEW_FAILURES = 5


@dataclass(frozen=True)
class SiteFactors:
    """By farm."""

    factor: Floats  # the posterior mean
    spread: Floats  # of its log
    failures: Floats
    expected: Floats  # at an ordinary farm

    def draws(self, scores: Floats) -> Floats:
        """From standard scores as [draw, farm]. The fleet's level is left to the doubt about the lifetime itself."""
        factors = self.factor * np.exp(self.spread * scores - self.spread**2 / 2)
        return np.asarray(factors * (self.factor @ self.expected) / (factors @ self.expected)[:, None])


def weigh_sites(failures: Floats, expected: Floats) -> SiteFactors | None:
    """None where the history gives no reason to tell the farms apart."""
    if (expected > 0).sum() < 2 or failures.sum() < _FEW_FAILURES:
        return None
    # The levels lie closest together where the plain explanation has its narrow peak.
    width = 1 / np.sqrt(failures.sum())
    steps = np.linspace(-1, 1, _LEVELS) * np.arcsinh(_FURTHEST / width)
    level = np.log(failures.sum() / expected.sum()) + width * np.sinh(steps)
    due = np.exp(level)[:, None] * expected
    alike = failures * level[:, None] - due
    evidence, moments, levels, gammaln = [], [], [], scipy.special.gammaln
    for _, share, alpha in _EXPLANATIONS:
        differs = gammaln(alpha + failures) - gammaln(alpha) + failures * (level[:, None] - np.log(alpha))
        differs -= (alpha + failures) * np.log1p(due / alpha)
        either = np.logaddexp(differs + np.log(share), alike + np.log1p(-share)) if share < 1 else differs
        by_level = either.sum(axis=1) + np.log(np.cosh(steps))
        evidence.append(float(log_total(by_level)))
        weights, chance = np.exp(by_level - evidence[-1]), share * np.exp(differs - either)
        mean, relative = (alpha + failures) / (alpha + due), np.exp(level - weights @ level)
        first, second = 1 + chance * (mean - 1), 1 + chance * (mean**2 * (1 + 1 / (alpha + failures)) - 1)
        levels.append(np.exp(weights @ level))
        moments.append([weights * relative @ first, weights * relative**2 @ second])
    if not (chances := departures(_EXPLANATIONS[:, 0], np.array(evidence))).any():
        return None
    factor, square = 1 - chances.sum() + np.tensordot(chances, moments[1:], 1)
    ordinary = expected * ((1 - chances.sum()) * levels[0] + chances @ levels[1:])
    return SiteFactors(factor, np.sqrt(np.log(square / factor**2).clip(0)), failures, ordinary)
