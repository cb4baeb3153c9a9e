"""A fleet's futures, month by month under its own limits to end of life, adding up the money really spent.

Each path starts from the published visits. What follows is planned by `rule`, which knows the lifetimes planned with
and not the path's own truth. Every policy meets the same lifetimes and warnings.
"""

from typing import NamedTuple

import numpy as np

from pmmodel.fleet import diary as book
from pmmodel.fleet import rule
from pmmodel.fleet.diary import ALL_BOOKINGS, Diary
from pmmodel.fleet.events import draw_fate, find_next_event, live_month, take_next_pin
from pmmodel.fleet.rule import Kit, Memory
from pmmodel.fleet.world import (
    NEVER,
    PENCILLED,
    PINNED,
    PLAN,
    RUN_TO_FAILURE,
    UNBOOKED,
    Record,
    Records,
    Tally,
    World,
)
from pmmodel.jit.compiling import inner, kernel
from pmmodel.jit.references import by_reference
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Ints

_INVITED_MONTHS = 24


@by_reference
class _Path(NamedTuple):
    """One cluster's state on one path."""

    kits: list[Kit]  # by group
    turbines: Records
    parts: Records
    queue: Ints  # the turbines that book this month
    put_off: Ints  # those that a limit has put off, in the order of their worth


def simulate(tables: list[Tables], world: World, policy: int, months: int = 0, columns: int = 0) -> Tally:
    """The first `months` are also tallied by farm and, given `columns`, by month and part."""
    (paths, kinds), farms, years = world.shape.shape, len(world.farms), len(world.cap)
    farm_years = (months + world.months_into_year + 11) // 12 if months else 0
    tally = Tally.empty(paths, years, kinds, farms, farm_years, (months if columns else 0, columns, 4), months)
    lists = np.zeros((2, 2 * int(np.diff(world.clusters).max())), dtype=np.int64)
    state = _Path(list(map(Kit.of, tables)), world.turbines.copy(), world.parts.copy(), *lists)
    _simulate(world, Diary.of(world), Memory.empty(world), tally, state, policy)
    return tally


@kernel
def _simulate(world: World, diary: Diary, memory: Memory, tally: Tally, state: _Path, policy: int) -> None:
    """One function, since Numba compiles all that a function calls once more for each level above it."""
    turbines, parts, queue, put_off = state.turbines, state.parts, state.queue, state.put_off
    first, cluster = 0, 0
    while first < len(turbines):
        cluster += first == world.clusters[cluster + 1]
        limited = world.farms[turbines[first].farm].limited
        together, turn = limited and policy != RUN_TO_FAILURE, np.int64(turbines[first].key % np.uint64(world.one_in))
        end = world.clusters[cluster + 1] if together else first + 1
        for path in range(len(world.shape)):
            if not limited and world.futures[path] % world.one_in != turn:
                continue
            if together:
                book.clear(diary, turbines[first].farm, turbines[end - 1].farm)
            month, last_month, waiting, called = 1, 0, 0, 0
            for i in range(first, end):
                turbines[i] = world.turbines[i]
                _begin(
                    state.kits[turbines[i].group],
                    world,
                    diary,
                    policy,
                    path,
                    turbines[i],
                    parts[i],
                    world.parts[i],
                )
                last_month = max(last_month, turbines[i].ends)

            while month <= last_month:
                queued, now = 0, month - 1
                for i in range(first, end):
                    turbine = turbines[i]
                    if turbine.looks == month and month <= turbine.ends:
                        kit = state.kits[turbine.group]
                        row, known = rule.recall(kit, memory, turbine, parts[i], now)
                        if not known:
                            no_visit = rule.read_curve(kit, policy, turbine.ends - now)
                            rule.remember(kit, world, memory, policy, turbine.ends - now, row, no_visit)
                        rule.aim(kit, world, diary, memory, policy, turbine, parts[i], now, row)
                    if turbine.wakes == month and month <= turbine.ends:
                        queue[queued], queued = i, queued + 1

                if together and rule.booking_opens(world, month + world.longest_lead) == month:
                    waiting, called = 0, 0
                if queued > 1:
                    _sort_by_worth(turbines, queue, queued)
                placed = 0
                while placed < queued:
                    i, placed = queue[placed], placed + 1
                    turbine, kit = turbines[i], state.kits[turbines[i].group]
                    rule.read_state(kit, turbine, parts[i], now)
                    no_visit = rule.read_curve(kit, policy, turbine.ends - now)
                    if rule.try_to_book(kit, world, diary, policy, turbine, parts[i], now, no_visit):
                        put_off[waiting], waiting = i, min(waiting + 1, len(put_off) - 1)
                    elif turbine.visit and policy == PLAN:
                        queued = _invite(world, diary, turbines, queue, queued, turbine, month)

                for i in range(first, end):
                    turbine = turbines[i]
                    if (
                        turbine.booking == PENCILLED
                        and turbine.order_by <= month
                        and not book.confirm(world, diary, turbine)
                    ):
                        turbine.wakes = month + 1
                    if (turbine.event != month and turbine.visit != month) or month > turbine.ends:
                        continue
                    if together:
                        book.want(diary, turbine, 0)
                    kit = state.kits[turbine.group]
                    made_room = live_month(kit, world, diary, tally, policy, path, turbine, parts[i], month)
                    turbine.wakes, turbine.not_before = NEVER, 0
                    turbine.looks = month + 1 if turbine.booking == UNBOOKED and policy != RUN_TO_FAILURE else 0
                    while made_room and called < waiting:
                        other, called = turbines[put_off[called]], called + 1
                        if other.wanted:
                            other.wakes, other.not_before, made_room = month + 1, 0, False
                month = month + 1 if together else _next_month(turbines[first], month)
        first = end


