"""Which of the parts that are listed, or taken as ordered, the plan gives to which turbine.

The fleet's rule counts parts by kind and month. This puts the rows of the supply back to its choices.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pmmodel.model.turbine import Bools, Ints
from pmmodel.planning.pool import Supply, kinds_by_cell
from pmmodel.records.fleet import Fleet
from pmmodel.records.stock import Stock


class Given(NamedTuple):
    stock: Stock
    turbine: int
    slot: int


class Allotment:
    """Each part is given once. A turbine gets its own if it can, and another's only if none is free."""

    def __init__(self, fleet: Fleet, supply: Supply) -> None:
        self.fleet, self.given = fleet, list[Given]()
        self.available = np.zeros(fleet.ages.months.shape, np.int64)  # as in `Orders`
        self._kinds, self._rows = kinds_by_cell(fleet) if supply else self.available, [stock for _, stock in supply]
        self._left, self._by_kind = [stock.quantity for stock in self._rows], defaultdict[int, list[int]](list)
        for row, (kind, _) in enumerate(supply):
            self._by_kind[kind].append(row)

    def give(self, cells: Bools, first: Ints | int, last: Ints | int) -> None:
        """To each cell that has none yet, a part that is there from a month between those. Soonest first."""
        first, last = np.broadcast_to(first, cells.shape), np.broadcast_to(last, cells.shape)
        cells = cells & (self.available == 0) & np.isin(self._kinds, list(self._by_kind))
        listed = sorted(np.argwhere(cells).tolist(), key=lambda cell: last[*cell])
        for only_its_own in (True, False):
            for turbine, slot in listed:
                rows = [
                    row
                    for row in (() if self.available[turbine, slot] else self._by_kind[self._kinds[turbine, slot]])
                    if self._left[row]
                    and (self._rows[row].turbine == turbine or not only_its_own)
                    and first[turbine, slot] <= self._month(row) <= last[turbine, slot]
                ]
                if rows:
                    row = min(rows, key=lambda row: (self._rows[row].turbine is not None, self._rows[row].available))
                    self._left[row], self.available[turbine, slot] = self._left[row] - 1, self._rows[row].available
                    self.given.append(Given(self._rows[row], turbine, slot))

    @property
    def left_over(self) -> list[Stock]:
        return [stock for stock, left in zip(self._rows, self._left, strict=True) if left]

    def _month(self, row: int) -> int:
        return max(self._rows[row].available - self.fleet.month + 1, 1)


def before_the_plan(fleet: Fleet, supply: Supply) -> Ints:
    """`Orders.available`, for the parts that are kept for a turbine or that pinned work can count on."""
    allotment, cells = Allotment(fleet, supply), np.zeros(fleet.ages.months.shape, dtype=bool)
    for _, stock in supply:
        if stock.turbine is not None:
            cells[stock.turbine, stock.slots[fleet.turbines["model"][stock.turbine]]] = True
    for pin in fleet.pins:
        cells[pin.turbine, list(pin.slots)] = True
    allotment.give(cells, 1, np.iinfo(np.int64).max)
    return allotment.available
