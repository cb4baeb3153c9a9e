"""The numbers of the fleet's rule: kept from the previous plan, taken from the cache, or tuned on the runner."""

from functools import cache
from typing import Any

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.months import Month, label, parse_month
from pmmodel.fleet import tune
from pmmodel.fleet.state import THRESHOLD, Prices, Scenario
from pmmodel.fleet.tune import MONEY, Trial
from pmmodel.model.tables import QUIET
from pmmodel.model.turbine import Floats, Ints
from pmmodel.planning.best_stock import BestStock, best_stock, is_running_down
from pmmodel.planning.pool import stock_levels
from pmmodel.planning.scenario import by_farm, starting_scenario
from pmmodel.planning.situation import Situation
from pmmodel.planning.trials import Candidate, costs_of_candidates
from pmmodel.planning.work import Executor
from pmmodel.store.cache import digest

_SEED = -1  # not the forecast's, which would then flatter the rule
_MOST_WAITING = 12  # the longest queue of turbines that a baseline is tried with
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
    call_counts: Ints  # [farm]: the best k of the baseline "call the crane when k turbines wait"
    stock: BestStock | None

    @property
    def money(self) -> float:
        return self.prices[0].money_factor if self.prices else 1.0

    def applied(self, scenario: Scenario) -> Scenario:
        """To a scenario that has all the limited farms."""
        rule = tune.starting_rule(scenario.farms)
        rule[scenario.farms["is_limited"]] = self.numbers
        scenario = tune.under_rule(scenario, rule)
        scenario.farms["call_count"][scenario.farms["is_limited"]] = self.call_counts
        return self.stock.guess.applied(scenario, self.stock.levels) if self.stock else scenario

    def as_facts(self) -> dict[str, Any] | None:
        rows = zip(self.farms, self.cranes, *self.numbers.T.tolist(), self.call_counts.tolist(), strict=True)
        farms = [dict(zip(("farm", "crane", *_NUMBERS, "call_count"), row, strict=True)) for row in rows]
        facts = {"tuned": label(self.tuned), "terms": self.terms, "farms": farms}
        return facts | {"stock": self.stock.tried if self.stock else []} if farms else None


def tuned_rule(situation: Situation, execute: Executor) -> FleetRule:
    prices = cache(lambda money: situation.tables.prices(money, execute))
    month, order = situation.fleet.month, by_farm(situation, situation.limits.limited)
    if not len(order):
        return FleetRule([], [], np.zeros((0, 3)), prices(1.0), month, "", np.zeros(0, np.int64), None)
    scenario = _by_ages_alone(starting_scenario(situation, order, _SEED))
    names, terms = (
        situation.fleet.turbines["farm"].gather(order[scenario.farms["first"]]).to_list(),
        _terms(situation, scenario),
    )
    earlier = (situation.previous and situation.previous.manifest.get("rule")) or {"farms": [], "terms": None}
    rule, kept = tune.starting_rule(scenario.farms), {own["farm"]: own for own in earlier["farms"]}
    cranes, counts = tune.crane_kinds(scenario.farms).tolist(), np.ones(len(names), np.int64)
    if scenario.is_scheduled:
        groups = (situation.tables.all[own][0] for own in scenario.turbines["group"][scenario.farms["first"]])
        rule[:, tune.CRANE_CHANCE] = [group.standing.crane_chance if group.standing else 0 for group in groups]
        cranes = [f"{crane}, for repairs too" for crane in cranes]
    levels = stock_levels(situation.known, situation.limits, scenario) if scenario.pool.is_shared else None
    if levels:
        scenario = levels.applied(scenario, levels.moved(0 * levels.last_months))
    has_budget = bool(np.isfinite(scenario.cap).any()) and situation.tables.method != "paper"
    for place, name in enumerate(names):
        if (own := kept.get(name)) and own["crane"] == cranes[place]:
            rule[place], counts[place] = [own[number] for number in _NUMBERS], own["call_count"]
        else:
            kept.pop(name, None)
    rule[:, MONEY] = rule[:, MONEY].max() if has_budget else 1.0

    if is_kept := earlier["terms"] == terms and month - parse_month(earlier["tuned"]) < _KEPT_FOR_MONTHS:
        month = parse_month(earlier["tuned"])
    elif (found := situation.tables.cache.find("rule", facts := _facts(terms, scenario, rule, kept))) is not None:
        rule, counts = found.select(_NUMBERS).to_numpy(), found["call_count"].to_numpy()
    else:

        def costs_of(trials: list[Trial], number: int) -> Floats:
            candidates = [Candidate(prices(own.rule[0, MONEY]), own.rule, own.has_limits) for own in trials]
            return costs_of_candidates(scenario, candidates, number, execute, may_sample=True)

        rule = tune.tune(scenario, rule, has_budget, tune.TO_CHANGE if kept else tune.AT_FIRST, costs_of)
        counts = _best_counts(scenario, Candidate(prices(1.0), rule), execute) if scenario.is_scheduled else counts
        table = pl.DataFrame(rule, _NUMBERS, orient="row").with_columns(call_count=counts)
        situation.tables.cache.put("rule", facts, table)
    tuned, stock, tried = Candidate(prices(rule[0, MONEY]), rule), None, earlier.get("stock", [])
    if levels and levels.last_months.any():
        still_holds = is_kept and tried and not is_running_down(levels)
        deciding = None if still_holds else _facts(terms, scenario, rule, kept)
        stock = best_stock(situation, scenario, tuned, levels, tried, deciding, execute)
    return FleetRule(names, cranes, rule, tuned.prices, month, terms, counts, stock)


