"""The paper's method against its published results and independently computed values."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from oracles import hazard, small_cases
from scipy.special import gamma

from pmmodel import Component, TurbineModel, corrective_cost_per_month, paper_turbine, plan_turbine
from pmmodel.model.paper import SingleComponent, single_components, turbine_long_run
from pmmodel.model.renewal import mean_life

MODEL = paper_turbine()
ALL = MODEL.names


@pytest.mark.parametrize(
    ("setup", "month", "parts", "per_month"),
    [(1, 43, ("gearbox",), 4.703), (5, 51, ALL, 4.881), (10, 52, ALL, 5.040)],
)
def test_section_7_5(setup, month, parts, per_month):
    flat = [
        replace(part, replacement_cost=cost, value_loss_per_month=0)
        for part, cost in zip(MODEL.components, [36.75, 23.75, 46.75, 33.75], strict=True)
    ]
    plan = plan_turbine(TurbineModel(flat, 240, setup, setup), [0] * 4, 240, method="paper")
    assert (plan.months_to_visit, plan.components, round(plan.objective_per_month, 3)) == (
        month,
        parts,
        per_month,
    )


@pytest.mark.parametrize(("value_loss", "interval"), [(0.51, 73), (0.62, 77), (0.72, 85), (0.73, None)])
def test_section_7_2_rotor_threshold(value_loss, interval):
    rotor = replace(MODEL.components[0], value_loss_per_month=value_loss)
    assert SingleComponent(rotor, 10, 10).long_run.interval_months == interval


def test_turbine_constant():
    long_run = turbine_long_run(MODEL)
    assert (long_run.cost_per_month, long_run.interval_months) == (pytest.approx(6.58863692, abs=1e-6), 63)


@pytest.mark.parametrize(
    ("part", "c", "interval", "b_a"),
    [
        (0, 1.6437709, 68, [1.643601, 19.454723, 53.112161, 74.910653, 98.888249, 142.907391]),
        (1, 1.06508191, 123, [1.121905, 12.427996, 30.936449, 44.466257, 64.712231, 88.832252]),
        (2, 2.45383848, 54, [2.453429, 28.807972, 74.507359, 94.441505, 123.580296, 177.053979]),
        (3, 1.59403577, 98, [1.580944, 17.374688, 43.66464, 61.907707, 86.159351, 122.175221]),
    ],
)
def test_component_constants_and_virtual_costs(part, c, interval, b_a):
    single = single_components(MODEL)[part]
    assert single.long_run.cost_per_month == pytest.approx(c, abs=1e-6)
    assert single.long_run.interval_months == interval
    assert single.virtual_cost(240, np.array([1, 12, 36, 60, 120, 240.0])) == pytest.approx(b_a, abs=1e-6)


@pytest.mark.parametrize("solver", ["highs", "direct"])
@pytest.mark.parametrize(
    ("ages", "months_left", "month", "parts", "objective"),
    [
        ([0, 0, 0, 0], 240, 63, ALL, 1582.221038),
        ([30, 30, 30, 30], 240, 33, ALL, 1750.454065),
        ([30, 30, 0, 30], 240, 51, ALL, 1684.791547),
        ([40, 90, 30, 60], 240, 25, ALL, 1802.128369),
        ([40, 90, 30, 60], 72, 25, ALL, 695.662221),
        ([80, 150, 60, 20], 36, None, (), 472.851952),
        ([5, 5, 70, 5], 200, 1, ("gearbox",), 1439.547186),
        ([300, 300, 300, 300], 120, 1, ALL, 1358.638873),
        ([10, 10, 10, 10], 12, None, (), 15.949806),
        ([60, 60, 60, 60], 1, None, (), 8.885829),
    ],
)
def test_reference_plans(ages, months_left, month, parts, objective, solver):
    plan = plan_turbine(MODEL, ages, months_left, method="paper", solver=solver)
    assert (plan.months_to_visit, plan.components) == (month, parts)
    assert plan.objective == pytest.approx(objective, abs=1e-6)


@given(small_cases(most_parts=1, most_months=30))
def test_least_cost_is_the_minimum_of_equation_3(case):
    model, (age,), left = case
    single, part = single_components(model)[0], model.components[0]
    c, costs, spent, alive = single.long_run.cost_per_month, {}, 0.0, 1.0
    for t in range(1, left + 1):
        spent += alive * hazard(part, age + t - 1) * (single.failure_setup + part.failure_cost + (left - t) * c)
        alive *= 1 - hazard(part, age + t - 1)
        visit = single.visit_setup + part.replacement_cost + part.value_loss_per_month * (age + t)
        costs[t] = spent + alive * (visit + (left - t) * c)
    costs[None] = spent
    assert single.least_cost(left, np.array([float(age)]))[0] == pytest.approx(min(costs.values()), rel=1e-10)
    assert costs[single.best_time(left, age)] == pytest.approx(min(costs.values()), rel=2e-9)


def test_proposition_4_shifts_the_best_time_with_age():
    rotor = single_components(MODEL)[0]
    assert [rotor.best_time(200, age) for age in (0, 10, 50)] == [68, 58, 18]


def test_corrective_only_cost():
    assert corrective_cost_per_month(MODEL) == pytest.approx(7.57, abs=0.005)


@pytest.mark.parametrize(("shape", "scale"), [(1, 50), (1, 1e5), (0.3, 1e5), (0.05, 100), (3, 1e9)])
def test_mean_life_has_its_closed_form(shape, scale):
    exact = 1 / -math.expm1(-1 / scale) if shape == 1 else scale * gamma(1 + 1 / shape) + 0.5
    assert mean_life(Component("x", shape, scale, 1, 1)) == pytest.approx(exact, rel=1e-6)


def test_the_minimum_of_q_is_found_far_beyond_the_turbines_life():
    months = np.arange(1, 200_000)
    alive = np.exp(-((months / 30_000) ** 3))
    rates = ((1 - alive) * 200 + alive * 40) / np.cumsum(np.append(1, alive[:-1]))
    long_run = SingleComponent(Component("x", 3, 30_000, 200, 40), 0, 0).long_run
    assert long_run.cost_per_month == pytest.approx(rates.min(), rel=1e-6)
    assert long_run.interval_months == pytest.approx(rates.argmin() + 1, rel=1e-3)


@pytest.mark.parametrize("options", [{"discount_rate": 0.05}, {"seasons": range(12)}])
def test_paper_refuses_seasons_and_discounting(options):
    model = replace(MODEL, visit_setup_cost=options.pop("seasons", 10))
    with pytest.raises(ValueError, match="finite-life"):
        plan_turbine(model, [0] * 4, 60, method="paper", **options)


def test_closed_months_only_rule_out_the_next_visit():
    free = plan_turbine(MODEL, [30] * 4, 240, method="paper")
    closed = plan_turbine(replace(MODEL, closed_months=[8, 9]), [30] * 4, 240, method="paper")
    assert (free.months_to_visit, closed.months_to_visit) == (33, 34)
    assert closed.curve.visit == pytest.approx(free.curve.visit, rel=1e-14)
