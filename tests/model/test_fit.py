"""Weibull fits against lifelines and known parameters."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter, WeibullFitter

from pmmodel.model.fit import Lifetimes, fit_weibull


def sample(seed, size=400, shape=2.5, scale=60):
    rng = np.random.default_rng(seed)
    life, entry = scale * rng.weibull(shape, size), rng.uniform(0, 40, size) * (rng.random(size) < 0.6)
    end, seen = entry + rng.uniform(5, 70, size), life > entry
    return Lifetimes(np.minimum(life, end)[seen], (life <= end)[seen], entry[seen], False)


@pytest.mark.parametrize(("seed", "shape"), [(0, 0.8), (1, 2.5), (2, 6)])
def test_exact_times_agree_with_lifelines(seed, shape):
    data = sample(seed, shape=shape)
    ours, theirs = fit_weibull(data), WeibullFitter().fit(data.time, data.failed, entry=data.entry)
    assert (ours.shape, ours.scale) == pytest.approx((theirs.rho_, theirs.lambda_), rel=1e-4)
    assert ours.shape_interval == pytest.approx(theirs.summary.loc["rho_"].iloc[2:4].to_list(), rel=0.02)
    assert ours.shows_wear_out == (shape > 1)
    ages, survival = data.kaplan_meier()
    assert survival == pytest.approx(
        KaplanMeierFitter().fit(data.time, data.failed, entry=data.entry).predict(ages).to_numpy()
    )


def test_whole_months_agree_with_interval_censoring_in_lifelines():
    life = np.ceil(6 * np.random.default_rng(0).weibull(2, 500))
    time, failed = np.minimum(life, 8), life <= 8
    ours = fit_weibull(Lifetimes(time, failed, np.zeros(500), True))
    theirs = WeibullFitter().fit_interval_censoring(
        np.where(failed, time - 1, time) + 1e-9, np.where(failed, time, np.inf)
    )
    assert (ours.shape, ours.scale) == pytest.approx((theirs.rho_, theirs.lambda_), rel=1e-4)


@pytest.mark.parametrize("unit", [1e-4, 1e6])
def test_the_unit_of_time_does_not_matter(unit):
    data = sample(3)
    plain, scaled = fit_weibull(data), fit_weibull(Lifetimes(data.time * unit, data.failed, data.entry * unit, False))
    assert (scaled.shape, scaled.scale / unit) == pytest.approx((plain.shape, plain.scale), rel=1e-6)


def test_one_failure_gives_an_open_interval_alone_and_stays_near_a_prior():
    data = Lifetimes(np.array([30.0, 20, 10]), np.array([True, False, False]), np.zeros(3), True)
    assert fit_weibull(data).shape_interval[1] is None
    leaning = fit_weibull(data, prior=(3, 80))
    assert 30 < leaning.scale < 80
    assert 2 < leaning.shape < 4
