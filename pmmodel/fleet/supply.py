"""The pool of spares: which part goes to which turbine, and what to order. All farms of a model share one pool.

Each month, a turbine claims a new part if it has a finding, or would fit one within the part's lead time. A part that
is kept for a turbine stays its own while it claims one. The others, on the shelf or on their way, go in this order to

1. standing turbines, those that lose most first
2. pinned work, and alarmed parts, the likeliest to fail first
3. the spares to keep for failures to come
4. work that could as well wait for a new order, and healthy parts that are due

Whatever is still missing is ordered, and arrives one lead time later. For example, with one spare to keep and one on
the shelf, a failure takes that one and another is ordered. A second failure then waits for that order, and a third
part is ordered for the shelf.

Under immediate repairs a failure never waits, and a part is ordered only once its visit has been decided.
"""

from pmmodel.fleet.bids import Bids
from pmmodel.fleet.claims import SHELF, Claims, list_claims, set_arrival
from pmmodel.fleet.state import (
    NEVER,
    RUN_TO_FAILURE,
    Record,
    Scenario,
    State,
)
from pmmodel.fleet.tally import Calendar, Tally, count_spares
from pmmodel.jit.compiling import inner, kernel


@kernel
def allot_parts(
    scenario: Scenario, state: State, bids: Bids, claims: Claims, calendar: Calendar, now: int, may_order: bool
) -> None:
    """Set `arrives` for each part that is claimed. A turbine for which that changes bids anew."""
    kinds, count = scenario.pool.kinds, list_claims(scenario, state, bids, claims, now)
    for kind in range(len(kinds)):
        state.unclaimed[kind] = state.supply[kind, now]
        for month in range(now, _last_delivery(kinds[kind], now) + 1):
            claims.free[kind, month] = state.supply[kind, month]
    for place in range(count):
        part = state.parts[claims.listed[place].turbine, claims.listed[place].slot]
        part.kept = max(part.kept, now) if part.kept and claims.free[part.kind, max(part.kept, now)] else 0
        claims.free[part.kind, part.kept] -= part.kept > 0
    urgent = 0
    while urgent < count and claims.listed[claims.order[urgent]].urgency < SHELF:
        urgent += 1
    for place in range(count + 1):
        if place == urgent and (scenario.is_scheduled or state.policy != RUN_TO_FAILURE):
            _fill_shelf(scenario, state, claims, calendar, now, may_order)
        if place < count:
            _serve(scenario, state, claims, claims.listed[claims.order[place]], calendar, now, may_order)
    for kind in range(len(kinds) if may_order and now == 1 and len(calendar.visit) else 0):
        calendar.at_hand[kind] = has_spare_to_give(scenario, state, kind, now)


@inner
def _fill_shelf(
    scenario: Scenario, state: State, claims: Claims, calendar: Calendar, now: int, may_order: bool
) -> None:
    for kind in range(len(scenario.pool.kinds)):
        for _ in range(scenario.pool.levels[kind, now]):
            if not _take(scenario, claims, kind, now, NEVER, now) and may_order:
                _order(scenario, state, calendar, kind, now)
                if now == 1 and len(calendar.visit):
                    calendar.for_shelf[kind] += 1


@inner
def _serve(
    scenario: Scenario, state: State, claims: Claims, claim: Record, calendar: Calendar, now: int, may_order: bool
) -> None:
    """A turbine may swap the part that is kept for it for one that comes sooner."""
    turbine, part = state.turbines[claim.turbine], state.parts[claim.turbine, claim.slot]
    claims.free[part.kind, part.kept] += part.kept > 0
    arrives = _take(scenario, claims, part.kind, min(claim.wanted, part.kept or NEVER), part.kept or claim.latest, now)
    state.unclaimed[part.kind] -= arrives == now
    if may_order and now == 1 and len(calendar.visit):
        calendar.arrives[claim.turbine, claim.slot] = arrives
    if not arrives and may_order and claim.is_worth_ordering:
        _order(scenario, state, calendar, part.kind, now)
        note_order(calendar, claim.turbine, claim.slot, now)
        arrives = now + part.lead
        part.kept = 0 if scenario.is_scheduled else arrives
    set_arrival(turbine, part, arrives, now)


@inner
def note_order(calendar: Calendar, i: int, slot: int, now: int) -> None:
    if len(calendar.visit) and not calendar.visit[i] and not calendar.ordered[i, slot]:
        calendar.ordered[i, slot] = now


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
def _order(scenario: Scenario, state: State, calendar: Calendar, kind: int, now: int) -> None:
    if now == 1 and len(calendar.visit):
        calendar.bought[kind] += 1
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
def has_spare_to_give(scenario: Scenario, state: State, kind: int, now: int) -> bool:
    """Whether the shelf has one that no turbine counts on, beyond those to keep."""
    return bool(scenario.pool.is_shared and state.unclaimed[kind] > scenario.pool.levels[kind, now])


@inner
def take_from_shelf(scenario: Scenario, state: State, part: Record, now: int) -> bool:
    """For a part that is being fitted. The farm pays its whole price, and so pays the pool back."""
    is_its_own = 0 < part.arrives <= now
    if not (scenario.pool.is_shared and state.supply[part.kind, now] and (is_its_own or state.unclaimed[part.kind])):
        return False
    state.unclaimed[part.kind] -= not is_its_own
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
