"""Turbines' lives under a policy, adding up the money really spent.

The plan is made again after every event: a failure, a visit or a new alarm. A crew that is there knows that month's
alarms, and replaces each working part with h + m·age ≤ b that can be had. The policy `on_alarm` instead visits in
the first open month after an alarm or estimate, and its crew replaces exactly the parts that have one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmmodel.model.compiling import inner, kernel
from pmmodel.model.curve import as_ints
from pmmodel.model.draws import (
    NO_ALARM,
    Keys,
    alarmed_life,
    mix,
    months_to_failure,
    months_under_estimate,
    quiet_life,
    turbine_keys,
)
from pmmodel.model.sweep import NO_VISIT, Buffers, is_due, least_choice, new_buffers
from pmmodel.model.tables import ALARMED, FIRST_ESTIMATE, QUIET, Tables
from pmmodel.model.turbine import Bools, Floats, Ints

__all__ = ["Estimate", "Starts", "Tally", "new_tally", "simulate", "turbine_keys"]

_REMEMBERED_PLANS = 1 << 14


class Starts(NamedTuple):
    """Turbines that share tables, and the first visit planned for each."""

    ages: Ints  # [turbine, part]
    conditions: Ints  # [turbine, part]
    months_left: Ints
    months_to_visit: Ints
    replaced: Bools  # [turbine, part]
    prepaid: Floats  # the part of that visit's h0 that is accounted for elsewhere
    keys: Keys
    sites: Ints  # where in the tally each turbine is counted
    columns: Ints  # and each part


class Tally(NamedTuple):
    """Sums over turbines. All but `lifetime_cost` are undiscounted and cover the months of `period`."""

    period: Ints  # [month], for instance its year
    lifetime_cost: Floats  # [path], discounted, to end of life
    period_cost: Floats  # [site, path, period]
    failures: Floats  # [site, month, column], summed over paths like the next two
    preventive: Floats
    cost: Floats  # a set-up cost is split equally among the parts replaced
    prepaid_visit_made: Bools  # [site, path, month]


@dataclass(frozen=True)
class Estimate:
    mean: float
    standard_error: float

    @classmethod
    def of(cls, samples: Floats) -> "Estimate":
        return cls(float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(len(samples))))


def new_tally(
    paths: int, period: Ints | None = None, sites: int = 1, columns: int = 0, prepaid_months: int = 0
) -> Tally:
    """With `paths` alone, a tally of lifetime cost only."""
    if paths < 2:
        raise ValueError(f"paths is {paths}; a standard error needs at least 2")
    period = np.zeros(0, dtype=np.int64) if period is None else as_ints(period)
    by_month = (sites, len(period), columns)
    return Tally(
        period,
        np.zeros(paths),
        np.zeros((sites, paths, period.max(initial=-1) + 1)),
        np.zeros(by_month),
        np.zeros(by_month),
        np.zeros(by_month),
        np.zeros((sites, paths, prepaid_months), dtype=np.bool_),
    )


def simulate(
    tables: Tables, starts: Starts, tally: Tally, *, run_to_failure: bool = False, on_alarm: bool = False
) -> None:
    """Add every turbine's paths to `tally`, under the plan unless another policy is chosen."""
    tables.require_covers(starts.ages, starts.months_left, starts.conditions)
    parts, planning = len(tables.shape), not (run_to_failure or on_alarm)
    memory = np.zeros((_REMEMBERED_PLANS, 2 + parts), dtype=np.int64)
    scratch, discounts = (
        np.zeros((7, parts), dtype=np.int64),
        np.float_power(tables.discount, range(tables.horizon + 1)),
    )
    _simulate(tables, starts, tally, planning, on_alarm, discounts, memory, scratch, new_buffers(tables))


