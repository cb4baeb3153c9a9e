"""A turbine's expected cost for a visit in each month, and for no visit: the paper's section 6.

With r months left after month k, S(k) the chance that no part has failed by then, and for each part
B_j = min(h + m·age, b_j(r, age)):

    a failure in month k costs  C = g0 + W(r) + Σ g_j over failed parts + Σ B_j over the others
    a visit in month k costs    P = h0 + W(r) + Σ B_j
    cost(k) = Σ_{u ≤ k} E(C; first failure in u) + S(k)·P

Part j is among the first to fail in month u with chance S(u−1)·hazard_j, so no sum over subsets is needed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmmodel.model.compiling import compiled, inlined
from pmmodel.model.renewal import TIE
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Bools, Floats, Ints

NO_VISIT = 0
_SAME_COST = 1e-13  # months this close differ by rounding alone
_NEVER = np.iinfo(np.int64).max


class Choices(NamedTuple):
    """The next visit of several turbines."""

    months_to_visit: Ints  # NO_VISIT for none
    replaced: Bools  # [turbine, part]
    objective: Floats
    no_visit_objective: Floats
    survival: Floats  # the chance of no failure up to the visit, or to end of life without one

    def take(self, turbines: Ints) -> "Choices":
        return Choices._make(column[turbines] for column in self)

    def copy(self) -> "Choices":
        return Choices._make(column.copy() for column in self)

    def put(self, turbines: Ints, choices: "Choices") -> None:
        """`choices` may be of a model with fewer parts."""
        for column, values in zip(self, choices, strict=True):
            own = column[:, : values.shape[1]] if values.ndim == 2 else column
            own[turbines] = values


@dataclass(frozen=True)
class CostCurve:
    """Entry k − 1 of each array is for a visit in month k of the plan."""

    visit: Floats
    no_visit: float
    survival: Floats
    due: Bools  # [month, part]: h + m·age ≤ b, and the part can be had by then
    is_open: Bools

    @property
    def allowed(self) -> Bools:
        return np.asarray(self.is_open & self.due.any(axis=1))

    def cost(self, months_to_visit: int) -> float:
        return self.no_visit if months_to_visit == NO_VISIT else float(self.visit[months_to_visit - 1])

    def cheapest(self) -> int:
        return int(cheapest_month(self.visit, self.allowed, len(self.visit), self.no_visit))


@inlined
def is_due(tables: Tables, part: int, age: int, months_after: int) -> bool:
    """`Tables.due` for one part, in compiled code."""
    real = tables.replacement_cost[part] + tables.value_loss[part] * age
    return bool(real <= tables.virtual[part, age + months_after, months_after])


@compiled
def sweep(
    tables: Tables,
    ages: Ints,
    months_left: int,
    leads: Ints,
    ordered: bool,
    visit: Floats,
    survival: Floats,
    allowed: Bools,
) -> float:
    """Fill `visit`, `survival` and `allowed` for each month, and return the cost of no visit.

    A planned visit can replace part j only after its first `leads[j]` months. With `ordered`, it replaces
    every part that it can, due or not.
    """
    sums = np.zeros((4, months_left))
    any_fails, kept, failed_extra, planned = sums[0], sums[1], sums[2], sums[3]
    allowed[:months_left] = False
    for j in range(len(ages)):
        hazards, virtuals = tables.hazard[j, ages[j] :], tables.virtual[j, ages[j] + months_left]
        new, loss, failure = tables.replacement_cost[j], tables.value_loss[j], tables.failure_cost[j]
        age, lead = ages[j], leads[j]
        # Unsigned indices and 32-bit ages let the compiler vectorise this loop.
        for k in range(months_left):
            real, virtual = new + loss * np.int32(age + k + 1), virtuals[np.uint64(months_left - 1 - k)]
            least = min(real, virtual)
            replaced = (k >= lead) & (ordered | (real <= virtual))
            any_fails[k] += (1 - any_fails[k]) * hazards[k]
            kept[k] += least
            failed_extra[k] += hazards[k] * (failure - least)
            planned[k] += real if replaced else virtual
            allowed[k] |= replaced

    alive, discount, spent = 1.0, 1.0, 0.0
    for k in range(months_left):
        left = np.uint64(months_left - 1 - k)
        discount *= tables.discount
        rest = tables.renewed[left]
        failures = any_fails[k] * (tables.failure_setup[left] + rest + kept[k]) + failed_extra[k]
        spent += alive * discount * failures
        alive = alive * (1 - any_fails[k]) if alive > 1e-200 else 0.0  # subnormal floats are very slow
        visit[k] = spent + alive * discount * (tables.visit_setup[left] + rest + planned[k])
        survival[k] = alive
        allowed[k] &= tables.is_open[left]
    return spent


@compiled
def cheapest_month(visit: Floats, allowed: Bools, months_left: int, no_visit: float) -> int:
    """The earliest of the cheapest allowed months, if it really beats no visit."""
    least = np.inf
    for k in range(months_left):
        least = min(least, visit[k] if allowed[k] else np.inf)
    if least < no_visit * (1 - TIE * np.sign(no_visit)):
        for k in range(months_left):
            if allowed[k] and visit[k] <= least + _SAME_COST * abs(least):
                return k + 1
    return NO_VISIT


@compiled
def least_choice(tables: Tables, ages: Ints, months_left: int, leads: Ints) -> tuple[int, float]:
    """The cheapest month of a plain sweep, and its cost."""
    visit, survival = np.empty(months_left), np.empty(months_left)
    allowed = np.empty(months_left, dtype=np.bool_)
    no_visit = sweep(tables, ages, months_left, leads, False, visit, survival, allowed)
    month = cheapest_month(visit, allowed, months_left, no_visit)
    return month, no_visit if month == NO_VISIT else visit[month - 1]


@compiled
def _charge_waiting(tables: Tables, ages: Ints, months_left: int, leads: Ints, visit: Floats, survival: Floats) -> None:
    """b takes it that a part left in place can be replaced a month later. One that is not ordered cannot.

    So a visit that leaves a due part behind for its lead time also pays what that wait then costs. Without
    this, the plan would favour a hasty visit for the other parts, and the order would never be placed.
    """
    for k in range(1, min(int(leads.max()) + 1, months_left)):
        left, after, waits = months_left - k, ages + k, np.zeros_like(leads)
        for j in range(len(ages)):
            if is_due(tables, j, after[j], left):
                after[j], waits[j] = (0, 0) if k > leads[j] else (after[j], leads[j])
        if waits.any():
            extra = least_choice(tables, after, left, waits)[1] - least_choice(tables, after, left, 0 * waits)[1]
            visit[k - 1] += survival[k - 1] * tables.discount**k * extra


@compiled
def _choose_all(tables: Tables, ages: Ints, months_left: Ints, leads: Ints, out: Choices) -> None:
    size = len(tables.renewed)
    visit, survival, allowed = np.empty(size), np.empty(size), np.empty(size, dtype=np.bool_)
    has_leads = leads.any()
    for i in range(len(months_left)):
        left = months_left[i]
        no_visit = sweep(tables, ages[i], left, leads[i], False, visit, survival, allowed)
        if has_leads:
            _charge_waiting(tables, ages[i], left, leads[i], visit, survival)
        k = cheapest_month(visit, allowed, left, no_visit)
        out.months_to_visit[i] = k
        out.no_visit_objective[i] = no_visit
        out.objective[i] = no_visit if k == NO_VISIT else visit[k - 1]
        out.survival[i] = survival[(left if k == NO_VISIT else k) - 1]
        for j in range(ages.shape[1]):
            out.replaced[i, j] = k > leads[i, j] and is_due(tables, j, ages[i, j] + k, left - k)


def empty_choices(turbines: int, parts: int) -> Choices:
    return Choices(
        np.zeros(turbines, dtype=np.int64),
        np.zeros((turbines, parts), dtype=np.bool_),
        np.zeros(turbines),
        np.zeros(turbines),
        np.zeros(turbines),
    )


def as_ints(values: Ints) -> Ints:
    """One array type, so that each compiled loop is compiled once."""
    return np.require(values, np.int64, ["C", "W"])


def choose_directly(tables: Tables, ages: Ints, months_left: Ints, leads: Ints) -> Choices:
    """Each turbine's cheapest choice, without a solver. `ages` and `leads` are [turbine, part]."""
    tables.require_covers(ages, months_left)
    choices = empty_choices(*ages.shape)
    _choose_all(tables, as_ints(ages), as_ints(months_left), as_ints(leads.reshape(ages.shape)), choices)
    return choices


def cost_curve(
    tables: Tables, ages: Ints, months_left: int, leads: Ints | None = None, ordered: Bools | None = None
) -> CostCurve:
    """One turbine's curve. With `ordered`, the visit replaces exactly those parts."""
    tables.require_covers(ages[None], np.array([months_left]))
    if ordered is not None:
        leads = np.where(ordered, 0, _NEVER)
    leads = np.zeros_like(ages) if leads is None else leads.reshape(ages.shape)
    visit, survival = np.empty(months_left), np.empty(months_left)
    allowed = np.empty(months_left, dtype=np.bool_)
    no_visit = sweep(tables, as_ints(ages), months_left, as_ints(leads), ordered is not None, visit, survival, allowed)
    months = np.arange(1, months_left + 1)
    due = months[:, None] > leads
    if ordered is None:
        _charge_waiting(tables, as_ints(ages), months_left, as_ints(leads), visit, survival)
        due &= tables.due(ages + months[:, None], months_left - months)
    return CostCurve(visit, no_visit, survival, due, tables.is_open[months_left - months])
