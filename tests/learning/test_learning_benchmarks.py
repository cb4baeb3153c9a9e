"""The benchmarks of learning, at a size that shows only gross faults."""

import learning_alarms
import learning_backtest
import learning_cost
import learning_coverage
import pytest
from histories import GEARBOX, model_of


def test_learning_costs_little_where_trusting_the_settings_costs_much():
    truth = learning_cost.true_model(2, 1.3)
    planners = learning_cost.knowing(truth), learning_cost.Learner(36), learning_cost.knowing(learning_cost.CONFIGURED)
    best, learned, configured = (learning_cost.life_cost(truth, planner, 0) for planner in planners)
    assert learned / best < 1.05 < 1.4 < configured / best


def test_intervals_cover_truths_drawn_from_the_prior():
    shares = learning_coverage.coverage(16, model_of(GEARBOX)).mean().row(0)
    assert min(shares[:2]) > 0.78  # 95% less three standard errors


def test_replacements_on_an_alarm_leave_no_bias():
    found = learning_alarms.one_fleet(0, 4000)
    assert [found[f"{name}: error"] for name in ("shape", "scale", "detection chance")] == pytest.approx(
        [0] * 3, abs=0.04
    )
    assert found["warning time: error"] == pytest.approx(0, abs=0.1)
    assert found["scale, censored: error"] > 0.2


def test_a_backtest_tells_a_right_model_from_a_defect():
    assert [learning_backtest.misses(*case) for case in ((3, False), (2, True))] == [False, True]
