"""What the simulator adds up: money and parts on each path, or the visits of a path without events."""

from typing import NamedTuple

import numpy as np

from pmmodel.jit.references import by_reference
from pmmodel.model.turbine import Bools, Floats, Ints

# The last axis of `Tally.detail`, which counts parts and has their COST; and of `Tally.spending`, which ends in CRANES.
FAILURES, SCHEDULED, CHANGED_AT_FAILURES, COST = range(4)
CRANES = COST


@by_reference
class Tally(NamedTuple):
    """The arrays by farm cover the forecast's months alone, and `detail` may cover none."""

    by_year: Floats  # [path, year], to end of life
    discounted: Floats  # the same, at its worth in the plan month
    by_farm: Floats  # [farm, path, year]
    detail: Floats  # [farm, month, column, what], summed over paths; a set-up cost is split among its parts
    spending: Floats  # [farm, month, what], likewise; a set-up cost goes with the failure or the visit
    lead_failures: Ints  # [path, kind]: within the part's lead time from now
    months: int
    without_luck: Floats  # [farm, path], discounted; or empty. See `luck`

    @classmethod
    def empty(
        cls, paths: int, years: int, kinds: int, farms: int, farm_years: int, detailed: tuple[int, ...], months: int
    ) -> "Tally":
        """`detailed` is the shape of one farm's `detail`."""
        by_farm = np.zeros((farms, paths, farm_years)), np.zeros((farms, *detailed)), np.zeros((farms, detailed[0], 4))
        lead_failures = np.zeros((paths, kinds), dtype=np.int64)
        return cls(
            np.zeros((paths, years)), np.zeros((paths, years)), *by_farm, lead_failures, months, np.zeros((0, 0))
        )

    def add(self, some: "Tally", first_farm: int, first_path: int) -> None:
        farms = slice(first_farm, first_farm + len(some.by_farm))
        paths = slice(first_path, first_path + len(some.by_year))
        self.by_year[paths] += some.by_year
        self.discounted[paths] += some.discounted
        self.by_farm[farms, paths] += some.by_farm
        self.detail[farms] += some.detail
        self.spending[farms] += some.spending
        self.lead_failures[paths] += some.lead_failures


@by_reference
class Calendar(NamedTuple):
    """Each turbine's first visit if nothing fails and no alarm comes. It is empty in any other simulation."""

    visit: Ints  # the month, or 0
    replaced: Bools  # [turbine, slot]
    turned_away_by: Ints  # the limit that last refused its bid before then, if any did

    @classmethod
    def empty(cls, turbines: int, slots: int) -> "Calendar":
        return cls(np.zeros(turbines, np.int64), np.zeros((turbines, slots), np.bool_), np.zeros(turbines, np.int64))
