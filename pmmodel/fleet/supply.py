"""The pool of spares: which part goes to which turbine, and what to order. All farms of a model share one pool.

Each month, a turbine claims a new part if it would fit one within the part's lead time. The parts on the shelf and on
their way then go, in this order, to

1. standing turbines, those that lose most first
2. alarmed parts and pinned work, those that bid most first
3. the spares to keep for failures to come
4. healthy parts that are due

Whatever is still missing is ordered, and arrives one lead time later. For example, with one spare to keep and one on
the shelf, a failure takes that one and another is ordered. A second failure then waits for that order, and a third
part is ordered for the shelf.
"""

from typing import NamedTuple

import numpy as np

from pmmodel.fleet.bids import Bids
from pmmodel.fleet.ledger import has_crane
from pmmodel.fleet.state import NEVER, PLAN, Record, Records, Scenario, State, count_parts, record, wants_replacing
from pmmodel.fleet.tally import Calendar, Tally, count_spares
from pmmodel.jit.compiling import inner, kernel
from pmmodel.jit.references import by_reference
from pmmodel.model.sweep import rows_of
from pmmodel.model.tables import QUIET
from pmmodel.model.turbine import Ints

STANDING, ALARMED, HEALTHY = range(3)
_PATIENCE = 3  # months for which an urgent job waits for a late delivery, rather than order a second part
_A_YEAR = 12  # so far ahead a closed season may put off the month in which a part is wanted

CLAIM = record(
    turbine=np.int64,
    slot=np.int64,
    urgency=np.int64,
    stake=np.float64,  # among claims of the same urgency, the highest goes first
    wanted=np.int64,  # the month
    is_worth_ordering=np.bool_,
)


@by_reference
class Claims(NamedTuple):
    """Room to work in."""

    listed: Records
    order: Ints
    free: Ints  # [kind, month]: the supply that no claim has taken

    @classmethod
    def empty(cls, scenario: Scenario) -> "Claims":
        room = scenario.parts.size * scenario.pool.is_shared
        return cls(np.zeros(room, CLAIM), np.zeros(room, np.int64), scenario.pool.supply.copy())


@kernel
def allot_parts(
    scenario: Scenario,
    state: State,
    bids: Bids,
    claims: Claims,
    calendar: Calendar,
    now: int,
    may_order: bool,
) -> None:
    """Set `arrives` for each part that is claimed. A turbine for which that changes bids anew."""
    kinds, count = scenario.pool.kinds, _list_claims(scenario, state, bids, claims, now)
    for kind in range(len(kinds)):
        for month in range(now, _last_delivery(kinds[kind], now) + 1):
            claims.free[kind, month] = state.supply[kind, month]
    for place in range(count + 1):
        is_last = place == count
        claim = claims.listed[claims.order[0 if is_last else place]]
        was_urgent = place == 0 or claims.listed[claims.order[place - 1]].urgency != HEALTHY
        for kind in range(len(kinds) if was_urgent and (is_last or claim.urgency == HEALTHY) else 0):
            for _ in range(scenario.pool.levels[kind, now]):
                if not _take(scenario, claims, kind, now, NEVER, now) and may_order:
                    _order(scenario, state, kind, now)
                    if now == 1 and len(calendar.visit):
                        calendar.for_shelf[kind] += 1
        if is_last:
            break
        turbine, part = state.turbines[claim.turbine], state.parts[claim.turbine, claim.slot]
        latest = NEVER if claim.urgency == HEALTHY or part.is_kept else now + part.lead + _PATIENCE
        arrives = _take(scenario, claims, part.kind, claim.wanted, latest, now)
        if not arrives and may_order and claim.is_worth_ordering:
            _order(scenario, state, part.kind, now)
            arrives = now + part.lead
            note_order(calendar, claim.turbine, claim.slot, now)
        _set_arrival(turbine, part, arrives, now)


