"""Simulate candidates for the fleet's rule on the same futures, in jobs for any worker."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.fleet.simulate import costs_without_luck
from pmmodel.fleet.state import PLAN, Prices, Scenario
from pmmodel.fleet.tune import under_rule
from pmmodel.model.turbine import Floats, Ints
from pmmodel.planning.pieces import pieces
from pmmodel.planning.work import Executor, Work

# When failures wait for each other, their timing adds chance that cannot be taken off. That needs more futures.
_LIVES, _PATHS = {False: 1500, True: 6000}, {False: (4, 200), True: (4, 600)}
_LIVES_IN_A_JOB = (750, 5000)
_LIVES_IN_A_SAMPLE = 12_000


class Candidate(NamedTuple):
    prices: list[Prices]
    rule: Floats
    has_limits: bool = True
    policy: int = PLAN
    call_count: int = 1
    levels: Ints | None = None  # of the pool, in place of the scenario's


@frozen
class Trials:
    """Some farms on some paths, under each of several candidates."""

    each: list[tuple[list[Prices], Scenario, int]]

    def __str__(self) -> str:
        return f"{count(len(self.each), 'rule')} on {count(len(self.each[0][1].turbines), 'turbine')}"


def try_rules(trials: Trials) -> Floats:
    return np.array([costs_without_luck(*trial) for trial in trials.each])


def costs_of_candidates(
    whole: Scenario, candidates: list[Candidate], number: int, execute: Executor, may_sample: bool = False
) -> Floats:
    """As [candidate, farm, path]. Each `number` has futures of its own.

    With `may_sample`, each number tries only some of a large fleet's farms, and the others cost 0.
    """
    paths = int(np.clip(_LIVES[whole.is_scheduled] // len(whole.turbines), *_PATHS[whole.is_scheduled]))
    cuts = pieces(whole, paths, int(np.clip(paths * len(whole.turbines) // 8, *_LIVES_IN_A_JOB)))
    if may_sample:
        firsts, one_in = sorted({piece.first for piece in cuts}), -(-paths * len(whole.turbines) // _LIVES_IN_A_SAMPLE)
        tried = set(firsts[number % min(one_in, len(firsts)) :: one_in])
        cuts = [piece for piece in cuts if piece.first in tried]

    def jobs() -> Iterator[Trials]:
        for piece in cuts:
            groups, some = whole.only(piece.first, piece.end)
            some = some.on_paths(number * paths + piece.paths)
            yield Trials(
                [([own.prices[g] for g in groups], _varied(some, own, piece.farms), own.policy) for own in candidates]
            )

    costs = np.zeros((len(candidates), len(whole.farms), paths))
    for piece, own in zip(cuts, execute(Work("Tuning the rule", try_rules, jobs(), len(cuts))), strict=True):
        costs[:, piece.farms, piece.paths] = own
    return costs


def _varied(scenario: Scenario, candidate: Candidate, farms: slice) -> Scenario:
    scenario = under_rule(scenario, candidate.rule[farms])
    scenario.farms["call_count"] = candidate.call_count
    if candidate.levels is not None:
        scenario = scenario._replace(pool=scenario.pool._replace(levels=candidate.levels))
    if candidate.has_limits:
        return scenario
    scenario.farms["capacity"] = np.inf
    return scenario._replace(fleet_capacity=np.inf, cap=scenario.cap + np.inf)
