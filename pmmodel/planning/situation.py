"""All that a month's plan is made from."""

from functools import cached_property

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.learning.knowledge import Knowledge
from pmmodel.model.curve import CostCurve
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Bools, Ints
from pmmodel.planning.fixed_work import FixedVisit, FixedWork, fixed_work, ordered_visits
from pmmodel.planning.groups import Group
from pmmodel.planning.identity import forgets_orders
from pmmodel.planning.limits import Limits
from pmmodel.planning.orders import Orders, inferred_orders
from pmmodel.planning.pool import inferred_supply, listed_supply
from pmmodel.planning.previous import OLDEST_PLAN_MONTHS, PreviousPlan, booked_cranes
from pmmodel.planning.spares import allot_spares
from pmmodel.planning.tables import ModelTables
from pmmodel.records.cranes import CRANES
from pmmodel.records.fleet import Fleet
from pmmodel.records.stock import Stock
from pmmodel.store.run import Run


@frozen
class Situation:
    known: Knowledge
    limits: Limits
    tables: ModelTables
    previous: Run | None
    same_month: Run | None  # an earlier run of it
    earlier: PreviousPlan  # empty where it has no bearing on this one
    orders: Orders
    fixed: FixedWork
    supply: list[tuple[int, Stock]]  # under scheduled repairs, like the next: the parts of each kind
    cranes: pl.DataFrame  # see CRANES

    @classmethod
    def of(
        cls, known: Knowledge, limits: Limits, tables: ModelTables, previous: Run | None, same_month: Run | None = None
    ) -> "Situation":
        """Orders that an earlier run of the `same_month` has forgotten stay forgotten."""
        fleet, ordered, warnings = known.fleet, list[FixedVisit](), list[str]()
        is_recent = previous is not None and fleet.month - previous.month <= OLDEST_PLAN_MONTHS
        matters = limits.lead_months.any() or limits.overall.change_cost
        earlier = PreviousPlan.of(fleet, previous if is_recent and matters else None)
        supply, cranes, acted_on = list[tuple[int, Stock]](), CRANES.to_frame(), previous if is_recent else None
        if limits.is_scheduled:
            acted_on = None if forgets_orders(limits.overall, same_month) else acted_on
            supply = inferred_supply(fleet, acted_on) if fleet.stock is None else listed_supply(fleet)
            cranes = booked_cranes(fleet, acted_on) if fleet.cranes is None else fleet.cranes
            orders = Orders(
                limits, 0 * limits.lead_months, None, _crane_waits(fleet, limits, cranes)
            )  # the rule allots parts
        elif fleet.stock is not None:
            orders = allot_spares(fleet, limits, tables)
        elif forgets_orders(limits.overall, same_month):
            orders = Orders(limits, np.zeros_like(limits.lead_months))
        else:
            orders = inferred_orders(limits, earlier)
            ordered, warnings = ordered_visits(fleet, orders, earlier, tables)
        fixed = fixed_work(fleet, limits, orders, ordered)
        fixed.warnings.extend(warnings)
        return cls(known, limits, tables, previous, same_month, earlier, orders, fixed, supply, cranes)

    @property
    def fleet(self) -> Fleet:
        return self.known.fleet

    @property
    def groups(self) -> list[tuple[Group, Tables]]:
        return self.tables.running

    @cached_property
    def standing(self) -> Bools:
        """The turbines that wait for a scheduled repair."""
        return np.asarray(self.fleet.failed.any(axis=1) & self.limits.is_scheduled)

    @cached_property
    def fixed_next(self) -> dict[int, FixedVisit]:
        return {visit.turbine: visit for visit in self.fixed.visits if visit.is_next}

    @property
    def later_pins(self) -> list[FixedVisit]:
        return [visit for visit in self.fixed.visits if not visit.is_next]

    def curve(self, turbine: int, visit: FixedVisit | None = None) -> CostCurve:
        return self.tables.curve(turbine, self.orders.waits, visit.parts if visit else None)


def _crane_waits(fleet: Fleet, limits: Limits, cranes: pl.DataFrame) -> Ints:
    pinned = [(fleet.turbines["farm"][pin.turbine], pin.month) for pin in fleet.pins if pin.month >= fleet.month]
    numbers, waits = {name: number for number, name in enumerate(limits.farms, start=1)}, limits.crane_lead.copy()
    for farm, month in cranes.rows() + pinned:
        waits[numbers[farm]] = min(waits[numbers[farm]], month - fleet.month)
    return np.asarray(waits[limits.farm])
