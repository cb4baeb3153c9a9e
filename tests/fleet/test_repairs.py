"""Scheduled repairs and spares, against exact optima, closed forms and another simulator."""

from dataclasses import replace

import numpy as np
import pytest
from farm_optimum import FARMS, Farm, never_giving_up
from scipy.stats import binom
from wombat import SITES

from pmmodel.fleet.simulate import costs_without_luck, simulate
from pmmodel.fleet.state import PLAN, RUN_TO_FAILURE
from pmmodel.fleet.tally import CRANES, FAILURES, LOST_PRODUCTION
from pmmodel.model.simulate import Estimate


@pytest.mark.parametrize(
    ("name", "above"),
    [
        ("lone-two-parts", 0.004),
        ("lone-slow-vessel", 0.004),
        ("pair-one-standing", 0.015),
        ("give-up", 0.015),
        ("old-farm", 0.015),
        ("forty-offshore", 0.015),
        ("stock-twenty", 0.02),
        ("stock-none-pays", 0.02),
    ],
)
def test_the_plan_is_near_the_optimum_and_never_below_it(name, above):
    farm = FARMS[name]
    prices, scenario = farm.tuned(30_000)
    cost = Estimate.of(costs_without_luck(prices, scenario)[0] / farm.optimum - 1)
    assert -3.5 * cost.standard_error - 1e-6 < cost.mean < above
    if farm.by_stock:
        assert farm.by_stock[scenario.pool.levels[0, 1]] <= 1.005 * min(farm.by_stock)


@pytest.mark.parametrize("name", [name for name, farm in FARMS.items() if farm.repair_at_once])
def test_repairing_at_once_costs_what_it_must(name):
    farm = FARMS[name]
    prices, scenario = farm.untuned(60_000 // len(farm.ages))
    cost = Estimate.of(simulate(never_giving_up(prices), scenario, RUN_TO_FAILURE).by_year.sum(axis=1))
    assert cost.mean == pytest.approx(farm.repair_at_once, abs=3 * cost.standard_error)


@pytest.mark.parametrize("threshold", [1, 2, 3])
@pytest.mark.parametrize("site", SITES.values(), ids=SITES)
def test_it_agrees_with_wombat(site, threshold):
    cost, availability = site.wombat[threshold]
    assert site.simulated(threshold, 300) == (pytest.approx(cost, rel=0.15), pytest.approx(availability, abs=0.006))


@pytest.mark.parametrize("spares", [0, 2, 4])
def test_the_wait_for_a_part_has_its_closed_form(spares):
    """With a crane in every month, the turbines that stand are the failures of the last lead + 1 months less spares."""
    turbines, lead, chance = 1000, 4, -np.expm1(-1 / 2000)
    part = {"shape": 1, "scale_months": 2000, "failure_cost": 10, "replacement_cost": 10, "lead_months": lead}
    settings = {"repairs": "scheduled", "farms": {"F": {"capacity_factor": 1, "price_per_mwh": 100 / 730}}}
    model = {"rated_mw": 1, "visit_setup_cost": 0, "components": {"c0": part}}
    prices, scenario = Farm(settings, model, 180, [[0]] * turbines).untuned(400)
    scenario.sites["is_booked"], scenario.pool.levels[:] = True, spares
    lost = simulate(prices, scenario._replace(last_month=120), PLAN, 120, 1).lost[0, :, 1:, 0]
    standing, outstanding = Estimate.of(lost.mean(axis=1) / 1200), binom(turbines * (lead + 1), chance)
    expected = outstanding.expect(lambda failures: np.maximum(failures - spares, 0))
    assert standing.mean == pytest.approx(expected, abs=3.5 * standing.standard_error)


def spending(**terms):
    """Of 20 turbines in 10 years: the cranes, the repairs' cost, and the months of standing for each failure."""
    farm = FARMS["twenty"]
    terms = {"mobilisation_cost": 250, "capacity_factor": 0.35, "price_per_mwh": 0.05} | terms
    farm = replace(farm, settings=farm.settings | {"farms": {"F": terms}}, months_left=121)
    prices, scenario = farm.tuned(4000)
    tally = simulate(prices, scenario, PLAN, 120, 1)
    total, loss = tally.spending.sum(axis=(0, 1)), 3 * 730 * 0.35 * terms["price_per_mwh"]
    stood = total[LOST_PRODUCTION] / loss / tally.detail[..., FAILURES].sum() if loss else None
    return total[CRANES] / terms["mobilisation_cost"] / 200, total[FAILURES], stood


def test_worthless_power_repairs_nothing():
    assert spending(price_per_mwh=0)[:2] == (0, 0)


def test_precious_power_never_waits():
    assert spending(price_per_mwh=1e4)[2] <= 1 < spending(mobilisation_cost=1000)[2]


def test_a_dearer_crane_comes_less_often():
    cranes = [spending(mobilisation_cost=price)[0] for price in (25, 250, 1000, 4000)]
    assert cranes == sorted(cranes, reverse=True)
    assert cranes[-1] < cranes[0] / 3
