"""Lifetimes that start from the same configured values, or from one source, tend to be wrong in the same way.

Each prior stays the normal that was stated. But the errors may share most of their variance, and the history weighs how
much. So where three parts have outlasted their configured lives, the fourth is expected to as well, and a variant with
few failures follows the others. Where they disagree, each stands alone.
"""

import numpy as np

from pmmodel.model.turbine import Floats
from pmmodel.survival.posterior import Normal, Posterior, log_total

# The share of the variance that is common to all, and its prior chance.
OF_COMPONENTS = {0.0: 0.5, 0.8: 0.5}
OF_VARIANTS = {0.0: 0.1, 0.8: 0.4, 0.95: 0.5}
_COMMON = np.linspace(-5, 5, 21)  # the shared error, in standard deviations
_CHANCE = np.exp(-(_COMMON**2) / 2) / np.exp(-(_COMMON**2) / 2).sum()


def share_errors(
    posteriors: list[Posterior], priors: list[Normal], sharing: dict[float, float] = OF_COMPONENTS
) -> list[Posterior]:
    """From posteriors that were each weighed alone."""
    if len(posteriors) < 2:
        return posteriors
    grids, cases = [posterior.coarse for posterior in posteriors], []
    for shared in filter(None, sharing):
        factors = [
            [_factor(points[:, one], prior.mean[one], prior.root[one, one], shared) for one in (0, 1)]
            for (points, _), prior in zip(grids, priors, strict=True)
        ]
        fits = [
            np.log(shape * mass @ scale.T + 1e-300) for (shape, scale), (_, mass) in zip(factors, grids, strict=True)
        ]
        cases.append((factors, fits, np.log(sharing[shared] / sharing[0] * np.outer(_CHANCE, _CHANCE)) + sum(fits)))
    top = max(0.0, *(float(log_total(together.ravel())) for *_, together in cases))
    found = []
    for place, posterior in enumerate(posteriors):
        factor = np.exp(-top)
        for factors, fits, together in cases:
            shape, scale = factors[place]
            factor = factor + (np.exp(np.minimum(together - fits[place] - top, 600)) @ scale * shape).sum(axis=0)
        found.append(posterior.times(factor))
    return found


def _factor(values: Floats, mean: float, spread: float, shared: float) -> Floats:
    """[shared error, point]: the prior given that error, over the prior."""
    if not spread:
        return np.ones((len(_COMMON), len(values)))
    logs = -(((values - mean) / spread - np.sqrt(shared) * _COMMON[:, None]) ** 2) / (2 * (1 - shared))
    return np.asarray(np.exp(logs - log_total(logs + np.log(_CHANCE)[:, None])))
