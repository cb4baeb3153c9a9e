"""Which visits to make, from the turbines' bids. Nothing here changes the state: the answer is a `Decision`.

For one month, with y_i = 1 if turbine i gets a visit and u_f = 1 if a crane is called to farm f:

    maximise   Σ bid_i·y_i − Σ K_f·u_f     within the ledger's limits, and with no visit where there is no crane

This module solves that greedily, and `exact` solves it exactly. A farm takes its bids highest first, as far as the
limits go, and calls its crane if they reach K. Under limits across farms, those with most to spare over K go first.
For example, with K = 250 and room for two visits, bids of 160, 120 and 40 call the crane for the first two.

Parts must be ordered ahead, so a decision covers the months up to the longest lead time, one after another.
Under scheduled repairs `supply` orders the parts, and a decision covers the months up to the crane's lead time. In the
last of them a crane can be called. Those before it only fill the cranes that are booked.
"""

from typing import NamedTuple

import numpy as np

from pmmodel.fleet.bids import Bids, bid_for, is_bidding
from pmmodel.fleet.ledger import (
    BUDGET,
    FITS,
    FLEET_CAPACITY,
    Ledger,
    capacity_in_the_way,
    copy_months,
    crane_price,
    enter,
    has_crane,
    limit_in_the_way,
    money_left,
    year_of,
)
from pmmodel.fleet.state import NEVER, Record, Records, Scenario, State, price_of_visit, record
from pmmodel.jit.compiling import inner, kernel
from pmmodel.jit.references import by_reference
from pmmodel.jit.sorting import sorter
from pmmodel.model.turbine import Bools, Floats, Ints

BID = record(
    turbine=np.int64,
    amount=np.float64,
    price=np.float64,  # of the visit
    is_repair=np.bool_,
    rank=np.float64,  # its own amount or, where a crane must be called, what its farm has to spare over K
    tie=np.int64,
    obstacle=np.int64,  # the limit in its way, or FITS
)


@by_reference
class Decision(NamedTuple):
    """The first four are the answer. The others are room to work in."""

    visit: Ints  # [turbine]: the month, or 0
    turned_away_by: Ints  # [turbine]: the limit that refused its bid, if any did
    is_contested: Bools  # one value: whether a limit across farms refused a bid that a better choice might take
    ledger: Ledger  # the state's, with these visits
    on_offer: Floats  # [farm, months from now]: the sum of its bids
    bids: Records  # of the month in hand
    order: Ints  # of those bids, from the first to be served
    amount: Floats  # [turbine]: its bid for that month
    joining: Ints  # a list of turbines

    @classmethod
    def empty(cls, scenario: Scenario) -> "Decision":
        visit, turned_away_by, joining = np.zeros((3, len(scenario.turbines)), np.int64)
        on_offer, bids = np.zeros((len(scenario.farms), scenario.longest_lead + 1)), np.zeros(len(visit), BID)
        order = np.zeros(len(visit), np.int64)
        answer = visit, turned_away_by, np.zeros(1, np.bool_), scenario.ledger()
        return cls(*answer, on_offer, bids, order, np.zeros(len(visit)), joining)


@kernel
def decide(
    scenario: Scenario, state: State, bids: Bids, first: int, end: int, now: int, may_call: bool, out: Decision
) -> None:
    """For one cluster. A turbine that shares nothing takes its own cheapest month, however far off that is.

    Unless it `may_call` cranes, it only gives work to those that are there now.
    """
    if not scenario.farms[state.turbines[first].farm].is_limited:
        turbine = state.turbines[first]
        out.visit[first] = 0 if turbine.visit or turbine.first_bid == NEVER else turbine.first_bid
        return
    start_decision(scenario, state, first, end, now, scenario.longest_lead + scenario.months_to_wait, out)
    last = _add_up_bids(scenario, state, bids, first, end, now, may_call, out)
    for month in range(max(now, scenario.firm_until + 1), last + 1):
        count = collect_bids(scenario, state, bids, first, end, month, now, out)
        if count:
            take_greedily(scenario, state, count, month, out)


@kernel
def start_decision(scenario: Scenario, state: State, first: int, end: int, now: int, ahead: int, out: Decision) -> None:
    """With no visit, and the ledger as it stands for so many months `ahead`."""
    last, out.is_contested[0] = min(now + ahead, len(scenario.discounts) - 1), False
    copy_months(state.ledger, out.ledger, state.turbines[first].farm, state.turbines[end - 1].farm, now, last)
    for i in range(first, end):
        out.visit[i], out.turned_away_by[i] = 0, FITS


