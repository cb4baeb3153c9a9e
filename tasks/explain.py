"""One turbine's plan and the reasons for it, as plain data."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pmmodel.curve import NO_VISIT, CostCurve, cost_curve
from pmmodel.tasks.cache import Cache
from pmmodel.tasks.coordinate import Inputs, coordinate
from pmmodel.tasks.doubts import warnings_about
from pmmodel.tasks.ingest.fleet import Fleet
from pmmodel.tasks.months import label, month_of
from pmmodel.tasks.names import id_key, word_key
from pmmodel.tasks.prepare import prepare
from pmmodel.tasks.problems import InputError, Problem, nearest
from pmmodel.tasks.publish.run import Run, plan_key
from pmmodel.tasks.publish.schema import TABLES
from pmmodel.tasks.publish.store import Store
from pmmodel.tasks.schedule import components_table, schedule_table
from pmmodel.tasks.sites import locate
from pmmodel.tasks.solve import divide_work


def explain_turbine(fleet: Fleet, name: str, failed: list[str], out: Path) -> dict[str, Any]:
    """The published plan if it is current; otherwise the plan that a run would publish now."""
    turbine, store = _find(fleet, name), Store(out)
    published, warnings = store.run_of(fleet.month), warnings_about(fleet)
    if published is not None and (same := _as_planned(fleet, published)):
        fleet = same
    elif published is not None:
        warnings.append(
            f"The records or settings have changed since run {published.run_id}; this is the plan as of now"
        )
        published = None
    inputs = prepare(fleet, store.previous(fleet.month), Cache(out, read_only=True))
    schedule, components = (
        (published.table("schedule"), published.table("components")) if published else _plan_now(inputs)
    )
    own = pl.col("turbine_id") == fleet.turbines["turbine_id"][turbine]
    row = schedule.filter(own).select(field.name for field in TABLES["schedule"].fields).row(0, named=True)
    parts = components.filter(own).drop("run_id", "plan_month", "turbine_id", strict=False).to_dicts()
    facts = _with_months_as_text(row)
    facts |= {
        "components": row["components"].split(",") if row["components"] else [],
        "plan_month": label(fleet.month),
        "run_id": published.run_id if published else None,
        "method": fleet.project.settings.method,
        "cost_unit": fleet.project.settings.cost_unit,
        "parts": [_with_months_as_text(part) for part in parts],
        "delay": [],
        "failure": None,
        "warnings": warnings,
    }
    if not fleet.running[turbine]:
        if failed:
            cause = f"{facts['turbine_id']} is {row['status'].replace('_', ' ')}, so it has no plan"
            raise InputError(Problem("--failed", cause, "if it is running, correct its dates or set min_months_left"))
        return facts
    number, place = locate(inputs.groups, turbine)
    group, tables = inputs.groups[number], inputs.tables[number]
    ages, left = group.ages[place : place + 1] + 1, group.months_left[place : place + 1] - 1
    for part, real, virtual in zip(
        facts["parts"], tables.real_costs(ages)[0], tables.virtual_costs(ages, left)[0], strict=True
    ):
        part |= {"replacement_cost": float(real), "virtual_cost": float(virtual)}
    if month := row["months_to_visit"]:
        visit = inputs.fixed_next.get(turbine)
        facts["delay"] = [_delay(inputs.curve(turbine, visit), month, months) for months in (1, 12)]
    if failed:
        facts["failure"] = _after_failure(inputs, turbine, failed, facts["parts"])
    return facts


def _with_months_as_text(row: dict[str, Any]) -> dict[str, Any]:
    return {key: label(month_of(value)) if isinstance(value, date) else value for key, value in row.items()}


def _find(fleet: Fleet, name: str) -> int:
    if (turbine := fleet.turbines["key"].index_of(id_key(name))) is None:
        remedy = nearest(name, fleet.turbines["turbine_id"].head(20_000))
        raise InputError(
            Problem(fleet.project.settings.turbines.path, f"there is no turbine {name!r} in the plan", remedy)
        )
    return turbine


def _as_planned(fleet: Fleet, run: Run) -> Fleet | None:
    """The fleet under the run's method, which --method may have set, if nothing else differs."""
    same = replace(fleet, project=fleet.project.with_method(run.manifest["settings"]["method"]))
    unedited = fleet.project.stated_method in (run.manifest["project_method"], same.project.settings.method)
    return same if unedited and plan_key(same) == run.manifest["plan_key"] else None


def _plan_now(inputs: Inputs) -> tuple[pl.DataFrame, pl.DataFrame]:
    work = divide_work(inputs.groups, inputs.tables, inputs.orders.waits, "direct")
    plan = coordinate(inputs, work.gather(batch() for batch in work.batches))
    return schedule_table(inputs, plan), components_table(inputs, plan)


def _delay(curve: CostCurve, planned: int, months: int) -> dict[str, Any]:
    """So late that life is over or no part is worth replacing, a delay means no visit."""
    later = planned + months
    happens = later <= len(curve.visit) and bool(curve.due[later - 1].any())
    return {
        "months": months,
        "extra_cost": curve.cost(later if happens else NO_VISIT) - curve.cost(planned),
        "closed": happens and not curve.is_open[later - 1],
    }


def _after_failure(inputs: Inputs, turbine: int, names: list[str], parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The parts in `names` fail in the plan month."""
    fleet, (number, place) = inputs.fleet, locate(inputs.groups, turbine)
    group, tables = inputs.groups[number], inputs.tables[number]
    slots = fleet.project.settings.models[group.name].slots
    if unknown := [name for name in names if word_key(name) not in slots]:
        raise InputError(
            *(
                Problem("--failed", f"model {group.name} has no component {name!r}", nearest(name, group.model.names))
                for name in unknown
            )
        )
    failed = np.isin(np.arange(len(parts)), [slots[word_key(name)] for name in names])
    also = np.array([part["replace_if_on_site"] for part in parts]) & ~failed
    left = int(group.months_left[place]) - 1
    prices = tables.failure_cost * failed + np.array([part["replacement_cost"] for part in parts]) * also

    def named(chosen: Any) -> list[str]:
        return [group.model.names[j] for j in np.flatnonzero(chosen)]

    answer = {
        "failed": named(failed),
        "also_replace": named(also),
        "cost": float(tables.failure_setup[left] + prices.sum()),
        "next_visit_month": None,
        "next_visit_components": [],
        "next_visit_pinned": False,
    }
    if pin := next((pin for pin in fleet.pins if pin.turbine == turbine and pin.month > fleet.month), None):
        pinned = [group.model.names[j] for j in sorted(pin.slots)]
        answer |= {"next_visit_month": label(pin.month), "next_visit_components": pinned, "next_visit_pinned": True}
    elif left:
        waits = np.where(
            failed | also, inputs.orders.lead_months[turbine, : len(parts)], inputs.orders.waits[turbine, : len(parts)]
        )
        curve = cost_curve(tables, np.where(failed | also, 0, group.ages[place] + 1), left, waits)
        if month := curve.cheapest():
            answer |= {
                "next_visit_month": label(fleet.month + month),
                "next_visit_components": named(curve.due[month - 1]),
            }
    return answer
