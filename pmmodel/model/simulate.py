"""One turbine's lives under a policy, adding up the money really spent.

The plan is made again after every event: a failure, a visit or a new alarm. A crew that is there knows that month's
alarms, and replaces each working part with h + m·age ≤ b that can be had. The policy `on_alarm` instead visits in
the first open month after an alarm or estimate, and its crew replaces exactly the parts that have one.
"""

from dataclasses import dataclass

import numpy as np

from pmmodel.jit.compiling import inner, kernel
from pmmodel.model.draws import (
    NO_ALARM,
    draw_life,
    mix,
    turbine_keys,
)
from pmmodel.model.prices import replacement_price
from pmmodel.model.sweep import NO_VISIT, Buffers, is_due, least_choice, new_buffers
from pmmodel.model.tables import ALARMED, QUIET, Tables
from pmmodel.model.turbine import Bools, Floats, Ints

_REMEMBERED_PLANS = 1 << 14


@dataclass(frozen=True)
class Estimate:
    mean: float
    standard_error: float

    @classmethod
    def of(cls, samples: Floats) -> "Estimate":
        return cls(float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(len(samples))))


def simulate(
    tables: Tables,
    ages: Ints,
    conditions: Ints,
    months_left: int,
    paths: int,
    seed: int,
    planning: bool,
    on_alarm: bool,
) -> Floats:
    """The discounted cost of each path. With neither `planning` nor `on_alarm`, parts run to failure."""
    if paths < 2:
        raise ValueError(f"paths is {paths}; a standard error needs at least 2")
    tables.require_covers(ages[None], np.array([months_left]), conditions[None])
    start, costs = np.array([ages, conditions], dtype=np.int64), np.zeros(paths)
    memory = np.zeros((_REMEMBERED_PLANS, 2 + len(ages)), dtype=np.int64)
    scratch, discounts = (
        np.zeros((7, len(ages)), dtype=np.int64),
        np.float_power(tables.discount, range(months_left + 1)),
    )
    key = turbine_keys([""], seed)[0]
    _simulate(tables, start, key, planning, on_alarm, discounts, memory, scratch, new_buffers(tables), costs)
    return costs


@inner
def _memory_row(memory: Ints, ages: Ints, conditions: Ints, months_left: int) -> int:
    """Most paths return to the same few states, so a row keeps a state and its plan: -1 until it is made."""
    state = np.uint64(months_left)
    for j in range(len(ages)):
        state = mix(state, ages[j] + (conditions[j] << 32))
    row = np.int64(state % np.uint64(_REMEMBERED_PLANS))
    known = memory[row, 1] == months_left
    for j in range(len(ages)):
        known &= memory[row, 2 + j] == ages[j] + (conditions[j] << 32)
        memory[row, 2 + j] = ages[j] + (conditions[j] << 32)
    if not known:
        memory[row, 0], memory[row, 1] = -1, months_left
    return int(row)


@inner
def _visit_on_alarm(is_open: Bools, conditions: Ints, months_left: int) -> int:
    for j in range(len(conditions)):
        if conditions[j] != QUIET:
            for month in range(1, months_left + 1):
                if is_open[months_left - month]:
                    return month
    return NO_VISIT


@kernel
def _simulate(
    tables: Tables,
    start: Ints,
    key: np.uint64,
    planning: bool,
    on_alarm: bool,
    discounts: Floats,
    memory: Ints,
    scratch: Ints,
    curve: Buffers,
    costs: Floats,
) -> None:
    parts, end, ages, conditions, nth = len(tables.shape), len(discounts) - 1, scratch[0], scratch[1], scratch[2]
    fails_at, alarms_at, replaced, no_leads = scratch[3], scratch[4], scratch[5], scratch[6]
    for path in range(len(costs)):
        for j in range(parts):
            ages[j], conditions[j], nth[j], replaced[j] = start[0, j], start[1, j], 0, True
        now = 0
        while now < end:
            first_failure, first_alarm = NO_ALARM, NO_ALARM
            for j in range(parts):
                if replaced[j]:
                    shape, scale = tables.shape[j], tables.scale[j]
                    life, alarm = draw_life(tables, j, shape, scale, ages[j], conditions[j], key, path, nth[j], 0)
                    fails_at[j], alarms_at[j] = now + life, now + alarm
                first_failure = fails_at[j] if fails_at[j] < first_failure else first_failure
                first_alarm = alarms_at[j] if now < alarms_at[j] < first_alarm else first_alarm
            if planning:
                row = _memory_row(memory, ages, conditions, end - now)
                if memory[row, 0] < 0:
                    memory[row, 0] = least_choice(tables, ages, conditions, end - now, no_leads, curve)[0]
                planned = memory[row, 0]
            else:
                planned = _visit_on_alarm(tables.is_open, conditions, end - now) if on_alarm else NO_VISIT

            failure = planned == NO_VISIT or first_failure <= now + planned
            crew_comes = first_failure if failure else now + planned
            month = first_alarm if first_alarm < crew_comes else crew_comes
            if month > end:
                break
            left = end - month
            spent = 0.0 if month < crew_comes else tables.failure_setup[left] if failure else tables.visit_setup[left]
            for j in range(parts):
                ages[j] += month - now
                conditions[j] = ALARMED if alarms_at[j] == month else conditions[j]
                due = (
                    is_due(tables, j, ages[j], conditions[j], left) if planning else on_alarm and conditions[j] != QUIET
                )
                at_hand = month == crew_comes and (tables.replace_at_failures[j] or not failure)
                replaced[j] = fails_at[j] == month or (due and at_hand)
                if replaced[j]:
                    real = replacement_price(tables.replacement_cost[j], tables.value_loss[j], ages[j])
                    spent += tables.failure_cost[j] if fails_at[j] == month else real
                    ages[j], conditions[j], nth[j] = 0, QUIET, nth[j] + 1
            costs[path], now = costs[path] + discounts[month] * spent, month
