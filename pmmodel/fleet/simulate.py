"""A fleet's futures: bid, decide and step, month by month to end of life, adding up the money really spent.

The rule knows the lifetimes planned with, and not the path's own truth. Every policy meets the same lifetimes and
warnings. The published calendar is the same simulation on a path where nothing happens.
"""

import numpy as np

from pmmodel.fleet.baselines import decide_on_alarm
from pmmodel.fleet.bids import Bids, has_bids, update_bids
from pmmodel.fleet.claims import Claims
from pmmodel.fleet.decide import Decision, decide
from pmmodel.fleet.ledger import Ledger, copy_months
from pmmodel.fleet.luck import take_off_luck
from pmmodel.fleet.repairs import step_with_repairs
from pmmodel.fleet.state import NEVER, ON_ALARM, PLAN, RUN_TO_FAILURE, THRESHOLD, Fates, Prices, Scenario, State
from pmmodel.fleet.step import NO_EVENTS, begin, order_and_book, step
from pmmodel.fleet.supply import allot_parts, hold_spares, order_parts, start_pool
from pmmodel.fleet.tally import Calendar, Tally
from pmmodel.jit.compiling import inner, kernel
from pmmodel.model.sweep import is_due_within
from pmmodel.model.turbine import Floats, Ints

_FATES_KEPT = 3  # of each slot


def simulate(
    prices: list[Prices], scenario: Scenario, policy: int, months: int = 0, columns: int = 0, fates: Fates | None = None
) -> Tally:
    """The first `months` are also tallied by farm and, given `columns`, by month and part."""
    return Simulator(prices, scenario, policy, fates).run(Tally.empty(scenario, months, columns))


def undrawn_fates(scenario: Scenario) -> Fates:
    """Room in which the fates that one policy draws are kept for the others."""
    turbines, slots = scenario.parts.shape
    return np.zeros((turbines, len(scenario.futures), slots, _FATES_KEPT, 2), np.int32)


def costs_without_luck(prices: list[Prices], scenario: Scenario, policy: int = PLAN) -> Floats:
    """The discounted cost, as [farm, path]. The scenario's true lifetimes must be those of the tables."""
    tally = Tally.empty(scenario)._replace(without_luck=np.zeros((len(scenario.farms), len(scenario.futures))))
    return Simulator(prices, scenario, policy).run(tally).without_luck


def first_jobs(prices: list[Prices], scenario: Scenario) -> Ints:
    """Under the plan, `Tally.first_job`. It is NEVER where no crew comes."""
    tally = Tally.empty(scenario)._replace(first_job=np.full((len(scenario.turbines), len(scenario.futures)), NEVER))
    return Simulator(prices, scenario, PLAN).run(tally).first_job


class Simulator:
    def __init__(self, prices: list[Prices], scenario: Scenario, policy: int, fates: Fates | None = None) -> None:
        self.scenario = scenario = _by_count(scenario, policy) if scenario.is_scheduled and policy != PLAN else scenario
        parts = np.zeros(scenario.parts.shape, scenario.parts.dtype)  # until `begin`
        changing = scenario.turbines.copy(), parts, scenario.ledger(), scenario.pool.supply.copy()
        unclaimed, accounts = np.zeros(len(scenario.pool.kinds), np.int64), np.zeros((2, *scenario.pool.shares.shape))
        fates = np.zeros((0,) * 5, np.int32) if fates is None else fates
        self.state = State(policy, prices, *changing, unclaimed, accounts[0], accounts[1], fates)
        self.bids, self.decision = Bids.empty(scenario, self.state), Decision.empty(scenario)
        self.now, self._blank, self._claims = 0, scenario.ledger(), Claims.empty(scenario)

    def run(self, tally: Tally, calendar: Calendar | None = None, until: int = NEVER) -> Tally:
        room, calendar = (self.bids, self._claims, self.decision, self._blank), calendar or Calendar.empty()
        _simulate(self.scenario, self.state, *room, tally, calendar, self.now, until)
        self.now = until
        return tally

    def roll(self, calendar: Calendar, until: int = NEVER) -> None:
        """One cluster without events, up to the decision of month `until`. The caller may then change that decision."""
        self.run(Tally.empty(self.scenario), calendar, until)


def _by_count(scenario: Scenario, policy: int) -> Scenario:
    """The baselines call a crane once enough turbines wait: one, or under THRESHOLD the farm's `call_count`."""
    farms = scenario.farms.copy()
    farms["call_price"], farms["call_count"] = farms["mobilisation"], farms["call_count"] if policy == THRESHOLD else 1
    return scenario._replace(farms=farms, months_to_wait=0, protected_until=0)


