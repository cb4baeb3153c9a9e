"""From each turbine's own best visit to a plan that the fleet can carry out."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from attrs import evolve, frozen

from pmmodel.fleet.calendar import Rolled, Solving
from pmmodel.fleet.check import Visit, breaches
from pmmodel.fleet.ledger import LIMIT_NAMES
from pmmodel.fleet.tally import Calendar
from pmmodel.model.curve import NO_VISIT, Choices, CostCurve
from pmmodel.model.prices import visit_price
from pmmodel.model.ranges import HORIZON_MONTHS
from pmmodel.model.turbine import Bools, Floats, Ints
from pmmodel.planning.moves import Moves, differ, own_moves
from pmmodel.planning.orders import Orders
from pmmodel.planning.placing import place, protected_visits
from pmmodel.planning.repairs import Repair, repair_of
from pmmodel.planning.scenario import by_farm
from pmmodel.planning.situation import Situation
from pmmodel.planning.solve import Solved, gather, solve_directly
from pmmodel.planning.spares import allot_spares, idle_spares, supply_visits
from pmmodel.planning.tuning import FleetRule, tuned_rule
from pmmodel.planning.work import Executor, in_this_thread

_REALLOTMENTS = 3


@frozen
class FleetPlan:
    """One entry for each turbine. The objectives in `visits` still hold the next visit's share of a mobilisation."""

    situation: Situation
    rule: FleetRule
    visits: Choices
    prices: Floats  # of those visits, without mobilisation
    moves: Moves
    orders: Orders  # with every spare shared out
    spare_on_shelf: Bools  # [turbine, slot]
    published: Ints  # see `Rolled`, like the next. Both are 0 for a turbine that is not limited
    ready_from: Ints
    solving: Solving
    repairs: dict[int, Repair]  # by standing turbine
    ordered: Ints  # [turbine, slot], as in `Calendar`, like the next
    for_shelf: Ints
    supply: Ints  # see `Rolled`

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
        limits, solving = self.situation.limits, self.solving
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
    own = gather(situation, solved)
    plan = _coordinate(situation, rule := tuned_rule(situation, execute), own, execute)
    fleet, passed_over = situation.fleet, np.zeros(situation.orders.available.shape, dtype=bool)
    for _ in range(_REALLOTMENTS):  # a limit may keep a turbine from using the spare that it was given
        if not (idle := idle_spares(fleet, plan.situation.orders, plan.visits)).any():
            break
        passed_over |= idle
        orders = allot_spares(fleet, situation.limits, situation.tables, passed_over)
        if not (orders.supply_waits < plan.situation.orders.supply_waits).any():
            break
        again = evolve(situation, orders=orders)
        plan = _coordinate(again, rule, gather(again, solve_directly(again)), execute)
    return plan


def _coordinate(situation: Situation, rule: FleetRule, own: Choices, execute: Executor) -> FleetPlan:
    limits, rolled = situation.limits, None
    if limits.limited.any() and len(order := by_farm(situation, limits.limited)):
        rolled = place(situation, rule, order, execute)
        situation, own = (
            _with_allotted_parts(situation, own, order, rolled) if limits.is_scheduled else (situation, own)
        )
    moves, visits = own_moves(situation, own), own.copy()
    for turbine, visit in situation.fixed_next.items():
        _adopt(visits, turbine, situation.curve(turbine, visit), visit.months_to_visit)
        # An order stands for its lead time, which a pin overrides.
        otherwise = moves.free if visit.reason == "ordered" else own
        moves.cause[turbine] = visit.reason
        moves.cost[turbine] = visits.objective[turbine] - otherwise.objective[turbine]
    if limits.overall.change_cost:
        _keep_protected_visits(situation, visits, moves)

    (published, ready_from), ordered = np.zeros((2, len(own.objective)), np.int64), np.zeros_like(limits.lead_months)
    solving, repairs, pool = Solving(0, 0), {}, (np.zeros(0, np.int64), np.zeros((0, 0), np.int64))
    if rolled:
        published[order], ready_from[order], ordered[order] = (
            rolled.published,
            rolled.ready_from,
            rolled.calendar.ordered,
        )
        solving, pool = rolled.solving, (rolled.calendar.for_shelf, rolled.supply)
        _follow_calendar(situation, rule, order, rolled.calendar, visits, moves)
    unmoved = ~differ(visits, moves.free)
    moves.cause[unmoved], moves.cost[unmoved | (moves.cost < 0)] = None, 0
    if rolled:
        repairs = _follow_repairs(situation, order, rolled, visits, moves)
    prices = _prices(situation, visits)
    _require_within_limits(situation, visits.months_to_visit, prices)
    supplied = supply_visits(situation.fleet, situation.orders, visits)
    decided = published, ready_from, solving, repairs, ordered, *pool
    return FleetPlan(situation, rule, visits, prices, moves, *supplied, *decided)


