"""One turbine's plan and the reasons for it, as plain data."""

from datetime import date
from typing import Any

import numpy as np
import polars as pl

from pmmodel.common.months import label, month_of
from pmmodel.common.problems import InputError, Problem
from pmmodel.model.curve import NO_VISIT, CostCurve, cost_curve
from pmmodel.planning.situation import Situation
from pmmodel.store.schema import TABLES


def explain_turbine(
    situation: Situation, schedule: pl.DataFrame, components: pl.DataFrame, turbine: int, failed: list[int]
) -> dict[str, Any]:
    """`failed` are the slots of parts that have just failed."""
    fleet = situation.fleet
    own = pl.col("turbine_id") == fleet.turbines["turbine_id"][turbine]
    row = schedule.filter(own).select(field.name for field in TABLES["schedule"].fields).row(0, named=True)
    parts = components.filter(own).drop("run_id", "plan_month", "turbine_id", strict=False).to_dicts()
    facts = _with_months_as_text(row)
    facts |= {
        "components": row["components"].split(",") if row["components"] else [],
        "plan_month": label(fleet.month),
        "method": situation.tables.method,
        "parts": [_with_months_as_text(part) for part in parts],
        "delay": [],
        "failure": None,
    }
    if not fleet.running[turbine]:
        if failed:
            cause = f"{facts['turbine_id']} is {row['status'].replace('_', ' ')}, so it has no plan"
            raise InputError(Problem("--failed", cause, "if it is running, correct its dates or set min_months_left"))
        return facts
    group, tables, place = situation.tables.locate(turbine)
    ages, left = group.ages[place : place + 1] + 1, group.months_left[place : place + 1] - 1
    for part, real, virtual in zip(
        facts["parts"], tables.real_costs(ages)[0], tables.virtual_costs(ages, left)[0], strict=True
    ):
        part |= {"replacement_cost": float(real), "virtual_cost": float(virtual)}
    if month := row["months_to_visit"]:
        visit = situation.fixed_next.get(turbine)
        facts["delay"] = [_delay(situation.curve(turbine, visit), month, months) for months in (1, 12)]
    if failed:
        facts["failure"] = _after_failure(situation, turbine, failed, facts["parts"])
    return facts


def _with_months_as_text(row: dict[str, Any]) -> dict[str, Any]:
    return {key: label(month_of(value)) if isinstance(value, date) else value for key, value in row.items()}


def _delay(curve: CostCurve, planned: int, months: int) -> dict[str, Any]:
    """So late that life is over or no part is worth replacing, a delay means no visit."""
    later = planned + months
    happens = later <= len(curve.visit) and bool(curve.due[later - 1].any())
    return {
        "months": months,
        "extra_cost": curve.cost(later if happens else NO_VISIT) - curve.cost(planned),
        "closed": happens and not curve.is_open[later - 1],
    }


def _after_failure(situation: Situation, turbine: int, slots: list[int], parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The parts in `slots` fail in the plan month."""
    fleet, (group, tables, place) = situation.fleet, situation.tables.locate(turbine)
    failed = np.isin(np.arange(len(parts)), slots)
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
            failed | also,
            situation.limits.lead_months[turbine, : len(parts)],
            situation.orders.waits[turbine, : len(parts)],
        )
        curve = cost_curve(tables, np.where(failed | also, 0, group.ages[place] + 1), left, waits)
        if month := curve.cheapest():
            answer |= {
                "next_visit_month": label(fleet.month + month),
                "next_visit_components": named(curve.due[month - 1]),
            }
    return answer
