"""Tables that know that the turbine's life ends.

Let F(r, ages) be the least objective of the cost curve with r months left. It reads the tables only at
fewer than r months left, so they can be built upward from W(0) = 0 and b(0, ·) = 0:

    W(r)      = F(r, all parts new)
    b_j(r, a) = F(r, part j aged a, the others new) − W(r)

An alarmed part has its own b, defined in the same way, and so has a part of another variant than new ones will be.
After a failure or a visit at least one part is new. With one or two parts and no alarms, W + Σ b is therefore the true
cost from there on, and the plan is optimal. Otherwise the costs of several kept parts are taken to add up.
"""

import numpy as np

from pmmodel.jit.compiling import inner, kernel
from pmmodel.model.sweep import alarm_terms, price_at_failure, shared_setup, visit_in_time
from pmmodel.model.tables import NO_ROW, Tables
from pmmodel.model.turbine import Floats, Ints

_NEGLIGIBLE = 1e-18


def fill_tables(tables: Tables) -> None:
    """Compute b and W in place."""
    rows, final_ages, lefts = tables.virtual.shape
    parts = range(len(tables.shape))
    states = [(j, j, 0) for j in parts]  # the row to fill, its part, and the months before that can be had
    states += [(tables.alarmed_row[j], j, 0) for j in parts if tables.alarmed_row[j] != NO_ROW]
    states += [
        (tables.new_alarm_row[j], j, tables.leads[j]) for j in parts if tables.new_alarm_row[j] != tables.alarmed_row[j]
    ]
    states += [(tables.first_variant_row + i, int(j), 0) for i, j in enumerate(tables.other_variants[:, 0])]
    by_age = np.zeros((rows, lefts, final_ages))  # b at [row, r, a]: the order in which the loop reads it
    reals = np.ascontiguousarray(tables.real_costs(np.arange(final_ages)[:, None]).T)
    _fill(tables, np.array(states), by_age, reals, bool(tables.detection.any()), np.empty((3, final_ages)))


@kernel
def _fill(tables: Tables, states: Ints, by_age: Floats, reals: Floats, monitored: bool, scratch: Floats) -> None:
    least = scratch[0]
    for months_left in range(1, len(tables.renewed)):
        for state in range(len(states)):
            row, part, wait = states[state, 0], states[state, 1], states[state, 2]
            later = tables.alarmed_row[part] if wait else row  # a new alarm is an old one after this month
            _least_objectives(tables, by_age, reals, monitored, part, later, months_left, wait, scratch)
            if row == part:
                tables.renewed[months_left] = least[0]
            for a in range(len(least) - months_left):
                virtual = least[a] - tables.renewed[months_left]
                by_age[row, months_left, a] = tables.virtual[row, a + months_left, months_left] = virtual


