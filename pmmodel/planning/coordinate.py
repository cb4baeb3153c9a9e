"""From each turbine's own best visit to a plan that the fleet can carry out."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from attrs import evolve, frozen

from pmmodel.fleet.calendar import Rolled, Solving
from pmmodel.fleet.check import Visit, breaches
from pmmodel.fleet.ledger import LIMIT_NAMES
from pmmodel.fleet.tally import BY_TURBINE, Calendar
from pmmodel.model.curve import NO_VISIT, Choices, CostCurve
from pmmodel.model.prices import visit_price
from pmmodel.model.ranges import HORIZON_MONTHS
from pmmodel.model.turbine import Bools, Floats, Ints
from pmmodel.planning.allotment import Allotment
from pmmodel.planning.delays import delay_costs
from pmmodel.planning.fixed_work import FixedVisit
from pmmodel.planning.moves import Moves, differ, own_moves
from pmmodel.planning.orders import Orders
from pmmodel.planning.placing import place, protected_visits
from pmmodel.planning.pool import kinds
from pmmodel.planning.repairs import Repair, repair_of
from pmmodel.planning.scenario import by_farm
from pmmodel.planning.situation import Situation
from pmmodel.planning.solve import Solved, gather
from pmmodel.planning.tuning import FleetRule, tuned_rule
from pmmodel.planning.work import Executor, in_this_thread


@frozen
class FleetPlan:
    """One entry for each turbine. The objectives in `visits` still hold the next visit's share of a mobilisation."""

    situation: Situation
    rule: FleetRule
    visits: Choices
    prices: Floats  # of those visits, without mobilisation
    moves: Moves
    orders: Orders  # with every spare shared out
    allotment: Allotment
    rolled: Rolled  # blank for the turbines that are not limited
    repairs: dict[int, Repair]  # by standing turbine

    @property
    def later_pins(self) -> list[FixedVisit]:
        """Without those that a repair in the same month takes in."""
        months = self.visits.months_to_visit
        return [pin for pin in self.situation.later_pins if pin.months_to_visit != months[pin.turbine]]

    @cached_property
    def delay_costs(self) -> Floats:
        return delay_costs(self.situation, self.visits, self.rolled.repairs)

    @cached_property
    def costs_if_missed(self) -> Floats:
        """The same where the crane leaves without doing the job, which then loses what it bid for that crane."""
        return np.asarray(np.maximum(self.delay_costs, self.rolled.calendar.bid * self.visits.survival))

    @cached_property
    def expects_stop(self) -> Bools:
        """[turbine, slot]: it has failed, or is all but sure to before a new one can be there."""
        return self.situation.doomed(self.orders.supply_waits)

    @property
    def crane_shares(self) -> Floats:
        """What each objective holds for a crane in the window, where campaigns are charged whole instead."""
        shares = np.zeros(len(self.prices))
        for group, _ in self.situation.groups:
            shares[group.turbines] = group.share
        return shares * self._weights_in_window * ~self.situation.standing

    @property
    def _weights_in_window(self) -> Floats:
        limits, months = self.situation.limits, self.visits.months_to_visit
        in_window = (months != NO_VISIT) & (months <= limits.window)
        return np.asarray(in_window * self.visits.survival * limits.discount[np.minimum(months, limits.window)])

    def solver_facts(self) -> dict[str, Any] | None:
        """A campaign in the window counts with the chance that failures do not pre-empt all of its visits."""
        limits, solving = self.situation.limits, self.rolled.solving
        if not (coupled := (limits.limited | bool(limits.overall.change_cost)) & self.situation.fleet.running).any():
            return None
        visits = {"farm": limits.farm, "month": self.visits.months_to_visit, "weight": self._weights_in_window}
        campaigns = (
            pl.DataFrame(visits)
            .group_by("farm", "month", maintain_order=True)
            .agg(weight=1 - (1 - pl.col("weight")).product())
        )
        cranes = limits.mobilisation[campaigns["farm"].to_numpy()] @ campaigns["weight"].to_numpy()
        objective = float((self.visits.objective - self.crane_shares)[coupled].sum() + cranes)
        gap = solving.missed / (solving.surplus + solving.missed) if solving.missed > 1e-6 else 0.0
        status = "time_limit" if not solving.finished else "optimal" if gap <= 1e-4 + 1e-9 else "within_gap"
        ends = {"bound": objective - solving.missed, "baseline": objective + solving.surplus}
        return {"status": status, "objective": objective, **ends, "gap": gap}


