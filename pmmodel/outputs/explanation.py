"""One turbine's plan and the reasons for it, as plain data."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from attrs import evolve

from pmmodel.common.months import label, month_of, to_months
from pmmodel.model.curve import cost_curve
from pmmodel.model.turbine import Bools
from pmmodel.outputs.components import changed_at_failure
from pmmodel.outputs.marks import guessed_ages
from pmmodel.outputs.standing import alarms_at_farm, repair_facts
from pmmodel.outputs.waiting import OtherMonths
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.situation import Situation
from pmmodel.records.holds import FOR_GOOD
from pmmodel.store.schema import TABLES


def explain_turbine(
    situation: Situation, plan: Mapping[str, pl.DataFrame], turbine: int, asked: list[int]
) -> dict[str, Any]:
    """`plan` has the tables `schedule`, `components`, `orders` and `campaigns`.

    `asked` are the slots of the findings to answer for; by default, all of the turbine's.
    """
    fleet = situation.fleet
    own = pl.col("turbine_id") == fleet.turbines["turbine_id"][turbine]
    row = plan["schedule"].filter(own).select(*TABLES["schedule"].empty().columns, guessed_ages()).row(0, named=True)
    parts = plan["components"].filter(own).drop("run_id", "plan_month", "turbine_id", "farm", strict=False)
    orders = plan["orders"].filter(own).select("component", "order_by")
    parts = parts.join(orders, on="component", how="left", maintain_order="left")
    until = fleet.holds.filter(turbine=turbine)["not_before"].first()
    facts: dict[str, Any] = _with_months_as_text(row) | {
        "components": row["components"].split(",") if row["components"] else [],
        "plan_month": label(fleet.month),
        "method": situation.tables.method,
        "parts": [_with_months_as_text(part) for part in parts.to_dicts()],
        "held_until": label(until) if isinstance(until, int) and until != FOR_GOOD else None,
        "shares_crane": False,
        "delay": [],
        "alarm": None,
        "failure": None,
        "repair": None,
        "repairs": "scheduled" if situation.limits.is_scheduled else "immediate",
    }
    if not fleet.running[turbine]:
        return facts
    group, tables, place = situation.tables.locate(turbine)
    ages, left = group.ages[[place]] + 1, group.months_left[[place]] - 1
    costs = tables.real_costs(ages)[0], tables.virtual_costs(ages, left, group.conditions[[place]])[0]
    for part, real, virtual, lead in zip(facts["parts"], *costs, _leads(situation, turbine), strict=True):
        part |= {"replacement_cost": float(real), "virtual_cost": float(virtual), "lead_months": lead}
    facts["alarms_at_farm"] = alarms_at_farm(situation, plan, turbine)
    if situation.standing[turbine]:
        return facts | {"repair": repair_facts(situation, plan, turbine)}
    if situation.limits.has_pool:  # with the parts that it was given
        available = situation.orders.available.copy()
        available[turbine, group.slots] = parts.select(to_months(pl.col("on_order_for")).fill_null(0)).to_series()
        situation = evolve(situation, orders=replace(situation.orders, available=available))
    others = OtherMonths.of(situation, turbine, row["months_to_visit"], plan)
    facts |= {"delay": others.delays(), "shares_crane": bool(others.mobilisation and others.planned in others.company)}
    if len(alarmed := asked or np.flatnonzero(group.has_finding[place] & ~fleet.failed[turbine, group.slots]).tolist()):
        facts["alarm"] = others.at_alarm(np.isin(np.arange(len(parts)), alarmed))
    return facts


def _leads(situation: Situation, turbine: int) -> list[int]:
    return [own.lead_months for own in situation.limits.parts[situation.fleet.turbines["model"][turbine]]]


def _with_months_as_text(row: dict[str, Any]) -> dict[str, Any]:
    return {key: label(month_of(value)) if isinstance(value, date) else value for key, value in row.items()}


def repair_as_failure(facts: dict[str, Any]) -> dict[str, Any]:
    """`after_failure` under scheduled repairs, from the facts of a plan that has the failure in it."""
    failed = facts["failed"].split(",")
    return {
        "failed": failed,
        "also_replace": [name for name in facts["components"] if name not in failed],
        "due_but_not_at_hand": [],
        "due_but_over_cap": [],
        "cost": facts["visit_cost"] or facts["repair_cost"],
        "next_visit_month": facts["visit_month"],
        "next_visit_components": facts["components"],
        "next_visit_pinned": facts["fixed_by"] == "pinned",
    }


def after_failure(plan: FleetPlan, turbine: int, slots: list[int]) -> dict[str, Any]:
    """The parts in `slots` fail in the plan month, and are replaced at once."""
    situation, fleet = plan.situation, plan.situation.fleet
    group, tables, place = situation.tables.locate(turbine)
    rows, left, names = np.array([place]), int(group.months_left[place]) - 1, group.model.names
    ages, failed = group.ages[rows] + 1, np.isin(np.arange(len(names)), slots)
    number = next(number for number, (own, _) in enumerate(situation.groups) if own is group)
    due, at_hand, also = (parts[0] for parts in changed_at_failure(plan, number, rows, failed))
    prices = tables.failure_cost * failed + tables.real_costs(ages)[0] * also
    owner_pays = bool(situation.limits.covered[situation.limits.farm[turbine]] < 1)

    def named(chosen: Bools) -> list[str]:
        return [names[j] for j in np.flatnonzero(chosen)]

    answer = {
        "failed": named(failed),
        "also_replace": named(also),
        "due_but_not_at_hand": named(due & ~at_hand),
        "due_but_over_cap": named(due & at_hand & ~also),
        "cost": float(tables.failure_setup[left] + prices.sum()) * owner_pays,
        "next_visit_month": None,
        "next_visit_components": [],
        "next_visit_pinned": False,
    }
    if pin := next((pin for pin in fleet.pins if pin.turbine == turbine and pin.month > fleet.month), None):
        pinned = [names[j] for j in sorted(pin.slots)]
        answer |= {"next_visit_month": label(pin.month), "next_visit_components": pinned, "next_visit_pinned": True}
    elif left:
        # As next month's plan will see it: a delivery and the end of a hold are a month nearer, a new order is not.
        renewed, orders = failed | also, situation.orders
        on_order = orders.on_order[turbine, group.slots] & ~renewed
        waits = np.where(on_order, orders.supply_waits[turbine, group.slots] - 1, group.leads)
        waits = np.maximum(waits, max(situation.limits.held_months[turbine] - 1, 0))
        curve = cost_curve(tables, ages[0] * ~renewed, left, waits, None, group.conditions[place] * ~renewed)
        if month := curve.cheapest():
            answer |= {
                "next_visit_month": label(fleet.month + month),
                "next_visit_components": named(curve.due[month - 1]),
            }
    return answer
