"""A turbine's expected cost for a visit in each month, and for no visit: the paper's section 6, with alarms.

With r months left after month k, S(k) the chance of no event before month k and no failure in it, and for each part
B_j = min(h + m·age, b_j(r, age)):

    a failure in month k costs    C = g0 + W(r) + Σ g_j over failed parts + Σ B_j over the others
    a visit in month k costs      P = h0 + W(r) + Σ B_j
    an alarm on j in month k      A = W(r) + j's alarmed b + Σ b over the others − the set-up that they then share
    cost(k) = Σ_{u ≤ k} E(C; first event in u) + Σ_{u < k} E(A; first event in u) + S(k)·P

The crew knows the month's alarms, so B_j is a mean over quiet and alarmed. At a failure, B_j is b_j for a part that
cannot be had then. Parts fail and raise alarms independently, so no sum over subsets is needed.

Everything here but `new_buffers` can be called from compiled code, allocates nothing and checks no bounds.
"""

from typing import NamedTuple

import numpy as np

from pmmodel.jit.compiling import inner, kernel
from pmmodel.jit.references import by_reference
from pmmodel.model.prices import replacement_price
from pmmodel.model.renewal import TIE
from pmmodel.model.tables import ALARMED, FIRST_ESTIMATE, QUIET, Tables
from pmmodel.model.turbine import Bools, Floats, Ints

NO_VISIT = 0
_SAME_COST = 1e-13  # months this close differ by rounding alone


@by_reference
class Buffers(NamedTuple):
    """Room for one curve. Entry k − 1 of the first three is for a visit in month k, as in `CostCurve`."""

    visit: Floats
    survival: Floats
    allowed: Bools
    sums: Floats  # scratch, like the next
    after: Ints


