"""Turbines' lives under a policy, adding up the money really spent.

The policy plans again after every event. At a failure it also replaces each working part with
h + m·age ≤ b. The n-th lifetime of a part is a hash of the turbine's key, the path, the part and n, so every
policy meets the same lifetimes, and no result depends on which other turbines are simulated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmmodel.model.compiling import compiled, inlined
from pmmodel.model.curve import NO_VISIT, as_ints, is_due, least_choice
from pmmodel.model.draws import Keys, mix, months_to_failure, turbine_keys
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Bools, Floats, Ints

__all__ = ["Estimate", "Starts", "Tally", "new_tally", "simulate", "turbine_keys"]

_REMEMBERED_PLANS = 1 << 14


class Starts(NamedTuple):
    """Turbines that share tables, and the first visit planned for each."""

    ages: Ints  # [turbine, part]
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


def simulate(tables: Tables, starts: Starts, tally: Tally, *, run_to_failure: bool = False) -> None:
    """Add every turbine's paths to `tally`."""
    tables.require_covers(starts.ages, starts.months_left)
    _simulate(tables, starts, tally, not run_to_failure)


@inlined
def _memory_row(memory: Ints, ages: Ints, months_left: int) -> int:
    """Most paths return to the same few states, so a row keeps a state and its plan: -1 until it is made."""
    state = np.uint64(months_left)
    for age in ages:
        state = mix(state, age)
    row = int(state % np.uint64(_REMEMBERED_PLANS))
    known = memory[row, 1] == months_left
    for j in range(len(ages)):
        known &= memory[row, 2 + j] == ages[j]
        memory[row, 2 + j] = ages[j]
    if not known:
        memory[row, 0], memory[row, 1] = -1, months_left
    return row


@compiled
def _simulate(tables: Tables, starts: Starts, tally: Tally, preventive: bool) -> None:
    parts = len(tables.shape)
    memory = np.zeros((_REMEMBERED_PLANS, 2 + parts), dtype=np.int64)
    discounts = tables.discount ** np.arange(len(tables.renewed))
    ages, fails_at, nth = np.empty(parts, np.int64), np.empty(parts, np.int64), np.empty(parts, np.int64)
    replaced, no_leads = np.empty(parts, dtype=np.bool_), np.zeros(parts, dtype=np.int64)
    for i in range(len(starts.months_left)):
        key, site, end = starts.keys[i], starts.sites[i], starts.months_left[i]
        for path in range(len(tally.lifetime_cost)):
            for j in range(parts):
                ages[j], nth[j] = starts.ages[i, j], 0
                fails_at[j] = months_to_failure(tables.shape[j], tables.scale[j], ages[j], key, path, j, 0)
            now, planned = 0, starts.months_to_visit[i] if preventive else NO_VISIT
            while True:
                first_failure = fails_at.min()
                failure = planned == NO_VISIT or first_failure <= now + planned
                month = first_failure if failure else now + planned
                if month > end:
                    break
                left, first_visit, counted = end - month, now == 0 and not failure, month <= len(tally.period)

                spent = tables.failure_setup[left] if failure else tables.visit_setup[left]
                if first_visit and starts.prepaid[i] > 0:
                    spent -= starts.prepaid[i]
                    tally.prepaid_visit_made[site, path, month - 1] = True
                count = 0
                for j in range(parts):
                    ages[j] += month - now
                    due = starts.replaced[i, j] if first_visit else is_due(tables, j, ages[j], left)
                    replaced[j] = fails_at[j] == month or (preventive and due)
                    count += replaced[j]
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
                    ages[j], nth[j] = 0, nth[j] + 1
                    life = months_to_failure(tables.shape[j], tables.scale[j], 0, key, path, j, nth[j])
                    fails_at[j] = month + life
                tally.lifetime_cost[path] += discounts[month] * spent
                if counted:
                    tally.period_cost[site, path, tally.period[month - 1]] += spent

                now, planned = int(month), NO_VISIT
                if preventive and left > 0:
                    row = _memory_row(memory, ages, left)
                    if memory[row, 0] < 0:
                        memory[row, 0] = least_choice(tables, ages, left, no_leads)[0]
                    planned = memory[row, 0]
