"""Share out the parts of an [orders] table: before the plan where they lift a lead time, and after it the rest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmmodel.model.curve import NO_VISIT, Choices, choose_directly
from pmmodel.model.renewal import TIE
from pmmodel.model.turbine import Bools, Ints
from pmmodel.planning.limits import Limits
from pmmodel.planning.orders import NO_STOCK, Orders
from pmmodel.planning.tables import ModelTables
from pmmodel.records.fleet import Fleet
from pmmodel.records.stock import Stock


def allot_spares(fleet: Fleet, limits: Limits, tables: ModelTables, passed_over: Bools | None = None) -> Orders:
    """Parts kept for a turbine go to it. Free ones go to pinned work, and then to the turbines that gain most."""
    available, rows = _kept(fleet), np.full_like(limits.lead_months, NO_STOCK)
    pinned = np.isin(np.arange(len(available)), [pin.turbine for pin in fleet.pins])
    hurried = _in_a_hurry(limits, tables) & ~pinned[:, None] if any(_free(fleet)) else None

    for row, stock in _free(fleet):
        assert hurried is not None
        waits, wait = Orders(limits, available).supply_waits, max(stock.available - fleet.month, 0)
        helps = _fitting(fleet, stock) & (wait < waits) & (rows == NO_STOCK)
        helps &= True if passed_over is None else ~passed_over
        for_pins = [
            (pin.turbine, slot)
            for pin in sorted(fleet.pins, key=lambda pin: pin.month)
            for slot in pin.slots
            if helps[pin.turbine, slot] and wait <= max(pin.month - fleet.month, 0) < waits[pin.turbine, slot]
        ]
        gaining = _by_gain(Orders(limits, available), tables, helps & hurried, stock.available)
        for cell in list(dict.fromkeys(for_pins + gaining))[: stock.quantity]:
            available[cell], rows[cell] = stock.available, row
    return Orders(limits, available, rows)


def idle_spares(fleet: Fleet, orders: Orders, visits: Choices) -> Bools:
    """The cells whose free spare no visit uses sooner than it could have had a part anyway."""
    if orders.stock_row is None:
        return np.zeros(orders.available.shape, dtype=bool)
    is_sooner = visits.months_to_visit[:, None] <= Orders(orders.limits, _kept(fleet)).supply_waits
    return np.asarray((orders.stock_row != NO_STOCK) & ~(visits.replaced & is_sooner))


def supply_visits(fleet: Fleet, orders: Orders, visits: Choices) -> tuple[Orders, Bools]:
    """Spares that no visit needs within a lead time go to the parts that would be ordered first.

    Also gives the cells for which such a spare is on the shelf, and so at hand at a failure.
    """
    on_shelf = np.zeros(orders.available.shape, dtype=bool)
    if orders.stock_row is None:
        return orders, on_shelf
    leads, months = orders.limits.lead_months, visits.months_to_visit[:, None]
    returned = idle_spares(fleet, orders, visits)
    available, rows = np.where(returned, _kept(fleet), orders.available), np.where(returned, NO_STOCK, orders.stock_row)
    for row, stock in _free(fleet):
        fitting, left = _fitting(fleet, stock), stock.quantity - int((rows == row).sum())
        on_shelf |= fitting & (left > 0) & (stock.available <= fleet.month)
        turbines, slots = np.nonzero(
            fitting & visits.replaced & (available == 0) & (fleet.month + months > stock.available)
        )
        first = np.argsort((months - leads)[turbines, slots], kind="stable")[:left]
        available[turbines[first], slots[first]], rows[turbines[first], slots[first]] = stock.available, row
    return replace(orders, available=available, stock_row=rows), on_shelf


def _kept(fleet: Fleet) -> Ints:
    """When the first part kept for each turbine and slot is there, or 0."""
    available = np.zeros(fleet.ages.months.shape, dtype=np.int64)
    for stock in fleet.stock or []:
        if stock.turbine is not None:
            cell = stock.turbine, stock.slots[fleet.turbines["model"][stock.turbine]]
            available[cell] = min(stock.available, available[cell] or stock.available)
    return available


def _free(fleet: Fleet) -> Iterator[tuple[int, Stock]]:
    """The soonest first, and of those the ones that fit fewest models."""
    free = [(row, stock) for row, stock in enumerate(fleet.stock or []) if stock.turbine is None]
    yield from sorted(free, key=lambda pair: (max(pair[1].available, fleet.month), len(pair[1].slots)))


def _fitting(fleet: Fleet, stock: Stock) -> Bools:
    cells = np.zeros(fleet.ages.months.shape, dtype=bool)
    for model, slot in stock.slots.items():
        cells[fleet.running_of(model), slot] = True
    return cells


def _in_a_hurry(limits: Limits, tables: ModelTables) -> Bools:
    """The parts that would be replaced within their lead time, if there were none."""
    hurried = np.zeros(limits.lead_months.shape, dtype=bool)
    for group, own in tables.running:
        free = choose_directly(own, group.ages, group.months_left, 0 * group.ages, group.conditions)
        months = free.months_to_visit[:, None]
        hurried[group.turbines, group.slots] = free.replaced & (months != NO_VISIT) & (months <= np.array(group.leads))
    return hurried


def _by_gain(orders: Orders, tables: ModelTables, cells: Bools, available: int) -> list[tuple[int, int]]:
    """Those of `cells`, at most one in a turbine, that gain by a part from that month on. The most first."""
    waits: Ints = orders.waits
    sooner = Orders(orders.limits, np.where(cells, available, orders.available)).waits
    gains = {}
    for turbine, slot in np.argwhere(cells).tolist():
        before, after = (curve.cost(curve.cheapest()) for curve in (tables.curve(turbine, w) for w in (waits, sooner)))
        if before - after > TIE * abs(before):
            gains[turbine, slot] = before - after
    return sorted(gains, key=lambda cell: -gains[cell])
