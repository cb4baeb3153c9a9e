"""One component's variants, sites and drift, estimated in turn until they agree.

    hazard = the variant's Weibull hazard at the part's age × its farm's factor × the quarter's factor

Each variant is first weighed alone. The farms' factors and the drift are then weighed against what those lifetimes
expect, and the lifetimes again with the factors in place. Where there are no factors, the first step is all.
"""

from dataclasses import dataclass

import numpy as np

from pmmodel.learning.exposure import Exposure, Grid
from pmmodel.learning.history import History
from pmmodel.model.turbine import Floats
from pmmodel.survival.belief import Belief, weigh
from pmmodel.survival.drift import Drift, Quarters, weigh_drift
from pmmodel.survival.posterior import Normal
from pmmodel.survival.shared_error import OF_VARIANTS, share_errors
from pmmodel.survival.site_factors import SiteFactors, weigh_sites

_ROUNDS, _SETTLED = 2, 0.05


@dataclass(frozen=True)
class JointFit:
    beliefs: list[Belief]  # by variant
    sites: SiteFactors | None
    drift: Drift | None


def fit_jointly(variants: list[History], prior: Normal, grid: Grid) -> JointFit:
    beliefs = [weigh(history.evidence, prior, history.by_calendar) for history in variants]
    sites, drift = None, None
    for round_number in range(_ROUNDS):
        exposures = [Exposure(history, belief, grid) for history, belief in zip(variants, beliefs, strict=True)]
        failures, expected = (np.sum([getattr(own, name) for own in exposures], 0) for name in ("failures", "expected"))
        sites = weigh_sites(failures.sum(axis=1), expected @ (drift.past if drift else np.ones(grid.quarters)))
        by_farm = sites.factor if sites else np.ones(grid.farms)
        drift = weigh_drift(_quarters(exposures, by_farm, prior), is_level_learned=bool(prior.covariance[1, 1]))
        if not (sites or drift or round_number):
            break
        factors = np.outer(by_farm, drift.past if drift else np.ones(grid.quarters))
        beliefs = [
            weigh(history.evidence.with_months(*exposure.added_months(factors)), prior, history.by_calendar, near)
            for history, exposure, near in zip(variants, exposures, beliefs, strict=True)
        ]
        if not drift and _have_moved_together(exposures, beliefs):
            break
    if drift or len(variants) > 1:
        posteriors = share_errors([belief.posterior for belief in beliefs], [prior] * len(beliefs), OF_VARIANTS)
        for place, posterior in enumerate(posteriors):
            own = slice(2 * place, 2 * place + 2)
            beliefs[place] = beliefs[place].revised(
                posterior.widened(drift.added_doubt[own, own]) if drift else posterior
            )
    return JointFit(beliefs, sites, drift)


def _have_moved_together(before: list[Exposure], beliefs: list[Belief]) -> bool:
    """If so, the farms compare as they did, and another round would change nothing."""
    then, now = np.log([(own.shape, own.scale) for own in before]), np.array([belief.peak for belief in beliefs])
    levels = np.exp(then[:, 0]) * (now - then)[:, 1]
    return bool(max(np.abs(now - then)[:, 0].max(), np.ptp(levels)) < _SETTLED)


def _quarters(exposures: list[Exposure], by_farm: Floats, prior: Normal) -> Quarters:
    """The parameters are each variant's log shape and log scale. The log hazard's slope in the second is −shape."""
    failures = np.sum([own.failures.sum(axis=0) for own in exposures], axis=0)
    expected = np.sum([by_farm @ own.expected for own in exposures], axis=0) + 1e-12
    size = 2 * len(exposures)
    slopes, squares, score = np.zeros((len(failures), size)), np.zeros((size, size)), np.zeros(size)
    for place, own in enumerate(exposures):
        pair = slice(2 * place, 2 * place + 2)
        share, slope, square = (by_farm @ sums / expected for sums in (own.expected, own.times_slope, own.times_square))
        slopes[:, pair] = np.column_stack([slope, -own.shape * share])
        squares[pair, pair] = (
            np.array([[square, -own.shape * slope], [-own.shape * slope, own.shape**2 * share]]) @ failures
        )
        score[pair] = own.slope_of_failures, -own.shape * own.failures.sum()
    # Which parts failed within a quarter tells of the lifetimes whatever the drift.
    information, score = squares - slopes.T * failures @ slopes, score - failures @ slopes
    spreads = np.tile(np.diag(prior.root), len(exposures))
    offset = np.concatenate([prior.mean - np.log([own.shape, own.scale]) for own in exposures])
    covariance = spreads[:, None] * np.linalg.inv(np.eye(size) + spreads[:, None] * information * spreads) * spreads
    return Quarters(
        failures, expected, slopes, Normal(offset + covariance @ (score - information @ offset), covariance)
    )
