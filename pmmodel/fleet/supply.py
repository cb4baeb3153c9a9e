"""The pool of spares: which part goes to which turbine, and what to order. All farms of a model share one pool.

Each month, a turbine claims a new part if it has a finding, or would fit one within the part's lead time. A part that
is kept for a turbine stays its own while it claims one. The others, on the shelf or on their way, go in this order to

1. standing turbines, those that lose most first
2. pinned work, and alarmed parts, the likeliest to fail first
3. the spares to keep for failures to come
4. work that could as well wait for a new order, and healthy parts that are due
5. work that need not be ordered for yet

Whatever is still missing is ordered, and arrives one lead time later. For example, with one spare to keep and one on
the shelf, a failure takes that one and another is ordered. A second failure then waits for that order, and a third
part is ordered for the shelf.

Under immediate repairs a failure never waits, and a part is ordered only once its visit has been decided.
A farm pays for the parts that are ordered for it, and for refilling the shelf after it. If another farm takes such a
part, it pays the first one back. The rest is shared.
"""

from pmmodel.fleet.bids import Bids
from pmmodel.fleet.claims import HEALTHY, SHELF, Claims, list_claims, set_arrival
from pmmodel.fleet.state import (
    NEVER,
    RUN_TO_FAILURE,
    Record,
    Scenario,
    State,
)
from pmmodel.fleet.tally import Calendar, Tally, count_spares
from pmmodel.jit.compiling import inner, kernel
from pmmodel.model.turbine import Ints

ALL_FARMS = -1


@kernel
def allot_parts(
    scenario: Scenario,
    state: State,
    bids: Bids,
    claims: Claims,
    calendar: Calendar,
    now: int,
    may_order: bool,
    news_only: bool,
) -> None:
    """Set `arrives` for each part that is claimed. A turbine for which that changes bids anew.

    If it `may_order`, it refills the shelf, and `order_parts` must follow.
    """
    kinds, count = scenario.pool.kinds, list_claims(scenario, state, bids, claims, now, news_only)
    for kind in range(len(kinds)):
        state.unclaimed[kind] = state.supply[kind, now]
        for month in range(now, _last_delivery(kinds[kind], now) + 1):
            claims.free[kind, month] = state.supply[kind, month]
    for place in range(count):
        part = state.parts[claims.listed[place].turbine, claims.listed[place].slot]
        part.kept = max(part.kept, now) if part.kept and claims.free[part.kind, max(part.kept, now)] else 0
        claims.free[part.kind, part.kept] -= part.kept > 0
    urgent, unhurried = _count_before(SHELF, claims), _count_before(HEALTHY, claims)
    for place in range(count + 1):
        if place == urgent and (scenario.is_scheduled or state.policy != RUN_TO_FAILURE):
            _fill_shelf(scenario, state, claims, urgent, calendar, now, may_order)
        for later in range(unhurried, count if place == unhurried and now > 1 else 0):
            _stay_as_served(state, claims, claims.listed[claims.order[later]], now)
        if place < count:
            _serve(scenario, state, claims, claims.listed[claims.order[place]], calendar, now, may_order)
    for kind in range(len(kinds) if may_order and now == 1 and len(calendar.visit) else 0):
        calendar.at_hand[kind] = has_spare_to_give(scenario, state, kind, now)


@inner
def _count_before(urgency: int, claims: Claims) -> int:
    count = 0
    while count < claims.size[0] and claims.listed[claims.order[count]].urgency < urgency:
        count += 1
    return count


@inner
def _stay_as_served(state: State, claims: Claims, claim: Record, now: int) -> None:
    """A healthy part keeps last month's delivery if it can. Each swap would make two turbines bid anew."""
    part = state.parts[claim.turbine, claim.slot]
    month = max(part.arrives, now)
    if part.arrives and not part.kept and month <= claim.latest and claims.free[part.kind, month]:
        claims.free[part.kind, month] -= 1
        claim.stays = month


@inner
def start_pool(scenario: Scenario, state: State) -> None:
    for kind in range(len(state.supply) * scenario.pool.is_shared):
        for month in range(state.supply.shape[1]):
            state.supply[kind, month] = scenario.pool.supply[kind, month]
        for farm in range(len(scenario.farms)):
            state.owed[farm, kind] = 0.0


@inner
def _fill_shelf(
    scenario: Scenario, state: State, claims: Claims, served: int, calendar: Calendar, now: int, may_order: bool
) -> None:
    for kind in range(len(scenario.pool.kinds)):
        for _ in range(scenario.pool.levels[kind, now]):
            if not _take(scenario, claims, kind, now, NEVER, now) and may_order:
                _order(scenario, state, kind, _who_emptied_shelf(state, claims, served, kind), now)
                if now == 1 and len(calendar.visit):
                    calendar.for_shelf[kind] += 1


@kernel
def _who_emptied_shelf(state: State, claims: Claims, served: int, kind: int) -> int:
    """The farm that has fitted or been promised most parts beyond those that it has paid for; or ALL_FARMS."""
    payer, most = ALL_FARMS, 0.0
    for farm in range(len(state.owed)):
        claims.owed[farm] = state.owed[farm, kind]
    for place in range(served):
        claim = claims.listed[claims.order[place]]
        part = state.parts[claim.turbine, claim.slot]
        claims.owed[state.turbines[claim.turbine].farm] += part.kind == kind and part.arrives > 0
    for farm in range(len(state.owed)):
        if claims.owed[farm] > most:
            payer, most = farm, claims.owed[farm]
    return payer


