"""The likelihood of a history against enumeration, and its posterior against a plain grid."""

import itertools

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from pmmodel.model.alarms import monthly_chances
from pmmodel.survival import evidence as seen
from pmmodel.survival.belief import Belief, prior_around, weigh
from pmmodel.survival.evidence import Curves, Evidence, Practice, Rows, age_chances
from pmmodel.survival.posterior import Posterior
from pmmodel.survival.shared_error import share_errors

SHAPE, SCALE = 2.2, 6.0
POINT = np.log([[SHAPE, SCALE]])


def evidence(*rows, **monitoring):
    unseen, age, state, count = np.array(rows).T
    return Evidence(Rows(unseen, age, state, count.astype(float)).merged(), **monitoring)


def hazard(age, shape=SHAPE, scale=SCALE):
    return 1 - np.exp((age / scale) ** shape - ((age + 1) / scale) ** shape)


@pytest.mark.parametrize("practice", Practice)
def test_a_late_log_sums_over_every_unseen_past(practice):
    def prevention(age, logged):
        applies = practice is Practice.BY_AGE or (practice is Practice.BY_AGE_SINCE_LOG and logged)
        return hazard(age, 1.5, 9) * applies

    unseen, watched, lasted = 7, 3, np.zeros(8)
    for past in itertools.product([False, True], repeat=unseen):
        chance, age = 1.0, 0
        for month, replaced in enumerate([*past, *[False] * watched]):
            stays = (1 - hazard(age)) * (1 - prevention(age, month >= unseen))
            chance, age = (chance * (1 - stays), 0) if replaced else (chance * stays, age + 1)
        lasted[age - watched] += chance
    point = POINT if practice is Practice.BY_CALENDAR else np.log([[SHAPE, SCALE, 1.5, 9]])
    alive = evidence((unseen, unseen + watched, seen.ALIVE, 1)).log_likelihood(point, practice)
    failed = evidence((unseen, unseen + watched + 1, seen.FAILED, 1)).log_likelihood(point, practice)
    assert np.exp([*alive, *failed]) == pytest.approx([lasted.sum(), lasted @ hazard(np.arange(8) + watched)])
    assert age_chances(point[0], practice, np.array([unseen]), watched)[0] == pytest.approx(lasted / lasted.sum())


def test_alarms_agree_with_the_planners_three_chances():
    p, warning = 0.7, 3

    def by_steps(shape, scale):
        """One part is quiet at 8; another alarms at 4 and still works at 6; a third fails unwarned at 5."""
        fails, alarms, alarmed_fails = monthly_chances(shape, scale, p, warning, np.arange(9))
        stays = np.log(1 - fails - alarms)
        alarmed = stays[:3].sum() + np.log(alarms[3]) + np.log(1 - alarmed_fails[4:6]).sum()
        return stays[:8].sum() + alarmed + stays[:4].sum() + np.log(fails[4])

    rows = (0, 8, seen.QUIET, 1), (0, 6, seen.ALARMED, 1), (0, 5, seen.FAILED, 1)
    ours = evidence(*rows, detection_chance=p, warning_months=warning).log_likelihood(np.log([[2.2, 6], [1.4, 15]]))
    assert ours[0] - ours[1] == pytest.approx(by_steps(2.2, 6) - by_steps(1.4, 15), rel=1e-4)

    curves, chances = Curves(POINT, 12, p, warning), monthly_chances(SHAPE, SCALE, p, warning, np.arange(9))
    assert 1 - curves.outlives(np.arange(9), 1, False)[:, 0] == pytest.approx(chances.quiet_fails)
    assert 1 - curves.outlives(np.arange(9), 1, True)[:, 0] == pytest.approx(chances.alarmed_fails)


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 120, seen.ALIVE, 60)],
        [(0, 20, seen.ALIVE, 5000), (0, 12, seen.FAILED, 2), (0, 19, seen.FAILED, 3)],
        [(0, age, seen.FAILED, 25) for age in (9, 12, 14, 15, 20)],
    ],
    ids=["no failures", "young fleet", "far from the prior"],
)
def test_the_posterior_agrees_with_a_plain_grid(rows):
    logs = np.meshgrid(np.linspace(-1, 3, 700), np.linspace(2, 8.5, 1800), indexing="ij")
    shape, scale = np.exp(logs)
    height = norm.logpdf(logs[0], np.log(3), 0.35) + norm.logpdf(logs[1], np.log(80), 0.6)
    for _, age, state, count in rows:
        with np.errstate(divide="ignore"):
            lasts = -((age / scale) ** shape)
            fails = np.log(np.exp(-(((age - 1) / scale) ** shape)) - np.exp(lasts))
        height += count * (fails if state == seen.FAILED else lasts)
    mass = np.exp(height - height.max())
    mass /= mass.sum()
    belief = weigh(evidence(*rows), prior_around(3, 80, 0.35, 0.6))
    for axis, values in enumerate([logs[0][:, 0], logs[1][0]]):
        marginal = mass.sum(axis=1 - axis)
        mean, spread = marginal @ values, np.sqrt(marginal @ values**2 - (marginal @ values) ** 2)
        ends = np.interp([0.025, 0.975], np.cumsum(marginal) - marginal / 2, values)
        assert np.log(belief.estimate[axis]) == pytest.approx(mean, abs=0.03 * spread)
        assert np.log(belief.intervals[axis]) == pytest.approx(ends, abs=0.1 * spread)
        assert np.log(belief.draws(1)[:40, axis]).mean() == pytest.approx(mean, abs=0.1 * spread)