def coordinate_fleet(situation: Situation, solved: Iterable[Solved], execute: Executor = in_this_thread) -> FleetPlan:
    """`solved` has each turbine's best visit on its own, given closed months, lead times and its hold."""
    own, rule, limits = gather(situation, solved), tuned_rule(situation, execute), situation.limits
    order = by_farm(situation, limits.limited) if limits.limited.any() else np.zeros(0, np.int64)
    rolled = _for_whole_fleet(situation, order, place(situation, rule, order, execute) if len(order) else None)
    calendar, allotment = rolled.calendar, Allotment(situation.fleet, situation.supply)
    if limits.has_pool:
        # A healthy part may hold a spare for some months, and then be left in at the visit.
        month = calendar.visit[:, None]
        is_needed = np.where(calendar.replaced, calendar.arrives <= month, (month == 0) | situation.fleet.has_finding)
        allotment.give((calendar.arrives > 0) & is_needed, calendar.arrives, calendar.arrives)
        situation, own = _with_allotted_parts(situation, own, allotment.available.copy())
    moves, visits = own_moves(situation, own), own.copy()
    for turbine, visit in situation.fixed_next.items():
        _adopt(visits, turbine, situation.curve(turbine, visit), visit.months_to_visit)
        # An order stands for its lead time, which a pin overrides.
        otherwise = moves.free if visit.reason == "ordered" else own
        moves.cause[turbine] = visit.reason
        moves.cost[turbine] = visits.objective[turbine] - otherwise.objective[turbine]
    if limits.overall.change_cost:
        _keep_protected_visits(situation, visits, moves)
    if len(order):
        _follow_calendar(situation, rule, calendar, visits, moves)
    unmoved = ~differ(visits, moves.free)
    moves.cause[unmoved], moves.cost[unmoved | (moves.cost < 0)] = None, 0
    repairs, orders = _follow_repairs(situation, rule, rolled, visits, moves), situation.orders
    _require_within_limits(situation, visits.months_to_visit, prices := _prices(situation, visits))
    if limits.has_pool:
        allotment.give(visits.replaced & (calendar.ordered == 0), 1, visits.months_to_visit[:, None])
        orders = replace(orders, available=allotment.available)
    return FleetPlan(situation, rule, visits, prices, moves, orders, allotment, rolled, repairs)


def _for_whole_fleet(situation: Situation, order: Ints, rolled: Rolled | None) -> Rolled:
    """With a row for each turbine, which is blank for those that are not in `order`."""
    calendar = Calendar.empty(situation.limits.lead_months.shape, len(kinds(situation.fleet)))
    published, ready_from = np.zeros((2, len(calendar.visit)), np.int64)
    if rolled is None:
        return Rolled(calendar, published, ready_from, Solving(0, 0), {})
    for name, whole, own in zip(Calendar._fields, calendar, rolled.calendar, strict=True):
        whole[order if name in BY_TURBINE else slice(None)] = own
    published[order], ready_from[order] = rolled.published, rolled.ready_from
    return rolled._replace(calendar=calendar, published=published, ready_from=ready_from)


def _with_allotted_parts(situation: Situation, own: Choices, available: Ints) -> tuple[Situation, Choices]:
    """A turbine that the pool has a part for may have another best month."""
    changed = np.flatnonzero((available != situation.orders.available).any(axis=1) & situation.fleet.running)
    situation = evolve(situation, orders=replace(situation.orders, available=available))
    for turbine, curve in situation.tables.curves(changed, situation.orders.waits):
        _adopt(own, turbine, curve, curve.cheapest())
    return situation, own


def _follow_repairs(
    situation: Situation, rule: FleetRule, rolled: Rolled, visits: Choices, moves: Moves
) -> dict[int, Repair]:
    """A standing turbine has its own curve. Free of all limits, it would be repaired at once."""
    calendar, repairs = rolled.calendar, {}
    for turbine in rolled.repairs:
        repair = repairs[turbine] = repair_of(situation, turbine, rolled, rule.stock)
        month = repair.month
        for choices, when in ((visits, month), (moves.free, int(not repair.is_given_up))):
            choices.months_to_visit[turbine], choices.replaced[turbine] = when, calendar.replaced[turbine] & (when > 0)
            choices.objective[turbine], choices.no_visit_objective[turbine] = repair.objective, repair.if_given_up
            choices.survival[turbine] = 1.0
        moves.cause[turbine], moves.cost[turbine] = repair.waits_for, repair.losses[1:month].sum()
        moves.free.objective[turbine] -= moves.cost[turbine]
    return repairs


def _keep_protected_visits(situation: Situation, visits: Choices, moves: Moves) -> None:
    """Of turbines that share nothing. The others put `change_cost` into their bids."""
    kept = protected_visits(situation) * ~situation.limits.limited
    moving = np.flatnonzero((kept != NO_VISIT) & (kept != visits.months_to_visit))
    for turbine, curve in situation.tables.curves(moving, situation.orders.waits):
        extra = curve.cost(kept[turbine]) - visits.objective[turbine]
        if curve.allowed[kept[turbine] - 1] and extra <= situation.limits.overall.change_cost:
            _adopt(visits, turbine, curve, kept[turbine])
            moves.cause[turbine], moves.cost[turbine] = "change_cost", extra


