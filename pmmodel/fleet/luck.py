"""How much of a path's cost is luck. Taking it off leaves the mean as it is, and the tuning needs far fewer paths.

A part that fails costs g0 + g in place of its virtual cost b, and one that raises an alarm swaps b for the alarmed b.
Each month of each part therefore adds, discounted,

    (1 if it failed, else 0  −  its chance of failing)·(g0 + g − b)
    (1 if it alarmed, else 0  −  its chance of alarming)·(alarmed b − b)

Both have a mean of 0 under any policy, provided that the true lifetimes are those of the tables.
"""

from pmmodel.fleet.state import Scenario, State
from pmmodel.fleet.tally import Tally
from pmmodel.jit.compiling import inner, kernel
from pmmodel.model.sweep import row_of, rows_of
from pmmodel.model.tables import QUIET


@inner
def take_off_luck(scenario: Scenario, state: State, tally: Tally, i: int, path: int, now: int) -> None:
    """Through month `now`, before its failures and alarms have changed the parts."""
    if len(tally.without_luck) and not state.turbines[i].is_standing:
        tally.without_luck[state.turbines[i].farm, path] -= _luck_since_last_event(scenario, state, i, now)


@kernel
def _luck_since_last_event(scenario: Scenario, state: State, i: int, now: int) -> float:
    turbine, total = state.turbines[i], 0.0
    tables, since = state.prices[turbine.group].tables, turbine.last_event
    for j in range(len(tables.shape)):
        part = state.parts[i, j]
        age, may_alarm = since - part.fitted, part.condition <= QUIET and tables.detection[j] > 0
        hazards, virtuals = rows_of(tables, j, age, part.condition, turbine.ends - since)
        for month in range(max(since, scenario.farms[turbine.farm].covered) + 1, now + 1):
            left, hazard = turbine.ends - month, hazards[month - since - 1]
            repaired = tables.failure_setup[left] + tables.failure_cost[j]
            loss = min(repaired, tables.give_up[left] - tables.renewed[left]) - virtuals[left]
            luck = ((part.fails == month) - hazard) * loss
            if may_alarm:
                chance = (1 - hazard) * tables.alarm_chance[row_of(tables, j, part.condition), month - 1 - part.fitted]
                alarmed = tables.virtual[tables.new_alarm_row[j], turbine.ends - part.fitted, left]
                luck += ((part.alarms == month) - chance) * (alarmed - virtuals[left])
            total += luck * scenario.discounts[month]
    return total
