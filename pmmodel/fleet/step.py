"""One month of one cluster under immediate repairs: carry out the decision, apply chance, and count the money.

1. Parts are ordered whose visit is one lead time away. A visit is booked if it can no longer move.
2. Parts fail or raise alarms. Either cancels the turbine's booking, unless that is pinned, or is for this very month
   and nothing has failed. Parts that are on order stay on order.
3. A failure costs g0, and g for each failed part. A visit costs h0, and the farm's mobilisation once.
4. The crew replaces the booked parts, and any other that the policy wants, if one is at hand and the cap allows.
   Each costs h + m·age.

Under a warranty or contract, only failed parts are replaced, and they cost the owner nothing.
"""

from pmmodel.fleet.decide import Decision
from pmmodel.fleet.ledger import cancel, enter, spend_if_it_fits
from pmmodel.fleet.luck import take_off_luck
from pmmodel.fleet.state import (
    NEVER,
    PLAN,
    RUN_TO_FAILURE,
    Record,
    Scenario,
    State,
    count_parts,
    goes_at_visit,
    is_at_hand,
    price_of_part,
    price_of_setup,
    price_of_visit,
    wants_replacing,
)
from pmmodel.fleet.supply import has_spare_to_give, hope_for_a_spare, note_order, take_from_shelf
from pmmodel.fleet.tally import (
    CHANGED_AT_FAILURES,
    CRANES,
    FAILURES,
    SCHEDULED,
    Calendar,
    Tally,
    count_cost,
    count_part,
    count_setup,
)
from pmmodel.jit.compiling import inner
from pmmodel.model.draws import NO_ALARM, draw_life, mix, uniform
from pmmodel.model.drifting import under_drift
from pmmodel.model.tables import ALARMED, QUIET

NO_EVENTS = -1  # as a path: nothing fails, and no alarm comes


@inner
def begin(scenario: Scenario, state: State, i: int, path: int) -> None:
    """Put a turbine at the start of a path. Only the plan has bookings and pins."""
    state.turbines[i] = scenario.turbines[i]
    turbine = state.turbines[i]
    for j in range(count_parts(state, turbine)):
        state.parts[i, j] = scenario.parts[i, j]
        draw_fate(scenario, state, i, j, path, turbine.begins - 1, 0)
        if scenario.is_scheduled and state.parts[i, j].condition > QUIET:
            hope_for_a_spare(scenario, state, state.parts[i, j], 1)
    turbine.last_event = turbine.begins - 1
    _find_next_event(state, i)
    if state.policy != PLAN:
        turbine.visit, turbine.next_pin, turbine.first_bid = 0, turbine.pins_end, NEVER
    if scenario.farms[turbine.farm].is_limited:
        if turbine.visit:
            enter(state.ledger, turbine.farm, turbine.visit, turbine.price)
        for pin in range(turbine.next_pin, turbine.pins_end):
            state.ledger.cranes[turbine.farm, scenario.pins[pin].month] |= (
                turbine.is_standing and pin == turbine.next_pin
            )
            enter(state.ledger, turbine.farm, scenario.pins[pin].month, scenario.pins[pin].price)
    take_next_pin(scenario, state, i)
    for j in range(count_parts(state, turbine)):
        if state.parts[i, j].is_failed and not state.parts[i, j].is_booked:
            turbine.visit = 0  # the repair need not wait for a pin that is for other parts
    if turbine.is_covered:
        leave_to_provider(scenario, state, turbine, 0)


@inner
def leave_to_provider(scenario: Scenario, state: State, turbine: Record, now: int) -> None:
    """It is taken to have the part, and to book a crane of its own for the first month that it can."""
    is_open = state.prices[turbine.group].tables.is_open
    turbine.is_covered, turbine.visit = True, now + 1 + scenario.farms[turbine.farm].crane_lead
    while turbine.visit <= turbine.ends and not is_open[turbine.ends - turbine.visit]:
        turbine.visit += 1


@inner
def order_and_book(scenario: Scenario, state: State, decision: Decision, first: int, end: int, now: int) -> None:
    for i in range(first, end):
        if decision.visit[i]:
            _order_and_book(scenario, state, i, decision.visit[i], now)


