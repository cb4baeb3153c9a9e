"""Find the rule's three numbers for each farm, by trying nearby ones on the same simulated futures.

    crane_chance   p, the chance that a turbine gives a crane of coming anyway in an open month
    threshold      K / the mobilisation: bids must reach K to call a crane
    money          under a budget, the factor on the price of all preventive work; the same for all farms

Each round makes a few moves, such as doubling p, at all farms at once, and takes the one that clearly saves most. It
also notes each farm's own best move, and the next round tries those together. Every round has new futures, so a move
that only looked good is not carried on. When no move saves anything the steps are halved, and then the search ends.

For example, from p = 0.03 and a threshold of 1, the first round also tries (0.06, 1), (0.03, 1.44) and (0.06, 0.69).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmmodel.fleet.state import Records, Scenario
from pmmodel.model.turbine import Floats

CRANE_CHANCE, THRESHOLD, MONEY = range(3)  # the columns of a rule, which has a row for each farm

_MOST_ROUNDS, _MOST_MONEY = 8, 10
_STEPS = np.array([2, 1.44, 1.2])
_MOVES = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [1, -1, 0], [-1, 1, 0], [0, 0, 1], [0, 0, -1]])
_NO_CALL = 1e30  # as K, where there is no crane to call and a visit must wait for a place


class Trial(NamedTuple):
    rule: Floats
    has_limits: bool = True  # without them, it shows what they cost


class Clearly(NamedTuple):
    """A saving counts once it is this many standard errors above 0, and this share of the cost."""

    errors: float
    share: float

    def saved(self, before: Floats, after: Floats) -> Floats:
        """The mean over the last axis, which is that of paths; or 0."""
        saved = before - after
        mean, error = saved.mean(axis=-1), saved.std(axis=-1, ddof=1) / np.sqrt(saved.shape[-1])
        return np.where(mean > np.maximum(self.errors * error, self.share * np.abs(before.mean(axis=-1))), mean, 0.0)


AT_FIRST, TO_CHANGE = Clearly(1.5, 0.0003), Clearly(2.5, 0.002)


def crane_kinds(farms: Records) -> NDArray[np.str_]:
    return np.select([farms["mobilisation"] == 0, farms["end"] - farms["first"] == 1], ["none", "own"], "shared")


def starting_rule(farms: Records) -> Floats:
    """Without a crane, each turbine starts from its own cheapest month. On its own, it expects no crane but its own."""
    kinds = crane_kinds(farms)
    return np.column_stack([np.select([kinds == "none", kinds == "own"], [1.0, 0.0], 0.03), np.ones((len(farms), 2))])


def under_rule(scenario: Scenario, rule: Floats) -> Scenario:
    farms = scenario.farms.copy()
    farms["crane_chance"] = rule[:, CRANE_CHANCE]
    farms["call_price"] = rule[:, THRESHOLD] * farms["mobilisation"]
    if not scenario.is_scheduled:
        farms["call_price"][farms["mobilisation"] == 0] = _NO_CALL
        return scenario._replace(farms=farms)
    sites = scenario.sites.copy()
    sites["crane_chance"] = 1 - (1 - rule[:, CRANE_CHANCE, None]) ** sites["cranes_due"]
    return scenario._replace(farms=farms, sites=sites)


def tune(
    scenario: Scenario, rule: Floats, has_budget: bool, clearly: Clearly, costs_of: Callable[[list[Trial], int], Floats]
) -> Floats:
    """`costs_of` gives [trial, farm, path] for a round's trials and its number."""
    farms, cost_of_limits = scenario.farms, 0.0
    has_crane, shares_crane = crane_kinds(farms) != "none", crane_kinds(farms) == "shared"
    has_capacity = np.isfinite(np.minimum(farms["capacity"], scenario.fleet_capacity)).any()
    if has_budget or (has_capacity and not (has_crane.all() or scenario.is_scheduled)):
        free = costs_of([Trial(rule), Trial(rule, has_limits=False)], 0).sum(axis=(1, 2))
        cost_of_limits = 1 - free[1] / free[0] if free[0] > 0 else 0.0
    own_best, is_fine = rule, False
    if has_budget and rule[0, MONEY] == 1:  # a first guess, from what the limits cost
        own_best = _moved(rule, np.array([0, 0, round(np.log(1 + 2 * max(cost_of_limits, 0)) / np.log(_STEPS[MONEY]))]))
        rule = own_best if clearly is AT_FIRST else rule
    # How far a move takes each number of each farm. New tables are slow to fill, so money stays unless it matters.
    reach = np.column_stack(
        [
            np.where(has_crane, shares_crane, 2 * ((cost_of_limits > clearly.share) | (rule[:, CRANE_CHANCE] < 1))),
            shares_crane,
            np.full(len(farms), has_budget and (cost_of_limits > 0.01 or rule[0, MONEY] > 1)),
        ]
    ).astype(float)
    for number in range(1, _MOST_ROUNDS + 1):
        nearby = [_moved(rule, move * reach) for move in _MOVES if not is_fine or np.abs(move).sum() == 1]
        rules = np.array(list({own.tobytes(): own for own in [rule, own_best, *nearby]}.values()))
        if len(rules) == 1:
            break
        costs = costs_of([Trial(own) for own in rules], number)
        best = int(clearly.saved(costs[0].sum(axis=0), costs.sum(axis=1)).argmax())
        by_farm = clearly.saved(costs[best], costs) * (rules[:, :1, MONEY] == rules[best, 0, MONEY])
        rule, own_best = (
            rules[best],
            rules[np.where(by_farm.any(axis=0), by_farm.argmax(axis=0), best), range(len(farms))],
        )
        if best == 0 and is_fine:
            break
        if best == 0:
            reach, is_fine = reach * [0.5, 0.5, 0], True
    return rule


def _moved(rule: Floats, steps: Floats) -> Floats:
    return np.asarray(np.clip(rule * _STEPS**steps, [0, 0, 1], [1, np.inf, _MOST_MONEY]).round(4))
