"""Visits that stay where they are: pinned ones, and those whose parts are on order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pmmodel.common.display import count, some
from pmmodel.common.months import calendar_month, label
from pmmodel.common.problems import InputError, Problem
from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.usage import Usage
from pmmodel.model.prices import visit_price
from pmmodel.model.turbine import Bools, Floats
from pmmodel.planning.limits import Limits
from pmmodel.planning.logged_spending import spent_this_year
from pmmodel.planning.orders import Orders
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


class FixedWork(NamedTuple):
    visits: list[FixedVisit]
    yearly_cap: Floats  # for each year of the window, less what has been spent
    warnings: list[str]


def pinned_visits(fleet: Fleet, limits: Limits) -> list[FixedVisit]:
    """Pins that break a limit are an error."""
    pins = list(_pinned(fleet))
    if conflicts := list(_conflicts(fleet, limits, pins)):
        raise InputError(*conflicts)
    return pins


def fixed_work(fleet: Fleet, limits: Limits, orders: Orders) -> FixedWork:
    """An ordered visit that no longer fits is let go."""
    pins, warnings = pinned_visits(fleet, limits), []
    pinned = {visit.turbine for visit in pins}
    held = [turbine for turbine in np.flatnonzero(orders.held).tolist() if turbine not in pinned]
    ordered = [
        _visit(
            fleet, turbine, int(orders.previous_visit[turbine]), np.flatnonzero(orders.previous_parts[turbine]).tolist()
        )
        for turbine in sorted(held, key=lambda turbine: orders.previous_visit[turbine])
    ]
    problem = as_problem(limits, pins + ordered)
    columns = problem.fallback
    usage = Usage(problem, np.where(np.arange(len(columns)) < len(pins), columns, OUTSIDE))
    if np.isfinite(cap := problem.yearly_cap[0]):
        left = cap - spent_this_year(fleet, limits)
        problem.yearly_cap[0] = max(left, usage.spent[0])
        if left < usage.spent[0]:
            warnings.append(
                f"Visits already logged or pinned for {fleet.month // 12} cost {cap - left + usage.spent[0]:,.0f}, "
                f"over fleet.max_visit_cost_per_year = {cap:g}, so no others are planned this year"
            )
    kept, released = list(pins), []
    for job, visit in enumerate(ordered, start=len(pins)):
        if _closed_by(fleet, limits, visit) or usage.obstacle(job, columns[job]):
            released.append(fleet.turbines["turbine_id"][visit.turbine])
        else:
            usage.move(job, columns[job])
            kept.append(visit)
    if released:
        warnings.append(
            f"{count(len(released), 'visit')} with parts on order had to move, to fit pinned work or a limit: "
            f"{some(released)}"
        )
    return FixedWork(kept, problem.yearly_cap, warnings)


def as_problem(limits: Limits, visits: list[FixedVisit]) -> FleetProblem:
    """One job for each visit, at no cost."""
    cost = np.full((len(visits), limits.window + 1), np.inf)
    spend = np.zeros_like(cost)
    for job, visit in enumerate(visits):
        column = visit.months_to_visit if visit.months_to_visit <= limits.window else OUTSIDE
        cost[job, column], spend[job, column] = 0, visit.cost
    return limits.problem(cost, spend, np.array([visit.turbine for visit in visits], dtype=np.int64))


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


def _pinned(fleet: Fleet) -> Iterator[FixedVisit]:
    renewed: dict[int, dict[int, int]] = {}
    for pin in fleet.pins:
        months, earlier = pin.month - fleet.month + 1, renewed.setdefault(pin.turbine, {})
        visit = _visit(fleet, pin.turbine, months, sorted(pin.slots), earlier)
        yield FixedVisit(pin.turbine, months, visit.parts, visit.cost, "pinned", not earlier, pin)
        earlier |= dict.fromkeys(pin.slots, months)


def _closed_by(fleet: Fleet, limits: Limits, visit: FixedVisit) -> str | None:
    month = calendar_month(fleet.month + visit.months_to_visit - 1)
    name = fleet.turbines["farm"][visit.turbine]
    if (farm := limits.farms.get(name)) and month in farm.closed_months:
        return f'farms."{name}".closed_months'
    if month in fleet.model_of(visit.turbine).closed_months:
        return f"models.{fleet.turbines['model'][visit.turbine]}.closed_months"
    return None


def _conflicts(fleet: Fleet, limits: Limits, pins: list[FixedVisit]) -> Iterator[Problem]:
    found = [([visit], f"falls in {setting}") for visit in pins if (setting := _closed_by(fleet, limits, visit))]
    problem = as_problem(limits, pins)
    for breach in problem.breaches(problem.fallback):
        visits, month = [pins[job] for job in breach.jobs], label(fleet.month + breach.when - 1)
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
