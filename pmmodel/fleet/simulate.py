"""A fleet's futures: bid, decide and step, month by month to end of life, adding up the money really spent.

The rule knows the lifetimes planned with, and not the path's own truth. Every policy meets the same lifetimes and
warnings. The published calendar is the same simulation on a path where nothing happens.
"""

import numpy as np

from pmmodel.fleet.baselines import decide_on_alarm
from pmmodel.fleet.bids import Bids, update_bids
from pmmodel.fleet.decide import Decision, decide
from pmmodel.fleet.ledger import Ledger, copy_months
from pmmodel.fleet.luck import luck_since_last_event
from pmmodel.fleet.state import NEVER, ON_ALARM, PLAN, RUN_TO_FAILURE, Prices, Record, Scenario, State
from pmmodel.fleet.step import NO_EVENTS, begin, step
from pmmodel.fleet.tally import Calendar, Tally
from pmmodel.jit.compiling import inner, kernel
from pmmodel.model.turbine import Floats


def simulate(prices: list[Prices], scenario: Scenario, policy: int, months: int = 0, columns: int = 0) -> Tally:
    """The first `months` are also tallied by farm and, given `columns`, by month and part."""
    tally = _empty_tally(scenario, months, columns)
    Simulator(prices, scenario, policy).run(tally, Calendar.empty(0, 0))
    return tally


def costs_without_luck(prices: list[Prices], scenario: Scenario) -> Floats:
    """The plan's discounted cost, as [farm, path]. The scenario's true lifetimes must be those of the tables."""
    tally = _empty_tally(scenario)._replace(without_luck=np.zeros((len(scenario.farms), len(scenario.futures))))
    Simulator(prices, scenario, PLAN).run(tally, Calendar.empty(0, 0))
    return tally.without_luck


class Simulator:
    def __init__(self, prices: list[Prices], scenario: Scenario, policy: int) -> None:
        self.scenario = scenario
        self.state = State(policy, prices, scenario.turbines.copy(), scenario.parts.copy(), scenario.ledger())
        self.bids, self.decision = Bids.empty(scenario, self.state), Decision.empty(scenario)
        self.now, self._blank = 0, scenario.ledger()

    def run(self, tally: Tally, calendar: Calendar, until: int = NEVER) -> None:
        _simulate(self.scenario, self.state, self.bids, self.decision, self._blank, tally, calendar, self.now, until)
        self.now = until

    def roll(self, calendar: Calendar, until: int = NEVER) -> None:
        """One cluster without events, up to the decision of month `until`. The caller may then change that decision."""
        self.run(_empty_tally(self.scenario), calendar, until)


def _empty_tally(scenario: Scenario, months: int = 0, columns: int = 0) -> Tally:
    (paths, kinds), farms, years = scenario.shape.shape, len(scenario.farms), len(scenario.cap)
    farm_years = (months + scenario.months_into_year + 11) // 12 if months else 0
    return Tally.empty(paths, years, kinds, farms, farm_years, (months if columns else 0, columns, 4), months)


@kernel
def _simulate(
    scenario: Scenario,
    state: State,
    bids: Bids,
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
        together = is_limited and state.policy != RUN_TO_FAILURE
        end = scenario.clusters[cluster + 1] if together else first + 1
        turn = np.int64(turbines[first].key % np.uint64(scenario.one_in))
        for number in range(len(scenario.futures)):
            if not is_limited and scenario.futures[number] % scenario.one_in != turn:
                continue
            path, now, last = NO_EVENTS if len(calendar.visit) else number, max(paused, 1), 0
            if together and not paused:
                farms, months = (turbines[first].farm, turbines[end - 1].farm), len(scenario.discounts) - 1
                copy_months(blank, state.ledger, farms[0], farms[1], 1, months)
            for i in range(first, end):
                if not paused:
                    begin(scenario, state, i, path)
                last = max(last, turbines[i].ends)

            while now <= last:
                if now != paused:
                    _decide_by_policy(scenario, state, bids, first, end, now, decision)
                if now == until:
                    return
                step(scenario, state, decision, tally, first, end, path, now)
                for i in range(first, end if path == NO_EVENTS else first):
                    _note_first_visit(state, decision, calendar, i, now)
                now = now + 1 if together else _next_month(state, turbines[first], now)

            for i in range(first, end if len(tally.without_luck) else first):
                luck = luck_since_last_event(scenario, state, i, turbines[i].ends)
                tally.without_luck[turbines[i].farm, path] -= luck
        first = end


@inner
def _decide_by_policy(
    scenario: Scenario, state: State, bids: Bids, first: int, end: int, now: int, decision: Decision
) -> None:
    if state.policy == ON_ALARM:
        decide_on_alarm(scenario, state, first, end, now, decision)
    elif state.policy == PLAN and now == 1 and state.turbines[first].published >= 0:
        for i in range(first, end):
            decision.visit[i] = state.turbines[i].published
    elif state.policy == PLAN:
        update_bids(scenario, state, bids, first, end, now)
        decide(scenario, state, bids, first, end, now, decision)


@inner
def _next_month(state: State, turbine: Record, now: int) -> int:
    """In which anything happens to a turbine on its own."""
    if turbine.last_event == now and not turbine.visit and state.policy != RUN_TO_FAILURE:
        return now + 1
    return int(turbine.visit if 0 < turbine.visit < turbine.next_event else turbine.next_event)


@inner
def _note_first_visit(state: State, decision: Decision, calendar: Calendar, i: int, now: int) -> None:
    if not calendar.visit[i]:
        if decision.turned_away_by[i]:
            calendar.turned_away_by[i] = decision.turned_away_by[i]
        if now >= state.turbines[i].begins and state.turbines[i].last_event == now:
            calendar.visit[i] = now
            for j in range(calendar.replaced.shape[1]):
                calendar.replaced[i, j] = state.parts[i, j].fitted == now