@inner
def note_order(calendar: Calendar, i: int, slot: int, now: int) -> None:
    if len(calendar.visit) and not calendar.visit[i] and not calendar.ordered[i, slot]:
        calendar.ordered[i, slot] = now


@inner
def _set_arrival(turbine: Record, part: Record, arrives: int, now: int) -> None:
    if arrives != max(part.priced_from, now) if arrives else part.arrives:
        turbine.bids_expire = 0 if arrives != max(part.arrives, now) or not part.arrives else turbine.bids_expire
    part.arrives = arrives


@inner
def _last_delivery(kind: Record, now: int) -> int:
    return int(max(kind.last_delivery, now + kind.lead))


@kernel
def _take(scenario: Scenario, claims: Claims, kind: int, wanted: int, latest: int, now: int) -> int:
    """The last part to arrive by the month `wanted`, or else the first after it. Returns its month, or 0."""
    found = 0
    for month in range(now, min(latest, _last_delivery(scenario.pool.kinds[kind], now)) + 1):
        if claims.free[kind, month] and (month <= wanted or not found):
            found = month
    if found:
        claims.free[kind, found] -= 1
    return found


@inner
def _order(scenario: Scenario, state: State, kind: int, now: int) -> None:
    state.supply[kind, now + scenario.pool.kinds[kind].lead] += 1
    state.owed[kind] += scenario.pool.kinds[kind].price


@inner
def hope_for_a_spare(scenario: Scenario, state: State, part: Record, now: int) -> None:
    """A part that has just failed or raised an alarm bids as if it got the pool's first. `allot_parts` then says."""
    if scenario.pool.is_shared and part.lead:
        for month in range(now + part.lead - 1, now - 1, -1):
            if state.supply[part.kind, month]:
                part.arrives = month


@inner
def take_from_shelf(scenario: Scenario, state: State, part: Record, now: int) -> bool:
    """For a part that is being fitted. The farm pays its whole price, and so pays the pool back."""
    if not (scenario.pool.is_shared and state.supply[part.kind, now]):
        return False
    state.supply[part.kind, now] -= 1
    state.owed[part.kind] -= scenario.pool.kinds[part.kind].price
    return True


@inner
def hold_spares(scenario: Scenario, state: State, tally: Tally, path: int, now: int) -> None:
    """At the end of the month."""
    for kind in range(len(scenario.pool.kinds) * scenario.pool.is_shared):
        on_shelf = state.supply[kind, now]
        state.supply[kind, now + 1] += on_shelf
        cost, state.owed[kind] = state.owed[kind] + on_shelf * scenario.pool.kinds[kind].holding, 0.0
        if cost:
            count_spares(scenario, tally, kind, path, now, cost)


@kernel
def _list_claims(scenario: Scenario, state: State, bids: Bids, claims: Claims, now: int) -> int:
    """With the most urgent first in `claims.order`. Returns their number."""
    count, soon = 0, now + scenario.longest_lead
    for i in range(len(state.turbines)):
        turbine = state.turbines[i]
        if not (
            turbine.has_claims or turbine.first_bid <= soon or 0 < turbine.pin_month <= soon or turbine.is_standing
        ):
            continue
        turbine.has_claims, next_bid = False, _next_bid(turbine, bids, i, now, soon + _A_YEAR)
        for j in range(count_parts(state, turbine)):
            part, claim = state.parts[i, j], claims.listed[count]
            if part.lead and _claim(scenario, state, bids, i, j, next_bid, now, claim):
                turbine.has_claims, place, count = True, count, count + 1
                while place and _goes_before(claim, claims.listed[claims.order[place - 1]]):
                    claims.order[place], place = claims.order[place - 1], place - 1
                claims.order[place] = count - 1
            else:
                _set_arrival(turbine, part, 0, now)
    return count


@inner
def _goes_before(claim: Record, other: Record) -> bool:
    return bool(claim.urgency < other.urgency or (claim.urgency == other.urgency and claim.stake > other.stake))


