"""What the rule works on: a `Scenario` that stays as it is, and a `State` that changes from month to month.

Month 1 is the plan month, and 0 stands for none. `now` is the month being decided, before its failures are known.
A farm's turbines stand next to each other. A cluster is the turbines that share a limit: the whole fleet, one farm,
or a turbine on its own.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmmodel.fleet.ledger import Ledger
from pmmodel.jit.compiling import formula, inner
from pmmodel.jit.references import by_reference
from pmmodel.model.prices import replacement_price
from pmmodel.model.sweep import is_due
from pmmodel.model.tables import QUIET, Tables
from pmmodel.model.turbine import Bools, Floats, Ints

Record = Any
Records = NDArray[Any]

RUN_TO_FAILURE, ON_ALARM, PLAN = range(3)
NEVER = 1_000_000


def record(**fields: type) -> np.dtype[Any]:
    """Its fields are attributes, in compiled code and in plain Python alike."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


TURBINE = record(
    key=np.uint64,  # from which its lifetimes are drawn
    number=np.int64,  # its place in the register, which settles ties
    group=np.int64,
    farm=np.int64,
    begins=np.int64,  # its first month of operation, from the plan month on
    ends=np.int64,
    held_until=np.int64,  # the first month in which it may have a visit
    published=np.int64,  # the month that the plan month's own decision gives it, or -1 until that is made
    protected=np.int64,  # the month of the previous plan's visit, if moving it costs `change_cost`
    protected_price=np.float64,  # of that visit, with its share of the crane
    next_pin=np.int64,
    pins_end=np.int64,
    visit=np.int64,  # the month that it is booked for
    price=np.float64,  # of that visit, as entered in the ledger
    is_pinned=np.bool_,
    first_bid=np.int64,  # the first month for which it bids
    bids_expire=np.int64,  # the month in which its bids must be worked out anew
    last_event=np.int64,
    next_event=np.int64,  # a failure or an alarm, which no decision may look at
)
PART = record(
    kind=np.int64,  # its model and slot, as a column of `Scenario.shape`
    column=np.int64,  # in the tally
    lead=np.int64,
    age_row=np.int64,  # of `Scenario.possible_ages`, or -1
    fitted=np.int64,
    condition=np.int64,
    arrives=np.int64,  # the month from which a new one that is on order or in stock can be fitted
    priced_from=np.int64,  # the first month in which the turbine's bids count on a new one
    is_booked=np.int64,  # for the turbine's visit
    nth=np.int64,
    fails=np.int64,
    alarms=np.int64,
)
FARM = record(
    first=np.int64,
    end=np.int64,
    is_limited=np.bool_,  # its turbines' visits bear on each other
    mobilisation=np.float64,
    capacity=np.float64,
    crane_chance=np.float64,  # p
    call_price=np.float64,  # K
)
PIN = record(month=np.int64, price=np.float64)


@by_reference
class Scenario(NamedTuple):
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
    months_to_wait: int  # how far ahead a farm looks for a better month to call its crane
    discounts: Floats  # [month]
    change_cost: float
    holds_ordered_visits: bool  # a visit stays in its month once a part is on order for it
    protected_until: int = 0  # the month of the last visit that `change_cost` protects
    firm_until: int = 0  # the plan month's decision is final for all months up to this one
    one_in: int = 1  # of the turbines that no limit couples lives on each path, and counts for all in `discounted`

    def ledger(self) -> Ledger:
        """With nothing booked."""
        terms = self.farms["mobilisation"], self.farms["capacity"], self.fleet_capacity
        return Ledger.empty(*terms, self.cap, self.months_into_year, len(self.discounts) - 1)

    def on_paths(self, futures: Ints) -> "Scenario":
        """With the first path's truth on all of them."""
        shape, scale = (np.tile(truth[0], (len(futures), 1)) for truth in (self.shape, self.scale))
        return self._replace(shape=shape, scale=scale, futures=futures)

    def only(self, first: int, end: int) -> tuple[list[int], "Scenario"]:
        """The groups of those turbines, and their scenario, with groups and farms numbered from 0."""
        turbines = self.turbines[first:end].copy()
        farms = self.farms[turbines["farm"][0] : turbines["farm"][-1] + 1].copy()
        groups, turbines["group"] = np.unique(turbines["group"], return_inverse=True)
        turbines["farm"] -= turbines["farm"][0]
        for edge in ("first", "end"):
            farms[edge] = np.clip(farms[edge] - first, 0, end - first)
        clusters = np.unique(np.clip(self.clusters - first, 0, end - first))
        parts = self.parts[first:end].copy()
        return groups.tolist(), self._replace(turbines=turbines, parts=parts, farms=farms, clusters=clusters)


@by_reference
class Prices(NamedTuple):
    """The tables that a group of turbines decides by, in which preventive work costs `money_factor` times its price."""

    tables: Tables
    crane_share: float  # which the tables add to h0
    money_factor: float


@by_reference
class State(NamedTuple):
    """The turbines on one path, under one policy."""

    policy: int
    prices: list[Prices]  # by group
    turbines: Records
    parts: Records
    ledger: Ledger  # of the visits that are booked


@formula
def is_at_hand(needs_no_order: Any, arrives: Any, month: int) -> Any:
    """Whether a crew that is at the turbine in that month can fit a new part. It takes arrays too."""
    return needs_no_order | ((arrives > 0) & (arrives <= month))


@inner
def soonest(turbine: Record, part: Record, now: int) -> int:
    """The first month in which a visit that is decided now can replace the part."""
    return int(max(part.arrives if part.arrives else now + part.lead, turbine.held_until, now))


@inner
def wants_replacing(state: State, turbine: Record, part: Record, slot: int, month: int) -> bool:
    """Whether the policy would replace this working part, with a crew there in that month."""
    if state.policy == PLAN:
        tables = state.prices[turbine.group].tables
        return is_due(tables, slot, month - part.fitted, part.condition, turbine.ends - month)
    return bool(state.policy == ON_ALARM and part.condition != QUIET)


@inner
def goes_at_visit(state: State, turbine: Record, part: Record, slot: int, month: int, now: int) -> bool:
    return month >= soonest(turbine, part, now) and wants_replacing(state, turbine, part, slot, month)


@inner
def count_parts(state: State, turbine: Record) -> int:
    return len(state.prices[turbine.group].tables.shape)


@inner
def price_of_part(state: State, turbine: Record, part: Record, slot: int, month: int) -> float:
    """What is really paid to replace it while it works."""
    prices = state.prices[turbine.group]
    price = replacement_price(prices.tables.replacement_cost[slot], prices.tables.value_loss[slot], month - part.fitted)
    return float(price / prices.money_factor)


@inner
def price_of_setup(state: State, turbine: Record, month: int) -> float:
    prices = state.prices[turbine.group]
    return float((prices.tables.visit_setup[turbine.ends - month] - prices.crane_share) / prices.money_factor)


@inner
def price_of_visit(state: State, i: int, month: int, now: int) -> float:
    """h0 + Σ (h + m·age), without the crane."""
    turbine, parts = state.turbines[i], state.parts[i]
    price = price_of_setup(state, turbine, month)
    for j in range(count_parts(state, turbine)):
        if goes_at_visit(state, turbine, parts[j], j, month, now):
            price += price_of_part(state, turbine, parts[j], j, month)
    return price