def _with_allotted_parts(situation: Situation, own: Choices, order: Ints, rolled: Rolled) -> tuple[Situation, Choices]:
    """A turbine that the pool has a part for may have another best month."""
    available, own = np.zeros_like(situation.orders.available), own.copy()
    available[order] = np.where(rolled.arrives, rolled.arrives + situation.fleet.month - 1, 0)
    situation = evolve(situation, orders=replace(situation.orders, available=available))
    supplied = np.flatnonzero(available.any(axis=1) & situation.fleet.running)
    for turbine, curve in situation.tables.curves(supplied, situation.orders.waits):
        _adopt(own, turbine, curve, curve.cheapest())
    return situation, own


def _follow_repairs(
    situation: Situation, order: Ints, rolled: Rolled, visits: Choices, moves: Moves
) -> dict[int, Repair]:
    """A standing turbine has its own curve. Free of all limits, it would be repaired at once."""
    calendar, repairs, farms = rolled.calendar, {}, situation.limits.farm[order]
    for place_in_order in np.flatnonzero(situation.standing[order]).tolist():
        turbine, month = int(order[place_in_order]), int(calendar.visit[place_in_order])
        sharing = (farms == farms[place_in_order]) & (calendar.visit == month)
        is_booked = (
            situation.fleet.turbines["farm"][turbine],
            situation.fleet.month + month - 1,
        ) in situation.cranes.rows()
        has_company = month > 0 and (sharing.sum() > 1 or is_booked or not rolled.published[place_in_order])
        turned_away_by = int(calendar.turned_away_by[place_in_order])
        repair = repairs[turbine] = repair_of(
            situation, turbine, rolled.repairs[turbine], month, turned_away_by, has_company
        )
        for choices, when in ((visits, month), (moves.free, int(not repair.is_given_up))):
            choices.months_to_visit[turbine], choices.replaced[turbine] = when, calendar.replaced[place_in_order]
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


def _follow_calendar(
    situation: Situation, rule: FleetRule, order: Ints, calendar: Calendar, visits: Choices, moves: Moves
) -> None:
    """Give each running turbine the calendar's visit, its cost on its own curve, and the cause of any move."""
    own, decided, turned_away_by = visits.copy(), visits.copy(), np.zeros(len(visits.objective), np.int64)
    decided.months_to_visit[order], decided.replaced[order], turned_away_by[order] = calendar[:3]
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
    turned_away_by *= is_put_off | ~has_crane  # what brings a visit forward is the crane
    causes = {
        "change_cost": (months != NO_VISIT) & (months == protected_visits(situation)) & (months != wanted),
        **{name: turned_away_by == limit for limit, name in enumerate(LIMIT_NAMES) if name},
        "mobilisation": has_crane,
    }
    # Otherwise it went early or late because its bids allow for a limit that will turn some away.
    foreseen = np.where(np.isfinite(limits.capacity[limits.farm]), "farm_capacity", "fleet_capacity")
    by_budget = (rule.money > 1) | np.isinf(np.minimum(limits.capacity[limits.farm], limits.fleet_capacity))
    moves.cause[moved] = np.select(list(causes.values()), list(causes), np.where(by_budget, "budget", foreseen))[moved]
    moves.cost[moved] = (visits.objective - own.objective)[moved]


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
    if situation.orders.crane_waits is not None and (months[planned] <= situation.orders.crane_waits[planned]).any():
        if set(np.flatnonzero((months > 0) & (months <= situation.orders.crane_waits))) - situation.fixed_next.keys():
            raise RuntimeError("refusing to publish: the fleet plan has a visit before its crane can come")
    listed += [Visit(limits.farm[pin.turbine], pin.months_to_visit, pin.cost) for pin in situation.later_pins]
    for breach in breaches(limits.ledger(HORIZON_MONTHS, situation.fixed.cap_left), listed):
        if any(place < len(planned) and planned[place] not in situation.fixed_next for place in breach.visits):
            raise RuntimeError(f"refusing to publish: the fleet plan fails its check against {breach.limit}")