@inner
def _next_month(turbine: Record, month: int) -> int:
    """In which anything happens to a turbine on its own."""
    if turbine.looks > month:
        return int(turbine.looks)
    return int(turbine.visit if 0 < turbine.visit < turbine.event else turbine.event)


@inner
def _begin(
    kit: Kit, world: World, diary: Diary, policy: int, path: int, turbine: Record, parts: Records, start: Records
) -> None:
    for j in range(len(kit.ages)):
        parts[j] = start[j]
        draw_fate(kit, world, policy, path, turbine, parts[j], j, turbine.begins - 1)
    find_next_event(kit, turbine, parts)
    if policy != PLAN:
        turbine.booking, turbine.visit, turbine.pin, turbine.not_before = UNBOOKED, 0, turbine.pins_end, 0
    if turbine.booking != UNBOOKED:
        book.count(world, diary, turbine.booking, turbine.farm, turbine.visit, turbine.price, 1)
    for pin in range(turbine.pin, turbine.pins_end):
        book.count(world, diary, PINNED, turbine.farm, world.pins[pin].month, world.pins[pin].price, 1)
    take_next_pin(kit, world, turbine, parts)
    turbine.wakes = NEVER
    turbine.looks = turbine.begins if turbine.booking == UNBOOKED and policy != RUN_TO_FAILURE else 0


@inner
def _sort_by_worth(turbines: Records, queue: Ints, queued: int) -> None:
    """A Shell sort, since NumPy's sorts take seconds to compile."""
    gap = queued // 2
    while gap:
        for n in range(gap, queued):
            i = queue[n]
            while n >= gap and turbines[queue[n - gap]].worth < turbines[i].worth:
                queue[n], n = queue[n - gap], n - gap
            queue[n] = i
        gap = 1 if gap == 2 else int(gap / 2.2)


@inner
def _invite(world: World, diary: Diary, turbines: Records, queue: Ints, queued: int, opener: Record, month: int) -> int:
    """A new campaign wakes some of its farm's turbines that are due before long. Returns the queue's new length."""
    farm = world.farms[opener.farm]
    if not farm.mobilisation or diary.at_farm[ALL_BOOKINGS, opener.farm, opener.visit] > 1:
        return queued
    most = min(queued + 3 * book.places_left(world, diary, ALL_BOOKINGS, opener.farm, opener.visit), float(len(queue)))
    for i in range(farm.first, farm.end):
        other = turbines[i]
        is_asleep = other.wakes != month and other.begins <= month <= other.ends
        if queued < most and is_asleep and 0 < other.wanted <= opener.visit + _INVITED_MONTHS:
            other.wakes, queue[queued], queued = month, i, queued + 1
    return queued