@pytest.mark.parametrize("first", [40, 200, 1000])
def test_the_first_draws_are_spread_evenly(first):
    draws = Belief.unchanged(prior_around(3, 80, 0.35, 0.6)).draws(7)[:first]
    shares = norm.cdf(np.sort(np.log(draws / [3, 80]) / [0.35, 0.6], axis=0))
    assert pytest.approx(np.tile((np.arange(first) + 0.5) / first, (2, 1)), abs=5e-4) == shares.T


@pytest.mark.parametrize("prior", [(50, 0.01, 3, 3), (0.05, 1e30, 3, 3), (1, 1e4, 3, 3), (2.2, 500, 0, 3)])
def test_much_data_overrules_a_wild_prior(prior):
    ages = np.arange(1, 25)
    counts = np.rint(1e6 * -np.diff(np.exp(-((np.arange(25) / SCALE) ** SHAPE)))).astype(int)
    found = weigh(evidence(*zip(0 * ages, ages, 0 * ages + seen.FAILED, counts, strict=True)), prior_around(*prior))
    assert found.estimate == pytest.approx([SHAPE, SCALE], rel=1e-3)


@pytest.mark.parametrize("errors", [(1.5, 1.0, 1.8), (1.5, -1.5, 0.0)], ids=["alike", "unlike"])
def test_shared_errors_agree_with_normal_theory(errors):
    """Each scale's error is seen with a standard error of 0.7 prior spreads, and nothing is seen of the shapes."""
    prior, errors, noise = prior_around(3, 80, 0.35, 0.6), np.array(errors), 0.49
    alone = [
        prior_around(3, 80 * np.exp(0.6 * e / (1 + noise)), 0.35, 0.6 * (noise / (1 + noise)) ** 0.5) for e in errors
    ]
    found = share_errors([Posterior.normal(one) for one in alone], [prior] * 3)
    cases = [np.eye(3), 0.2 * np.eye(3) + 0.8]
    weights = [multivariate_normal.pdf(errors, cov=case + noise * np.eye(3)) for case in cases]
    means = [case @ np.linalg.solve(case + noise * np.eye(3), errors) for case in cases]
    expected = np.log(80) + 0.6 * np.average(means, axis=0, weights=weights)
    assert [one.moments.mean[1] for one in found] == pytest.approx(expected, abs=0.003)