def _best_counts(scenario: Scenario, plain: Candidate, execute: Executor) -> Ints:
    """Each farm's best k, trying three at a time until the last is nowhere the best."""
    costs, sizes = np.zeros((0, len(scenario.farms))), scenario.farms["end"] - scenario.farms["first"]
    most = min(_MOST_WAITING, int(sizes[scenario.farms["mobilisation"] > 0].max(initial=1)))
    while most > 1 and len(costs) < most and (not len(costs) or (costs.argmin(axis=0) == len(costs) - 1).any()):
        counts = range(len(costs) + 1, min(len(costs) + 3, most) + 1)
        candidates = [plain._replace(policy=THRESHOLD, call_count=count) for count in counts]
        costs = np.vstack([costs, costs_of_candidates(scenario, candidates, 0, execute).mean(axis=2)])
    return np.asarray(costs.argmin(axis=0) + 1 if len(costs) else np.ones(len(sizes)), np.int64)


def _by_ages_alone(scenario: Scenario) -> Scenario:
    """The numbers are for the rest of the farm's life, so they do not follow this month's alarms, orders and pins."""
    scenario.sites["is_booked"] = False
    for name in ("visit", "next_pin", "pins_end", "is_standing", "is_covered"):
        scenario.turbines[name] = 0
    scenario.parts["condition"] = np.minimum(scenario.parts["condition"], QUIET)
    for name in ("arrives", "is_booked", "is_failed", "is_doomed", "kept"):
        scenario.parts[name] = 0
    scenario.parts["age_row"] = -1
    return scenario._replace(change_cost=0.0)


def _terms(situation: Situation, scenario: Scenario) -> str:
    limits, groups = situation.limits, [situation.tables.all[own][0] for own in np.unique(scenario.turbines["group"])]
    models = sorted(
        {
            repr((group.model, group.other_variants, group.leads, group.standing and group.standing.mobilisation))
            for group in groups
        }
    )
    fleet = limits.fleet_capacity, limits.overall.max_visit_cost_per_year, limits.discount_rate
    prices = [(own.capacity_factor, own.price_per_mwh) for own in limits.farms.values()]
    ratings = scenario.turbines["rated_mw"].tolist()
    repairs = (
        repr((prices, ratings, limits.parts, limits.holding_rate)) if limits.is_scheduled or limits.has_pool else ""
    )
    farms = scenario.farms[["first", "end", "mobilisation", "capacity", "crane_lead"]].tolist()
    covers = [(name, own.covered_until) for name, own in limits.farms.items()]
    return digest(situation.tables.method, models, farms, covers, fleet, repairs)[:16]


def _facts(terms: str, scenario: Scenario, rule: Floats, kept: dict[str, Any]) -> list[Any]:
    """All that the tuning's result depends on."""
    state = scenario.turbines.tolist(), scenario.parts["fitted"].tolist(), scenario.cap.tolist()
    return [
        terms,
        *state,
        scenario.months_into_year,
        scenario.holds_ordered_visits,
        scenario.pool.supply.tolist(),
        scenario.pool.kinds.tolist(),
        scenario.pool.levels.tolist(),
        rule.tolist(),
        bool(kept),
    ]
