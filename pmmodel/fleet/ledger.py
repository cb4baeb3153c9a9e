"""How much of each limit the booked visits take. For every farm f, month t and calendar year y:

    visits[f, t] ≤ the farm's capacity
    Σ_f visits[f, t] ≤ the fleet's capacity
    Σ_{t in y} (the visits' prices + the mobilisation of each farm with a visit) + parts changed at failures ≤ cap[y]

For example, with a cap of 1,000 and a mobilisation of 250, one month has room for two visits of 300 and no third.
A repair takes a place like any visit, but neither it nor its crane counts against the cap.
The simulator and the plan's fixed work both count with these functions.
"""

from typing import NamedTuple

import numpy as np

from pmmodel.jit.compiling import formula, inner
from pmmodel.jit.references import by_reference
from pmmodel.model.turbine import Bools, Floats, Ints

FITS, FARM_CAPACITY, FLEET_CAPACITY, BUDGET = range(4)
LIMIT_NAMES = (None, "farm_capacity", "fleet_capacity", "budget")
ROUNDING = 1e-9  # of a cap: the same prices, added up in another order, must still fit


@by_reference
class Ledger(NamedTuple):
    """A limit that is not set is infinite."""

    mobilisation: Floats  # [farm]
    farm_capacity: Floats  # [farm]
    fleet_capacity: float
    cap: Floats  # [year]
    months_into_year: int  # of month 1
    visits: Ints  # [farm, month]
    fleet_visits: Ints  # [month]
    cranes: Bools  # [farm, month]: booked, whether or not it has a visit
    spent: Floats  # [year]
    set_aside: Floats  # [year], for visits that `change_cost` protects

    @classmethod
    def empty(
        cls, mobilisation: Floats, capacity: Floats, fleet_capacity: float, cap: Floats, into_year: int, months: int
    ) -> "Ledger":
        limits = np.ascontiguousarray(mobilisation), np.ascontiguousarray(capacity), fleet_capacity, cap
        visits = np.zeros((len(mobilisation), months + 1), np.int64), np.zeros(months + 1, np.int64)
        return cls(*limits, into_year, *visits, visits[0] > 0, *np.zeros((2, len(cap))))

    def copy(self) -> "Ledger":
        return Ledger._make(field.copy() if isinstance(field, np.ndarray) else field for field in self)


@formula
def year_of(ledger: Ledger, month: int) -> int:
    return (month - 1 + ledger.months_into_year) // 12


@formula
def money_left(ledger: Ledger, month: int) -> float:
    year = year_of(ledger, month)
    return float(ledger.cap[year] * (1 + ROUNDING) - ledger.spent[year] - ledger.set_aside[year])


@formula
def has_crane(ledger: Ledger, farm: int, month: int) -> bool:
    return bool(ledger.visits[farm, month] > 0 or ledger.cranes[farm, month])


@formula
def crane_price(ledger: Ledger, farm: int, month: int) -> float:
    """What one more visit pays for the crane: nothing if it is coming anyway."""
    return 0.0 if has_crane(ledger, farm, month) else float(ledger.mobilisation[farm])


@formula
def capacity_in_the_way(ledger: Ledger, farm: int, month: int, visits: int) -> int:
    """Of so many more visits; or FITS."""
    if ledger.visits[farm, month] + visits > ledger.farm_capacity[farm]:
        return FARM_CAPACITY
    return FLEET_CAPACITY if ledger.fleet_visits[month] + visits > ledger.fleet_capacity else FITS


@formula
def limit_in_the_way(ledger: Ledger, farm: int, month: int, visits: int, price: float) -> int:
    """Of so many more visits, which cost `price` in all without their crane; or FITS."""
    limit = capacity_in_the_way(ledger, farm, month, visits)
    return BUDGET if limit == FITS and price + crane_price(ledger, farm, month) > money_left(ledger, month) else limit


@formula
def enter(ledger: Ledger, farm: int, month: int, price: float) -> None:
    ledger.spent[year_of(ledger, month)] += price + crane_price(ledger, farm, month)
    ledger.visits[farm, month] += 1
    ledger.fleet_visits[month] += 1


@inner
def cancel(ledger: Ledger, farm: int, month: int, price: float) -> None:
    ledger.visits[farm, month] -= 1
    ledger.fleet_visits[month] -= 1
    ledger.spent[year_of(ledger, month)] -= price + crane_price(ledger, farm, month)


@inner
def spend_if_it_fits(ledger: Ledger, month: int, price: float) -> bool:
    """For a part that is changed outside any booking."""
    if price > money_left(ledger, month):
        return False
    ledger.spent[year_of(ledger, month)] += price
    return True


@inner
def copy_months(source: Ledger, target: Ledger, first_farm: int, last_farm: int, first: int, last: int) -> None:
    for year in range(year_of(source, first), year_of(source, last) + 1):
        target.spent[year], target.set_aside[year] = source.spent[year], source.set_aside[year]
    for month in range(first, last + 1):
        target.fleet_visits[month] = source.fleet_visits[month]
    for farm in range(first_farm, last_farm + 1):
        for month in range(first, last + 1):
            target.visits[farm, month] = source.visits[farm, month]
            target.cranes[farm, month] = source.cranes[farm, month]
