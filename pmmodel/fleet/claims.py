"""Which new parts the turbines ask of the pool, and how urgently. `supply` serves these claims in their order."""

from typing import NamedTuple

import numpy as np

from pmmodel.fleet.bids import Bids, bid_for, has_bids
from pmmodel.fleet.ledger import FITS, capacity_in_the_way, has_crane, money_left
from pmmodel.fleet.state import (
    NEVER,
    PLAN,
    Record,
    Records,
    Scenario,
    State,
    count_parts,
    price_of_part,
    price_of_setup,
    production_after,
    record,
    wants_replacing,
)
from pmmodel.jit.compiling import inner, kernel
from pmmodel.jit.references import by_reference
from pmmodel.jit.sorting import sorter
from pmmodel.model.sweep import rows_of
from pmmodel.model.tables import QUIET
from pmmodel.model.turbine import Floats, Ints

STANDING, ALARMED, SHELF, UNHURRIED, HEALTHY = range(5)
_PATIENCE = 3  # months for which an urgent job waits for a late delivery, rather than order a second part
_FIRM = 1e12  # as a stake
_A_YEAR = 12  # so far ahead a closed season may put off the month in which a part is wanted

CLAIM = record(
    turbine=np.int64,
    slot=np.int64,
    urgency=np.int64,
    stake=np.float64,  # among claims of the same urgency, the highest goes first
    wanted=np.int64,  # the month
    latest=np.int64,  # a part that comes after it is of no use
    is_worth_ordering=np.bool_,
    stays=np.int64,  # the month of a part that is held for it until it is served
)


@by_reference
class Claims(NamedTuple):
    """Room to work in."""

    listed: Records
    size: Ints  # one value: how many are listed
    order: Ints
    free: Ints  # [kind, month]: the supply that no claim has taken
    owed: Floats  # [farm]

    @classmethod
    def empty(cls, scenario: Scenario) -> "Claims":
        room = scenario.parts.size * scenario.pool.is_shared
        size, order = np.zeros(1, np.int64), np.zeros(room, np.int64)
        return cls(np.zeros(room, CLAIM), size, order, scenario.pool.supply.copy(), np.zeros(len(scenario.farms)))


@kernel
def list_claims(scenario: Scenario, state: State, bids: Bids, claims: Claims, now: int, news_only: bool) -> int:
    """With the most urgent first in `claims.order`. Returns their number.

    With `news_only`, this month's list stands but for the turbines that have had an event since.
    """
    count, soon = 0, now + scenario.longest_lead
    for place in range(claims.size[0] * news_only):
        if state.turbines[claims.listed[place].turbine].last_event != now:
            claims.listed[count], count = claims.listed[place], count + 1
    for i in range(len(state.turbines)):
        turbine = state.turbines[i]
        firm = turbine.pin_month or (0 if scenario.is_scheduled else turbine.visit or turbine.decided)
        if news_only and turbine.last_event != now:
            continue
        if not (turbine.has_claims or turbine.first_bid <= soon or 0 < firm <= soon or turbine.is_standing):
            continue
        turbine.has_claims, next_bid = False, _next_bid(scenario, state, bids, i, now, soon + _A_YEAR)
        for j in range(count_parts(state, turbine)):
            part, claim = state.parts[i, j], claims.listed[count]
            claim.turbine, claim.slot = i, j
            turbine.has_claims |= part.condition > QUIET  # it may claim one later
            if part.lead and (
                _claim_for_firm_visit(turbine, part, firm, now, claim)
                if firm and part.is_booked
                else _claim(scenario, state, bids, next_bid, now, claim)
            ):
                turbine.has_claims, count = True, count + 1
            else:
                part.kept = part.staked_in = 0
                set_arrival(turbine, part, 0, now)
    claims.size[0] = count
    for place in range(count):
        claims.order[place] = place
    _sort(claims.listed, claims.order, 0, count)
    return count


@inner
def _goes_before(claim: Record, other: Record) -> bool:
    if claim.urgency != other.urgency:
        return bool(claim.urgency < other.urgency)
    return bool(claim.stake > other.stake if claim.stake != other.stake else claim.turbine < other.turbine)


