"""Visits that stay where they are: pinned ones, and those whose parts are on order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import calendar_month, label
from pmmodel.common.problems import InputError, Problem
from pmmodel.fleet.check import Breach, Visit, breaches
from pmmodel.fleet.ledger import FITS, Ledger, enter, limit_in_the_way
from pmmodel.model.prices import visit_price
from pmmodel.model.ranges import HORIZON_MONTHS
from pmmodel.model.turbine import Bools
from pmmodel.planning.limits import Limits
from pmmodel.planning.logged_spending import spent_this_year
from pmmodel.planning.orders import Orders
from pmmodel.planning.previous import PreviousPlan
from pmmodel.planning.tables import ModelTables
from pmmodel.records.fleet import Fleet
from pmmodel.records.pinned import Pin


@dataclass(frozen=True)
class FixedVisit:
    turbine: int
    months_to_visit: int
    parts: Bools
    cost: float  # h0 + Σ (h + m·age)
    reason: Literal["pinned", "ordered"]
    is_next: bool = True  # a turbine's later pins only take up capacity and budget
    pin: Pin | None = None
    is_repair: bool = False  # which costs the cap nothing, and may fall in a hold


class FixedWork(NamedTuple):
    visits: list[FixedVisit]
    cap_left: float  # of this year's, after what has been spent
    uncommitted: float  # of that, after these visits too
    warnings: list[str]


def pinned_visits(fleet: Fleet, limits: Limits) -> list[FixedVisit]:
    """Those still ahead. Any that break a limit are an error."""
    pins = _pinned(
        fleet,
        [(pin, pin.month - fleet.month + 1) for pin in fleet.pins if pin.month >= fleet.month],
        limits.is_scheduled,
    )
    if conflicts := list(_conflicts(fleet, limits, pins)):
        raise InputError(*conflicts)
    return pins


def fixed_work(fleet: Fleet, limits: Limits, orders: Orders, ordered: list[FixedVisit]) -> FixedWork:
    """An overdue pin takes the first month with room. An `ordered` visit that no longer fits is let go."""
    pins, warnings, ids = pinned_visits(fleet, limits), [], fleet.turbines["turbine_id"]
    cap = cap_left = float(limits.yearly_caps(1)[0])
    if np.isfinite(cap):
        cap_left = cap - spent_this_year(fleet, limits)
        if unstated := fleet.replacements.filter(pl.col("month") >= fleet.month - fleet.month % 12)[
            "failed"
        ].null_count():
            warnings.append(
                f"The cap for {fleet.month // 12} may be overspent: it leaves out {count(unstated, 'replacement')} of "
                "unstated kind logged this year. Give the log a kind column or a `kind` setting"
            )
        if cap_left < (pinned := _ledger_with(limits, pins, cap).spent[0]):
            warnings.append(
                f"Work already logged or pinned for {fleet.month // 12} costs {cap - cap_left + pinned:,.0f}, "
                f"over fleet.max_visit_cost_per_year = {cap:g}, so no more is planned this year"
            )
            cap_left = pinned

    for pin in (pin for pin in fleet.pins if pin.month < fleet.month):
        # A delivery that is known is waited for. A lead time counted afresh would put the work off for ever.
        wait = (orders.supply_waits * orders.on_order)[pin.turbine, sorted(pin.slots)].max() * (fleet.stock is not None)
        with_it = _with_overdue(fleet, limits, pins, pin, int(wait), cap_left)
        outcome = "it is planned for the first month with room" if with_it else "no month in the window has room for it"
        warnings.append(
            f"Overdue: the work pinned on {ids[pin.turbine]} for {label(pin.month)} is not in the log, and {outcome}. "
            f"Log it if it is done, or move or remove row {some(pin.rows)} of {pin.file}"
        )
        pins = with_it or pins

    ordered = [visit for visit in ordered if visit.turbine not in {pin.turbine for pin in pins}]
    ledger, kept, released = _ledger_with(limits, pins, cap_left), list(pins), []
    for visit in ordered:
        farm, month = limits.farm[visit.turbine], visit.months_to_visit
        if _closed_by(fleet, limits, visit) or limit_in_the_way(ledger, farm, month, 1, visit.cost) != FITS:
            released.append(ids[visit.turbine])
        else:
            enter(ledger, farm, month, visit.cost)
            kept.append(visit)
    if released:
        warnings.append(
            f"{count(len(released), 'visit')} with parts on order had to move, to fit pinned work, a hold or a limit: "
            f"{some(released)}"
        )
    return FixedWork(kept, cap_left, max(cap_left - ledger.spent[0], 0.0), warnings)


def ordered_visits(
    fleet: Fleet, orders: Orders, previous: PreviousPlan, tables: ModelTables
) -> tuple[list[FixedVisit], list[str]]:
    """A visit stays where it is once a part is on order for it, while its turbine is unchanged and it still pays."""
    held = (orders.on_order & previous.parts).any(axis=1) & (previous.visit >= fleet.month) & ~previous.pinned
    held &= ~(previous.replaced | previous.new_finding).any(axis=1)
    visits, let_go = [], []
    for turbine in sorted(np.flatnonzero(held).tolist(), key=lambda turbine: previous.visit[turbine]):
        months = int(previous.visit[turbine]) - fleet.month + 1
        visit = _visit(fleet, turbine, months, np.flatnonzero(previous.parts[turbine]).tolist())
        curve, share = tables.curve(turbine, orders.waits, visit.parts), tables.locate(turbine)[0].share
        # The crane may be coming anyway.
        if months <= len(curve.visit) and curve.cost(months) - share * curve.survival[months - 1] <= curve.no_visit:
            visits.append(visit)
        else:
            let_go.append(fleet.turbines["turbine_id"][turbine])
    warning = (
        f"{count(len(let_go), 'visit')} with parts on order no longer paid and had to go: {some(let_go)}. "
        "Cancel those orders, or pin the work if it is to be done anyway"
    )
    return visits, [warning] if let_go else []


def _ledger_with(limits: Limits, visits: list[FixedVisit], cap_left: float) -> Ledger:
    ledger = limits.ledger(HORIZON_MONTHS, cap_left)
    for visit in visits:
        ledger.cranes[limits.farm[visit.turbine], visit.months_to_visit] |= visit.is_repair
    for visit in visits:
        enter(ledger, limits.farm[visit.turbine], visit.months_to_visit, visit.cost)
    return ledger


def _with_overdue(
    fleet: Fleet, limits: Limits, pins: list[FixedVisit], late: Pin, wait: int, cap_left: float
) -> list[FixedVisit] | None:
    placed = [(visit.pin, visit.months_to_visit) for visit in pins if visit.pin]
    taken = {visit.months_to_visit for visit in pins if visit.turbine == late.turbine}
    for months in range(wait + 1, min(limits.window, int(fleet.months_left[late.turbine])) + 1):
        trial = _pinned(fleet, [*placed, (late, months)], limits.is_scheduled)
        is_open = not any(_closed_by(fleet, limits, visit) for visit in trial if visit.pin is late)
        if is_open and months not in taken and not breaches_of(limits, _in_window(limits, trial), cap_left):
            return trial
    return None


def breaches_of(limits: Limits, visits: list[FixedVisit], cap_left: float | None = None) -> list[Breach]:
    listed = [
        Visit(int(limits.farm[visit.turbine]), visit.months_to_visit, visit.cost, visit.is_repair) for visit in visits
    ]
    return breaches(limits.ledger(HORIZON_MONTHS, cap_left), listed)


def _in_window(limits: Limits, visits: list[FixedVisit]) -> list[FixedVisit]:
    return [visit for visit in visits if visit.months_to_visit <= limits.window]


def _visit(
    fleet: Fleet, turbine: int, months: int, slots: list[int], renewed: dict[int, int] | None = None
) -> FixedVisit:
    """`renewed` gives the months to any earlier fixed replacement of each part."""
    model, renewed = fleet.model_of(turbine), renewed or {}
    ages = [months - renewed.get(j, -fleet.ages.months[turbine, j]) for j in range(len(model.components))]
    parts = np.isin(np.arange(len(ages)), slots)
    return FixedVisit(
        turbine, months, parts, float(visit_price(model, fleet.month + months - 1, ages, parts)), "ordered"
    )


def _pinned(fleet: Fleet, pins: list[tuple[Pin, int]], is_scheduled: bool) -> list[FixedVisit]:
    """Each pin comes with its months to the visit. A standing turbine's next visit is its repair, pinned or not."""
    renewed, visits = dict[int, dict[int, int]](), []
    for pin, months in sorted(pins, key=lambda pair: (pair[0].turbine, pair[1])):
        earlier = renewed.setdefault(pin.turbine, {})
        visit = _visit(fleet, pin.turbine, months, sorted(pin.slots), earlier)
        failed = fleet.failed[pin.turbine, : len(visit.parts)] & is_scheduled & (not earlier)
        is_repair = bool(failed.any() and visit.parts[failed].all())
        is_next, cost = not earlier and (is_repair or not failed.any()), 0.0 if is_repair else visit.cost
        visits.append(FixedVisit(pin.turbine, months, visit.parts, cost, "pinned", is_next, pin, is_repair))
        earlier |= dict.fromkeys(pin.slots, months)
    return visits


