"""Many turbines at once give what each gives alone."""

from dataclasses import replace

import numpy as np
import pytest

from pmmodel import paper_turbine, plan_turbine, plan_turbines
from pmmodel.model.prices import visit_price

MODEL = paper_turbine()
SEASONAL = replace(MODEL, visit_setup_cost=range(0, 120, 10), closed_months=(1, 2))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MODEL, {}),
        (MODEL, {"method": "paper", "solver": "highs"}),
        (SEASONAL, {"first_month": 5, "discount_rate": 0.1}),
    ],
)
def test_a_batch_agrees_with_single_plans(model, options):
    rng = np.random.default_rng(0)
    ages, left = rng.integers(0, 120, (12, 4)), rng.integers(1, 70, 12)
    plans = plan_turbines(model, ages, left, **options)
    assert 0 < (plans.months_to_visit == 0).sum() < 12
    for i in range(12):
        alone = plan_turbine(model, ages[i].tolist(), int(left[i]), **options | {"solver": "direct"})
        assert (plans.months_to_visit[i], plans.objective[i]) == (alone.months_to_visit or 0, alone.objective)
        assert tuple(np.compress(plans.replaced[i], model.names)) == alone.components


def test_one_horizon_serves_all_and_none_is_no_error():
    assert (
        plan_turbines(MODEL, [[40, 90, 30, 60]] * 2, 72).objective.tolist()
        == [plan_turbine(MODEL, [40, 90, 30, 60], 72).objective] * 2
    )
    assert plan_turbines(MODEL, np.zeros((0, 4)), 72).replaced.shape == (0, 4)


@pytest.mark.parametrize(
    ("ages", "left", "message"),
    [
        ([1, 2, 3, 4], 60, "a row for each turbine"),
        ([[1, 2, 3, 4], [1, 2, 3.5, 4]], 60, r"ages\[1, 2\] is 3.5"),
        ([[1, 2, np.nan, 4]], 60, "is nan"),
        ([[1, 2, 3, 4]], 0, "months_left is 0"),
        ([[1, 2, 3, 4]], [60, 60], "one for each of 1 turbines"),
    ],
)
def test_bad_arrays_are_refused(ages, left, message):
    with pytest.raises(ValueError, match=message):
        plan_turbines(MODEL, ages, left)


def test_a_visits_price():
    assert visit_price(SEASONAL, 2026 * 12 + 3, [10, 20, 30, 40], [1, 0, 1, 0]) == 30 + 45 + 3.5 + 60 + 12
