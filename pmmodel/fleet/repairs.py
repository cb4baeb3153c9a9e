"""One month of one cluster under scheduled repairs.

1. The cranes that the decision calls are booked.
2. A turbine that stood at the month's start loses the month's production. Its parts neither fail nor raise alarms.
3. The other turbines' parts fail or raise alarms. A failure stops the turbine.
4. A farm with a crane pays its mobilisation. The crew knows the month's failures and alarms, so its jobs are decided
   again. Each costs h0, g for a failed part, h + m·age for a working one, and the production of the longest work.

For example, a turbine that fails in March and is repaired in April loses April's production.
A failure under a warranty or contract loses production too, but its repair costs the owner nothing.
"""

from pmmodel.fleet.bids import Bids, update_bids
from pmmodel.fleet.claims import Claims
from pmmodel.fleet.decide import Decision, decide
from pmmodel.fleet.ledger import crane_price, has_crane, spend_if_it_fits, year_of
from pmmodel.fleet.luck import take_off_luck
from pmmodel.fleet.state import (
    NEVER,
    Scenario,
    State,
    count_parts,
    goes_at_visit,
    price_of_part,
    price_of_setup,
    price_of_visit,
)
from pmmodel.fleet.step import draw_fate, fit_new_part, leave_to_provider, note_event, take_next_pin
from pmmodel.fleet.supply import allot_parts, hope_for_a_spare, note_order, take_from_shelf
from pmmodel.fleet.tally import (
    CHANGED_AT_FAILURES,
    CRANES,
    FAILURES,
    SCHEDULED,
    Calendar,
    Tally,
    count_cost,
    count_lost,
    count_part,
    count_setup,
)
from pmmodel.jit.compiling import inner, kernel
from pmmodel.model.draws import NO_ALARM
from pmmodel.model.tables import ALARMED


@kernel
def step_with_repairs(
    scenario: Scenario,
    state: State,
    bids: Bids,
    claims: Claims,
    decision: Decision,
    tally: Tally,
    calendar: Calendar,
    first: int,
    end: int,
    path: int,
    now: int,
) -> None:
    _book_cranes(state, decision, first, end)
    crew_has_news = False
    for i in range(first, end):
        turbine = state.turbines[i]
        if turbine.is_standing and now <= turbine.ends:
            count_lost(scenario, state, tally, i, _failed_slot(state, i), path, now, 1.0)
        elif turbine.next_event == now and now <= turbine.ends:
            _apply_events(scenario, state, tally, i, path, now)
            crew_has_news |= has_crane(state.ledger, turbine.farm, now)
    if crew_has_news:
        update_bids(scenario, state, bids, first, end, now)
        if scenario.pool.is_shared:
            allot_parts(scenario, state, bids, claims, calendar, now, False, True)
            update_bids(scenario, state, bids, first, end, now)
        decide(scenario, state, bids, first, end, now, False, decision)
    for number in range(state.turbines[first].farm, state.turbines[end - 1].farm + 1):
        farm, is_crane_there = scenario.farms[number], has_crane(state.ledger, number, now)
        if is_crane_there:
            count_cost(scenario, tally, number, CRANES, path, now, farm.mobilisation)
        for i in range(farm.first, farm.end if is_crane_there or farm.has_cover else 0):
            turbine = state.turbines[i]
            if now <= turbine.ends and (decision.visit[i] == now or turbine.pin_month == now or turbine.visit == now):
                _do_job(scenario, state, tally, calendar, i, path, now)


@inner
def _book_cranes(state: State, decision: Decision, first: int, end: int) -> None:
    """Those with a repair first, since they do not count against the cap."""
    for i in range(first, end):
        if decision.visit[i] and state.turbines[i].is_standing:
            state.ledger.cranes[state.turbines[i].farm, decision.visit[i]] = True
    for i in range(first, end):
        farm, month = state.turbines[i].farm, decision.visit[i]
        if month:
            state.ledger.spent[year_of(state.ledger, month)] += crane_price(state.ledger, farm, month)
            state.ledger.cranes[farm, month] = True