@inner
def _least_objectives(
    tables: Tables,
    by_age: Floats,
    reals: Floats,
    monitored: bool,
    part: int,
    row: int,
    months_left: int,
    wait: int,
    scratch: Floats,
) -> None:
    """F into `scratch[0]`, for `part` in `row` at every age among new parts, with no visit in `wait` months.

    This is `sweep.sweep` with the new parts' terms taken out of the loop over ages. That keeps the work
    linear in the number of parts and lets the compiler vectorise it.
    """
    least, alive, spent, count = scratch[0], scratch[1], scratch[2], scratch.shape[1] - months_left
    for a in range(count):
        least[a], alive[a], spent[a] = np.inf, 1.0, 0.0
    alarm_row = tables.new_alarm_row[part] if tables.detection[part] else row
    failure_cost, at_failures, at_hand = (
        tables.failure_cost[part],
        tables.replace_at_failures[part],
        not tables.leads[part],
    )
    in_time = visit_in_time(tables.warning[part], tables.leads[part])
    weight = 1.0  # the discount, times the chance that the other parts have lasted and stayed quiet
    for k in range(1, months_left + 1):
        left = months_left - k
        setup, give_up = tables.visit_setup[left], tables.give_up[left]
        others_fail, others_kept, others_extra, others_planned, others_due = 0.0, 0.0, 0.0, 0.0, False
        others_alarm, others_call, others_stay, others_shared, others_alarm_extra = 0.0, 0.0, 0.0, 0.0, 0.0
        others_visit, others_shared_at_visit = 0.0, 0.0
        for j in range(len(tables.shape)):
            if j != part:
                real, virtual, can_have = reals[j, k], by_age[j, left, k], tables.replace_at_failures[j]
                due = real <= virtual
                kept, planned = price_at_failure(real, virtual, can_have), real if due else virtual
                if monitored:
                    chance = tables.alarm_chance[j, k - 1]
                    if_alarmed = by_age[tables.new_alarm_row[j], left, k] if chance else virtual
                    own_in_time = visit_in_time(tables.warning[j], tables.leads[j])
                    swapped = real <= if_alarmed and (due or not tables.leads[j])
                    more_kept, more_planned, extra, calls = alarm_terms(
                        real, virtual, if_alarmed, chance, own_in_time, setup, can_have, due, swapped
                    )
                    kept, planned = kept + more_kept, planned + more_planned
                    others_alarm += (1 - others_alarm) * chance
                    others_call += (1 - others_call) * calls
                    others_stay += virtual
                    others_visit += (1 - others_visit) * calls * own_in_time
                    others_shared += shared_setup(real, virtual, setup) * can_have
                    others_shared_at_visit += shared_setup(real, virtual, setup) * (not can_have)
                    others_alarm_extra += extra
                others_fail += (1 - others_fail) * tables.hazard[j, k - 1]
                others_kept += kept
                others_extra += tables.hazard[j, k - 1] * (tables.failure_cost[j] - kept)
                others_planned += planned
                others_due |= due
        weight *= tables.discount
        at_failure = tables.failure_setup[left] + tables.renewed[left] + others_kept
        at_visit, at_alarm = setup + tables.renewed[left] + others_planned, tables.renewed[left] + others_stay
        is_open, weight_after = tables.is_open[left] and k > wait, weight * (1 - others_fail)
        hazards, virtuals, costs = tables.hazard[row, k - 1 :], by_age[row, left, k:], reals[part, k:]
        if monitored:
            chances, alarmed_virtuals = tables.alarm_chance[row, k - 1 :], by_age[alarm_row, left, k:]
            for a in range(count):
                hazard, real, virtual, chance, if_alarmed = (
                    hazards[a],
                    costs[a],
                    virtuals[a],
                    chances[a],
                    alarmed_virtuals[a],
                )
                due = real <= virtual
                swapped = (real <= if_alarmed) & (due | at_hand)
                more_kept, more_planned, extra, calls = alarm_terms(
                    real, virtual, if_alarmed, chance, in_time, setup, at_failures, due, swapped
                )
                kept, any_fails = (
                    price_at_failure(real, virtual, at_failures) + more_kept,
                    others_fail + (1 - others_fail) * hazard,
                )
                failure = any_fails * (at_failure + kept) + others_extra + hazard * (failure_cost - kept)
                failure = min(failure, any_fails * give_up)
                alarms = (
                    (others_alarm + (1 - others_alarm) * chance) * (at_alarm + virtual) + others_alarm_extra + extra
                )
                any_call, gain = others_call + (1 - others_call) * calls, shared_setup(real, virtual, setup)
                any_visit = others_visit + (1 - others_visit) * calls * in_time
                alarms -= any_call * others_shared + any_visit * others_shared_at_visit
                alarms -= (any_call if at_failures else any_visit) * gain
                so_far, lasts = (
                    spent[a] + alive[a] * weight * failure,
                    alive[a] * (1 - hazard) if alive[a] > 1e-100 else 0.0,
                )
                visit = so_far + lasts * weight_after * (at_visit + min(real, virtual) + more_planned)
                least[a] = min(least[a], visit if is_open & (others_due | due) else np.inf)
                spent[a], alive[a] = so_far + lasts * weight_after * alarms, lasts * (1 - chance)
        else:  # the same with no chance of an alarm, and three times as fast
            for a in range(count):
                hazard, real, virtual = hazards[a], costs[a], virtuals[a]
                kept, any_fails = price_at_failure(real, virtual, at_failures), others_fail + (1 - others_fail) * hazard
                failure = any_fails * (at_failure + kept) + others_extra + hazard * (failure_cost - kept)
                failure = min(failure, any_fails * give_up)
                so_far, lasts = (
                    spent[a] + alive[a] * weight * failure,
                    alive[a] * (1 - hazard) if alive[a] > 1e-100 else 0.0,
                )
                visit = so_far + lasts * weight_after * (at_visit + min(real, virtual))
                least[a] = min(least[a], visit if is_open & (others_due | (real <= virtual)) else np.inf)
                spent[a], alive[a] = so_far, lasts
        weight = weight_after * (1 - others_alarm)
        if weight < _NEGLIGIBLE:
            break
    for a in range(count):
        least[a] = spent[a] if spent[a] < least[a] else least[a]