def new_buffers(tables: Tables) -> Buffers:
    size, after = tables.horizon // 8 * 8 + 8, np.zeros((4, len(tables.shape)), dtype=np.int64)
    # Rows that begin at a cache line are faster to write.
    room = np.empty(14 * size + 8)
    rows = room[-room.ctypes.data % 64 // 8 :][: 14 * size].reshape(14, size)
    return Buffers(rows[0], rows[1], np.empty(size, dtype=np.bool_), rows[2:], after)


@inner
def row_of(tables: Tables, part: int, condition: int) -> int:
    """For a part without an estimate of its remaining life."""
    return int(tables.alarmed_row[part]) if condition == ALARMED else -condition if condition else part


@inner
def virtual_cost(tables: Tables, part: int, age: int, condition: int, months_after: int) -> float:
    """`Tables.virtual_costs` for one part."""
    if condition >= FIRST_ESTIMATE:
        return float(tables.estimate_virtual[condition - FIRST_ESTIMATE, months_after])
    return float(tables.virtual[row_of(tables, part, condition), age + months_after, months_after])


@inner
def is_due(tables: Tables, part: int, age: int, condition: int, months_after: int) -> bool:
    """`Tables.due` for one part."""
    real: float = replacement_price(tables.replacement_cost[part], tables.value_loss[part], age)
    return real <= virtual_cost(tables, part, age, condition, months_after)


@inner
def price_at_failure(real: float, virtual: float, can_be_had: bool) -> float:
    return real if can_be_had & (real < virtual) else virtual


@inner
def shared_setup(real: float, virtual: float, setup: float) -> float:
    """What a part gains when another's alarm calls the crew: it may go for h + m·age, but saves one h0 at most."""
    gain = virtual - real if virtual > real else 0.0
    return gain if gain < setup else setup


@inner
def visit_in_time(warning: float, lead: int) -> float:
    """The chance that the crew which an alarm calls finds the part still working. Only then can it fit every part."""
    return float((1 - 1 / warning) ** np.float64(lead + 1))


@inner
def alarm_terms(
    real: float,
    virtual: float,
    if_alarmed: float,
    chance: float,
    in_time: float,
    setup: float,
    at_failures: bool,
    replaced: bool,
    replaced_if_alarmed: bool,
) -> tuple[float, float, float, float]:
    """What a quiet part's `chance` of an alarm adds to C, to P and to A, and the chance that it calls the crew."""
    at_failure = price_at_failure(real, if_alarmed, at_failures) - price_at_failure(real, virtual, at_failures)
    at_visit = (real if replaced_if_alarmed else if_alarmed) - (real if replaced else virtual)
    # An alarmed part whose b holds only a share of h0 is taken to bring the crew with that chance.
    calls = chance * shared_setup(real, if_alarmed, setup) / setup if setup else 0.0
    with_itself = calls * (1.0 if at_failures else in_time) * shared_setup(real, virtual, setup)
    at_alarm = chance * (if_alarmed - virtual) + with_itself
    return chance * at_failure, chance * at_visit, at_alarm, calls


@inner
def rows_of(tables: Tables, part: int, age: int, condition: int, months_left: int) -> tuple[Floats, Floats]:
    """A part's hazard in each coming month, and its b by months left."""
    if condition >= FIRST_ESTIMATE:
        row, passed = condition - FIRST_ESTIMATE, len(tables.renewed) - 1 - months_left
        return tables.estimate_hazard[row, passed:], tables.estimate_virtual[row]
    row = row_of(tables, part, condition)
    return tables.hazard[row, age:], tables.virtual[row, age + months_left]


@inner
def is_due_within(tables: Tables, part: int, age: int, condition: int, months_left: int, months: int) -> bool:
    """In any of the coming `months`."""
    virtuals, found = rows_of(tables, part, age, condition, months_left)[1], False
    new, loss = tables.replacement_cost[part], tables.value_loss[part]
    for k in range(months):
        found |= replacement_price(new, loss, np.int32(age + k + 1)) <= virtuals[months_left - 1 - k]
    return found


@kernel
def sweep(
    tables: Tables, ages: Ints, conditions: Ints, months_left: int, leads: Ints, ordered: bool, out: Buffers
) -> float:
    """Fill `visit`, `survival` and `allowed` for each month, and return the cost of no visit.

    A planned visit can replace part j only after its first `leads[j]` months. With `ordered`, it replaces
    every part that it can, due or not.
    """
    sums, visit, survival, allowed, setups = out.sums, out.visit, out.survival, out.allowed, tables.visit_setup
    any_fails, kept, failed_extra, planned = sums[0], sums[1], sums[2], sums[3]
    any_alarm, any_call, staying, shared, alarm_extra = sums[4], sums[5], sums[6], sums[7], sums[8]
    any_visit, shared_at_visit = sums[9], sums[10]
    monitored = False
    for j in range(len(ages)):
        monitored |= conditions[j] <= QUIET and tables.detection[j] > 0
    for row in range(11 if monitored else 4):
        for k in range(months_left):
            sums[row, k] = 0.0
    for k in range(months_left):
        allowed[k] = False

    for j in range(len(ages)):
        age, lead, at_failures = ages[j], leads[j], tables.replace_at_failures[j]
        hazards, virtuals = rows_of(tables, j, age, conditions[j], months_left)
        new, loss, failure = tables.replacement_cost[j], tables.value_loss[j], tables.failure_cost[j]
        # 32-bit ages and few arrays in each let the compiler vectorise these loops.
        for k in range(months_left):
            real, virtual = replacement_price(new, loss, np.int32(age + k + 1)), virtuals[months_left - 1 - k]
            least = price_at_failure(real, virtual, at_failures)
            replaced = (k >= lead) & (ordered | (real <= virtual))
            any_fails[k] += (1 - any_fails[k]) * hazards[k]
            kept[k] += least
            failed_extra[k] += hazards[k] * (failure - least)
            planned[k] += real if replaced else virtual
            allowed[k] |= replaced
        if not monitored:
            continue
        gains = shared if at_failures else shared_at_visit
        for k in range(months_left):
            left = months_left - 1 - k
            staying[k] += virtuals[left]
            gains[k] += shared_setup(replacement_price(new, loss, np.int32(age + k + 1)), virtuals[left], setups[left])
        if conditions[j] > QUIET or not tables.detection[j]:
            continue
        chances = tables.alarm_chance[row_of(tables, j, conditions[j]), age:]
        alarmed = tables.virtual[tables.new_alarm_row[j], age + months_left]
        at_hand, in_time = tables.leads[j] == 0, visit_in_time(tables.warning[j], tables.leads[j])
        for k in range(months_left):
            left = months_left - 1 - k
            real, virtual, if_alarmed = (
                replacement_price(new, loss, np.int32(age + k + 1)),
                virtuals[left],
                alarmed[left],
            )
            replaced = (k >= lead) & (ordered | (real <= virtual))
            to_be_had = replaced | (at_hand & (ordered | (k >= lead)))
            swapped = (replaced & ordered) | (to_be_had & (real <= if_alarmed))
            more_kept, more_planned, extra, calls = alarm_terms(
                real, virtual, if_alarmed, chances[k], in_time, setups[left], at_failures, replaced, swapped
            )
            kept[k] += more_kept
            failed_extra[k] -= hazards[k] * more_kept
            planned[k] += more_planned
            any_alarm[k] += (1 - any_alarm[k]) * chances[k]
            any_call[k] += (1 - any_call[k]) * calls
            any_visit[k] += (1 - any_visit[k]) * calls * in_time
            alarm_extra[k] += extra

    for k in range(months_left):
        left = months_left - 1 - k
        repaired = failed_extra[k] + any_fails[k] * (tables.failure_setup[left] + tables.renewed[left] + kept[k])
        given_up = any_fails[k] * tables.give_up[left]
        failed_extra[k] = given_up if given_up < repaired else repaired
    for k in range(months_left):
        left = months_left - 1 - k
        planned[k] += setups[left] + tables.renewed[left]
        allowed[k] &= tables.is_open[left]
    alive, before, discount, spent = 1.0, 1.0, 1.0, 0.0
    for k in range(months_left):
        discount *= tables.discount
        spent += alive * discount * failed_extra[k]
        # Subnormal floats are very slow. Testing last month's chance lets the next product start sooner.
        alive, before = alive * (1 - any_fails[k] if before > 1e-200 else 0.0), alive
        visit[k] = spent + alive * discount * planned[k]
        survival[k] = alive
        if monitored:
            rest = tables.renewed[months_left - 1 - k]
            saved = any_call[k] * shared[k] + any_visit[k] * shared_at_visit[k]
            spent += alive * discount * (any_alarm[k] * (rest + staying[k]) + alarm_extra[k] - saved)
            alive *= 1 - any_alarm[k]
    return spent


@kernel
def cheapest_month(visit: Floats, allowed: Bools, months_left: int, no_visit: float) -> int:
    """The earliest of the cheapest allowed months, if it really beats no visit."""
    months, to_beat = NO_VISIT, no_visit * (1 - TIE if no_visit > 0 else 1 + TIE)
    for k in range(months_left):
        if visit[k] < to_beat and allowed[k]:
            months, to_beat = k + 1, visit[k] - _SAME_COST * abs(visit[k])
    return months


@inner
def least_choice(
    tables: Tables, ages: Ints, conditions: Ints, months_left: int, leads: Ints, out: Buffers
) -> tuple[int, float]:
    """The cheapest month of a plain sweep, and its cost."""
    no_visit = sweep(tables, ages, conditions, months_left, leads, False, out)
    month = cheapest_month(out.visit, out.allowed, months_left, no_visit)
    return month, no_visit if month == NO_VISIT else out.visit[month - 1]


@kernel
def fill_curve(tables: Tables, ages: Ints, conditions: Ints, months_left: int, leads: Ints, out: Buffers) -> float:
    """The whole curve: `sweep`, and a charge for parts that a visit leaves waiting.

    b takes it that a part left in place can be replaced a month later. One that is not ordered cannot.
    So a visit that leaves a due part behind for its lead time also pays what that wait then costs. Without
    this, the plan would favour a hasty visit for the other parts, and the order would never be placed.
    """
    parts, extra = len(ages), out.sums[11]
    after, later, waits, no_waits = (
        out.after[0, :parts],
        out.after[1, :parts],
        out.after[2, :parts],
        out.after[3, :parts],
    )
    longest = 0
    for j in range(len(ages)):
        longest = leads[j] if leads[j] > longest else longest
    longest = longest if longest < months_left else months_left - 1
    for k in range(1, longest + 1):
        left, waiting = months_left - k, False
        for j in range(len(ages)):
            due = is_due(tables, j, ages[j] + k, conditions[j], left)
            after[j], later[j] = (0, QUIET) if due and k > leads[j] else (ages[j] + k, conditions[j])
            waits[j] = leads[j] if due and k <= leads[j] else 0
            waiting |= waits[j] > 0
        extra[k - 1] = 0.0
        if waiting:
            extra[k - 1] = least_choice(tables, after, later, left, waits, out)[1]
            extra[k - 1] -= least_choice(tables, after, later, left, no_waits, out)[1]
    no_visit, discount = sweep(tables, ages, conditions, months_left, leads, False, out), 1.0
    for k in range(longest):
        discount *= tables.discount
        out.visit[k] += out.survival[k] * discount * extra[k]
    return no_visit