@inner
def _add_up_bids(
    scenario: Scenario, state: State, bids: Bids, first: int, end: int, now: int, may_call: bool, out: Decision
) -> int:
    """Into `on_offer`, which rules out most farms in most months. Returns the last month to decide."""
    last_of_all = now
    for number in range(state.turbines[first].farm, state.turbines[end - 1].farm + 1):
        farm = scenario.farms[number]
        ahead = (farm.crane_lead if may_call else 0) if scenario.is_scheduled else scenario.longest_lead
        last = min(now + ahead, len(scenario.discounts) - 1)
        last_of_all = max(last_of_all, last)
        for month in range(scenario.longest_lead + 1):
            out.on_offer[number, month] = 0.0
        if not (may_call or has_crane(out.ledger, number, now)):
            continue
        for i in range(farm.first, farm.end):
            turbine = state.turbines[i]
            if not turbine.visit:
                for month in range(max(now, turbine.first_bid), min(last, turbine.ends) + 1):
                    out.on_offer[number, month - now] += bids.amount[i, month]
        for month in range(now, min(now + farm.crane_lead, last + 1)):
            out.on_offer[number, month - now] *= has_crane(out.ledger, number, month)
    return last_of_all


@kernel
def collect_bids(
    scenario: Scenario, state: State, bids: Bids, first: int, end: int, month: int, now: int, out: Decision
) -> int:
    """Those for `month` at farms that have a crane then, or would call one. Returns their number."""
    if now <= scenario.protected_until and out.ledger.cap[year_of(out.ledger, month)] < np.inf:
        _set_money_aside(scenario, state, bids, first, end, month, now, out)
    count = 0
    for number in range(state.turbines[first].farm, state.turbines[end - 1].farm + 1):
        farm, must_call = scenario.farms[number], crane_price(out.ledger, number, month) > 0
        on_offer = out.on_offer[number, month - now]
        if on_offer == 0 or (must_call and on_offer < farm.call_price):
            continue
        listed = _list_bids(scenario, state, bids, farm, month, now, count, out)
        if must_call and listed > count:
            _sort(out.bids, out.order, count, listed)
            surplus = _fill_crane(out, count, listed, number, month) - farm.call_price
            if surplus >= 0 and _is_better_later(scenario, state, bids, number, month, now, surplus, out):
                continue
            if surplus < 0 and not _any_refused_by(BUDGET, out, count, listed):  # else cheaper visits might reach K
                continue
            tie = out.bids[out.order[count]].tie
            for place in range(count, listed):
                out.bids[place].rank, out.bids[place].tie = surplus, tie
        count = listed
    return count


@inner
def _list_bids(
    scenario: Scenario, state: State, bids: Bids, farm: Record, month: int, now: int, count: int, out: Decision
) -> int:
    """After the first `count`. Returns the new count."""
    for i in range(farm.first, farm.end):
        out.amount[i] = -1.0
        if is_bidding(state.turbines[i], month) and not out.visit[i]:
            amount = out.amount[i] = bid_for(scenario, state, bids, i, month, month, now)
            if amount >= 0:
                bid = out.bids[count]
                bid.turbine, bid.amount, bid.rank, bid.tie = i, amount, amount, state.turbines[i].number
                bid.price, out.order[count] = price_of_visit(state, i, month, now), count
                bid.is_repair, count = state.turbines[i].is_standing, count + 1
    return count


@kernel
def take_greedily(scenario: Scenario, state: State, count: int, month: int, out: Decision) -> None:
    _sort(out.bids, out.order, 0, count)
    start = 0
    while start < count:
        head, end = out.bids[out.order[start]], start + 1
        while end < count and out.bids[out.order[end]].tie == head.tie:
            end += 1
        farm = state.turbines[head.turbine].farm
        call_price = scenario.farms[farm].call_price if crane_price(out.ledger, farm, month) else 0.0
        if _fill_crane(out, start, end, farm, month) >= call_price:
            for place in range(start, end):
                bid = out.bids[out.order[place]]
                if bid.obstacle == FITS:
                    out.ledger.cranes[farm, month] |= _has_repair(out, start, end)
                    out.visit[bid.turbine] = month
                    enter(out.ledger, farm, month, bid.price)
        start = end
    out.is_contested[0] |= _any_refused_by(BUDGET, out, 0, count) or _any_refused_by(FLEET_CAPACITY, out, 0, count)


