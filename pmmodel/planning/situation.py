"""All that a month's plan is made from."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.months import label
from pmmodel.learning.knowledge import Knowledge
from pmmodel.model.curve import CostCurve
from pmmodel.model.risk import chance_of_failing
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Bools, Ints
from pmmodel.planning.allotment import before_the_plan
from pmmodel.planning.fixed_work import FixedVisit, FixedWork, fixed_work, ordered_visits
from pmmodel.planning.groups import Group
from pmmodel.planning.identity import forgets_orders
from pmmodel.planning.limits import Limits
from pmmodel.planning.orders import Orders, inferred_orders
from pmmodel.planning.pool import Supply, inferred_supply, kinds_by_cell, listed_supply
from pmmodel.planning.previous import OLDEST_PLAN_MONTHS, PreviousPlan, booked_cranes
from pmmodel.planning.tables import ModelTables
from pmmodel.records.cranes import CRANES
from pmmodel.records.fleet import Fleet
from pmmodel.store.run import Run

_ALL_BUT_SURE = 0.9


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
    supply: Supply  # of the pool
    cranes: pl.DataFrame  # see CRANES; under scheduled repairs

    @classmethod
    def of(
        cls, known: Knowledge, limits: Limits, tables: ModelTables, previous: Run | None, same_month: Run | None = None
    ) -> "Situation":
        """Orders that an earlier run of the `same_month` has forgotten stay forgotten."""
        fleet, ordered, warnings = known.fleet, list[FixedVisit](), list[str]()
        is_recent = previous is not None and fleet.month - previous.month <= OLDEST_PLAN_MONTHS
        matters = limits.lead_months.any() or limits.overall.change_cost
        earlier = PreviousPlan.of(fleet, previous if is_recent and matters else None)
        is_forgetful = forgets_orders(limits.overall, same_month)
        supply, cranes, acted_on = Supply(), CRANES.to_frame(), previous if is_recent and not is_forgetful else None
        if limits.is_scheduled:
            cranes = booked_cranes(fleet, acted_on) if fleet.cranes is None else fleet.cranes
            cranes = cranes.filter(pl.Series([_is_owners(limits, *crane) for crane in cranes.rows()], dtype=pl.Boolean))
        orders = Orders(limits, np.zeros_like(limits.lead_months), _crane_waits(fleet, limits, cranes))
        if limits.has_pool:
            supply = inferred_supply(fleet, limits, acted_on) if fleet.stock is None else listed_supply(fleet)
            orders = replace(orders, available=before_the_plan(fleet, supply))
        elif not (is_forgetful or limits.is_scheduled):
            orders = replace(orders, available=inferred_orders(limits, earlier))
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
    def kinds(self) -> Ints:
        return kinds_by_cell(self.fleet)

    @cached_property
    def standing(self) -> Bools:
        """The turbines that wait for a scheduled repair."""
        return np.asarray(self.fleet.failed.any(axis=1) & self.limits.is_scheduled)

    @cached_property
    def is_providers(self) -> Bools:
        """The turbines with a part that failed under a warranty or contract."""
        failures, found = self.fleet.failures, np.zeros(len(self.standing), dtype=bool)
        turbines, since = failures["turbine"].to_numpy(), failures["since"].to_numpy() - self.fleet.month + 1
        found[turbines[since <= self.limits.covered[self.limits.farm[turbines]]]] = True
        return found

    def doomed(self, waits: Ints) -> Bools:
        """The owner's parts that have failed, or have a finding and are all but sure to fail within their `waits`."""
        doomed = self.fleet.failed.copy()
        for group, tables in self.groups:
            if len(rows := np.flatnonzero(group.has_finding.any(axis=1))):
                cells, conditions = (group.turbines[rows], group.slots), group.conditions[rows]
                months = np.minimum(waits[cells], group.months_left[rows, None])
                doomed[cells] |= group.has_finding[rows] & (
                    chance_of_failing(tables, group.ages[rows], months, conditions) >= _ALL_BUT_SURE
                )
        return doomed & ~(self.is_providers | (self.limits.covered[self.limits.farm] > 0))[:, None]

    @cached_property
    def fixed_next(self) -> dict[int, FixedVisit]:
        return {visit.turbine: visit for visit in self.fixed.visits if visit.is_next}

    @property
    def later_pins(self) -> list[FixedVisit]:
        return [visit for visit in self.fixed.visits if not visit.is_next]

    def curve(self, turbine: int, visit: FixedVisit | None = None) -> CostCurve:
        return self.tables.curve(turbine, self.orders.waits, visit.parts if visit else None)


def _is_owners(limits: Limits, farm: str, month: int) -> bool:
    until = limits.farms[farm].covered_until
    return until is None or label(month) > until


def _crane_waits(fleet: Fleet, limits: Limits, cranes: pl.DataFrame) -> Ints:
    pinned = [(fleet.turbines["farm"][pin.turbine], pin.month) for pin in fleet.pins if pin.month >= fleet.month]
    numbers, waits = {name: number for number, name in enumerate(limits.farms, start=1)}, limits.crane_lead.copy()
    for farm, month in cranes.rows() + pinned if limits.is_scheduled else ():
        waits[numbers[farm]] = min(waits[numbers[farm]], month - fleet.month)
    return np.asarray(waits[limits.farm])
