"""What a turbine would pay for a crane in each coming month.

A turbine does not know when a crane will next come for the others. It assumes a chance p in each open month, and that
it can call one itself at a price K. From its cost curve it has, for a visit in month t:

    cost(t)     its expected cost to end of life with that visit, without a crane
    weight(t)   the discounted chance that no failure or alarm comes first

With passing(t) the expected cost of letting month t go by, and working back from passing(last month) = no visit:

    bid(t)         = (passing(t) − cost(t)) / weight(t)
    passing(t − 1) = p·cost(t) + (1 − p)·min(passing(t), cost(t) + weight(t)·K)     if bid(t) ≥ 0, else passing(t)

For example, take weights of 1, p = 0.1 and K = 250, and costs of 900 and 950 in the last two months, against 1,000 for
no visit. The last month's bid is 50. Passing the month before it costs 0.1·950 + 0.9·1,000 = 995, so its bid is 95.

With K = 0, the first month with a bid is the turbine's cheapest one. A turbine that shares nothing needs only that.

For a standing turbine, cost(t) is the repair and all later costs, less the production after month t. No visit then
costs 0, and is giving the turbine up.
"""

from typing import NamedTuple

import numpy as np

from pmmodel.fleet.state import (
    NEVER,
    PLAN,
    Record,
    Records,
    Scenario,
    State,
    count_parts,
    price_of_setup,
    production_after,
    record,
    soonest,
    wants_replacing,
)
from pmmodel.jit.compiling import inner, kernel
from pmmodel.jit.references import by_reference
from pmmodel.model.draws import mix
from pmmodel.model.prices import replacement_price
from pmmodel.model.renewal import TIE
from pmmodel.model.sweep import NO_VISIT, Buffers, cheapest_month, fill_curve, is_due, new_buffers, sweep, virtual_cost
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Floats, Ints

_LEAST_WEIGHT = 1e-7  # below it, rounding would swamp a bid
_LEAST_BID = 1e-300
_REMEMBERED_STATES = 2**17
_REPAIR_MONTHS, _REPAIR_BIDS_LAST = 48, 12  # a standing turbine looks so far ahead, and again so often


@by_reference
class Bids(NamedTuple):
    """The first four are [turbine, month], and hold from a turbine's last event to its next."""

    cost: Floats
    weight: Floats
    passing: Floats
    amount: Floats  # the bid; above 0 where there is one, and else 0
    curve: Buffers  # room to read one turbine's curve, like the next
    inputs: Ints  # its parts' ages, conditions and waits
    remembered: Records  # most paths return to the same few states, so each one's cheapest month is kept

    @classmethod
    def empty(cls, scenario: Scenario, state: State) -> "Bids":
        rows = len(scenario.turbines) * bool(scenario.farms["is_limited"].any())
        longest = max((prices.tables for prices in state.prices), key=lambda tables: tables.horizon)
        curve = new_buffers(longest)._replace(after=np.zeros((4, scenario.parts.shape[1]), np.int64))
        states = 1 if scenario.farms["is_limited"].all() else _REMEMBERED_STATES
        remembered = np.zeros(states, record(state=np.uint64, months_to_visit=np.int64))
        cost, weight, passing, amount = np.empty((4, rows, len(scenario.discounts)))
        return cls(cost, weight, passing, amount, curve, curve.after[:3].copy(), remembered)


@kernel
def update_bids(scenario: Scenario, state: State, bids: Bids, first: int, end: int, now: int) -> None:
    """Of the turbines that have had an event since theirs were worked out."""
    for i in range(first, end):
        turbine = state.turbines[i]
        if turbine.bids_expire > now or turbine.visit or now > turbine.ends:
            continue
        start, is_limited = max(now, turbine.begins), scenario.farms[turbine.farm].is_limited
        key = _read_state(state, bids, i, start)
        if turbine.is_standing or state.policy != PLAN:
            _bid_while_waiting(scenario, state, bids, i, start)
            continue
        known, slots = bids.remembered[key & np.uint64(len(bids.remembered) - 1)], count_parts(state, turbine)
        if is_limited or known.state != key:
            tables, left = state.prices[turbine.group].tables, turbine.ends - start + 1
            inputs = bids.inputs
            no_visit = _read_curve(tables, inputs[0, :slots], inputs[1, :slots], left, inputs[2, :slots], bids.curve)
            if is_limited:
                _work_back(scenario, state, bids, i, start, left, no_visit)
                continue
            known.state = key
            known.months_to_visit = cheapest_month(bids.curve.visit, bids.curve.allowed, left, no_visit)
        turbine.first_bid = NEVER if known.months_to_visit == NO_VISIT else start - 1 + known.months_to_visit
        turbine.bids_expire = NEVER


