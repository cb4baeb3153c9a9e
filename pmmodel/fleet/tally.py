"""What the simulator adds up: money and parts on each path, or the visits of a path without events."""

from typing import NamedTuple

import numpy as np

from pmmodel.fleet.state import Record, Scenario, State, count_parts
from pmmodel.jit.compiling import inner, kernel
from pmmodel.jit.references import by_reference
from pmmodel.model.turbine import Bools, Floats, Ints

# The last axis of `Tally.spending`. That of `Tally.detail` counts the first three as parts, and has their COST in
# place of the cranes.
FAILURES, SCHEDULED, CHANGED_AT_FAILURES, CRANES, LOST_PRODUCTION, SPARES = range(6)
COST = 3
BY_TURBINE = ("visit", "replaced", "turned_away_by", "bid", "ordered", "arrives")  # the fields of a `Calendar`


@by_reference
class Tally(NamedTuple):
    """The arrays by farm cover the forecast's months alone, and `detail` may cover none."""

    by_year: Floats  # [path, year], to end of life
    discounted: Floats  # the same, at its worth in the plan month
    by_farm: Floats  # [farm, path, year]
    lost: Floats  # [farm, path, year, (money, MWh)]: the production that is part of `by_farm`; or empty
    detail: Floats  # [farm, month, column, what], summed over paths; a set-up cost is split among its parts
    spending: Floats  # [farm, month, what], likewise; a set-up cost goes with the failure or the visit
    lead_failures: Ints  # [path, kind]: within the part's lead time from now
    months: int
    without_luck: Floats  # [farm, path], discounted; or empty. See `luck`
    first_job: Ints  # [turbine, path]: the month in which a crew first works on it, 0 for a provider's; or empty

    @classmethod
    def empty(cls, scenario: Scenario, months: int = 0, columns: int = 0) -> "Tally":
        """The first `months` are also tallied by farm and, given `columns`, by month and part."""
        paths, farms, years = len(scenario.futures), len(scenario.farms), len(scenario.cap)
        farm_years, detailed = (months + scenario.months_into_year + 11) // 12 * bool(months), months * bool(columns)
        last = SPARES if scenario.is_scheduled or scenario.pool.is_shared else COST
        return cls(
            by_year=np.zeros((paths, years)),
            discounted=np.zeros((paths, years)),
            by_farm=np.zeros((farms, paths, farm_years)),
            lost=np.zeros((farms, paths, farm_years * bool(scenario.is_scheduled and columns), 2)),
            detail=np.zeros((farms, detailed, columns, last + 1)),
            spending=np.zeros((farms, detailed, SPARES + 1)),
            lead_failures=np.zeros((paths, len(scenario.pool.kinds)), np.int64),
            months=months,
            without_luck=np.zeros((0, 0)),
            first_job=np.zeros((0, 0), np.int64),
        )

    def blank(self, farms: int, paths: int) -> "Tally":
        """For so many farms and paths."""
        return self._replace(
            by_year=np.zeros((paths, self.by_year.shape[1])),
            discounted=np.zeros((paths, self.by_year.shape[1])),
            by_farm=np.zeros((farms, paths, *self.by_farm.shape[2:])),
            lost=np.zeros((farms, paths, *self.lost.shape[2:])),
            detail=np.zeros((farms, *self.detail.shape[1:])),
            spending=np.zeros((farms, *self.spending.shape[1:])),
            lead_failures=np.zeros((paths, self.lead_failures.shape[1]), np.int64),
        )

    def add(self, some: "Tally", first_farm: int, first_path: int) -> None:
        farms = slice(first_farm, first_farm + len(some.by_farm))
        paths = slice(first_path, first_path + len(some.by_year))
        self.by_year[paths] += some.by_year
        self.discounted[paths] += some.discounted
        self.by_farm[farms, paths] += some.by_farm
        self.lost[farms, paths] += some.lost
        self.detail[farms] += some.detail
        self.spending[farms] += some.spending
        self.lead_failures[paths] += some.lead_failures


