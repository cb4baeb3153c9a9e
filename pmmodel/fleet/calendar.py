"""The published calendar: the rule rolled forward, month by month, as if nothing failed and no alarm came.

Where no limit across farms turns a bid away, the greedy choice is the best one. In any other month of the window, the
choice is made again by `exact`. Method `paper` instead places all the window's visits at once, by the same model.

A standing or alarmed turbine may be waiting for the next failure to share its crane. On a path without failures it
would wait for ever. So its crane comes, at the latest, in the month by which it has come in half of some futures.
"""

import time
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pmmodel.fleet.bids import read_repairs
from pmmodel.fleet.decide import collect_bids, start_decision, take_greedily
from pmmodel.fleet.ledger import Ledger, money_left
from pmmodel.fleet.offers import (
    Auction,
    Offer,
    accept,
    month_auction,
    month_offers,
    obstacle,
    repairs_first,
    window_auction,
    window_offers,
)
from pmmodel.fleet.simulate import Simulator, first_jobs
from pmmodel.fleet.state import NEVER, PLAN, Prices, Scenario
from pmmodel.fleet.tally import Calendar
from pmmodel.model.tables import QUIET
from pmmodel.model.turbine import Floats, Ints

_FUTURES, _LIVES, _MONTHS_FOR_COMPANY = (21, 201), 20_000, 36


@dataclass
class Solving:
    """The solver's terms, and what its choices have come to so far."""

    seconds: float
    gap: float
    surplus: float = 0.0
    missed: float = 0.0  # the most that better choices could add
    finished: bool = True
    chosen: dict[tuple[object, ...], list[Offer]] = field(default_factory=dict)

    def choose(self, auction: Auction, ledger: Ledger, start: list[Offer]) -> list[Offer]:
        """`start` is a choice that keeps to the limits."""
        if auction.surplus(start) >= auction.bound() * (1 - 1e-9):
            return start
        room = [(money_left(ledger, t), ledger.fleet_visits[t], ledger.visits[f, t]) for f, t in auction.call_prices]
        # With lead times, a month is decided again in each month before it, and mostly on the same bids.
        if (key := (*auction.offers, *room)) not in self.chosen:
            from pmmodel.fleet.exact import solve  # Pyomo is slow to import

            began = time.monotonic()
            self.chosen[key], bound, finished = solve(auction, ledger, start, self.seconds, self.gap)
            self.seconds -= time.monotonic() - began
            self.surplus += (surplus := auction.surplus(self.chosen[key]))
            self.missed, self.finished = self.missed + max(bound - surplus, 0.0), self.finished and finished
        return self.chosen[key]


class Rolled(NamedTuple):
    calendar: Calendar
    published: Ints  # the plan month's own decision, from which every future starts
    ready_from: Ints  # each turbine's first month with a bid, or 0
    solving: Solving
    repairs: dict[int, Floats]  # each standing turbine's cost curve, by its number; infinite where it is not allowed


def roll_forward(prices: list[Prices], scenario: Scenario, window: int, solving: Solving) -> Rolled:
    """Of limited turbines only."""
    calendar, turbines = Calendar.empty(scenario.parts.shape, len(scenario.pool.kinds)), len(scenario.turbines)
    together = scenario._replace(clusters=np.array([0, turbines]))
    simulator = Simulator(prices, together, PLAN)
    simulator.roll(calendar, 1)
    state = simulator.state.turbines
    ready_from = np.where(state["visit"] > 0, state["visit"], state["first_bid"] * (state["first_bid"] < NEVER))
    if scenario.firm_until:
        greedy = Calendar.empty(scenario.parts.shape, len(scenario.pool.kinds))
        Simulator(prices, together._replace(firm_until=0), PLAN).roll(greedy)
        _place_window(simulator, scenario.clusters, greedy, solving)
    else:
        _decide_exactly(simulator, solving)
    published = simulator.decision.visit.copy()
    repairs = {int(state[i].number): _repair_curve(simulator, i) for i in np.flatnonzero(state["is_standing"]).tolist()}
    expected = _expected_cranes(prices, scenario, published)
    booked_in = np.maximum(expected - scenario.farms["crane_lead"][state["farm"]], 2) * (expected > 0)
    for now in range(2, 0 if scenario.firm_until else min(max(window, booked_in.max()), state["ends"].max()) + 1):
        still_waits = (booked_in == now) & (calendar.visit == 0) & (simulator.decision.visit == 0)
        simulator.state.ledger.cranes[state["farm"][still_waits], expected[still_waits]] = True
        simulator.roll(calendar, now)
        if now <= window:
            _decide_exactly(simulator, solving)
    simulator.roll(calendar)
    return Rolled(calendar, published, ready_from, solving, repairs)