@inner
def _next_bid(turbine: Record, bids: Bids, i: int, now: int, last: int) -> int:
    for month in range(max(now, turbine.first_bid), 0 if turbine.visit else min(last, turbine.ends) + 1):
        if bids.amount[i, month]:
            return month
    return NEVER


@inner
def _claim(
    scenario: Scenario, state: State, bids: Bids, i: int, j: int, next_bid: int, now: int, claim: Record
) -> bool:
    """Whether the turbine claims that part. If so, `claim` is filled in."""
    turbine, part = state.turbines[i], state.parts[i, j]
    delivery, claim.turbine, claim.slot = now + part.lead, i, j
    if part.is_booked and turbine.pin_month:
        claim.urgency, claim.stake = STANDING if part.is_failed else ALARMED, np.inf
        claim.wanted, claim.is_worth_ordering = turbine.pin_month, turbine.pin_month <= delivery
        return bool(claim.is_worth_ordering or part.is_kept)
    is_urgent = part.is_failed or part.condition != QUIET
    if next_bid == NEVER or not (next_bid <= delivery or part.is_failed or part.arrives or part.is_kept):
        return False
    month = min(max(next_bid, delivery), turbine.ends)
    if not (
        part.is_failed
        or wants_replacing(state, turbine, part, j, month)
        or wants_replacing(state, turbine, part, j, next_bid)
    ):
        return False
    tables, wanted = state.prices[turbine.group].tables, now
    while wanted < next_bid and not (
        tables.is_open[turbine.ends - wanted]
        and (wanted >= now + scenario.farms[turbine.farm].crane_lead or has_crane(state.ledger, turbine.farm, wanted))
        and (part.is_failed or wanted >= turbine.held_until)
    ):
        wanted += 1
    claim.wanted, claim.urgency = wanted, STANDING if part.is_failed else ALARMED if is_urgent else HEALTHY
    claim.stake = np.inf if part.is_kept else _stake(scenario, state, turbine, part, j, now)
    claim.is_worth_ordering = delivery <= turbine.ends and _is_worth_ordering(scenario, state, bids, i, part, month)
    return True


@inner
def _stake(scenario: Scenario, state: State, turbine: Record, part: Record, j: int, now: int) -> float:
    """What a month's wait for the part costs: the production, or the chance of a failure."""
    if part.is_failed:
        return float(turbine.rated_mw * scenario.sites[turbine.farm, now].production)
    left = turbine.ends - now + 1
    return float(
        rows_of(state.prices[turbine.group].tables, j, max(now - 1 - part.fitted, 0), part.condition, left)[0][0]
    )


@inner
def _is_worth_ordering(scenario: Scenario, state: State, bids: Bids, i: int, part: Record, month: int) -> bool:
    """A part that waits for a crane costs its keep, and its price if none comes while it is worth fitting."""
    turbine, kind = state.turbines[i], scenario.pool.kinds[part.kind]
    if state.policy != PLAN:
        return bool(
            bids.amount[i, month] * scenario.farms[turbine.farm].call_count >= scenario.farms[turbine.farm].mobilisation
        )
    gained, unfitted, no_visit = 0.0, 1.0, 0.0 if turbine.is_standing else bids.passing[i, turbine.ends]
    for later in range(month, min(month + _A_YEAR, turbine.ends) + 1):
        amount, chance = bids.amount[i, later], scenario.sites[turbine.farm, later].crane_chance
        if amount:
            is_certain = amount >= scenario.farms[turbine.farm].call_price or has_crane(
                state.ledger, turbine.farm, later
            )
            chance = 1.0 if is_certain else chance
            if later == month and chance * amount < (1 - chance) * kind.holding and part.condition == QUIET:
                return False
            gained += unfitted * chance * (no_visit - bids.cost[i, later]) / bids.weight[i, later]
            unfitted *= 1 - chance
    still_bids = month + _A_YEAR <= turbine.ends and bids.amount[i, month + _A_YEAR] > 0
    return bool(still_bids or gained > unfitted * kind.price)
