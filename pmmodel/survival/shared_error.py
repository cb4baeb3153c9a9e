"""Configured lifetimes that come from one source tend to be wrong in the same way.

Each component's prior stays the normal that was stated. But with an even chance, the errors of a model's components
are not independent, and share most of their variance. The history weighs the two cases. So where three parts have
outlasted their configured lives, the fourth is expected to as well; where the parts disagree, each stands alone.
"""

import numpy as np

from pmmodel.model.turbine import Floats
from pmmodel.survival.posterior import Normal, Posterior, log_total

_SHARED = 0.8  # of the variance
_COMMON = np.linspace(-5, 5, 21)  # the shared error, in standard deviations


def share_errors(posteriors: list[Posterior], priors: list[Normal]) -> list[Posterior]:
    """From the posteriors of components that were each weighed alone."""
    if len(posteriors) < 2:
        return posteriors
    chance = np.exp(-(_COMMON**2) / 2) / np.exp(-(_COMMON**2) / 2).sum()
    log_chance = np.log(np.outer(chance, chance))
    factors, fits = [], []
    for posterior, prior in zip(posteriors, priors, strict=True):
        points, mass = posterior.coarse
        shape, scale = (_factor(points[:, one], prior.mean[one], prior.root[one, one], chance) for one in (0, 1))
        factors.append((shape, scale))
        fits.append(np.log(np.einsum("ap,bp->ab", shape * mass, scale) + 1e-300))
    together, shared = log_chance + sum(fits), []
    top = max(0.0, float(log_total(together.ravel())))
    for posterior, (shape, scale), own in zip(posteriors, factors, fits, strict=True):
        by_the_others = np.exp(np.minimum(together - own - top, 600))
        shared.append(
            posterior.times(np.exp(-top) + (np.einsum("ab,bp->ap", by_the_others, scale) * shape).sum(axis=0))
        )
    return shared


def _factor(values: Floats, mean: float, spread: float, chance: Floats) -> Floats:
    """[shared error, point]: the prior given that error, over the prior."""
    if not spread:
        return np.ones((len(_COMMON), len(values)))
    logs = -(((values - mean) / spread - np.sqrt(_SHARED) * _COMMON[:, None]) ** 2) / (2 * (1 - _SHARED))
    return np.asarray(np.exp(logs - log_total(logs + np.log(chance)[:, None])))
