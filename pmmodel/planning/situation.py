"""All that a month's plan is made from."""

from functools import cached_property

import numpy as np
from attrs import frozen

from pmmodel.learning.knowledge import Knowledge
from pmmodel.model.curve import CostCurve
from pmmodel.model.tables import Tables
from pmmodel.planning.fixed_work import FixedVisit, FixedWork, fixed_work, ordered_visits
from pmmodel.planning.groups import Group
from pmmodel.planning.identity import forgets_orders
from pmmodel.planning.limits import Limits
from pmmodel.planning.orders import Orders, inferred_orders
from pmmodel.planning.previous import OLDEST_PLAN_MONTHS, PreviousPlan
from pmmodel.planning.spares import allot_spares
from pmmodel.planning.tables import ModelTables
from pmmodel.records.fleet import Fleet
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

    @classmethod
    def of(
        cls, known: Knowledge, limits: Limits, tables: ModelTables, previous: Run | None, same_month: Run | None = None
    ) -> "Situation":
        """Orders that an earlier run of the `same_month` has forgotten stay forgotten."""
        fleet, ordered, warnings = known.fleet, list[FixedVisit](), list[str]()
        is_recent = previous is not None and fleet.month - previous.month <= OLDEST_PLAN_MONTHS
        matters = limits.lead_months.any() or limits.overall.change_cost
        earlier = PreviousPlan.of(fleet, previous if is_recent and matters else None)
        if fleet.stock is not None:
            orders = allot_spares(fleet, limits, tables)
        elif forgets_orders(limits.overall, same_month):
            orders = Orders(limits, np.zeros_like(limits.lead_months))
        else:
            orders = inferred_orders(limits, earlier)
            ordered, warnings = ordered_visits(fleet, orders, earlier, tables)
        fixed = fixed_work(fleet, limits, orders, ordered)
        fixed.warnings.extend(warnings)
        return cls(known, limits, tables, previous, same_month, earlier, orders, fixed)

    @property
    def fleet(self) -> Fleet:
        return self.known.fleet

    @property
    def groups(self) -> list[tuple[Group, Tables]]:
        return self.tables.running

    @cached_property
    def fixed_next(self) -> dict[int, FixedVisit]:
        return {visit.turbine: visit for visit in self.fixed.visits if visit.is_next}

    @property
    def later_pins(self) -> list[FixedVisit]:
        return [visit for visit in self.fixed.visits if not visit.is_next]

    def curve(self, turbine: int, visit: FixedVisit | None = None) -> CostCurve:
        return self.tables.curve(turbine, self.orders.waits, visit.parts if visit else None)
