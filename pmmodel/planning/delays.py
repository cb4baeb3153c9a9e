"""What it costs if a visit that is soon to be made, booked or ordered for slips past its month."""

import numpy as np

from pmmodel.model.curve import Choices, choose_directly
from pmmodel.model.turbine import Floats
from pmmodel.planning.situation import Situation

MONTHS_AHEAD = 3  # of its first deadline


def delay_costs(situation: Situation, visits: Choices, repairs: dict[int, Floats]) -> Floats:
    """Against the turbine's best later month, or no visit. NaN for the others. `repairs` is as in `Rolled`."""
    limits, months, costs = situation.limits, visits.months_to_visit, np.full(len(visits.objective), np.nan)
    lead = np.maximum((limits.lead_months * visits.replaced).max(axis=1), limits.crane_lead[limits.farm])
    is_near = (months > 0) & (months <= lead + MONTHS_AHEAD)
    for group, tables in situation.groups:
        if len(rows := np.flatnonzero(is_near[group.turbines] & ~situation.standing[group.turbines])):
            own = group.turbines[rows]
            waits = np.maximum(situation.orders.waits[own, group.slots], months[own, None])
            later = choose_directly(tables, group.ages[rows], group.months_left[rows], waits, group.conditions[rows])
            costs[own] = later.objective - visits.objective[own]
    for turbine, curve in repairs.items():
        if month := months[turbine]:
            costs[turbine] = curve[month:].min(initial=0) - curve[month - 1] if np.isfinite(curve[month - 1]) else 0
    return costs