@inner
def _read_state(state: State, bids: Bids, i: int, now: int) -> np.uint64:
    """Into `bids.inputs`. Returns its hash."""
    turbine = state.turbines[i]
    left = turbine.ends - now + 1
    key = mix(np.uint64(turbine.group), left)
    for j in range(count_parts(state, turbine)):
        part = state.parts[i, j]
        part.priced_from = soonest(turbine, part, now)
        age, wait = now - 1 - part.fitted, min(part.priced_from - now, left)
        bids.inputs[0, j], bids.inputs[1, j], bids.inputs[2, j] = age, part.condition, wait
        key = mix(key, (part.condition << 32) + (age << 16) + wait)
    return key


@inner
def _read_curve(tables: Tables, ages: Ints, conditions: Ints, left: int, waits: Ints, curve: Buffers) -> float:
    """`fill_curve`, whose slow charge for parts left waiting matters only if the cheapest visit leaves one."""
    no_visit, longest = sweep(tables, ages, conditions, left, waits, False, curve), 0
    for wait in waits:
        longest = max(longest, wait)
    months = cheapest_month(curve.visit, curve.allowed, left, no_visit) if longest else NO_VISIT
    for j in range(len(ages)):
        if 0 < months <= waits[j] and is_due(tables, j, ages[j] + months, conditions[j], left - months):
            return fill_curve(tables, ages, conditions, left, waits, curve)
    return no_visit


@kernel
def _bid_while_waiting(scenario: Scenario, state: State, bids: Bids, i: int, now: int) -> None:
    """Of a standing turbine, and under a baseline of any."""
    turbine, wait, is_waiting = state.turbines[i], 0, False
    for j in range(count_parts(state, turbine)):
        part = state.parts[i, j]
        if part.is_failed or (state.policy != PLAN and wants_replacing(state, turbine, part, j, now)):
            wait, is_waiting = max(wait, bids.inputs[2, j]), True
    months = min(turbine.ends - now + 1, wait + scenario.longest_lead + _REPAIR_MONTHS)
    turbine.first_bid = NEVER
    if turbine.is_standing:
        read_repairs(scenario, state, i, now, months, bids.curve)
    if state.policy == PLAN:
        _work_back(scenario, state, bids, i, now, months, 0.0)
    elif is_waiting:
        _bid_by_count(scenario, state, bids, i, now, months)
    turbine.bids_expire = now + _REPAIR_BIDS_LAST if is_waiting else NEVER


@kernel
def read_repairs(scenario: Scenario, state: State, i: int, now: int, months: int, curve: Buffers) -> None:
    """A standing turbine's cost curve, for so many months. Like any other, it holds the tables' share of a crane."""
    turbine = state.turbines[i]
    prices = state.prices[turbine.group]
    tables = prices.tables
    for k in range(months):
        month, left = now + k, turbine.ends - now - k
        cost = price_of_setup(state, turbine, month) + prices.work_loss + prices.crane_share + tables.renewed[left]
        is_allowed = tables.is_open[left]
        for j in range(len(tables.shape)):
            part = state.parts[i, j]
            is_there, age = month >= soonest(turbine, part, now), month - part.fitted
            if part.is_failed:
                # A part that is bought already costs nothing if it would otherwise never be fitted.
                sunk = (
                    scenario.pool.kinds[part.kind].price * scenario.pool.unused[part.kind, month]
                    if part.arrives
                    else 0.0
                )
                cost, is_allowed = cost + prices.failure_cost[j] - sunk, is_allowed & is_there
                continue
            kept = virtual_cost(tables, j, age, part.condition, left)
            real = replacement_price(tables.replacement_cost[j], tables.value_loss[j], age)
            cost += real if is_there and real < kept else kept
        curve.visit[k] = (cost - production_after(scenario, turbine, month)) * scenario.discounts[k + 1]
        curve.survival[k], curve.allowed[k] = 1.0, is_allowed


