"""The planner's monthly chances and the simulator's draws, against sums over lifetimes and against each other."""

import itertools

import numpy as np
import pytest

from pmmodel.model import draws, ranges
from pmmodel.model.alarms import estimate_hazard, monthly_chances

KEY = draws.turbine_keys(["T1"], 0)[0]
PATHS = 4000


@pytest.mark.parametrize(("p", "warning"), [(0.8, 6), (1, 1), (0, 3), (1, 20)])
def test_chances_equal_sums_over_lifetimes_and_warnings(p, warning):
    life, ahead = np.arange(1, 400)[:, None], np.arange(1, 900)
    joint = -np.diff(np.exp(-((np.arange(400) / 40) ** 2.5)))[:, None] * (1 - 1 / warning) ** (ahead - 1) / warning
    for age in (1, 7, 60):
        seen = (life - ahead >= 1) & (life - ahead <= age)
        quiet, alarmed = joint * (1 - p * seen), joint * seen
        expected = (
            quiet[age].sum() / quiet[age:].sum(),
            p * joint[life - ahead == age + 1].sum() / quiet[age:].sum(),
            alarmed[age].sum() / alarmed[age:].sum(),
        )
        assert monthly_chances(2.5, 40, p, warning, age) == pytest.approx(expected, rel=1e-10)


def test_the_corners_of_the_allowed_range_give_chances_and_draws():
    corners = itertools.product((*ranges.SHAPE, 1.0), (*ranges.SCALE_MONTHS, 80.0), (0.0, 0.5, 1.0), (1.0, 1.5, 120.0))
    for shape, scale, p, warning in corners:
        fails, alarms, alarmed = chances = np.array(monthly_chances(shape, scale, p, warning, np.arange(1921)))
        assert ((chances >= 0) & (chances <= 1)).all() and (fails + alarms <= 1).all() and alarmed.min() > 0
        for age in (0, 1, 1200):
            life, alarm = draws.quiet_life(shape, scale, p, warning, age, KEY, 0, 0, 0)
            assert 0 < alarm < life or alarm == draws.NO_ALARM > life > 0
            assert draws.alarmed_life(shape, scale, warning, age, KEY, 0, 0, 0) >= 1


def assert_follows(months, chances):
    """Kolmogorov's distance, at a level of about 0.1%."""
    seen = np.searchsorted(np.sort(months), np.arange(1, len(chances) + 1), side="right") / len(months)
    assert np.abs(seen - np.cumsum(chances)).max() < 1.95 / np.sqrt(len(months))


def first(hazard, ends):
    return hazard * np.cumprod(np.append(1, 1 - ends[:-1]))


@pytest.mark.parametrize(
    "part",
    [
        (3.0, 80.0, 0.8, 6.0, 70),
        (3.0, 80.0, 0.8, 6.0, 0),
        (0.6, 30.0, 1.0, 12.0, 3),
        (2.0, 900.0, 0.5, 4.0, 2),  # an alarm is rare
        (50.0, 1e30, 0.5, 2.0, 5),  # and all but impossible
        (1.0, 0.15, 1.0, 2.0, 9),  # so is silence
        (1.0, 0.15, 0.999, 2.0, 12),
        (4.0, 5.0, 1.0, 1.0, 30),
    ],
)
def test_draws_follow_the_chances(part):
    shape, scale, p, warning, age = part
    fails, alarms, alarmed = monthly_chances(shape, scale, p, warning, age + np.arange(300))
    life, alarm = np.transpose([draws.quiet_life(*part, KEY, path, 0, 0) for path in range(PATHS)])
    assert_follows(alarm, first(alarms, fails + alarms))
    assert_follows(np.where(alarm < life, draws.NO_ALARM, life), first(fails, fails + alarms))
    lives = [draws.alarmed_life(shape, scale, warning, age, KEY, path, 0, 0) for path in range(PATHS)]
    assert_follows(lives, first(alarmed, alarmed))


def test_an_estimate_is_the_median_and_months_survived_count():
    assert np.prod(1 - estimate_hazard(6, np.arange(6))) == pytest.approx(0.5)
    hazard = estimate_hazard(6, np.arange(4, 40))
    assert np.prod(1 - hazard[:8]) == pytest.approx(2**-4 / 2 ** -(4 / 9))
    assert_follows([draws.months_under_estimate(6.0, 4, KEY, n, 0, 0) for n in range(PATHS)], first(hazard, hazard))


def test_monitoring_changes_no_new_parts_lifetime():
    for path in range(50):
        plain = draws.months_to_failure(3.0, 80.0, 0, KEY, path, 1, 2)
        assert draws.quiet_life(3.0, 80.0, 0.9, 6.0, 0, KEY, path, 1, 2)[0] == plain
