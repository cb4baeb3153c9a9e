"""Which visits a simulated planner has booked, and how much of each limit they take.

A visit is pencilled in until its parts are ordered, and firm from then on. An alarm, or a part changed at a failure,
need only fit beside the firm ones; a pencilled visit that then no longer fits has to be booked again.
"""

from typing import NamedTuple

import numpy as np

from pmmodel.fleet.sharing import DUE_TOGETHER_MONTHS
from pmmodel.fleet.world import FIRM, PENCILLED, UNBOOKED, Record, World
from pmmodel.jit.compiling import inner
from pmmodel.jit.references import by_reference
from pmmodel.model.turbine import Floats, Ints

ALL_BOOKINGS, FIRM_ONLY = 0, 1


@by_reference
class Diary(NamedTuple):
    """The first axis of the first three is ALL_BOOKINGS or FIRM_ONLY."""

    at_farm: Ints  # [view, farm, month]
    in_month: Ints  # [view, month]
    spent: Floats  # [view, year]
    wanting: Ints  # [farm, month]: turbines that wait to book that month
    crane_paid: Ints  # [farm], the last month in which it was

    @classmethod
    def of(cls, world: World) -> "Diary":
        months = len(world.discounts) + DUE_TOGETHER_MONTHS + 1
        farms = len(world.farms) if world.farms["limited"].any() else 0
        return cls(
            np.zeros((2, farms, months), dtype=np.int64),
            np.zeros((2, months), dtype=np.int64),
            np.zeros((2, len(world.cap))),
            np.zeros((farms, months), dtype=np.int64),
            np.zeros(farms, dtype=np.int64),
        )


@inner
def clear(diary: Diary, first_farm: int, last_farm: int) -> None:
    for view in range(2):
        for year in range(diary.spent.shape[1]):
            diary.spent[view, year] = 0.0
        for month in range(diary.in_month.shape[1]):
            diary.in_month[view, month] = 0
        for farm in range(first_farm, last_farm + 1):
            diary.crane_paid[farm] = 0
            for month in range(diary.in_month.shape[1]):
                diary.at_farm[view, farm, month] = diary.wanting[farm, month] = 0


@inner
def year_of(world: World, month: int) -> int:
    return (month - 1 + world.months_into_year) // 12


@inner
def money_left(world: World, diary: Diary, view: int, month: int) -> float:
    year = year_of(world, month)
    return float(world.cap[year] * (1 + 1e-9) - diary.spent[view, year])


@inner
def places_left(world: World, diary: Diary, view: int, farm: int, month: int) -> float:
    at_farm = world.farms[farm].capacity - diary.at_farm[view, farm, month]
    return float(min(at_farm, world.fleet_capacity - diary.in_month[view, month]))


@inner
def crane_price(world: World, diary: Diary, view: int, farm: int, month: int) -> float:
    return 0.0 if diary.at_farm[view, farm, month] else float(world.farms[farm].mobilisation)


@inner
def fits(world: World, diary: Diary, view: int, farm: int, month: int, price: float) -> bool:
    needed = price + crane_price(world, diary, view, farm, month)
    return places_left(world, diary, view, farm, month) >= 1 and needed <= money_left(world, diary, view, month)


@inner
def count(world: World, diary: Diary, booking: int, farm: int, month: int, price: float, change: int) -> None:
    """Add a visit, or with a `change` of -1 take one out."""
    for view in range(1 if booking == PENCILLED else 2) if world.farms[farm].limited else range(0):
        others = diary.at_farm[view, farm, month] + min(change, 0)
        diary.at_farm[view, farm, month] += change
        diary.in_month[view, month] += change
        diary.spent[view, year_of(world, month)] += change * (
            price + (0.0 if others else world.farms[farm].mobilisation)
        )


@inner
def unbook(world: World, diary: Diary, turbine: Record) -> None:
    count(world, diary, turbine.booking, turbine.farm, turbine.visit, turbine.price, -1)
    turbine.booking, turbine.visit = UNBOOKED, 0


@inner
def confirm(world: World, diary: Diary, turbine: Record) -> bool:
    """Make a pencilled visit firm, or else drop it."""
    month = turbine.visit
    unbook(world, diary, turbine)
    if not fits(world, diary, FIRM_ONLY, turbine.farm, month, turbine.price):
        return False
    turbine.booking, turbine.visit = FIRM, month
    count(world, diary, FIRM, turbine.farm, month, turbine.price, 1)
    return True


@inner
def spend_if_it_fits(world: World, diary: Diary, month: int, price: float) -> bool:
    """For a part that is changed outside any booking."""
    year = year_of(world, month)
    if world.cap[year] < np.inf:
        if price > money_left(world, diary, FIRM_ONLY, month):
            return False
        diary.spent[ALL_BOOKINGS, year] += price
        diary.spent[FIRM_ONLY, year] += price
    return True


@inner
def want(diary: Diary, turbine: Record, month: int) -> None:
    diary.wanting[turbine.farm, turbine.wanted] -= turbine.wanted > 0
    diary.wanting[turbine.farm, month] += month > 0
    turbine.wanted = month