@inner
def step(
    scenario: Scenario, state: State, tally: Tally, calendar: Calendar, first: int, end: int, path: int, now: int
) -> None:
    farm_with_crane = -1
    for i in range(first, end):
        turbine = state.turbines[i]
        turbine.decided = 0
        if (turbine.next_event != now and turbine.visit != now) or now > turbine.ends:
            continue
        take_off_luck(scenario, state, tally, i, path, now)
        has_failed = _apply_events(state, i, now)
        has_visit = turbine.visit == now and (turbine.is_pinned or not has_failed)
        if turbine.visit and not has_visit and not turbine.is_pinned:
            _order_parts(scenario, state, i, turbine.visit, now)
            _cancel_booking(scenario, state, turbine)
        if has_failed or has_visit:
            _replace_parts(scenario, state, tally, calendar, i, path, now, has_failed, has_visit)
            if not has_failed and farm_with_crane != turbine.farm:
                farm_with_crane = turbine.farm
                count_cost(scenario, tally, turbine.farm, CRANES, path, now, scenario.farms[turbine.farm].mobilisation)
        _look_ahead(scenario, state, i, now, has_visit)


@inner
def _order_and_book(scenario: Scenario, state: State, i: int, month: int, now: int) -> None:
    """Under limits, the plan decides a later visit again each month, unless an order holds it in place."""
    turbine, is_ordered = state.turbines[i], False
    for j in range(count_parts(state, turbine)):
        part = state.parts[i, j]
        part.is_booked = goes_at_visit(state, turbine, part, j, month, now)
        is_ordered |= part.is_booked and (part.arrives > 0 or 0 < part.lead >= month - now)
    if not scenario.farms[turbine.farm].is_limited:
        turbine.visit = month
    elif (
        month <= max(now, scenario.firm_until) or state.policy != PLAN or (is_ordered and scenario.holds_ordered_visits)
    ):
        turbine.visit, turbine.price, turbine.protected = month, price_of_visit(state, i, month, now), 0
        enter(state.ledger, turbine.farm, month, turbine.price)
    else:
        turbine.decided = month
        _order_parts(scenario, state, i, month, now)


@inner
def _order_parts(scenario: Scenario, state: State, i: int, month: int, now: int) -> None:
    """Those for a visit in `month` whose time to order has come, unless the pool sees to that."""
    for j in range(0 if scenario.pool.is_shared else count_parts(state, state.turbines[i])):
        part = state.parts[i, j]
        if part.is_booked and not part.arrives and 0 < part.lead >= month - now:
            part.arrives = month


@inner
def _cancel_booking(scenario: Scenario, state: State, turbine: Record) -> None:
    if scenario.farms[turbine.farm].is_limited:
        cancel(state.ledger, turbine.farm, turbine.visit, turbine.price)
    turbine.visit = 0


@inner
def _apply_events(state: State, i: int, now: int) -> bool:
    """Raise the month's alarms. True if a part fails."""
    has_failed = False
    for j in range(count_parts(state, state.turbines[i])):
        part = state.parts[i, j]
        has_failed |= part.fails == now
        if part.alarms == now:
            part.condition, part.alarms = ALARMED, NO_ALARM
    return has_failed


@inner
def _replace_parts(
    scenario: Scenario,
    state: State,
    tally: Tally,
    calendar: Calendar,
    i: int,
    path: int,
    now: int,
    has_failed: bool,
    has_visit: bool,
) -> None:
    turbine, parts = state.turbines[i], state.parts[i]
    tables, owner_pays = state.prices[turbine.group].tables, now > scenario.farms[turbine.farm].covered
    setup = tables.failure_setup[turbine.ends - now] if has_failed else price_of_setup(state, turbine, now)
    for j in range(len(tables.shape)):
        part = parts[j]
        is_broken = part.fails == now
        price = tables.failure_cost[j] if is_broken else price_of_part(state, turbine, part, j, now)
        if not (is_broken or (has_visit and part.is_booked)):
            # A visit's own list has all that was due, so only a new alarm adds to it.
            needs_no_order = tables.replace_at_failures[j] if has_failed else part.lead == 0 and part.condition > QUIET
            needs_no_order |= has_failed and has_spare_to_give(scenario, state, part.kind, now)
            if not (
                owner_pays
                and is_at_hand(needs_no_order, part.arrives, now)
                and wants_replacing(state, turbine, part, j, now)
                and spend_if_it_fits(state.ledger, now, price)
            ):
                continue
        what = FAILURES if is_broken else CHANGED_AT_FAILURES if has_failed else SCHEDULED
        count_part(scenario, tally, turbine, part, what, path, now, 1, price * owner_pays)
        if owner_pays and not take_from_shelf(scenario, state, turbine, part, now):
            note_order(calendar, i, j, now)
        fit_new_part(scenario, state, i, j, path, now)
    count_setup(scenario, state, tally, i, FAILURES if has_failed else SCHEDULED, path, now, setup * owner_pays)