@by_reference
class Calendar(NamedTuple):
    """Each turbine's first visit if nothing fails and no alarm comes. It is empty in any other simulation."""

    visit: Ints  # the month, or 0
    replaced: Bools  # [turbine, slot]
    turned_away_by: Ints  # the limit that last refused its bid before then, if any did
    bid: Floats  # that won it the visit, or 0
    ordered: Ints  # [turbine, slot]: the month in which the pool orders a part for it before then, or 0
    # The others are of the plan month.
    arrives: Ints  # [turbine, slot]: the month from which it gets a part that the pool had already, or 0
    for_shelf: Ints  # [kind]: the spares that are ordered
    at_hand: Bools  # [kind]: the shelf has one to give

    @classmethod
    def empty(cls, cells: tuple[int, ...] = (0, 0), kinds: int = 0) -> "Calendar":
        visit, turned_away_by = np.zeros((2, cells[0]), np.int64)
        ordered, arrives = np.zeros((2, *cells), np.int64)
        by_turbine = visit, ordered > 0, turned_away_by, np.zeros(cells[0]), ordered, arrives
        return cls(*by_turbine, np.zeros(kinds, np.int64), np.zeros(kinds, np.bool_))

    @classmethod
    def joined(cls, each: list["Calendar"]) -> "Calendar":
        """Of farms that share no pool, unless there is only one."""
        return each[0]._replace(**{name: np.concatenate([getattr(own, name) for own in each]) for name in BY_TURBINE})


@kernel
def count_cost(scenario: Scenario, tally: Tally, farm: int, what: int, path: int, now: int, cost: float) -> None:
    year, path = (now - 1 + scenario.months_into_year) // 12, max(path, 0)
    stands_for = 1 if scenario.farms[farm].is_limited else scenario.one_in
    tally.by_year[path, year] += cost
    tally.discounted[path, year] += cost * scenario.discounts[now] * stands_for
    if len(tally.without_luck):
        tally.without_luck[farm, path] += cost * scenario.discounts[now]
    if now <= tally.months:
        tally.by_farm[farm, path, year] += cost
    if now <= tally.detail.shape[1]:
        tally.spending[farm, now - 1, what] += cost


@inner
def count_part(
    scenario: Scenario,
    tally: Tally,
    turbine: Record,
    part: Record,
    what: int,
    path: int,
    now: int,
    parts: int,
    cost: float,
) -> None:
    """A failure is counted when it happens, and its cost when it is repaired."""
    count_cost(scenario, tally, turbine.farm, what, path, now, cost)
    if now <= tally.detail.shape[1]:
        tally.detail[turbine.farm, now - 1, part.column, what] += parts
        tally.detail[turbine.farm, now - 1, part.column, COST] += cost
    if what == FAILURES and now <= part.lead:
        tally.lead_failures[max(path, 0), part.kind] += parts


@inner
def count_setup(
    scenario: Scenario, state: State, tally: Tally, i: int, what: int, path: int, now: int, cost: float
) -> None:
    """Once the turbine's parts have been fitted."""
    turbine, parts, fitted = state.turbines[i], state.parts[i], 0
    count_cost(scenario, tally, turbine.farm, what, path, now, cost)
    if now <= tally.detail.shape[1]:
        for j in range(count_parts(state, turbine)):
            fitted += parts[j].fitted == now
        for j in range(count_parts(state, turbine)):
            tally.detail[turbine.farm, now - 1, parts[j].column, COST] += (parts[j].fitted == now) * cost / fitted


@inner
def count_lost(
    scenario: Scenario, state: State, tally: Tally, i: int, slot: int, path: int, now: int, months: float
) -> None:
    """The production that one part costs a turbine, by stopping it for so many `months` at this month's wind."""
    turbine = state.turbines[i]
    site, stopped = scenario.sites[turbine.farm, now], turbine.rated_mw * months
    count_cost(scenario, tally, turbine.farm, LOST_PRODUCTION, path, now, stopped * site.production)
    if now <= tally.detail.shape[1]:
        year = (now - 1 + scenario.months_into_year) // 12
        tally.detail[turbine.farm, now - 1, state.parts[i, slot].column, LOST_PRODUCTION] += stopped * site.production
        tally.lost[turbine.farm, path, year, 0] += stopped * site.production
        tally.lost[turbine.farm, path, year, 1] += stopped * site.energy


@inner
def count_spares(scenario: Scenario, tally: Tally, farm: int, kind: int, path: int, now: int, parts: float) -> None:
    """The order price of so many."""
    cost = parts * scenario.pool.kinds[kind].price
    count_cost(scenario, tally, farm, SPARES, path, now, cost)
    if now <= tally.detail.shape[1]:
        tally.detail[farm, now - 1, scenario.pool.kinds[kind].column, SPARES] += cost
