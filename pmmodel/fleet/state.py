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
Fates = NDArray[np.int32]  # [turbine, path, slot, nth, (months to its failure, to its alarm)]; 0 until it is drawn

RUN_TO_FAILURE, ON_ALARM, PLAN, THRESHOLD = range(4)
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
    decided=np.int64,  # the month that this month's decision gives it, while its parts are being ordered
    is_pinned=np.bool_,
    pin_month=np.int64,  # of its next pin, which outlasts a failure
    rated_mw=np.float64,
    is_standing=np.bool_,
    is_covered=np.bool_,  # it failed under a warranty or contract, whose provider repairs it in the month of `visit`
    has_claims=np.bool_,  # on the pool of spares
    first_bid=np.int64,  # the first month for which it bids
    bids_expire=np.int64,  # the month in which its bids must be worked out anew
    last_event=np.int64,
    next_event=np.int64,  # a failure or an alarm, which no decision may look at
)
PART = record(
    kind=np.int64,  # its model and slot, as a place in `Pool.kinds`
    column=np.int64,  # in the tally
    lead=np.int64,
    age_row=np.int64,  # of `Scenario.possible_ages`, or -1
    fitted=np.int64,
    condition=np.int64,
    is_failed=np.bool_,
    is_doomed=np.bool_,  # it is all but sure to fail before a new order could come, so it claims one without a bid
    lifetime=np.int32,  # of the one in place at the start, as a column of `Scenario.shape`
    kept=np.int64,  # the month from which the pool has a new one that is kept for this turbine
    stake=np.float64,  # of its claim on the pool
    staked_in=np.int64,  # the month in which that was worked out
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
    crane_lead=np.int64,
    has_cover=np.bool_,  # by a warranty or contract, even one that has ended
    covered=np.int64,  # the last month in which its provider decides and pays
    ends=np.int64,
    call_count=np.int64,  # the baselines call a crane when so many turbines wait
)
SITE = record(  # one farm in one month
    is_booked=np.bool_,  # a crane, before the plan
    crane_chance=np.float64,  # p, which is higher on either side of a closed season
    cranes_due=np.float64,  # how many months' cranes come in this one, for that reason
    energy=np.float64,  # MWh for each MW
    production=np.float64,  # what that earns
    produced=np.float64,  # the discounted sum of that, through this month
)
KIND = record(  # one part of one model
    lead=np.int64,
    price=np.float64,  # of an order; 0 where parts are paid for when they are fitted
    holding_share=np.float64,  # of that price, for a month on the shelf
    work_months=np.float64,
    column=np.int64,
    last_delivery=np.int64,  # of the parts that were ordered before the plan
)
PIN = record(month=np.int64, price=np.float64)


@by_reference
class Pool(NamedTuple):
    """The spares, which all farms of a model share. Unless it `is_shared`, each turbine orders its own."""

    kinds: Records
    supply: Ints  # [kind, month]: the parts that arrive, with those on the shelf in month 1
    levels: Ints  # [kind, month]: the spares to keep, on the shelf or on order
    unused: Floats  # [kind, month]: the chance that no later failure would take a part that is left over
    shares: Floats  # [farm, kind]: of the cost of keeping them
    is_shared: bool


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
    shape: Floats  # [path, lifetime]
    scale: Floats
    drift: Floats  # [path, kind, year from the plan month]: a factor on the hazard, which is 1 after those years
    successors: Ints  # [lifetime]: that of the parts that will be fitted in its place
    futures: Ints  # [path]: the number from which its lives are drawn
    fleet_capacity: float
    cap: Floats  # [year]; the first is what is left of it
    months_into_year: int  # of the plan month: 0 for January
    longest_lead: int
    months_to_wait: int  # how far ahead a farm looks for a better month to call its crane
    discounts: Floats  # [month]
    change_cost: float
    holds_ordered_visits: bool  # a visit stays in its month once a part is on order for it
    is_scheduled: bool  # a failed turbine stands until a crane comes
    sites: Records  # [farm, month], or empty under immediate repairs
    pool: Pool
    last_month: int = NEVER  # that is simulated
    protected_until: int = 0  # the month of the last visit that `change_cost` protects
    firm_until: int = 0  # the plan month's decision is final for all months up to this one
    one_in: int = 1  # of the turbines that no limit couples lives on each path, and counts for all in `discounted`

    def ledger(self) -> Ledger:
        """With no visit booked."""
        terms = self.farms["mobilisation"], self.farms["capacity"], self.fleet_capacity
        ledger = Ledger.empty(*terms, self.cap, self.months_into_year, len(self.discounts) - 1)
        return ledger._replace(cranes=self.sites["is_booked"].copy()) if self.is_scheduled else ledger

    def on_paths(self, futures: Ints) -> "Scenario":
        """With the first path's lifetimes on all of them, and no drift."""
        shape, scale = (np.tile(truth[0], (len(futures), 1)) for truth in (self.shape, self.scale))
        return self._replace(shape=shape, scale=scale, drift=np.zeros((0, 0, 0)), futures=futures)

    def only(self, first: int, end: int) -> tuple[list[int], "Scenario"]:
        """The groups of those turbines, and their scenario, with groups and farms numbered from 0."""
        turbines = self.turbines[first:end].copy()
        own = slice(turbines["farm"][0], turbines["farm"][-1] + 1)
        farms, pool = self.farms[own].copy(), self.pool._replace(shares=self.pool.shares[own])
        groups, turbines["group"] = np.unique(turbines["group"], return_inverse=True)
        turbines["farm"] -= turbines["farm"][0]
        for edge in ("first", "end"):
            farms[edge] = np.clip(farms[edge] - first, 0, end - first)
        clusters = np.unique(np.clip(self.clusters - first, 0, end - first))
        some = self._replace(turbines=turbines, parts=self.parts[first:end], farms=farms, clusters=clusters)
        return groups.tolist(), some._replace(sites=self.sites[own], pool=pool)