@inner
def _failed_slot(state: State, i: int) -> int:
    slot = 0
    while not state.parts[i, slot].is_failed:
        slot += 1
    return slot


@inner
def _apply_events(scenario: Scenario, state: State, tally: Tally, i: int, path: int, now: int) -> None:
    turbine = state.turbines[i]
    take_off_luck(scenario, state, tally, i, path, now)
    for j in range(count_parts(state, turbine)):
        part = state.parts[i, j]
        if part.alarms == now or part.fails == now:
            hope_for_a_spare(scenario, state, part, now)
        if part.alarms == now:
            part.condition, part.alarms = ALARMED, NO_ALARM
        if part.fails == now:
            part.is_failed, turbine.is_standing, turbine.visit = True, True, 0  # a repair need not wait for its pin
            count_part(scenario, tally, turbine, part, FAILURES, path, now, 1, 0.0)
    if turbine.is_standing and now <= scenario.farms[turbine.farm].covered:
        leave_to_provider(scenario, state, turbine, now)
    note_event(state, i, now)


@kernel
def _do_job(scenario: Scenario, state: State, tally: Tally, calendar: Calendar, i: int, path: int, now: int) -> None:
    turbine = state.turbines[i]
    is_repair, is_pinned = turbine.is_standing, turbine.pin_month == now
    owner_pays, turbine.is_covered = is_pinned or not turbine.is_covered, False
    if not is_repair:
        take_off_luck(scenario, state, tally, i, path, now)
        state.ledger.spent[year_of(state.ledger, now)] += 0.0 if is_pinned else price_of_visit(state, i, now, now)
    turbine.is_standing, longest, slowest, has_pinned_work = False, 0.0, -1, False
    for j in range(count_parts(state, turbine)):
        part = state.parts[i, j]
        price = (
            state.prices[turbine.group].failure_cost[j]
            if part.is_failed
            else price_of_part(state, turbine, part, j, now)
        )
        goes = (is_pinned and part.is_booked != 0) if owner_pays else part.is_failed
        if owner_pays and not goes and goes_at_visit(state, turbine, part, j, now, now):
            is_paid_for = part.is_failed or not (is_repair or is_pinned)
            goes = is_paid_for or (
                (is_repair or part.condition == ALARMED) and spend_if_it_fits(state.ledger, now, price)
            )
        if goes:
            what = FAILURES if part.is_failed else CHANGED_AT_FAILURES if is_repair else SCHEDULED
            count_part(scenario, tally, turbine, part, what, path, now, not part.is_failed, price * owner_pays)
            if owner_pays and not take_from_shelf(scenario, state, turbine, part, now):
                note_order(calendar, i, j, now)
            if slowest < 0 or scenario.pool.kinds[part.kind].work_months > longest:
                longest, slowest = scenario.pool.kinds[part.kind].work_months, j
            fit_new_part(scenario, state, i, j, path, now)
        elif min(part.fails, part.alarms) <= now and not part.is_failed:  # that would have been while it stood
            draw_fate(scenario, state, i, j, path, now, now)
        turbine.is_standing |= part.is_failed
        has_pinned_work |= part.is_booked != 0
    if slowest >= 0:
        setup = price_of_setup(state, turbine, now) * owner_pays
        count_setup(scenario, state, tally, i, FAILURES if is_repair else SCHEDULED, path, now, setup)
        count_lost(scenario, state, tally, i, slowest, path, now, longest)
        if len(tally.first_job) and tally.first_job[i, path] == NEVER:
            tally.first_job[i, path] = now * owner_pays
    turbine.visit = turbine.pin_month
    if turbine.pin_month and not has_pinned_work:
        turbine.visit = 0
        take_next_pin(scenario, state, i)
    turbine.visit *= not turbine.is_standing
    note_event(state, i, now)
