"""The fast rule that stands in for the monthly MILP, on the same cost curves and under the same limits.

A turbine that no limit couples takes its cheapest month, as in a real run. The others book a calendar year's visits
together, as early as the longest lead time needs, those worth most first. Each takes its cheapest month that still
has room. Joining a campaign costs no crane; opening one costs a part of it, by how many turbines are due around then.
"""

from typing import NamedTuple

import numpy as np

from pmmodel.fleet import diary as book
from pmmodel.fleet.diary import ALL_BOOKINGS, FIRM_ONLY, Diary
from pmmodel.fleet.sharing import DUE_TOGETHER_MONTHS
from pmmodel.fleet.world import FIRM, NEVER, ON_ALARM, PENCILLED, Record, Records, World
from pmmodel.jit.compiling import inner, kernel
from pmmodel.jit.references import by_reference
from pmmodel.model.draws import mix
from pmmodel.model.renewal import TIE
from pmmodel.model.sweep import NO_VISIT, Buffers, cheapest_month, fill_curve, is_due, new_buffers, sweep
from pmmodel.model.tables import QUIET, Tables
from pmmodel.model.turbine import Ints


@by_reference
class Kit(NamedTuple):
    """A group's tables, and room to read a curve from them."""

    tables: Tables
    curve: Buffers
    ages: Ints
    conditions: Ints
    waits: Ints

    @classmethod
    def of(cls, tables: Tables) -> "Kit":
        return cls(tables, new_buffers(tables), *np.zeros((3, len(tables.shape)), dtype=np.int64))


@by_reference
class Memory(NamedTuple):
    """Most paths return to the same few states, so each state's own best visit is kept under its hash."""

    rows: Records

    @classmethod
    def empty(cls, world: World) -> "Memory":
        """Small, or it would crowd the tables out of the processor's cache. States recur later under limits."""
        fields = [("state", np.uint64), ("months_to_visit", np.int64), ("gain", np.float64)]
        return cls(np.zeros(1 << (13 if world.farms["limited"].any() else 10), fields))


@inner
def wants_replacing(kit: Kit, policy: int, part: int, age: int, condition: int, months_after: int) -> bool:
    return condition != QUIET if policy == ON_ALARM else is_due(kit.tables, part, age, condition, months_after)


@inner
def booking_opens(world: World, month: int) -> int:
    """When the visits of that month's calendar year are booked."""
    return month - (month - 1 + world.months_into_year) % 12 - world.longest_lead


@inner
def recall(kit: Kit, memory: Memory, turbine: Record, parts: Records, now: int) -> tuple[int, bool]:
    """Read the turbine's state at the end of month `now`. Gives its row of memory, and whether that is filled."""
    state = read_state(kit, turbine, parts, now)
    row = np.int64(state & np.uint64(len(memory.rows) - 1))
    known, memory.rows[row].state = memory.rows[row].state == state, state
    return int(row), known


@inner
def remember(kit: Kit, world: World, memory: Memory, policy: int, left: int, row: int, no_visit: float) -> None:
    """Only what follows from the state: turbines reach the same one in different calendar years."""
    months = cheapest_month(kit.curve.visit, kit.curve.allowed, left, no_visit)
    memory.rows[row].months_to_visit, memory.rows[row].gain = months, _gain(kit, world, policy, months, no_visit)


@inner
def aim(
    kit: Kit,
    world: World,
    diary: Diary,
    memory: Memory,
    policy: int,
    turbine: Record,
    parts: Records,
    now: int,
    row: int,
) -> None:
    """At the turbine's own best visit, which is booked at once if nothing can stand in its way."""
    month = now + memory.rows[row].months_to_visit
    if month == now:
        return
    if world.farms[turbine.farm].limited:
        book.want(diary, turbine, month)
        turbine.worth = _worth(kit, world, policy, turbine, now, month - now, memory.rows[row].gain)
        turbine.wakes = now + 1 if _is_alarmed(kit) else max(now + 1, booking_opens(world, month))
    else:
        _book(kit, world, diary, policy, turbine, parts, now, month, FIRM)


@inner
def try_to_book(
    kit: Kit, world: World, diary: Diary, policy: int, turbine: Record, parts: Records, now: int, no_visit: float
) -> bool:
    """Book the cheapest month with room, or wait until its year is booked. True if a limit has put the visit off."""
    book.want(diary, turbine, 0)
    curve, farm, left = kit.curve, turbine.farm, turbine.ends - now
    urgent = _is_alarmed(kit)
    own, view = cheapest_month(curve.visit, curve.allowed, left, no_visit), FIRM_ONLY if urgent else ALL_BOOKINGS
    best, least, company = NO_VISIT, no_visit - TIE * abs(no_visit), 1
    for month in range(max(now - DUE_TOGETHER_MONTHS, 1), now + DUE_TOGETHER_MONTHS + 1):
        company += diary.wanting[farm, month]
    for k in range(1, left + 1):
        month = now + k
        company += diary.wanting[farm, month + DUE_TOGETHER_MONTHS]
        company -= diary.wanting[farm, max(month - DUE_TOGETHER_MONTHS - 1, 0)]
        weight = curve.survival[k - 1] * world.discounts[k]
        cost = curve.visit[k - 1] - weight * turbine.share
        places = book.places_left(world, diary, view, farm, month)
        if not curve.allowed[k - 1] or cost >= least or month < turbine.not_before or places < 1:
            continue
        money, sharing = book.money_left(world, diary, view, month), min(float(company), places)
        if money < np.inf:
            money -= book.crane_price(world, diary, view, farm, month)
            price = _price(kit, policy, turbine, now, k)
            if price > money:
                continue
            sharing = min(sharing, np.floor(money / price)) if price > 0 else sharing
        crane = book.crane_price(world, diary, ALL_BOOKINGS, farm, month)
        if crane:
            cost += weight * max(turbine.share, crane / sharing)
        if cost < least:
            best, least = k, cost

    month, turbine.wakes = now + best, NEVER
    joins = world.farms[farm].mobilisation > 0 and diary.at_farm[ALL_BOOKINGS, farm, month] > 0
    if best != NO_VISIT and (urgent or joins or booking_opens(world, month) <= now + 1):
        _book(kit, world, diary, policy, turbine, parts, now, month, FIRM if urgent else PENCILLED)
        return False
    if own != NO_VISIT:
        book.want(diary, turbine, now + own)
        turbine.worth = _worth(kit, world, policy, turbine, now, own, _gain(kit, world, policy, own, no_visit))
    if best != NO_VISIT:
        book.want(diary, turbine, month)
        turbine.wakes = booking_opens(world, month)
    return own != NO_VISIT and booking_opens(world, now + own) <= now + 1


