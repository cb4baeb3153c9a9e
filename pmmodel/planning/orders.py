"""What an earlier plan has committed the fleet to.

A lead time counted afresh each month would push a visit away for ever. So once a visit's `order_by` month
has passed, its parts count as on order until they are fitted, and the visit is held where it is.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from pmmodel.common.months import Month, to_months
from pmmodel.model.turbine import Bools, Ints
from pmmodel.planning.limits import Limits
from pmmodel.records.ages import AGE_RECORD, REPLACEMENT
from pmmodel.records.fleet import Fleet
from pmmodel.store.run import Run

_OLDEST_PLAN_MONTHS = 12  # a plan older than this has not been acted on


@dataclass(frozen=True)
class Orders:
    """Indexed by turbine, and then by slot."""

    month: Month
    lead_months: Ints
    ordered_for: Ints  # the month from which an ordered part can be had; 0 if it is not on order
    ordered_in: Ints  # the month, where any part is on order
    previous_visit: Ints  # as months to visit; 0 if there was none, it is overdue, or a part has been changed
    previous_parts: Bools
    held: Bools

    @property
    def on_order(self) -> Bools:
        return self.ordered_for > 0

    @cached_property
    def waits(self) -> Ints:
        """The months that must pass before each part can be fitted at a planned visit."""
        if not self.on_order.any():
            return self.lead_months
        return np.where(self.on_order, np.clip(self.ordered_for - self.month, 0, self.lead_months), self.lead_months)


def standing_orders(fleet: Fleet, limits: Limits, previous: Run | None) -> Orders:
    leads, shape = limits.lead_months, fleet.ages.months.shape
    orders = Orders(
        month=fleet.month,
        lead_months=leads,
        ordered_for=np.zeros(shape, dtype=np.int64),
        ordered_in=np.full(shape[0], fleet.month - 1),
        previous_visit=np.zeros(shape[0], dtype=np.int64),
        previous_parts=np.zeros(shape, dtype=bool),
        held=np.zeros(shape[0], dtype=bool),
    )
    if previous and fleet.month - previous.month <= _OLDEST_PLAN_MONTHS and (leads.any() or limits.overall.change_cost):
        _carry_over(orders, fleet, previous, limits.overall.assume_orders_placed)
    return orders


def expected_age(fleet: Fleet, previous: Run, before: pl.Expr, by_record: pl.Expr) -> pl.Expr:
    """A part's age now if nothing has happened to it. An age record without a date stands still."""
    return before + pl.when(by_record & (fleet.undated_ages is not None)).then(0).otherwise(
        fleet.month - previous.month
    )


def _carry_over(orders: Orders, fleet: Fleet, previous: Run, orders_placed: bool) -> None:
    slots = pl.DataFrame(
        [(name, part, slot) for name, model in fleet.models.items() for slot, part in enumerate(model.names)],
        schema=["model", "component", "slot"],
        orient="row",
    )
    turbines = fleet.turbines.select("turbine_id", "model", turbine=pl.int_range(pl.len())).filter(fleet.running)
    visits = previous.table("schedule").select(
        "turbine_id", "fixed_by", visit=to_months(pl.col("visit_month")), order_by=to_months(pl.col("order_by"))
    )
    parts = previous.table("components").join(turbines, on="turbine_id").join(slots, on=["model", "component"])
    parts = parts.join(visits, on="turbine_id")
    cell = parts["turbine"].to_numpy(), parts["slot"].to_numpy()
    turbine = cell[0]

    # A corrected age is no new part.
    ages = fleet.ages.months[cell]
    is_new = (fleet.ages.source[cell] == REPLACEMENT) | (ages < _OLDEST_PLAN_MONTHS + fleet.month - previous.month)
    by_record = pl.lit(pl.Series(fleet.ages.source[cell] == AGE_RECORD))
    changed = is_new & (
        ages < parts.select(expected_age(fleet, previous, pl.col("age_months"), by_record)).to_series().to_numpy()
    )
    passed = (parts["order_by"] < fleet.month).fill_null(False).to_numpy()
    planned = parts["replace_at_visit"].to_numpy()
    newly = pl.when(pl.Series(planned & passed)).then("visit")
    ordered_for = parts.select(pl.coalesce(to_months(pl.col("on_order_for")), newly, 0)).to_series().to_numpy()
    assumed = (orders.lead_months[cell] > 0) & orders_placed
    orders.ordered_for[cell] = ordered_for * (assumed & ~changed)
    orders.ordered_in[turbine[passed]] = parts["order_by"].filter(passed).to_numpy()
    orders.previous_parts[cell] = planned
    orders.previous_visit[turbine] = (parts["visit"] - fleet.month + 1).fill_null(0).clip(0).to_numpy()
    orders.previous_visit[turbine[changed]] = 0
    orders.previous_visit[orders.previous_visit > fleet.months_left] = 0
    orders.held[turbine] = passed & parts["fixed_by"].ne_missing("pinned").to_numpy()
    orders.held[(orders.previous_visit == 0) | ~(orders.on_order & orders.previous_parts).any(axis=1)] = False
