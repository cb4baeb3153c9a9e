"""Tables that know that the turbine's life ends.

Let F(r, ages) be the least objective of the cost curve with r months left. It reads the tables only at
fewer than r months left, so they can be built upward from W(0) = 0 and b(0, ·) = 0:

    W(r)      = F(r, all parts new)
    b_j(r, a) = F(r, part j aged a, the others new) − W(r)

After any event at least one part is new. With one or two parts, W + Σ b is therefore the true cost from
there on, and the plan is optimal. With more, the costs of several kept parts are taken to add up.
"""

import numpy as np

from pmmodel.model.compiling import compiled
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Floats

_NEGLIGIBLE = 1e-18


@compiled
def fill_tables(tables: Tables) -> None:
    """Compute b and W in place."""
    parts, final_ages, rows = tables.virtual.shape
    by_age = np.zeros((parts, rows, final_ages))  # b at [j, r, a]: the order in which this loop reads it
    for months_left in range(1, rows):
        for part in range(parts):
            least = _least_objectives(tables, by_age, part, months_left, final_ages - months_left)
            tables.renewed[months_left] = least[0]
            by_age[part, months_left, : len(least)] = least - least[0]
            tables.virtual[part, months_left:, months_left] = least - least[0]


@compiled
def _least_objectives(tables: Tables, by_age: Floats, part: int, months_left: int, count: int) -> Floats:
    """F for `part` aged 0 to `count` − 1 among new parts.

    This is `curve.sweep` with the new parts' terms taken out of the loop over ages. That keeps the work
    linear in the number of parts and lets the compiler vectorise it.
    """
    alive, spent, least = np.ones(count), np.zeros(count), np.full(count, np.inf)
    reals = tables.replacement_cost[part] + tables.value_loss[part] * np.arange(tables.hazard.shape[1])
    failure_cost = tables.failure_cost[part]
    weight = 1.0  # the discount, times the chance that the other parts have lasted
    for k in range(1, months_left + 1):
        left = months_left - k
        others_fail, others_kept, others_extra, others_due = 0.0, 0.0, 0.0, False
        for j in range(len(tables.shape)):
            if j != part:
                real, virtual = tables.replacement_cost[j] + tables.value_loss[j] * k, by_age[j, left, k]
                others_fail += (1 - others_fail) * tables.hazard[j, k - 1]
                others_kept += min(real, virtual)
                others_extra += tables.hazard[j, k - 1] * (tables.failure_cost[j] - min(real, virtual))
                others_due |= real <= virtual
        weight *= tables.discount
        at_failure = tables.failure_setup[left] + tables.renewed[left] + others_kept
        at_visit = tables.visit_setup[left] + tables.renewed[left] + others_kept
        is_open, weight_after = tables.is_open[left], weight * (1 - others_fail)
        hazards, virtuals, costs = tables.hazard[part, k - 1 :], by_age[part, left, k:], reals[k:]
        for a in range(count):
            hazard, kept = hazards[a], min(costs[a], virtuals[a])
            any_fails = others_fail + (1 - others_fail) * hazard
            failure = any_fails * (at_failure + kept) + others_extra + hazard * (failure_cost - kept)
            spent[a] += alive[a] * weight * failure
            alive[a] = alive[a] * (1 - hazard) if alive[a] > 1e-100 else 0.0
            visit = spent[a] + alive[a] * weight_after * (at_visit + kept)
            allowed = is_open & (others_due | (costs[a] <= virtuals[a]))
            least[a] = min(least[a], visit if allowed else np.inf)
        weight = weight_after
        if weight < _NEGLIGIBLE:
            break
    np.minimum(least, spent, least)
    return least
