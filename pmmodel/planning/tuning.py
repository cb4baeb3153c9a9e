"""The numbers of the fleet's rule: kept from the previous plan, taken from the cache, or tuned on the runner."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.common.months import Month, label, parse_month
from pmmodel.fleet import tune
from pmmodel.fleet.simulate import costs_without_luck
from pmmodel.fleet.state import Prices, Scenario
from pmmodel.fleet.tune import MONEY, Trial
from pmmodel.model.turbine import Floats
from pmmodel.planning.pieces import pieces
from pmmodel.planning.scenario import by_farm, starting_scenario
from pmmodel.planning.situation import Situation
from pmmodel.planning.work import Executor, Work
from pmmodel.store.cache import digest

_SEED = -1  # not the forecast's, which would then flatter the rule
_LIVES_IN_A_TRIAL, _PATHS = 1500, (4, 200)
_LIVES_IN_A_JOB = (750, 5000)
_KEPT_FOR_MONTHS = 12
_NUMBERS = ("crane_chance", "threshold", "money")


@frozen
class FleetRule:
    farms: list[str]  # the limited ones
    cranes: list[str]  # see `crane_kinds`. A farm whose kind changes starts afresh
    numbers: Floats  # [farm, number]
    prices: list[Prices]  # by group
    tuned: Month
    terms: str  # a digest of all that calls for tuning again when it changes

    @property
    def money(self) -> float:
        return self.prices[0].money_factor if self.prices else 1.0

    def applied(self, scenario: Scenario) -> Scenario:
        """To a scenario that has all the limited farms."""
        rule = tune.starting_rule(scenario.farms)
        rule[scenario.farms["is_limited"]] = self.numbers
        return tune.under_rule(scenario, rule)

    def as_facts(self) -> dict[str, Any] | None:
        rows = zip(self.farms, self.cranes, *self.numbers.T.tolist(), strict=True)
        farms = [dict(zip(("farm", "crane", *_NUMBERS), row, strict=True)) for row in rows]
        return {"tuned": label(self.tuned), "terms": self.terms, "farms": farms} if farms else None


@frozen
class Trials:
    """Some farms on some paths, under each of several rules."""

    each: list[tuple[list[Prices], Scenario]]

    def __str__(self) -> str:
        return f"{count(len(self.each), 'rule')} on {count(len(self.each[0][1].turbines), 'turbine')}"


def tuned_rule(situation: Situation, execute: Executor) -> FleetRule:
    prices = cache(lambda money: situation.tables.prices(money, execute))
    month, order = situation.fleet.month, by_farm(situation, situation.limits.limited)
    if not len(order):
        return FleetRule([], [], np.zeros((0, 3)), prices(1.0), month, "")
    scenario = _by_ages_alone(starting_scenario(situation, order, _SEED))
    names, terms = (
        situation.fleet.turbines["farm"].gather(order[scenario.farms["first"]]).to_list(),
        _terms(situation, scenario),
    )
    earlier = (situation.previous and situation.previous.manifest.get("rule")) or {"farms": [], "terms": None}
    rule, kept = tune.starting_rule(scenario.farms), {own["farm"]: own for own in earlier["farms"]}
    cranes = tune.crane_kinds(scenario.farms).tolist()
    has_budget = bool(np.isfinite(scenario.cap).any()) and situation.tables.method != "paper"
    for place, name in enumerate(names):
        if (own := kept.get(name)) and own["crane"] == cranes[place]:
            rule[place] = [own[number] for number in _NUMBERS]
    rule[:, MONEY] = rule[:, MONEY].max() if has_budget else 1.0

    if earlier["terms"] == terms and month - parse_month(earlier["tuned"]) < _KEPT_FOR_MONTHS:
        month = parse_month(earlier["tuned"])
    elif (found := situation.tables.cache.find("rule", facts := _facts(terms, scenario, rule, kept))) is not None:
        rule = found.to_numpy()
    else:

        def costs_of(trials: list[Trial], number: int) -> Floats:
            return _costs(scenario, [(prices(trial.rule[0, MONEY]), trial) for trial in trials], number, execute)

        rule = tune.tune(scenario.farms, rule, has_budget, tune.TO_CHANGE if kept else tune.AT_FIRST, costs_of)
        situation.tables.cache.put("rule", facts, pl.DataFrame(rule, _NUMBERS, orient="row"))
    return FleetRule(names, cranes, rule, prices(rule[0, MONEY]), month, terms)


def try_rules(trials: Trials) -> Floats:
    return np.array([costs_without_luck(*trial) for trial in trials.each])


def _costs(whole: Scenario, trials: list[tuple[list[Prices], Trial]], number: int, execute: Executor) -> Floats:
    paths = int(np.clip(_LIVES_IN_A_TRIAL // len(whole.turbines), *_PATHS))
    cuts = pieces(whole, paths, int(np.clip(paths * len(whole.turbines) // 8, *_LIVES_IN_A_JOB)))

    def jobs() -> Iterator[Trials]:
        for piece in cuts:
            groups, some = whole.only(piece.first, piece.end)
            some, each = some.on_paths(number * paths + piece.paths), []
            for prices, (rule, has_limits) in trials:
                tried = tune.under_rule(some if has_limits else _without_limits(some), rule[piece.farms])
                each.append(([prices[group] for group in groups], tried))
            yield Trials(each)

    costs = np.zeros((len(trials), len(whole.farms), paths))
    for piece, own in zip(cuts, execute(Work("Tuning the rule", try_rules, jobs(), len(cuts))), strict=True):
        costs[:, piece.farms, piece.paths] = own
    return costs


def _by_ages_alone(scenario: Scenario) -> Scenario:
    """The numbers are for the rest of the farm's life, so they do not follow this month's alarms, orders and pins."""
    for name in ("visit", "next_pin", "pins_end"):
        scenario.turbines[name] = 0
    for name, blank in {"condition": 0, "arrives": 0, "is_booked": 0, "age_row": -1}.items():
        scenario.parts[name] = blank
    return scenario._replace(change_cost=0.0)


def _without_limits(scenario: Scenario) -> Scenario:
    farms = scenario.farms.copy()
    farms["capacity"] = np.inf
    return scenario._replace(farms=farms, fleet_capacity=np.inf, cap=scenario.cap + np.inf)


def _terms(situation: Situation, scenario: Scenario) -> str:
    limits, groups = situation.limits, [situation.tables.all[own][0] for own in np.unique(scenario.turbines["group"])]
    models = sorted({repr((group.model, group.leads)) for group in groups})
    fleet = limits.fleet_capacity, limits.overall.max_visit_cost_per_year, limits.discount_rate
    return digest(situation.tables.method, models, scenario.farms.tolist(), list(limits.farms), fleet)[:16]


def _facts(terms: str, scenario: Scenario, rule: Floats, kept: dict[str, Any]) -> list[Any]:
    """All that the tuning's result depends on."""
    state = scenario.turbines.tolist(), scenario.parts["fitted"].tolist(), scenario.cap.tolist()
    return [terms, *state, scenario.months_into_year, scenario.holds_ordered_visits, rule.tolist(), bool(kept)]