def _repair_curve(simulator: Simulator, i: int) -> Floats:
    turbine, curve = simulator.state.turbines[i], simulator.bids.curve
    read_repairs(simulator.scenario, simulator.state, i, 1, left := int(turbine.ends), curve)
    crane = simulator.state.prices[turbine.group].crane_share * simulator.scenario.discounts[1 : left + 1]
    return np.where(curve.allowed[:left], curve.visit[:left] - crane, np.inf)


def _expected_cranes(prices: list[Prices], scenario: Scenario, published: Ints) -> Ints:
    """For each turbine that waits with a finding, the median month of the owner's next job on it; else 0."""
    is_free = (scenario.turbines["pins_end"] == 0) | scenario.turbines["is_standing"]
    waits = (scenario.parts["condition"] > QUIET).any(axis=1) & (published == 0) & is_free
    if not (scenario.is_scheduled and waits.any()):
        return np.zeros_like(published)
    paths = int(np.clip(_LIVES // len(published), *_FUTURES))
    futures = scenario.on_paths(np.arange(paths))._replace(last_month=scenario.longest_lead + _MONTHS_FOR_COMPANY)
    jobs = np.sort(first_jobs(prices, futures), axis=1)
    months = jobs[range(len(jobs)), np.minimum((paths + (jobs == 0).sum(axis=1)) // 2, paths - 1)]
    is_bookable = months > 1 + scenario.farms["crane_lead"][scenario.turbines["farm"]]
    return np.where(waits & is_bookable & (months < NEVER), months, 0)


def _decide_exactly(simulator: Simulator, solving: Solving) -> None:
    """`decide`, with the exact choice in place of the greedy one wherever it is better."""
    scenario, state, bids = simulator.scenario, simulator.state, simulator.bids
    decision, now = simulator.decision, simulator.now
    if not decision.is_contested[0]:
        return
    turbines = len(state.turbines)
    start_decision(scenario, state, 0, turbines, now, NEVER, decision)
    for month in (now + np.flatnonzero(decision.on_offer.any(axis=0))).tolist():
        if count := collect_bids(scenario, state, bids, 0, turbines, month, now, decision):
            offers = month_offers(state, decision, count, month)
            trial = decision._replace(visit=decision.visit.copy(), ledger=decision.ledger.copy())
            trial = trial._replace(is_contested=np.zeros(1, np.bool_))
            take_greedily(scenario, state, count, month, trial)
            taken = [offer for offer in offers if trial.visit[offer.turbine]]
            if trial.is_contested[0]:
                taken = solving.choose(month_auction(scenario, decision.ledger, offers), decision.ledger, taken)
            _take(simulator, offers, taken)


def _place_window(simulator: Simulator, clusters: Ints, greedy: Calendar, solving: Solving) -> None:
    scenario, state, bids, decision = simulator.scenario, simulator.state, simulator.bids, simulator.decision
    start_decision(scenario, state, 0, len(state.turbines), 1, NEVER, decision)
    everyone = window_offers(scenario, state, bids, scenario.firm_until)
    for first, end in pairwise(clusters):
        offers = [offer for offer in everyone if first <= offer.turbine < end]
        auction = window_auction(bids, decision.ledger, offers)
        start = [offer for offer in auction.offers if greedy.visit[offer.turbine] == offer.month]
        taken = solving.choose(auction, decision.ledger, start if auction.fits(start, decision.ledger) else [])
        _take(simulator, offers, taken)


def _take(simulator: Simulator, offers: list[Offer], taken: list[Offer]) -> None:
    """Also notes which limit stands in the way of each turbine's highest offer, if that was passed over."""
    decision, chosen = simulator.decision, set(taken)
    for offer in repairs_first(taken):
        decision.visit[offer.turbine] = offer.month
        accept(decision.ledger, offer)
    for turbine, offer in {offer.turbine: offer for offer in sorted(offers, key=lambda offer: offer.gain)}.items():
        if offer not in chosen and (limit := obstacle(decision.ledger, offer)):
            decision.turned_away_by[turbine] = limit
