"""The bidding rule against a plain recursion, a separate implementation, and itself with a mechanism switched off."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from farm_optimum import FARMS
from limited_fleets import FLEETS, FURTHER, WATCHED, LimitedFleet
from projects import records, two_part_farm

from pmmodel import plan_turbine
from pmmodel.fleet.simulate import Simulator, costs_without_luck, simulate, undrawn_fates
from pmmodel.fleet.state import ON_ALARM, PLAN, RUN_TO_FAILURE
from pmmodel.fleet.tally import Calendar
from pmmodel.fleet.tune import under_rule
from pmmodel.pipeline import stages
from pmmodel.planning.placing import scenario_under_rule
from pmmodel.planning.scenario import by_farm, starting_scenario
from pmmodel.planning.tuning import tuned_rule
from pmmodel.planning.work import in_this_thread
from pmmodel.store.cache import Cache


def untuned(fleet):
    situation = fleet.situation()
    scenario = under_rule(starting_scenario(situation, by_farm(situation)), np.array([[0.05, 0.8, 1]]))
    return situation, situation.tables.prices(1, in_this_thread), scenario


def test_bids_follow_the_recursion():
    situation, prices, scenario = untuned(FLEETS["dear crane"])
    (simulator := Simulator(prices, scenario, PLAN)).roll(Calendar.empty(scenario.parts.shape), 1)
    ((group, _),) = situation.groups
    curve = plan_turbine(group.model, group.ages[0], 200, solver="direct").curve
    passing, expected = curve.no_visit, []
    for cost, weight, allowed in zip(curve.visit[::-1], curve.survival[::-1], curve.allowed[::-1], strict=True):
        cost -= weight * group.share
        expected.insert(0, max(passing - cost, 0) / weight * allowed)
        if expected[0]:
            passing = 0.05 * cost + 0.95 * min(passing, cost + weight * 0.8 * 700)
    assert max(expected[:60]) > 100
    assert simulator.bids.amount[0, 1:61] == pytest.approx(expected[:60], abs=1e-3)


@cache
def cost(name, without=None):
    return FLEETS[name].costs(600 if name == "small budget" else 150, without).mean()


@pytest.mark.parametrize("name", FLEETS)
def test_no_fleet_costs_more_than_under_the_separate_implementation(name):
    assert cost(name) < 1.003 * FLEETS[name].reference[0]


@pytest.mark.parametrize(
    ("name", "mechanism"),
    [("three farms", "tuning"), ("budget only", "the price of money"), ("one part", "waiting for a better month")],
)
def test_each_mechanism_pays(name, mechanism):
    assert cost(name, mechanism) > 1.003 * cost(name)


def test_taking_luck_off_keeps_the_mean_and_narrows_the_spread():
    _, prices, scenario = untuned(replace(FURTHER["monitored"], turbines=6))
    scenario = scenario.on_paths(np.arange(1000))
    spent, steady = simulate(prices, scenario, PLAN).discounted.sum(axis=1), costs_without_luck(prices, scenario)[0]
    assert abs((spent - steady).mean()) < 3 * (spent - steady).std() / np.sqrt(1000)
    assert steady.std() < spent.std() / 1.5


PLAIN = """
import pickle, sys
from pmmodel.fleet import simulate, supply
assert simulate._simulate.whole.__class__.__name__ == "function"
simulate._may_act_before_next_event = lambda *_: True

def list_all_claims(scenario, state, *others, list_claims=supply.list_claims):
    state.turbines["has_claims"] = True
    return list_claims(scenario, state, *others)

supply.list_claims = list_all_claims
print(simulate.simulate(*pickle.load(sys.stdin.buffer)).discounted.sum())
"""
ALONE = LimitedFleet(6, 0, visit_setup=1, each_part={"lead_months": 24, "replace_at_failures": False})


@pytest.mark.parametrize(
    ("fleet", "paths"),
    [
        (replace(FURTHER["monitored"], turbines=4, months_left=60), 2),
        (ALONE, 5),
        (replace(ALONE, turbines=2, months_left=120, each_part=ALONE.each_part | WATCHED), 2),
    ],
    ids=["with a crane", "alone", "alone and monitored"],
)
def test_the_simulator_spends_the_same_as_plain_python_that_skips_no_plan(fleet, paths):
    _, prices, scenario = untuned(fleet)
    assert_spends_the_same_in_plain_python(prices, scenario.on_paths(np.arange(paths)), PLAN)


@pytest.mark.parametrize(("repairs", "policy"), [("immediate", PLAN), ("immediate", ON_ALARM), ("scheduled", PLAN)])
def test_no_claim_on_the_pool_is_overlooked(tmp_path, repairs, policy):
    register = "turbine_id,commissioned,end_of_life\n" + "".join(f"T{n},2014-06,2036-12\n" for n in range(5))
    path = two_part_farm(tmp_path, repairs, register, gearbox={"spares": 1, "part_price": 200} | WATCHED)
    situation = stages.situation_of(records(path), stages.EarlierPlans(None, None, None), Cache(None))
    rule = tuned_rule(situation, in_this_thread)
    scenario = scenario_under_rule(situation, rule, by_farm(situation))
    assert scenario.pool.is_shared
    assert_spends_the_same_in_plain_python(rule.prices, scenario.on_paths(np.arange(2)), policy)


def assert_spends_the_same_in_plain_python(*arguments):
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", PLAIN], input=pickle.dumps(arguments), env=env)
    assert float(printed) == pytest.approx(simulate(*arguments).discounted.sum())
    assert float(printed) > 0


@pytest.mark.parametrize("is_scheduled", [False, True])
def test_a_policy_spends_the_same_on_the_fates_that_others_have_drawn(is_scheduled):
    if is_scheduled:
        prices, scenario = FARMS["lone-two-parts"].untuned(50)
    else:
        _, prices, scenario = untuned(FURTHER["monitored"])
        scenario = scenario.on_paths(np.arange(20))
    fates = undrawn_fates(scenario)
    for policy in (RUN_TO_FAILURE, PLAN, ON_ALARM):
        alone, sharing = (simulate(prices, scenario, policy, fates=own).by_year for own in (None, fates))
        assert fates.any() and (alone == sharing).all()