@inner
def read_state(kit: Kit, turbine: Record, parts: Records, now: int) -> np.uint64:
    """Into the kit. Returns its hash."""
    state = mix(np.uint64(turbine.group), turbine.ends - now)
    for j in range(len(kit.ages)):
        part = parts[j]
        wait = max(part.ready - now - 1 if part.ready else part.lead, turbine.held_until - now - 1, 0)
        kit.ages[j], kit.conditions[j], kit.waits[j] = now - part.fitted, part.condition, min(wait, turbine.ends - now)
        state = mix(state, (part.condition << 32) + (kit.ages[j] << 16) + kit.waits[j])
    return state


@inner
def _is_alarmed(kit: Kit) -> bool:
    alarmed = False
    for condition in kit.conditions:
        alarmed |= condition != QUIET
    return alarmed


@kernel
def read_curve(kit: Kit, policy: int, left: int) -> float:
    """Returns the cost of no visit."""
    curve, longest, soonest = kit.curve, 0, NEVER
    for j in range(len(kit.ages)):
        longest = max(longest, kit.waits[j])
        soonest = soonest if kit.conditions[j] == QUIET else min(soonest, kit.waits[j])
    if policy == ON_ALARM:  # as soon as can be, whatever it costs
        for k in range(left):
            curve.visit[k], curve.survival[k] = k, 0.0
            curve.allowed[k] = k >= soonest and kit.tables.is_open[left - 1 - k]
        return float(NEVER)
    no_visit = sweep(kit.tables, kit.ages, kit.conditions, left, kit.waits, False, curve)
    # The charge for parts left waiting is slow to work out, and only makes a visit dearer that leaves one.
    months = cheapest_month(curve.visit, curve.allowed, left, no_visit) if longest else NO_VISIT
    leaves_one = False
    for j in range(len(kit.ages)):
        if 0 < months <= kit.waits[j]:
            leaves_one |= is_due(kit.tables, j, kit.ages[j] + months, kit.conditions[j], left - months)
    return fill_curve(kit.tables, kit.ages, kit.conditions, left, kit.waits, curve) if leaves_one else no_visit


@inner
def _is_replaced(kit: Kit, policy: int, part: int, left: int, months: int) -> bool:
    age, condition = kit.ages[part] + months, kit.conditions[part]
    return months > kit.waits[part] and wants_replacing(kit, policy, part, age, condition, left - months)


@inner
def _price(kit: Kit, policy: int, turbine: Record, now: int, months: int) -> float:
    tables, left = kit.tables, turbine.ends - now
    price = tables.visit_setup[left - months] - turbine.share
    for j in range(len(kit.ages)):
        if _is_replaced(kit, policy, j, left, months):
            price += tables.replacement_cost[j] + tables.value_loss[j] * (kit.ages[j] + months)
    return float(price)


@inner
def _gain(kit: Kit, world: World, policy: int, months: int, no_visit: float) -> float:
    """As it will be if the visit's month is reached."""
    if months == NO_VISIT or policy == ON_ALARM:
        return 0.0
    reached = kit.curve.survival[months - 1] * world.discounts[months]
    return float((no_visit - kit.curve.visit[months - 1]) / max(reached, 1e-12))


@inner
def _worth(kit: Kit, world: World, policy: int, turbine: Record, now: int, months: int, gain: float) -> float:
    is_capped = world.cap[book.year_of(world, now + months)] < np.inf
    return float(gain / (_price(kit, policy, turbine, now, months) + turbine.share + 1e-12) if is_capped else gain)


@inner
def _book(
    kit: Kit,
    world: World,
    diary: Diary,
    policy: int,
    turbine: Record,
    parts: Records,
    now: int,
    month: int,
    booking: int,
) -> None:
    turbine.visit, turbine.order_by, turbine.booking = month, month, booking
    if world.farms[turbine.farm].limited:
        turbine.price = _price(kit, policy, turbine, now, month - now)
    for j in range(len(kit.ages)):
        parts[j].chosen = _is_replaced(kit, policy, j, turbine.ends - now, month - now)
        if parts[j].chosen and not parts[j].ready:
            turbine.order_by = min(turbine.order_by, month - parts[j].lead)
    book.count(world, diary, booking, turbine.farm, month, turbine.price, 1)