@inner
def fit_new_part(scenario: Scenario, state: State, i: int, slot: int, path: int, now: int) -> None:
    part = state.parts[i, slot]
    part.fitted, part.condition, part.nth, part.arrives = now, QUIET, part.nth + 1, 0
    part.is_booked, part.is_failed, part.is_doomed, part.kept = 0, False, False, 0
    draw_fate(scenario, state, i, slot, path, now, 0)


@inner
def _look_ahead(scenario: Scenario, state: State, i: int, now: int, had_visit: bool) -> None:
    """A pin ends when its parts have been replaced."""
    turbine = state.turbines[i]
    if had_visit:
        turbine.visit = 0
    elif turbine.visit:
        has_work = False
        for j in range(count_parts(state, turbine)):
            has_work |= state.parts[i, j].is_booked != 0
        if not has_work:
            _cancel_booking(scenario, state, turbine)
    if not turbine.visit:
        take_next_pin(scenario, state, i)
    note_event(state, i, now)


@inner
def note_event(state: State, i: int, now: int) -> None:
    """After it, the turbine's bids and claims are out of date."""
    turbine = state.turbines[i]
    turbine.protected, turbine.bids_expire, turbine.last_event, turbine.has_claims = 0, 0, now, True
    _find_next_event(state, i)


@inner
def take_next_pin(scenario: Scenario, state: State, i: int) -> None:
    turbine = state.turbines[i]
    turbine.is_pinned, turbine.pin_month = turbine.next_pin < turbine.pins_end, 0
    if turbine.is_pinned:
        turbine.visit, turbine.price = scenario.pins[turbine.next_pin].month, scenario.pins[turbine.next_pin].price
        for j in range(count_parts(state, turbine)):
            state.parts[i, j].is_booked = scenario.pinned_parts[turbine.next_pin, j]
        turbine.next_pin, turbine.pin_month = turbine.next_pin + 1, turbine.visit


@inner
def _find_next_event(state: State, i: int) -> None:
    turbine = state.turbines[i]
    turbine.next_event = NEVER
    for j in range(count_parts(state, turbine)):
        turbine.next_event = min(turbine.next_event, state.parts[i, j].fails, state.parts[i, j].alarms)


@inner
def draw_fate(scenario: Scenario, state: State, i: int, slot: int, path: int, now: int, again: int) -> None:
    """When the part will fail and raise its alarm, counted from the end of month `now`, by this path's truth.

    `again` is 0, or the month in which a part that has stood still draws anew.
    """
    turbine, part = state.turbines[i], state.parts[i, slot]
    if path == NO_EVENTS:
        part.fails = part.alarms = NEVER
        return
    key, number, age = turbine.key, scenario.futures[path], now - part.fitted
    if part.nth == 0 and part.age_row >= 0:
        choice = uniform(mix(mix(mix(key, number), slot), -2)) * scenario.possible_ages.shape[1]
        age = scenario.possible_ages[part.age_row, int(choice)] + again
    lifetime = scenario.successors[part.lifetime] if part.nth else part.lifetime
    shape, scale, nth = scenario.shape[path, lifetime], scenario.scale[path, lifetime], part.nth + (again << 16)
    tables, fates, is_kept = state.prices[turbine.group].tables, state.fates, nth < state.fates.shape[3]
    if is_kept and fates[i, path, slot, nth, 0]:
        life, alarm = int(fates[i, path, slot, nth, 0]), int(fates[i, path, slot, nth, 1])
    else:
        life, alarm = draw_life(tables, slot, shape, scale, age, part.condition, key, number, nth, again)
        if is_kept:
            fates[i, path, slot, nth, 0], fates[i, path, slot, nth, 1] = life, alarm
    if scenario.drift.shape[2] and scenario.drift[path, part.kind, 0] != 1 and part.condition <= QUIET:
        within = uniform(mix(mix(mix(mix(key, number), slot), nth), -3))
        life, alarm = under_drift(scenario.drift[path, part.kind], now, shape, scale, age, life - within, alarm)
    part.fails, part.alarms = now + life, NO_ALARM if state.policy == RUN_TO_FAILURE else now + alarm