@kernel
def _simulate(
    scenario: Scenario,
    state: State,
    bids: Bids,
    claims: Claims,
    decision: Decision,
    blank: Ledger,
    tally: Tally,
    calendar: Calendar,
    paused: int,
    until: int,
) -> None:
    """Each cluster on each path. It returns once month `until` is decided, and goes on from there if `paused`."""
    turbines, first, cluster = state.turbines, 0, 0
    while first < len(turbines):
        cluster += first == scenario.clusters[cluster + 1]
        is_limited = scenario.farms[turbines[first].farm].is_limited
        together = is_limited and (state.policy != RUN_TO_FAILURE or scenario.is_scheduled or scenario.pool.is_shared)
        end = scenario.clusters[cluster + 1] if together else first + 1
        turn = np.int64(turbines[first].key % np.uint64(scenario.one_in))
        for number in range(len(scenario.futures)):
            if not is_limited and scenario.futures[number] % scenario.one_in != turn:
                continue
            path, now, last = NO_EVENTS if len(calendar.visit) else number, max(paused, 1), 0
            if together and not paused:
                farms, months = (turbines[first].farm, turbines[end - 1].farm), len(scenario.discounts) - 1
                copy_months(blank, state.ledger, farms[0], farms[1], 1, months)
                start_pool(scenario, state)
            for i in range(first, end):
                if not paused:
                    begin(scenario, state, i, path)
                last = max(last, turbines[i].ends)

            while now <= min(last, scenario.last_month):
                if now != paused:
                    _decide_by_policy(scenario, state, bids, claims, calendar, first, end, now, decision)
                if now == until:
                    return
                if scenario.is_scheduled:
                    order_parts(scenario, state, claims, decision.visit, calendar, now)
                    step_with_repairs(scenario, state, bids, claims, decision, tally, calendar, first, end, path, now)
                else:
                    order_and_book(scenario, state, decision, first, end, now)
                    if scenario.pool.is_shared:
                        allot_parts(scenario, state, bids, claims, calendar, now, True, False)
                        order_parts(scenario, state, claims, decision.visit, calendar, now)
                    step(scenario, state, tally, calendar, first, end, path, now)
                hold_spares(scenario, state, tally, path, now)
                for i in range(first, end if path == NO_EVENTS else first):
                    _note_first_visit(state, bids, decision, calendar, i, now)
                now = now + 1 if together else _next_month(state, first, now)

            for i in range(first, end):
                take_off_luck(scenario, state, tally, i, path, turbines[i].ends)
        first = end


@inner
def _decide_by_policy(
    scenario: Scenario,
    state: State,
    bids: Bids,
    claims: Claims,
    calendar: Calendar,
    first: int,
    end: int,
    now: int,
    decision: Decision,
) -> None:
    if scenario.pool.is_shared:
        # At the start no turbine has a part from the pool. One may bring its visit, and so other orders, forward.
        for round_number in range(0 if now == 1 else 1, 2):
            if has_bids(scenario, state):
                update_bids(scenario, state, bids, first, end, now)
            allot_parts(
                scenario, state, bids, claims, calendar, now, scenario.is_scheduled and round_number == 1, False
            )
    if not has_bids(scenario, state):
        if state.policy == ON_ALARM:
            decide_on_alarm(scenario, state, first, end, now, decision)
    elif state.policy == PLAN and now == 1 and state.turbines[first].published >= 0:
        for i in range(first, end):
            decision.visit[i] = state.turbines[i].published
    else:
        update_bids(scenario, state, bids, first, end, now)
        decide(scenario, state, bids, first, end, now, True, decision)


@inner
def _next_month(state: State, i: int, now: int) -> int:
    """In which anything happens to a turbine on its own. It skips a plan that its next event would undo."""
    turbine = state.turbines[i]
    if turbine.last_event == now and not turbine.visit and state.policy != RUN_TO_FAILURE:
        if state.policy != PLAN or _may_act_before_next_event(state, i, now):
            return now + 1
        turbine.first_bid = turbine.bids_expire = NEVER
    return int(turbine.visit if 0 < turbine.visit < turbine.next_event else turbine.next_event)


@inner
def _may_act_before_next_event(state: State, i: int, now: int) -> bool:
    """Until then, only a part that is due can be ordered or replaced."""
    turbine, falls_due = state.turbines[i], False
    tables, left = state.prices[turbine.group].tables, turbine.ends - now
    for j in range(len(tables.shape)):
        part = state.parts[i, j]
        months = min(turbine.next_event + part.lead - now, left)
        falls_due = falls_due or is_due_within(tables, j, now - part.fitted, part.condition, left, months)
    return falls_due


@inner
def _note_first_visit(state: State, bids: Bids, decision: Decision, calendar: Calendar, i: int, now: int) -> None:
    if not calendar.visit[i]:
        if decision.turned_away_by[i]:
            calendar.turned_away_by[i] = decision.turned_away_by[i]
        if now >= state.turbines[i].begins and state.turbines[i].last_event == now:
            calendar.visit[i], calendar.bid[i] = now, bids.amount[i, now] if decision.visit[i] == now else 0.0
            for j in range(calendar.replaced.shape[1]):
                calendar.replaced[i, j] = state.parts[i, j].fitted == now
