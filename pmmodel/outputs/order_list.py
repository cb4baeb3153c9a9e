"""The table `orders`: every part that is still to be bought, for a turbine or for the shelf."""

from typing import Any

import numpy as np
import polars as pl

from pmmodel.common.months import label, month_of, to_dates
from pmmodel.model.turbine import Bools, Ints
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.pool import kinds

PURPOSES = ("repair", "expected_failure", "visit", "next_crane", "shelf")  # the most urgent first


def to_order(plan: FleetPlan) -> tuple[Bools, Ints]:
    """The parts that turbines still need ordered, and by when: never before the plan month."""
    limits, ordered = plan.situation.limits, plan.rolled.calendar.ordered
    visit = limits.month - 1 + plan.visits.months_to_visit[:, None]
    needed, order_by = plan.visits.replaced, np.maximum(visit - limits.lead_months, limits.month)
    if limits.has_pool:
        # Where the pool orders none for it, a turbine gets one that is on this list for the shelf.
        needed = (needed & ((ordered > 0) | (order_by > limits.month))) | ((ordered == 1) & (limits.lead_months > 0))
        order_by = np.where(ordered > 0, np.minimum(order_by, limits.month - 1 + ordered), order_by)
    if not limits.is_scheduled and (stops := plan.expects_stop).any():  # the rule takes a failure's part for granted
        needed, order_by = needed | stops, np.where(stops, limits.month, order_by)
    return needed & ~plan.orders.on_order, order_by


def orders_table(plan: FleetPlan) -> pl.DataFrame:
    fleet, settings = plan.situation.fleet, [own for model in plan.situation.limits.parts.values() for own in model]
    rows = pl.concat([_for_turbines(plan), _for_shelf(plan)], how="diagonal_relaxed")
    terms = [(*names, own.lead_months, own.order_price) for names, own in zip(kinds(fleet), settings, strict=True)]
    by_kind = pl.DataFrame(terms, ["model", "component", "lead_months", "price"], orient="row")
    return (
        rows.hstack(by_kind[rows["kind"]])
        .sort("order_by", "purpose", maintain_order=True)
        .with_columns(
            order_by=to_dates(pl.col("order_by")),
            visit_month=to_dates(pl.col("visit_month")),
            purpose=pl.lit(pl.Series(PURPOSES)).gather(pl.col("purpose")),
        )
    )


def _for_turbines(plan: FleetPlan) -> pl.DataFrame:
    situation, fleet, (needed, order_by) = plan.situation, plan.situation.fleet, to_order(plan)
    months, costs = plan.visits.months_to_visit, np.zeros(needed.shape)
    at_stake = np.where(plan.visits.replaced, plan.costs_if_missed[:, None], np.nan)
    for group, tables in situation.groups:
        cells = group.turbines, group.slots
        working = tables.real_costs(group.ages + months[group.turbines, None])
        costs[cells] = np.where(fleet.failed[cells], situation.tables.failure_costs[group.name], working)
        if len(rows := np.flatnonzero(np.isfinite(at_stake[cells]).any(axis=1))):
            # A visit can go ahead without a working part, and then loses only what that part would have saved.
            own, ahead = group.turbines[rows], months[group.turbines[rows]]
            kept = tables.virtual_costs(
                group.ages[rows] + ahead[:, None], group.months_left[rows] - ahead, group.conditions[rows]
            )
            saved = (kept - working[rows]).clip(0) * plan.visits.survival[own, None]
            at_stake[own, group.slots] = np.minimum(
                at_stake[own, group.slots], np.where(fleet.failed[own, group.slots], np.inf, saved)
            )
    at_stake[order_by + situation.limits.lead_months < fleet.month - 1 + months[:, None]] = np.nan  # it has time
    turbines, in_visit, is_failed = np.nonzero(needed)[0], plan.visits.replaced[needed], fleet.failed[needed]
    return fleet.turbines.select("turbine_id", "farm")[turbines].with_columns(
        kind=situation.kinds[needed],
        order_by=order_by[needed],
        visit_month=pl.Series((fleet.month - 1 + months[turbines]) * in_visit).replace(0, None),
        cost=pl.Series(np.where(in_visit | is_failed, costs[needed], np.nan), nan_to_null=True),
        purpose=np.select([is_failed, plan.expects_stop[needed], in_visit], range(3), 3),
        cost_if_late=pl.Series(at_stake[needed], nan_to_null=True),
    )


def _for_shelf(plan: FleetPlan) -> pl.DataFrame:
    """Those of the plan month. Later ones follow the failures that will empty it."""
    stock, schema = plan.rule.stock, {"kind": pl.Int64, "cost_if_late": pl.Float64}
    rows = [
        (kind, stock.cost_of_lacking(kind, short) if stock and plan.situation.limits.is_scheduled else None)
        for kind, number in enumerate(plan.rolled.calendar.for_shelf.tolist())
        for short in range(number, 0, -1)
    ]
    frame = pl.DataFrame(rows, schema, orient="row")
    return frame.with_columns(order_by=plan.situation.fleet.month, purpose=PURPOSES.index("shelf"))


def supply_facts(plan: FleetPlan, orders: pl.DataFrame) -> list[dict[str, Any]] | None:
    """For the manifest: the pool's parts, with those that the plan says to order in its month."""
    situation, names = plan.situation, kinds(plan.situation.fleet)
    if not situation.limits.has_pool:
        return None
    is_ahead = (pl.col("lead_months") > 0) | (pl.col("purpose") == "shelf")
    bought = orders.filter(pl.col("order_by") == pl.col("plan_month"), is_ahead)
    rows = [(stock.available, *names[kind], stock.quantity) for kind, stock in situation.supply]
    for day, lead, *rest in bought.group_by("order_by", "lead_months", "model", "component").len().rows():
        rows.append((month_of(day) + lead, *rest))
    return [
        {"model": model, "component": part, "available": label(month), "quantity": number}
        for month, model, part, number in sorted(rows)
    ]
