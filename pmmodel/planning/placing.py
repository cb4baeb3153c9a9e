"""The visits of turbines that share a crane or a limit: the rule's calendar, in jobs for any worker."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.fleet.calendar import Rolled, Solving, roll_forward
from pmmodel.fleet.state import Prices, Scenario
from pmmodel.fleet.tally import Calendar
from pmmodel.model.curve import NO_VISIT
from pmmodel.model.turbine import Ints
from pmmodel.planning.pieces import pieces
from pmmodel.planning.scenario import starting_scenario
from pmmodel.planning.situation import Situation
from pmmodel.planning.tuning import FleetRule
from pmmodel.planning.work import Executor, Work

_TURBINES_IN_A_JOB = 2000
_SOLVER_SECONDS = 0.002  # a turbine


@frozen
class Farms:
    prices: list[Prices]
    scenario: Scenario
    window: int
    solving: Solving

    def __str__(self) -> str:
        return count(len(self.scenario.turbines), "turbine")


def place_farms(farms: Farms) -> Rolled:
    return roll_forward(farms.prices, farms.scenario, farms.window, farms.solving)


def scenario_under_rule(situation: Situation, rule: FleetRule, order: Ints, seed: int = 0) -> Scenario:
    scenario, limits = rule.applied(starting_scenario(situation, order, seed)), situation.limits
    if limits.overall.change_cost:
        turbines, earlier = scenario.turbines, situation.earlier
        turbines["protected"] = protected_visits(situation)[order]
        turbines["protected_price"] = earlier.visit_cost[order]
        # Each bears an equal part of its campaign's crane.
        _, campaign, sizes = np.unique(turbines[["farm", "protected"]], return_inverse=True, return_counts=True)
        turbines["protected_price"] += limits.mobilisation[limits.farm[order]] / sizes[campaign]
        scenario = scenario._replace(protected_until=int(turbines["protected"].max()))
    return scenario._replace(firm_until=limits.window * (situation.tables.method == "paper"))


def place(situation: Situation, rule: FleetRule, order: Ints, execute: Executor) -> Rolled:
    """The turbines in `order`, all of which are limited. The jobs share the time limit by their size."""
    whole, limits = scenario_under_rule(situation, rule, order), situation.limits
    cuts, seconds = pieces(whole, 1, _TURBINES_IN_A_JOB), limits.overall.time_limit_seconds

    def jobs() -> Iterator[Farms]:
        for piece in cuts:
            groups, some = whole.only(piece.first, piece.end)
            solving = Solving(seconds * len(some.turbines) / len(order), limits.overall.gap)
            yield Farms([rule.prices[group] for group in groups], some, limits.window, solving)

    solver_seconds = min(seconds, _SOLVER_SECONDS * len(order)) * bool(whole.firm_until or limits.bind_all_farms)
    each = list(execute(Work("Applying the limits", place_farms, jobs(), len(cuts), solver_seconds)))
    calendars, published, ready_from, solved, repairs = zip(*each, strict=True)
    surplus, missed = sum(own.surplus for own in solved), sum(own.missed for own in solved)
    return Rolled(
        Calendar.joined(list(calendars)),
        np.concatenate(published),
        np.concatenate(ready_from),
        Solving(seconds, limits.overall.gap, surplus, missed, all(own.finished for own in solved)),
        {turbine: curve for own in repairs for turbine, curve in own.items()},
    )


def protected_visits(situation: Situation) -> Ints:
    """The months to each previous visit that `change_cost` protects: from shortly before its parts are ordered."""
    earlier, limits = situation.earlier, situation.limits
    months, lead = earlier.visit - limits.month + 1, (limits.lead_months * earlier.parts).max(axis=1)
    protected = (months > 0) & (months <= situation.fleet.months_left) & bool(limits.overall.change_cost)
    protected &= (months - lead <= limits.overall.change_window_months) & bool(limits.overall.change_window_months)
    protected &= ~(earlier.replaced | earlier.new_finding).any(axis=1)
    protected[list(situation.fixed_next)] = False
    protected &= ~situation.standing
    return np.where(protected, months, NO_VISIT)
