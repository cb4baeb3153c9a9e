"""Visits that stay where they are: pinned ones, and those whose parts are on order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pmmodel.fleet.problem import OUTSIDE, FleetProblem
from pmmodel.fleet.usage import Usage
from pmmodel.tasks.display import count, some
from pmmodel.tasks.ingest.fleet import Fleet
from pmmodel.tasks.months import calendar_month, label
from pmmodel.tasks.orders import Orders
from pmmodel.tasks.problems import InputError, Problem
from pmmodel.tasks.spending import spent_this_year
from pmmodel.tasks.window import Window
from pmmodel.turbine import Bools, Floats, TurbineModel


@dataclass(frozen=True)
class FixedVisit:
    turbine: int
    months_to_visit: int
    parts: Bools
    cost: float  # h0 + Σ (h + m·age)
    reason: Literal["pinned", "ordered"]
    is_next: bool = True  # a turbine's later pins only take up capacity and budget
    rows: tuple[int, ...] = ()


class FixedWork(NamedTuple):
    visits: list[FixedVisit]
    yearly_cap: Floats  # for each year of the window, less what has been spent
    warnings: list[str]


def pinned_visits(window: Window) -> list[FixedVisit]:
    """Pins that break a limit are an error."""
    pins = list(_pinned(window.fleet))
    if conflicts := list(_conflicts(window, pins)):
        raise InputError(*conflicts)
    return pins


def fixed_work(window: Window, orders: Orders) -> FixedWork:
    """An ordered visit that no longer fits is let go."""
    fleet, pins, warnings = window.fleet, pinned_visits(window), []
    pinned = {visit.turbine for visit in pins}
    held = [turbine for turbine in np.flatnonzero(orders.held).tolist() if turbine not in pinned]
    ordered = [
        _visit(
            fleet, turbine, int(orders.previous_visit[turbine]), np.flatnonzero(orders.previous_parts[turbine]).tolist()
        )
        for turbine in sorted(held, key=lambda turbine: orders.previous_visit[turbine])
    ]
    problem = as_problem(window, pins + ordered)
    columns = problem.fallback
    usage = Usage(problem, np.where(np.arange(len(columns)) < len(pins), columns, OUTSIDE))
    if np.isfinite(cap := problem.yearly_cap[0]):
        left = cap - spent_this_year(window)
        problem.yearly_cap[0] = max(left, usage.spent[0])
        if left < usage.spent[0]:
            warnings.append(
                f"Visits already logged or pinned for {fleet.month // 12} cost {cap - left + usage.spent[0]:,.0f}, "
                f"over fleet.max_visit_cost_per_year = {cap:g}, so no others are planned this year"
            )
    kept, released = list(pins), []
    for job, visit in enumerate(ordered, start=len(pins)):
        if _closed_by(fleet, visit) or usage.obstacle(job, columns[job]):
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


def as_problem(window: Window, visits: list[FixedVisit]) -> FleetProblem:
    """One job for each visit, at no cost."""
    cost = np.full((len(visits), window.months + 1), np.inf)
    spend = np.zeros_like(cost)
    for job, visit in enumerate(visits):
        column = visit.months_to_visit if visit.months_to_visit <= window.months else OUTSIDE
        cost[job, column], spend[job, column] = 0, visit.cost
    return window.problem(cost, spend, np.array([visit.turbine for visit in visits], dtype=np.int64))


def _model(fleet: Fleet, turbine: int) -> TurbineModel:
    return fleet.project.models[fleet.turbines["model"][turbine]]


def _visit(
    fleet: Fleet, turbine: int, months: int, slots: list[int], renewed: dict[int, int] | None = None
) -> FixedVisit:
    """`renewed` gives the months to any earlier fixed replacement of each part."""
    model, renewed = _model(fleet, turbine), renewed or {}
    ages = {j: months - renewed[j] if j in renewed else fleet.ages.months[turbine, j] + months for j in slots}
    cost = model.visit_setup_cost[(fleet.month + months - 1) % 12]
    cost += sum(float(model.components[j].cost_to_replace(np.array(age))) for j, age in ages.items())
    return FixedVisit(turbine, months, np.isin(np.arange(len(model.components)), slots), cost, "ordered")


def _pinned(fleet: Fleet) -> Iterator[FixedVisit]:
    renewed: dict[int, dict[int, int]] = {}
    for pin in fleet.pins:
        months, earlier = pin.month - fleet.month + 1, renewed.setdefault(pin.turbine, {})
        visit = _visit(fleet, pin.turbine, months, sorted(pin.slots), earlier)
        yield FixedVisit(pin.turbine, months, visit.parts, visit.cost, "pinned", not earlier, pin.rows)
        earlier |= dict.fromkeys(pin.slots, months)


def _closed_by(fleet: Fleet, visit: FixedVisit) -> str | None:
    month = calendar_month(fleet.month + visit.months_to_visit - 1)
    name = fleet.turbines["farm"][visit.turbine]
    if (farm := fleet.project.settings.farms.get(name)) and month in farm.closed_months:
        return f'farms."{name}".closed_months'
    if month in _model(fleet, visit.turbine).closed_months:
        return f"models.{fleet.turbines['model'][visit.turbine]}.closed_months"
    return None


def _conflicts(window: Window, pins: list[FixedVisit]) -> Iterator[Problem]:
    fleet = window.fleet
    found = [([visit], f"falls in {setting}") for visit in pins if (setting := _closed_by(fleet, visit))]
    problem = as_problem(window, pins)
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
        assert fleet.project.settings.pinned is not None
        for visit in visits:
            value = f"{fleet.turbines['turbine_id'][visit.turbine]} in {label(fleet.month + visit.months_to_visit - 1)}"
            for row in visit.rows:
                cause, remedy = f"pinned work {conflict}", "move or remove these rows, or change that limit"
                yield Problem(fleet.project.settings.pinned.path, cause, remedy, row, value)