@inner
def _serve(
    scenario: Scenario, state: State, claims: Claims, claim: Record, calendar: Calendar, now: int, may_order: bool
) -> None:
    """A turbine may swap the part that is kept for it for one that comes sooner."""
    turbine, part = state.turbines[claim.turbine], state.parts[claim.turbine, claim.slot]
    held, claim.stays = part.kept or claim.stays, 0
    claims.free[part.kind, held] += held > 0
    latest = held or claim.latest
    if claim.urgency < SHELF and claim.is_worth_ordering and not _has_surplus(scenario, claims, part.kind, now):
        latest = held or min(latest, now + part.lead)  # one is ordered either way, so the shelf gets the late one
    arrives = _take(scenario, claims, part.kind, min(claim.wanted, held or NEVER), latest, now)
    state.unclaimed[part.kind] -= arrives == now
    if may_order and now == 1 and len(calendar.visit):
        calendar.arrives[claim.turbine, claim.slot] = arrives
    claim.is_worth_ordering &= not arrives
    set_arrival(turbine, part, arrives, now)


@inner
def order_parts(scenario: Scenario, state: State, claims: Claims, visits: Ints, calendar: Calendar, now: int) -> None:
    """For the claims that got none, but not for a healthy part that would come after its turbine's visit."""
    for place in range(claims.size[0]):
        claim = claims.listed[place]
        turbine, part = state.turbines[claim.turbine], state.parts[claim.turbine, claim.slot]
        is_too_late = scenario.is_scheduled and claim.urgency == HEALTHY and 0 < visits[claim.turbine] < now + part.lead
        if claim.is_worth_ordering and not is_too_late:
            _order(scenario, state, part.kind, turbine.farm, now)
            note_order(calendar, claim.turbine, claim.slot, now)
            part.kept = 0 if scenario.is_scheduled else now + part.lead
            set_arrival(turbine, part, now + part.lead, now)


@inner
def note_order(calendar: Calendar, i: int, slot: int, now: int) -> None:
    if len(calendar.visit) and not calendar.visit[i] and not calendar.ordered[i, slot]:
        calendar.ordered[i, slot] = now


@inner
def _last_delivery(kind: Record, now: int) -> int:
    return int(max(kind.last_delivery, now + kind.lead))


@inner
def _has_surplus(scenario: Scenario, claims: Claims, kind: int, now: int) -> bool:
    free = 0
    for month in range(now, _last_delivery(scenario.pool.kinds[kind], now) + 1):
        free += claims.free[kind, month]
    return bool(free > scenario.pool.levels[kind, now])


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
def _order(scenario: Scenario, state: State, kind: int, payer: int, now: int) -> None:
    state.supply[kind, now + scenario.pool.kinds[kind].lead] += 1
    if payer == ALL_FARMS:
        _share_out(scenario, state, kind, 1.0, now)
    else:
        state.bought[payer, kind] += 1
        state.owed[payer, kind] -= 1


@kernel
def _share_out(scenario: Scenario, state: State, kind: int, parts: float, now: int) -> None:
    """The price of so many. The farms that draw on the pool then bear it by their number of turbines, or else all."""
    drawing = 0.0
    for farm in range(len(scenario.farms)):
        drawing += scenario.pool.shares[farm, kind] * _draws_on_pool(scenario.farms[farm], now)
    for farm in range(len(scenario.farms)):
        weight = _draws_on_pool(scenario.farms[farm], now) / drawing if drawing else 1.0
        state.bought[farm, kind] += parts * weight * scenario.pool.shares[farm, kind]


@inner
def _draws_on_pool(farm: Record, now: int) -> bool:
    return bool(farm.covered < now <= farm.ends)


@inner
def hope_for_a_spare(scenario: Scenario, state: State, part: Record, now: int) -> None:
    """A part that has just failed or raised an alarm bids as if it got the pool's first. `allot_parts` then says."""
    if scenario.pool.is_shared and part.lead:
        for month in range(now + part.lead - 1, now - 1, -1):
            if state.supply[part.kind, month]:
                part.arrives = month


@inner
def has_spare_to_give(scenario: Scenario, state: State, kind: int, now: int) -> bool:
    """Whether the shelf has one that no turbine counts on, beyond those to keep."""
    return bool(scenario.pool.is_shared and state.unclaimed[kind] > scenario.pool.levels[kind, now])


@inner
def take_from_shelf(scenario: Scenario, state: State, turbine: Record, part: Record, now: int) -> bool:
    """For a part that is being fitted. Its job is charged the whole price, so whoever ordered it is paid back."""
    is_its_own = 0 < part.arrives <= now
    if not (scenario.pool.is_shared and state.supply[part.kind, now] and (is_its_own or state.unclaimed[part.kind])):
        return False
    state.unclaimed[part.kind] -= not is_its_own
    state.supply[part.kind, now] -= 1
    payer = _who_paid(state, turbine.farm, part.kind)
    state.bought[payer, part.kind] -= 1
    state.owed[payer, part.kind] += 1
    return True


@inner
def _who_paid(state: State, farm: int, kind: int) -> int:
    """The farm itself, unless it has no order of its own left to fit and another farm has."""
    payer = farm
    for other in range(len(state.owed) if state.owed[farm, kind] >= 0 else 0):
        if state.owed[other, kind] < min(state.owed[payer, kind], 0):
            payer = other
    return payer


@inner
def hold_spares(scenario: Scenario, state: State, tally: Tally, path: int, now: int) -> None:
    """At the end of the month."""
    for kind in range(len(scenario.pool.kinds) * scenario.pool.is_shared):
        state.supply[kind, now + 1] += state.supply[kind, now]
        if state.supply[kind, now]:
            _share_out(scenario, state, kind, state.supply[kind, now] * scenario.pool.kinds[kind].holding_share, now)
        for farm in range(len(scenario.farms)):
            if state.bought[farm, kind]:
                count_spares(scenario, tally, farm, kind, path, now, state.bought[farm, kind])
                state.bought[farm, kind] = 0.0