@inner
def _bid_by_count(scenario: Scenario, state: State, bids: Bids, i: int, now: int, months: int) -> None:
    """A baseline's bid is a fixed part of the mobilisation, so that `call_count` waiting turbines call the crane.

    A standing turbine bids no more than its repair gains. An alarmed part bids while it is worth replacing.
    """
    turbine = state.turbines[i]
    farm, prices = scenario.farms[turbine.farm], state.prices[turbine.group]
    most = (farm.mobilisation + _LEAST_WEIGHT) / farm.call_count
    for k in range(months):
        month, left, amount = now + k, turbine.ends - now - k, 0.0
        if turbine.is_standing and bids.curve.allowed[k]:
            gain = prices.crane_share - bids.curve.visit[k] / scenario.discounts[k + 1]
            amount = max(min(gain, most * (1 + _LEAST_WEIGHT)), 0.0)  # before any alarm
        for j in range(count_parts(state, turbine) if prices.tables.is_open[left] and not turbine.is_standing else 0):
            part = state.parts[i, j]
            if month >= part.priced_from and wants_replacing(state, turbine, part, j, month):
                amount = most if is_due(prices.tables, j, month - part.fitted, part.condition, left) else amount
        bids.amount[i, month], bids.passing[i, month], bids.weight[i, month] = amount, amount, 1.0
        bids.cost[i, month] = 0.0 if amount else np.inf
        turbine.first_bid = min(turbine.first_bid, month if amount else NEVER)


@kernel
def _work_back(scenario: Scenario, state: State, bids: Bids, i: int, now: int, left: int, no_visit: float) -> None:
    """Over the first `left` months of the curve."""
    turbine, curve = state.turbines[i], bids.curve
    farm, share = scenario.farms[turbine.farm], state.prices[turbine.group].crane_share
    costs, weights, passings = bids.cost[i, now:], bids.weight[i, now:], bids.passing[i, now:]
    discounts, likely = scenario.discounts[1:], 0
    for k in range(left):
        weight = curve.survival[k] * discounts[k]
        weights[k], likely = weight, likely + (weight > _LEAST_WEIGHT)
        costs[k] = curve.visit[k] - weight * share if curve.allowed[k] & (weight > _LEAST_WEIGHT) else np.inf
    if now <= turbine.protected < now + left:
        costs[turbine.protected - now] -= scenario.change_cost

    passing, first_bid = no_visit - TIE * abs(no_visit), NEVER
    for k in range(left - 1, -1, -1):
        passings[k] = passing
        if costs[k] <= passing:
            chance = scenario.sites[turbine.farm, now + k].crane_chance if scenario.is_scheduled else farm.crane_chance
            no_crane = 1 - chance
            waits, calls = no_crane * passing + chance * costs[k], costs[k] + no_crane * farm.call_price * weights[k]
            passing, first_bid = waits if waits < calls else calls, now + k
    amounts = bids.amount[i, now:]
    for k in range(left):
        amounts[k] = (passings[k] - costs[k]) / weights[k] + _LEAST_BID if costs[k] <= passings[k] else 0.0
    turbine.first_bid = first_bid
    turbine.bids_expire = NEVER if likely == left else now + likely - scenario.longest_lead


@inner
def has_bids(scenario: Scenario, state: State) -> bool:
    """Under immediate repairs, the baselines act without any."""
    return bool(state.policy == PLAN or scenario.is_scheduled)


@inner
def is_bidding(turbine: Record, month: int) -> bool:
    return bool((turbine.first_bid <= month) & (month <= turbine.ends) & (turbine.visit == 0))


@inner
def bid_for(scenario: Scenario, state: State, bids: Bids, i: int, month: int, later: int, now: int) -> float:
    """What a crane in month `later` is worth, in `month`, against letting `month` go by. Below 0 it is no bid."""
    gain = bids.passing[i, month] - bids.cost[i, later]
    if gain >= 0 and later < now + scenario.longest_lead:
        gain -= _lost_by_not_ordering(state, i, later, now) * bids.weight[i, later]
    return float(gain / bids.weight[i, month]) if gain >= 0 else -1.0


@kernel
def _lost_by_not_ordering(state: State, i: int, month: int, now: int) -> float:
    """A part that the bids count on, but that was not ordered in time, stays in. It may leave a visit with no work."""
    turbine = state.turbines[i]
    tables, lost, has_work = state.prices[turbine.group].tables, 0.0, False
    for j in range(len(tables.shape)):
        part, age = state.parts[i, j], month - state.parts[i, j].fitted
        if part.is_failed or state.policy != PLAN:
            is_wanted = part.is_failed or wants_replacing(state, turbine, part, j, month)
            has_work |= is_wanted and soonest(turbine, part, now) <= month
            lost += np.inf if part.is_failed and soonest(turbine, part, now) > month else 0.0
        elif part.priced_from <= month:
            saved = virtual_cost(tables, j, age, part.condition, turbine.ends - month)
            saved -= replacement_price(tables.replacement_cost[j], tables.value_loss[j], age)
            if saved >= 0 and soonest(turbine, part, now) > month:
                lost += saved
            elif saved >= 0:
                has_work = True
    return lost if has_work else np.inf