_sort = sorter(_goes_before)


@inner
def _next_bid(scenario: Scenario, state: State, bids: Bids, i: int, now: int, last: int) -> int:
    turbine = state.turbines[i]
    if not has_bids(scenario, state):
        return NEVER if turbine.visit or now > turbine.ends else now
    for month in range(max(now, turbine.first_bid), 0 if turbine.visit else min(last, turbine.ends) + 1):
        if bids.amount[i, month]:
            return month
    return NEVER


@inner
def _claim_for_firm_visit(turbine: Record, part: Record, month: int, now: int, claim: Record) -> bool:
    """Whether the turbine claims that part. If so, `claim` is filled in."""
    delivery = now + part.lead
    is_urgent = turbine.pin_month or month < delivery
    claim.urgency, claim.stake = STANDING if part.is_failed else ALARMED if is_urgent else UNHURRIED, _FIRM - month
    claim.wanted, claim.is_worth_ordering = month, month <= delivery
    claim.latest = delivery + _PATIENCE if turbine.pin_month else month
    return bool(month <= delivery or part.kept or part.arrives or part.condition > QUIET)


@inner
def _claim(scenario: Scenario, state: State, bids: Bids, next_bid: int, now: int, claim: Record) -> bool:
    """The same, for a turbine that still bids."""
    i, j = claim.turbine, claim.slot
    turbine, part = state.turbines[i], state.parts[i, j]
    delivery, has_finding = now + part.lead, part.is_failed or part.condition > QUIET
    if part.is_doomed and not part.is_failed and delivery < turbine.ends:
        claim.urgency, claim.stake = ALARMED, _stake(scenario, state, turbine, part, j, now)
        claim.wanted, claim.latest = now, delivery + _PATIENCE
        claim.is_worth_ordering = scenario.is_scheduled and _repair_would_pay(scenario, state, turbine, j, delivery)
        return True
    if turbine.decided and not has_finding:  # the visit that it has just been given leaves the part in
        return False
    if next_bid == NEVER or not (next_bid <= delivery or has_finding or part.arrives or part.kept):
        return False
    month = min(max(next_bid, delivery), turbine.ends)
    if not (
        part.is_failed
        or wants_replacing(state, turbine, part, j, month)
        or wants_replacing(state, turbine, part, j, next_bid)
    ):
        return False
    claim.wanted = _first_chance(scenario, state, i, j, now, min(month + _A_YEAR, turbine.ends))
    if claim.wanted == NEVER:
        return False
    can_order_later = scenario.is_scheduled and not part.is_failed and max(next_bid, claim.wanted) > delivery
    if has_finding and can_order_later:
        claim.urgency = HEALTHY
    elif has_finding and claim.wanted < delivery:
        claim.urgency = STANDING if part.is_failed else ALARMED
    else:
        claim.urgency = UNHURRIED if has_finding else HEALTHY
    claim.stake, claim.latest = _stake(scenario, state, turbine, part, j, now), max(month, claim.wanted)
    claim.is_worth_ordering = False
    if scenario.is_scheduled:
        claim.latest = max(claim.latest, delivery + _PATIENCE) if has_finding else NEVER
        is_time = max(next_bid, claim.wanted) <= delivery <= turbine.ends
        claim.is_worth_ordering = is_time and _is_worth_ordering(scenario, state, bids, i, part, month, now)
    if claim.urgency == HEALTHY:  # or a turbine that would not order one could take each that another orders
        claim.stake += claim.is_worth_ordering + 2 * (_has_finding(state, i) and not can_order_later)
    return True


@inner
def _has_finding(state: State, i: int) -> bool:
    found = state.turbines[i].is_standing
    for j in range(count_parts(state, state.turbines[i])):
        found |= state.parts[i, j].condition > QUIET
    return bool(found)