@inner
def _draw(tables: Tables, part: int, age: int, condition: int, key: np.uint64, path: int, nth: int) -> tuple[int, int]:
    """Months to a part's failure and to its alarm."""
    shape, scale, warning = tables.shape[part], tables.scale[part], tables.warning[part]
    if condition == QUIET and not tables.detection[part]:
        return months_to_failure(shape, scale, age, key, path, part, nth), NO_ALARM
    if condition == QUIET:
        return quiet_life(shape, scale, tables.detection[part], warning, age, key, path, part, nth)
    if condition == ALARMED:
        return alarmed_life(shape, scale, warning, age, key, path, part, nth), NO_ALARM
    estimate = tables.estimates[condition - FIRST_ESTIMATE]
    return months_under_estimate(estimate[3], int(estimate[4] + age - estimate[1]), key, path, part, nth), NO_ALARM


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
    starts: Starts,
    tally: Tally,
    planning: bool,
    on_alarm: bool,
    discounts: Floats,
    memory: Ints,
    scratch: Ints,
    curve: Buffers,
) -> None:
    parts, ages, conditions, nth = len(tables.shape), scratch[0], scratch[1], scratch[2]
    fails_at, alarms_at, replaced, no_leads = scratch[3], scratch[4], scratch[5], scratch[6]
    for i in range(len(starts.months_left)):
        key, site, end = starts.keys[i], starts.sites[i], starts.months_left[i]
        for path in range(len(tally.lifetime_cost)):
            for j in range(parts):
                ages[j], conditions[j], nth[j], replaced[j] = starts.ages[i, j], starts.conditions[i, j], 0, True
            now = 0
            while now < end:
                first_failure, first_alarm = NO_ALARM, NO_ALARM
                for j in range(parts):
                    if replaced[j]:
                        life, alarm = _draw(tables, j, ages[j], conditions[j], key, path, nth[j])
                        fails_at[j], alarms_at[j] = now + life, now + alarm
                    first_failure = fails_at[j] if fails_at[j] < first_failure else first_failure
                    first_alarm = alarms_at[j] if now < alarms_at[j] < first_alarm else first_alarm
                if not planning:
                    planned = _visit_on_alarm(tables.is_open, conditions, end - now) if on_alarm else NO_VISIT
                elif now == 0:
                    planned = starts.months_to_visit[i]
                else:
                    row = _memory_row(memory, ages, conditions, end - now)
                    if memory[row, 0] < 0:
                        memory[row, 0] = least_choice(tables, ages, conditions, end - now, no_leads, curve)[0]
                    planned = memory[row, 0]

                failure = planned == NO_VISIT or first_failure <= now + planned
                crew_comes = first_failure if failure else now + planned
                month = first_alarm if first_alarm < crew_comes else crew_comes
                if month > end:
                    break
                left, first_visit, count = end - month, planning and now == 0 and not failure, 0
                for j in range(parts):
                    ages[j] += month - now
                    conditions[j] = ALARMED if alarms_at[j] == month else conditions[j]
                    due = (
                        is_due(tables, j, ages[j], conditions[j], left)
                        if planning
                        else on_alarm and conditions[j] != QUIET
                    )
                    if first_visit:
                        due = starts.replaced[i, j] or (due and alarms_at[j] == month)
                    at_hand = month == crew_comes and (tables.replace_at_failures[j] or not failure)
                    replaced[j] = fails_at[j] == month or (due and at_hand)
                    count += replaced[j]
                now = month
                if month < crew_comes:
                    continue

                spent, counted = (
                    tables.failure_setup[left] if failure else tables.visit_setup[left],
                    month <= len(tally.period),
                )
                if first_visit and starts.prepaid[i] > 0:
                    spent -= starts.prepaid[i]
                    tally.prepaid_visit_made[site, path, month - 1] = True
                setup_share = spent / count
                for j in range(parts):
                    if not replaced[j]:
                        continue
                    failed, column = fails_at[j] == month, starts.columns[j]
                    real = tables.replacement_cost[j] + tables.value_loss[j] * ages[j]
                    price = tables.failure_cost[j] if failed else real
                    spent += price
                    if counted:
                        tally.failures[site, month - 1, column] += failed
                        tally.preventive[site, month - 1, column] += not failed
                        tally.cost[site, month - 1, column] += price + setup_share
                    ages[j], conditions[j], nth[j] = 0, QUIET, nth[j] + 1
                tally.lifetime_cost[path] += discounts[month] * spent
                if counted:
                    tally.period_cost[site, path, tally.period[month - 1]] += spent
