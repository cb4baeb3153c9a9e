"""Factors on the hazard, by farm and by quarter, against plain sampling and sums."""

import numpy as np
import pytest
from scipy import stats

from pmmodel.survival import drift, site_factors
from pmmodel.survival.credence import departures
from pmmodel.survival.evidence import ALIVE, FAILED, Evidence, Rows
from pmmodel.survival.posterior import Normal, Posterior

CERTAIN = Normal(np.zeros(1), np.zeros((1, 1)))


def test_site_factors_are_those_that_weighing_draws_from_the_prior_gives():
    failures, expected = np.array([22.0, 5, 7, 1]), np.array([6.0, 7, 6, 2])
    rng, weights, factors = np.random.default_rng(0), [], []
    for _, share, alpha in site_factors._EXPLANATIONS:
        level, size = rng.uniform(-2.5, 3.5, (300_000, 1)), (300_000, 4)
        rates = np.exp(level) * np.where(rng.random(size) < share, rng.gamma(alpha, 1 / alpha, size), 1)
        weights.append(np.exp(stats.poisson.logpmf(failures, rates * expected).sum(axis=1)))
        factors.append(weights[-1] @ rates / weights[-1].sum() / np.exp(np.average(level[:, 0], weights=weights[-1])))
    chances = departures(site_factors._EXPLANATIONS[:, 0], np.log(np.mean(weights, axis=1)))
    found = site_factors.weigh_sites(failures, expected)
    assert found.factor == pytest.approx(1 - chances.sum() + chances @ factors[1:], rel=0.03)
    assert found.factor[0] > 2 > 1.1 > found.factor[1:].max()


def test_alike_farms_and_steady_years_are_nearly_always_left_plain():
    rng, expected = np.random.default_rng(1), np.full(40, 3.0)
    counts = rng.poisson(expected, (60, 40)).astype(float)
    assert sum(site_factors.weigh_sites(own, expected) is not None for own in counts) <= 6
    quarters = [drift.Quarters(own, expected, np.zeros((40, 1)), CERTAIN) for own in counts]
    assert sum(drift.weigh_drift(own, False) is not None for own in quarters) <= 6


def test_the_evidence_for_a_drift_is_that_of_sampling_its_paths():
    failures, expected, rng = np.array([2.0, 1, 0, 4, 7, 9]), np.full(6, 3.0), np.random.default_rng(2)
    covariance = 0.5**2 * 0.9 ** np.abs(np.subtract.outer(range(6), range(6)))
    paths = rng.multivariate_normal(np.zeros(6), covariance, 200_000)
    sampled = np.log(np.exp((failures * paths - expected * np.exp(paths)).sum(axis=1)).mean())
    found = drift._peak(failures, expected, np.zeros((1, 6)), covariance[None])
    assert found.log_evidence[0] == pytest.approx(sampled, abs=0.03)


def test_a_bad_spell_is_followed_at_first_and_fades():
    failures, expected = np.append(np.full(52, 10.0), np.full(8, 30.0)), np.full(60, 10.0)
    found = drift.weigh_drift(drift.Quarters(failures, expected, np.zeros((60, 1)), CERTAIN), False)
    by_year = found.ahead(np.zeros((1000, 1)), 0, 0).mean(axis=0)
    assert found.past[[20, -1]] == pytest.approx([1, 3], rel=0.1)
    assert 3 > by_year[0] > 2.2 > 1.7 > by_year[-1] > 0.9


@pytest.mark.parametrize("unseen", [0, 30])
def test_a_month_at_three_times_the_hazard_counts_as_three(unseen):
    def evidence(*rows):
        age, state, number = np.array(rows).T
        return Evidence(Rows(np.full(len(age), unseen), age, state, number * 1.0))

    points, failed = np.log([[2, 50], [0.8, 200]]), (60, FAILED, 1)
    added = evidence(failed).with_months(np.array([unseen]), np.array([40]), np.array([2.0]))
    by_hand = evidence(failed, (41, ALIVE, 2), (40, ALIVE, -2))
    assert added.log_likelihood(points) == pytest.approx(by_hand.log_likelihood(points))


def test_a_widened_posterior_keeps_its_mean():
    normal, added = Normal(np.array([1.0, 4]), np.array([[0.04, -0.01], [-0.01, 0.02]])), np.diag([0.01, 0.05])
    found = Posterior.normal(normal).widened(added).moments
    assert (found.mean, found.covariance) == (
        pytest.approx(normal.mean),
        pytest.approx(normal.covariance + added, rel=0.01),
    )