@inner
def _repair_would_pay(scenario: Scenario, state: State, turbine: Record, j: int, month: int) -> bool:
    prices = state.prices[turbine.group]
    cost = prices.failure_cost[j] + price_of_setup(state, turbine, month) + scenario.farms[turbine.farm].mobilisation
    return bool(production_after(scenario, turbine, month) > cost + prices.tables.renewed[turbine.ends - month])


@inner
def _first_chance(scenario: Scenario, state: State, i: int, j: int, now: int, last: int) -> int:
    """The first month up to `last` in which a crew could fit the part, as far as the ledger has room; or NEVER."""
    turbine, part = state.turbines[i], state.parts[i, j]
    is_open, bookable = state.prices[turbine.group].tables.is_open, now + scenario.farms[turbine.farm].crane_lead
    for month in range(now if part.is_failed else max(now, turbine.held_until), last + 1):
        if (
            is_open[turbine.ends - month]
            and (month >= bookable or has_crane(state.ledger, turbine.farm, month))
            and capacity_in_the_way(state.ledger, turbine.farm, month, 1) == FITS
            and (part.is_failed or price_of_part(state, turbine, part, j, month) <= money_left(state.ledger, month))
        ):
            return month
    return NEVER


@inner
def _stake(scenario: Scenario, state: State, turbine: Record, part: Record, j: int, now: int) -> float:
    """What waiting for a new order costs: a month's production, or the chance that the part fails first.

    It holds until the turbine's next event, so that two claims do not swap their parts while nothing happens.
    """
    if part.staked_in <= turbine.last_event:
        part.staked_in, part.stake, left = now, 0.0, turbine.ends - now + 1
        if part.is_failed:
            part.stake = turbine.rated_mw * scenario.sites[turbine.farm, now].production
        else:
            tables, age = state.prices[turbine.group].tables, max(now - 1 - part.fitted, 0)
            hazards = rows_of(tables, j, age, part.condition, left)[0]
            for month in range(min(part.lead + 1, left)):
                part.stake += (1 - part.stake) * hazards[month]
    return float(part.stake)


@inner
def _is_worth_ordering(
    scenario: Scenario, state: State, bids: Bids, i: int, part: Record, month: int, now: int
) -> bool:
    """A part that waits for a crane costs its keep, and its price if none comes while it is worth fitting."""
    turbine, kind = state.turbines[i], scenario.pool.kinds[part.kind]
    if state.policy != PLAN:
        return bool(
            bids.amount[i, month] * scenario.farms[turbine.farm].call_count >= scenario.farms[turbine.farm].mobilisation
        )
    gained, unfitted, no_visit = 0.0, 1.0, 0.0 if turbine.is_standing else bids.passing[i, turbine.ends]
    for later in range(month, min(month + _A_YEAR, turbine.ends) + 1):
        amount, chance = bids.amount[i, later], scenario.sites[turbine.farm, later].crane_chance
        if later == month and amount:  # less what it counts on of parts that cannot be there by then
            amount = max(bid_for(scenario, state, bids, i, month, month, now), 0.0)
            if not amount and not (part.is_failed or part.condition > QUIET):
                return False
        if amount:
            is_certain = amount >= scenario.farms[turbine.farm].call_price or has_crane(
                state.ledger, turbine.farm, later
            )
            chance = 1.0 if is_certain else chance
            if (
                later == month
                and chance * amount < (1 - chance) * kind.price * kind.holding_share
                and part.condition <= QUIET
            ):
                return False
            gained += unfitted * chance * (no_visit - bids.cost[i, later]) / bids.weight[i, later]
            unfitted *= 1 - chance
    still_bids = month + _A_YEAR <= turbine.ends and bids.amount[i, month + _A_YEAR] > 0
    return bool(still_bids or gained > unfitted * kind.price)


@inner
def set_arrival(turbine: Record, part: Record, arrives: int, now: int) -> None:
    """The turbine bids anew, unless its bids counted on that month already."""
    is_as_before = arrives == (max(part.arrives, now) if part.arrives else 0)
    if not (is_as_before or arrives == max(part.priced_from, now)):
        turbine.bids_expire = 0
    part.arrives = arrives