def _closed_by(fleet: Fleet, limits: Limits, visit: FixedVisit) -> str | None:
    month = calendar_month(fleet.month + visit.months_to_visit - 1)
    name = fleet.turbines["farm"][visit.turbine]
    if visit.months_to_visit <= limits.covered[limits.farm[visit.turbine]]:
        return f'farms."{name}".covered_until, when the provider decides'
    if visit.months_to_visit <= limits.held_months[visit.turbine] and not visit.is_repair:
        return "its turbine's hold"
    if (farm := limits.farms.get(name)) and month in farm.closed_months:
        return f'farms."{name}".closed_months'
    if month in fleet.model_of(visit.turbine).closed_months:
        return f"models.{fleet.turbines['model'][visit.turbine]}.closed_months"
    return None


def _conflicts(fleet: Fleet, limits: Limits, pins: list[FixedVisit]) -> Iterator[Problem]:
    found = [([visit], f"falls in {setting}") for visit in pins if (setting := _closed_by(fleet, limits, visit))]
    for breach in breaches_of(limits, near := _in_window(limits, pins)):
        visits, month = [near[place] for place in breach.visits], label(fleet.month + breach.when - 1)
        setting, amount = {
            "farm_capacity": (
                f'farms."{fleet.turbines["farm"][visits[0].turbine]}".max_visits_per_month',
                f"has {breach.used:.0f} visits in {month}",
            ),
            "fleet_capacity": ("fleet.max_visits_per_month", f"has {breach.used:.0f} visits in {month}"),
            "budget": (
                "fleet.max_visit_cost_per_year",
                f"costs {breach.used:,.1f} in {fleet.month // 12 + breach.when}",
            ),
        }[breach.limit]
        found.append((visits, f"{amount}, over {setting} = {breach.allowed:g}"))
    for visits, conflict in found:
        for visit in visits:
            assert visit.pin is not None
            value = f"{fleet.turbines['turbine_id'][visit.turbine]} in {label(fleet.month + visit.months_to_visit - 1)}"
            for row in visit.pin.rows:
                cause, remedy = f"pinned work {conflict}", "move or remove these rows, or change that limit"
                yield Problem(visit.pin.file, cause, remedy, row, value)