@by_reference
class Prices(NamedTuple):
    """The tables that a group of turbines decides by, in which preventive work costs `money_factor` times its price."""

    tables: Tables
    crane_share: float  # which the tables add to h0
    money_factor: float
    work_loss: float  # the production lost during a visit, which they add to h0 too
    failure_cost: Floats  # g, without the wait for a part that they add to it


@by_reference
class State(NamedTuple):
    """The turbines on one path, under one policy."""

    policy: int
    prices: list[Prices]  # by group
    turbines: Records
    parts: Records
    ledger: Ledger  # of the visits that are booked
    supply: Ints  # as in `Pool`, with those on the shelf in the month being decided
    unclaimed: Ints  # [kind]: those of them that no turbine counts on
    bought: Floats  # [farm, kind]: the parts that it orders in this month, less those that it fits from the shelf
    owed: Floats  # the same: the parts that it has fitted, less those that it has paid for
    fates: Fates  # which no decision may look at


@formula
def is_at_hand(needs_no_order: Any, arrives: Any, month: int) -> Any:
    """Whether a crew that is at the turbine in that month can fit a new part. It takes arrays too."""
    return needs_no_order | ((arrives > 0) & (arrives <= month))


@inner
def soonest(turbine: Record, part: Record, now: int) -> int:
    """The first month in which a visit that is decided now can replace the part."""
    return int(max(part.arrives if part.arrives else now + part.lead, 0 if part.is_failed else turbine.held_until, now))


@inner
def wants_replacing(state: State, turbine: Record, part: Record, slot: int, month: int) -> bool:
    """Whether the policy would replace this working part, with a crew there in that month."""
    if state.policy == PLAN:
        tables = state.prices[turbine.group].tables
        return is_due(tables, slot, month - part.fitted, part.condition, turbine.ends - month)
    return bool(state.policy != RUN_TO_FAILURE and part.condition > QUIET)


@inner
def goes_at_visit(state: State, turbine: Record, part: Record, slot: int, month: int, now: int) -> bool:
    is_wanted = part.is_failed or wants_replacing(state, turbine, part, slot, month)
    return bool(month >= soonest(turbine, part, now) and is_wanted)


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
    setup = (prices.tables.visit_setup[turbine.ends - month] - prices.crane_share) / prices.money_factor
    return float(setup - prices.work_loss)


@inner
def price_of_visit(state: State, i: int, month: int, now: int) -> float:
    """What counts against the cap: h0 + Σ (h + m·age), without the crane. For a repair that is nothing."""
    turbine, parts = state.turbines[i], state.parts[i]
    if turbine.is_standing:
        return 0.0
    price = price_of_setup(state, turbine, month)
    for j in range(count_parts(state, turbine)):
        if goes_at_visit(state, turbine, parts[j], j, month, now):
            price += price_of_part(state, turbine, parts[j], j, month)
    return price


@inner
def production_after(scenario: Scenario, turbine: Record, month: int) -> float:
    """What it would earn from the next month to end of life, at its worth in `month`."""
    rest = scenario.sites[turbine.farm, turbine.ends].produced - scenario.sites[turbine.farm, month].produced
    return float(turbine.rated_mw * rest / scenario.discounts[month])
