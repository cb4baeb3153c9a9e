"""Weibull fits against lifelines and known parameters."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter, WeibullFitter
from scipy.stats import chi2, weibull_min

from pmmodel.survival.weibull_fit import Lifetimes, fit_weibull


def sample(seed, size=400, shape=2.5, scale=60):
    rng = np.random.default_rng(seed)
    life, entry = scale * rng.weibull(shape, size), rng.uniform(0, 40, size) * (rng.random(size) < 0.6)
    end, seen = entry + rng.uniform(5, 70, size), life > entry
    return Lifetimes(np.minimum(life, end)[seen], (life <= end)[seen], entry[seen])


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


def test_intervals_between_inspections_agree_with_lifelines():
    life = np.ceil(6 * np.random.default_rng(0).weibull(2, 500))
    time, failed = np.minimum(life, 8), life <= 8
    ours = fit_weibull(Lifetimes(time, failed, np.zeros(500), after=time - failed))
    theirs = WeibullFitter().fit_interval_censoring(
        np.where(failed, time - 1, time) + 1e-9, np.where(failed, time, np.inf)
    )
    assert (ours.shape, ours.scale) == pytest.approx((theirs.rho_, theirs.lambda_), rel=1e-4)


@pytest.mark.parametrize("unit", [1e-4, 1e6])
def test_the_unit_of_time_does_not_matter(unit):
    data = sample(3)
    plain, scaled = fit_weibull(data), fit_weibull(Lifetimes(data.time * unit, data.failed, data.entry * unit))
    assert (scaled.shape, scaled.scale / unit) == pytest.approx((plain.shape, plain.scale), rel=1e-6)


def test_a_count_is_so_many_rows():
    data, count = sample(4, size=40), np.arange(40) % 4 + 1
    count = count[: len(data.time)]
    counted = Lifetimes(data.time, data.failed, data.entry, count.astype(float))
    repeated = Lifetimes(*(np.repeat(column, count) for column in (data.time, data.failed, data.entry)))
    assert fit_weibull(counted).scale_interval == pytest.approx(fit_weibull(repeated).scale_interval, rel=1e-5)
    assert counted.kaplan_meier()[1] == pytest.approx(repeated.kaplan_meier()[1])


def test_the_ends_of_an_interval_are_where_the_profile_has_dropped():
    data = sample(5, size=30)
    fit = fit_weibull(data)

    def height(shape, scale):
        life = weibull_min(shape, scale=scale)
        time, failed, entry = (column[:, None] for column in (data.time, data.failed, data.entry))
        return (np.where(failed, life.logpdf(time), life.logsf(time)) - life.logsf(entry)).sum(axis=0).max()

    drops = [height(end, np.geomspace(20, 200, 3000)) for end in fit.shape_interval]
    drops += [height(np.geomspace(0.5, 10, 3000), end) for end in fit.scale_interval]
    assert height(fit.shape, fit.scale) - np.array(drops) == pytest.approx(chi2.ppf(0.95, 1) / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("time", "failed", "after"),
    [([30, 20, 10], [1, 0, 0], None), ([5, 5, 5], [1, 1, 1], None), ([9, 8], [1, 1], [0, 0]), ([9, 9], [1, 0], [0, 9])],
)
def test_data_without_a_peak_give_no_interval(time, failed, after):
    after = after and np.array(after, dtype=float)
    fit = fit_weibull(Lifetimes(np.array(time, dtype=float), np.array(failed) > 0, np.zeros(len(time)), after=after))
    assert (fit.at_limit, fit.shape_interval, fit.scale_interval) == (True, (None, None), (None, None))