@inner
def _any_refused_by(limit: int, out: Decision, start: int, end: int) -> bool:
    refused = False
    for place in range(start, end):
        refused |= out.bids[place].obstacle == limit
    return refused


@inner
def _has_repair(out: Decision, start: int, end: int) -> bool:
    found = False
    for place in range(start, end):
        found |= out.bids[out.order[place]].is_repair
    return found


@kernel
def _fill_crane(out: Decision, start: int, end: int, farm: int, month: int) -> float:
    """Mark those of one farm's bids that fit, in their order. Returns their total, or -1 if none does."""
    visits, price, total = 0, 0.0 if _has_repair(out, start, end) else crane_price(out.ledger, farm, month), 0.0
    for place in range(start, end):
        bid = out.bids[out.order[place]]
        bid.obstacle = capacity_in_the_way(out.ledger, farm, month, visits + 1)
        if bid.obstacle == FITS and not bid.is_repair and price + bid.price > money_left(out.ledger, month):
            bid.obstacle = BUDGET
        if bid.obstacle == FITS:
            visits, price, total = visits + 1, price + bid.price, total + bid.amount
        else:
            out.turned_away_by[bid.turbine] = bid.obstacle
    return total if visits else -1.0


@inner
def _is_better_later(
    scenario: Scenario, state: State, bids: Bids, number: int, month: int, now: int, surplus: float, out: Decision
) -> bool:
    """Whether one crane in a later month beats both a crane in this one, and cranes in the two.

    Bids know of other turbines only through p. This sees a crane that is booked, or an alarm that will call one.
    """
    farm = scenario.farms[number]
    for later in range(month + 1, min(month + scenario.months_to_wait, len(scenario.discounts) - 1) + 1):
        visits, total, lost_by_waiting, none_lasts = 0, 0.0, 0.0, 1.0
        for i in range(farm.first, farm.end):
            if _may_wait(state.turbines[i], out.visit[i], month, later):
                then = bid_for(scenario, state, bids, i, month, later, now) if later <= state.turbines[i].ends else -1.0
                lost_by_waiting += max(out.amount[i] - max(then, 0.0), 0.0)
                if then >= 0:
                    out.joining[visits], visits, total = i, visits + 1, total + then
                    none_lasts *= 1 - bids.weight[i, later] / bids.weight[i, month]
        call_price = farm.call_price * (1 - none_lasts) if crane_price(out.ledger, number, later) else 0.0
        if lost_by_waiting < farm.call_price and total - call_price > surplus:
            price = 0.0
            for place in range(visits):
                price += price_of_visit(state, out.joining[place], later, now)
            if limit_in_the_way(out.ledger, number, later, visits, price) == FITS:
                return True
    return False


@inner
def _may_wait(turbine: Record, visit: int, month: int, later: int) -> bool:
    return bool(turbine.first_bid <= later and turbine.begins <= month <= turbine.ends and not (turbine.visit or visit))


@inner
def _set_money_aside(
    scenario: Scenario, state: State, bids: Bids, first: int, end: int, month: int, now: int, out: Decision
) -> None:
    """For protected visits later in the year, unless another turbine bids more than it costs to change them."""
    year, amount = year_of(out.ledger, month), 0.0
    for i in range(first, end):
        turbine = state.turbines[i]
        if turbine.protected > month and not out.visit[i] and year_of(out.ledger, turbine.protected) == year:
            amount += turbine.protected_price
    for i in range(first, end if amount else first):
        is_free = is_bidding(state.turbines[i], month) and not out.visit[i]
        if is_free and bid_for(scenario, state, bids, i, month, month, now) > scenario.change_cost:
            amount = 0.0
    out.ledger.set_aside[year] = amount


@inner
def _goes_before(bid: Record, other: Record) -> bool:
    if bid.rank != other.rank:
        return bool(bid.rank > other.rank)
    if bid.tie != other.tie:
        return bool(bid.tie < other.tie)
    return bool(bid.amount > other.amount if bid.amount != other.amount else bid.turbine < other.turbine)


_sort = sorter(_goes_before)
