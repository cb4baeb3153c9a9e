"""What the fleet's simulator works on. Month 1 is the plan month, and 0 stands for none.

Turbines come in clusters, each of which shares limits: the whole fleet, one farm, or a turbine on its own. A farm's
turbines stand together. Records keep the arguments of compiled functions few, and so their calls cheap.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmmodel.jit.references import by_reference
from pmmodel.model.turbine import Bools, Floats, Ints

Record = Any
Records = NDArray[Any]

RUN_TO_FAILURE, ON_ALARM, PLAN = range(3)
UNBOOKED, PENCILLED, FIRM, PINNED = range(4)
NEVER = 1_000_000

TURBINE = np.dtype(
    [
        ("key", np.uint64),
        ("group", np.int64),  # whose tables it has
        ("farm", np.int64),
        ("begins", np.int64),  # its first month of operation, from the plan month on
        ("ends", np.int64),
        ("held_until", np.int64),  # the first month in which it may have a visit
        ("share", np.float64),  # of a mobilisation, which its tables add to h0
        ("pin", np.int64),  # the next of its pins
        ("pins_end", np.int64),
        ("not_before", np.int64),  # the published plan has no visit for it until then
        ("visit", np.int64),
        ("price", np.float64),
        ("booking", np.int64),
        ("order_by", np.int64),
        ("wanted", np.int64),  # the month that it is waiting to book
        ("worth", np.float64),  # what that visit gains; under a yearly cap, for each unit of money
        ("looks", np.int64),  # when its own best visit is worked out anew
        ("wakes", np.int64),  # when it tries to book
        ("event", np.int64),  # its next failure or alarm
    ]
)
PART = np.dtype(
    [
        ("kind", np.int64),  # its model and slot, as a column of `World.shape`
        ("column", np.int64),  # in the tally
        ("lead", np.int64),
        ("age_row", np.int64),  # of `World.possible_ages`, or -1
        ("fitted", np.int64),
        ("condition", np.int64),
        ("ready", np.int64),  # the month from which a part that is on order or in stock can be fitted
        ("chosen", np.int64),  # for the booked visit
        ("nth", np.int64),
        ("fails", np.int64),
        ("alarms", np.int64),
    ]
)
FARM = np.dtype(
    [
        ("first", np.int64),
        ("end", np.int64),
        ("mobilisation", np.float64),
        ("capacity", np.float64),
        ("limited", np.bool_),
    ],
    align=True,
)
PIN = np.dtype([("month", np.int64), ("price", np.float64)])


@by_reference
class World(NamedTuple):
    """Some clusters, as they stand at the start of the plan month, and one truth about lifetimes for each path."""

    turbines: Records
    parts: Records  # [turbine, slot]
    farms: Records
    clusters: Ints  # where each begins, and where the last ends
    pins: Records
    pinned_parts: Bools  # [pin, slot]
    possible_ages: Ints  # [row, choice]
    shape: Floats  # [path, kind]
    scale: Floats
    futures: Ints  # [path]: the number from which its lives are drawn
    fleet_capacity: float
    cap: Floats  # [year]; the first is what is left of it
    months_into_year: int  # of the plan month: 0 for January
    longest_lead: int
    discounts: Floats  # [month]
    one_in: int = 1  # of the turbines that no limit couples lives on each path, and counts for all in `discounted`


# The last axis of `Tally.detail`, which counts parts and has their COST; and of `Tally.spending`, which ends in CRANES.
FAILURES, SCHEDULED, CHANGED_AT_FAILURES, COST = range(4)
CRANES = COST


@by_reference
class Tally(NamedTuple):
    """Money and parts. The arrays by farm cover the forecast's months alone, and `detail` may cover none."""

    by_year: Floats  # [path, year], to end of life
    discounted: Floats  # the same, at its worth in the plan month
    by_farm: Floats  # [farm, path, year]
    detail: Floats  # [farm, month, column, what], summed over paths; a set-up cost is split among its parts
    spending: Floats  # [farm, month, what], likewise; a set-up cost goes with the failure or the visit
    lead_failures: Ints  # [path, kind]: within the part's lead time from now
    months: int

    @classmethod
    def empty(
        cls, paths: int, years: int, kinds: int, farms: int, farm_years: int, detailed: tuple[int, ...], months: int
    ) -> "Tally":
        """`detailed` is the shape of one farm's `detail`."""
        by_farm = np.zeros((farms, paths, farm_years)), np.zeros((farms, *detailed)), np.zeros((farms, detailed[0], 4))
        lead_failures = np.zeros((paths, kinds), dtype=np.int64)
        return cls(np.zeros((paths, years)), np.zeros((paths, years)), *by_farm, lead_failures, months)

    def add(self, some: "Tally", first_farm: int, first_path: int) -> None:
        farms, paths = (
            slice(first_farm, first_farm + len(some.by_farm)),
            slice(first_path, first_path + len(some.by_year)),
        )
        self.by_year[paths] += some.by_year
        self.discounted[paths] += some.discounted
        self.by_farm[farms, paths] += some.by_farm
        self.detail[farms] += some.detail
        self.spending[farms] += some.spending
        self.lead_failures[paths] += some.lead_failures