def _follow_calendar(situation: Situation, rule: FleetRule, calendar: Calendar, visits: Choices, moves: Moves) -> None:
    """Give each running turbine the calendar's visit, its cost on its own curve, and the cause of any move."""
    own, decided, limited = visits.copy(), visits.copy(), situation.limits.limited
    decided.months_to_visit[limited], decided.replaced[limited] = calendar.visit[limited], calendar.replaced[limited]
    moved = differ(decided, own) & situation.fleet.running & ~situation.standing
    moved[list(situation.fixed_next)] = False
    for turbine, curve in situation.tables.curves(np.flatnonzero(moved), situation.orders.waits):
        _adopt(visits, turbine, curve, decided.months_to_visit[turbine])
    other_parts = np.flatnonzero(moved & differ(decided, visits))
    for turbine, curve in situation.tables.curves(other_parts, situation.orders.waits, decided.replaced):
        _adopt(visits, turbine, curve, decided.months_to_visit[turbine])

    limits, months = situation.limits, visits.months_to_visit
    has_crane, wanted = limits.mobilisation[limits.farm] > 0, own.months_to_visit
    is_put_off = (wanted != NO_VISIT) & ((months == NO_VISIT) | (months >= wanted))
    turned_away_by = calendar.turned_away_by * (is_put_off | ~has_crane)  # what brings a visit forward is the crane
    causes = {
        "change_cost": (months != NO_VISIT) & (months == protected_visits(situation)) & (months != wanted),
        **{name: turned_away_by == limit for limit, name in enumerate(LIMIT_NAMES) if name},
        "mobilisation": has_crane,
        "lead_time": np.isinf(limits.capacity[limits.farm]) & (not limits.bind_all_farms),  # only the pool ties it
    }
    # Otherwise it went early or late because its bids allow for a limit that will turn some away.
    foreseen = np.where(np.isfinite(limits.capacity[limits.farm]), "farm_capacity", "fleet_capacity")
    by_budget = (rule.money > 1) | np.isinf(np.minimum(limits.capacity[limits.farm], limits.fleet_capacity))
    cause = np.select(list(causes.values()), list(causes), np.where(by_budget, "budget", foreseen))
    moves.cost[moved] = (visits.objective - own.objective + moves.cost * (moves.cause == cause))[moved]
    moves.cause[moved] = cause[moved]


def _adopt(visits: Choices, turbine: int, curve: CostCurve, month: int) -> None:
    visits.months_to_visit[turbine] = month
    visits.objective[turbine] = curve.cost(month)
    visits.survival[turbine] = curve.survival[month - 1]  # for no visit, the last month's
    visits.replaced[turbine, : curve.due.shape[1]] = curve.due[month - 1] & (month != NO_VISIT)


def _prices(situation: Situation, visits: Choices) -> Floats:
    fleet, prices = situation.fleet, np.zeros(len(visits.objective))
    for group, _ in situation.groups:
        months, replaced = visits.months_to_visit[group.turbines], visits.replaced[group.turbines, group.slots]
        model, ages = fleet.models[group.name], group.ages + months[:, None]
        failed = replaced & fleet.failed[group.turbines, group.slots] & situation.limits.is_scheduled
        prices[group.turbines] = visit_price(model, fleet.month + months - 1, ages, replaced & ~failed)
        prices[group.turbines] += failed @ model.column("failure_cost")
    return prices


def _require_within_limits(situation: Situation, months: Ints, prices: Floats) -> None:
    """Pinned work beyond the window may be over a limit by itself."""
    limits, planned = situation.limits, np.flatnonzero(situation.limits.limited & (months != NO_VISIT)).tolist()
    # A crane at a farm with a finding may be one that is expected for a failure.
    fleet, standing, booked = situation.fleet, situation.standing, set(situation.cranes.rows())
    waiting = set(fleet.open_findings["turbine"] if limits.is_scheduled else ())
    farms = fleet.turbines["farm"].gather(planned).to_list()
    listed = [
        Visit(
            limits.farm[i],
            months[i],
            prices[i] * ~standing[i],
            i in waiting or (farm, fleet.month + months[i] - 1) in booked,
        )
        for i, farm in zip(planned, farms, strict=True)
    ]
    if set(np.flatnonzero((months > 0) & (months <= situation.orders.crane_waits))) - situation.fixed_next.keys():
        raise RuntimeError("refusing to publish: the fleet plan has a visit before its crane can come")
    listed += [
        Visit(limits.farm[pin.turbine], pin.months_to_visit, pin.cost)
        for pin in situation.later_pins
        if pin.months_to_visit != months[pin.turbine]
    ]
    for breach in breaches(limits.ledger(HORIZON_MONTHS, situation.fixed.cap_left), listed):
        if any(place < len(planned) and planned[place] not in situation.fixed_next for place in breach.visits):
            raise RuntimeError(f"refusing to publish: the fleet plan fails its check against {breach.limit}")
