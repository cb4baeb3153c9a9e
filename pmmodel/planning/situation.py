"""All that a month's plan is made from."""

from functools import cached_property

from attrs import frozen

from pmmodel.learning.knowledge import Knowledge
from pmmodel.model.curve import CostCurve, cost_curve
from pmmodel.model.tables import Tables
from pmmodel.planning.fixed_work import FixedVisit, FixedWork, fixed_work
from pmmodel.planning.groups import Group, locate
from pmmodel.planning.limits import Limits
from pmmodel.planning.orders import Orders, standing_orders
from pmmodel.planning.tables import ModelTables
from pmmodel.records.fleet import Fleet
from pmmodel.store.run import Run


@frozen
class Situation:
    known: Knowledge
    limits: Limits
    tables: ModelTables
    previous: Run | None
    orders: Orders
    fixed: FixedWork

    @classmethod
    def of(cls, known: Knowledge, limits: Limits, tables: ModelTables, previous: Run | None) -> "Situation":
        orders = standing_orders(known.fleet, limits, previous)
        return cls(known, limits, tables, previous, orders, fixed_work(known.fleet, limits, orders))

    @property
    def fleet(self) -> Fleet:
        return self.known.fleet

    @cached_property
    def groups(self) -> list[tuple[Group, Tables]]:
        return list(zip(self.tables.groups, self.tables.of_group, strict=True))

    @cached_property
    def fixed_next(self) -> dict[int, FixedVisit]:
        return {visit.turbine: visit for visit in self.fixed.visits if visit.is_next}

    @property
    def later_pins(self) -> list[FixedVisit]:
        return [visit for visit in self.fixed.visits if not visit.is_next]

    def locate(self, turbine: int) -> tuple[Group, Tables, int]:
        """A running turbine's group, its tables, and the turbine's place in the group."""
        number, place = locate(self.tables.groups, turbine)
        return *self.groups[number], place

    def curve(self, turbine: int, visit: FixedVisit | None = None) -> CostCurve:
        return self.curve_in(*self.locate(turbine), visit)

    def curve_in(self, group: Group, tables: Tables, place: int, visit: FixedVisit | None = None) -> CostCurve:
        waits = self.orders.waits[group.turbines[place], : group.ages.shape[1]]
        ordered = visit.parts if visit else None
        return cost_curve(tables, group.ages[place], int(group.months_left[place]), waits, ordered)
