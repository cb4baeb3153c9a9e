"""What the plan does with each standing turbine: when it runs again and why not sooner, or why it is given up."""

from dataclasses import dataclass

import numpy as np

from pmmodel.fleet.calendar import Rolled
from pmmodel.fleet.ledger import LIMIT_NAMES
from pmmodel.model.curve import NO_VISIT
from pmmodel.model.turbine import Floats, monthly_discount
from pmmodel.planning.best_stock import BestStock
from pmmodel.planning.production import DAYS, production_per_mw
from pmmodel.planning.situation import Situation


@dataclass(frozen=True)
class Repair:
    """The two sums are for the planned month or, if there is none, the first in which a repair could be made."""

    month: int  # or NO_VISIT
    waits_for: str | None  # a value of `moved_by`
    is_given_up: bool
    cost: float  # of the work, with its crane unless one comes anyway, and without a spare that would be lost
    worth: float  # the production after it, less what the turbine will cost from then on
    losses: Floats  # the production of each month to end of life
    if_given_up: float  # their discounted sum
    objective: float  # the expected cost to end of life, without the crane


def repair_of(situation: Situation, turbine: int, rolled: Rolled, stock: BestStock | None) -> Repair:
    fleet, limits, calendar, curve = situation.fleet, situation.limits, rolled.calendar, rolled.repairs[turbine]
    is_providers = situation.is_providers[turbine] and turbine not in situation.fixed_next
    month = NO_VISIT if is_providers else int(calendar.visit[turbine])
    name, model, rated_mw = fleet.turbines.select("farm", "model", "rated_mw").row(turbine)
    farm, months = limits.farms[name], np.arange(1, len(curve) + 1)
    losses, discounts = (
        rated_mw * production_per_mw(farm, fleet.month - 1 + months),
        monthly_discount(limits.discount_rate) ** months,
    )
    failed, crane_wait = fleet.failed[turbine, : len(limits.parts[model])], int(situation.orders.crane_waits[turbine])
    possible = months[np.isfinite(curve) & (months > crane_wait)]
    priced = month or int(possible[0] if len(possible) else months[-1])
    work_days = max(own.work_days for own, is_failed in zip(limits.parts[model], failed, strict=True) if is_failed)
    work = fleet.models[model].visit_setup_cost[(fleet.month + priced - 1) % 12] + losses[priced - 1] * work_days / DAYS
    work += fleet.models[model].column("failure_cost")[failed].sum()
    if stock:
        for slot in np.flatnonzero(failed & (calendar.arrives[turbine, : len(failed)] > 0)):
            work -= limits.parts[model][slot].order_price * stock.guess.unused[situation.kinds[turbine, slot], priced]
    gain = -curve[priced - 1] / discounts[priced - 1] if np.isfinite(curve[priced - 1]) else -work
    sharing = ((limits.farm == limits.farm[turbine]) & (calendar.visit == month)).sum()
    is_booked = (name, fleet.month + priced - 1) in situation.cranes.rows()
    has_company = is_booked or (month > 0 and (sharing > 1 or not rolled.published[turbine]))
    if_given_up, cost = float(losses @ discounts), work + farm.mobilisation_cost * (not has_company)
    if is_providers:
        return Repair(
            NO_VISIT, "cover", False, 0.0, float(max(gain + work, 0)), losses, if_given_up, if_given_up - gain - work
        )

    part_wait = int(situation.orders.supply_waits[turbine, : len(failed)][failed].max())
    waits_for = LIMIT_NAMES[int(calendar.turned_away_by[turbine])]
    if turbine in situation.fixed_next:
        waits_for = "pinned"
    elif not waits_for and month > (possible[0] if len(possible) else month):
        waits_for = "mobilisation"
    elif not waits_for and month > max(part_wait, crane_wait) + 1:
        waits_for = "closed_months"
    elif not waits_for and month > 1:
        waits_for = "lead_time" if part_wait > crane_wait else "crane_lead"
    elif not waits_for and month == NO_VISIT:
        waits_for = _never_possible(situation, turbine, len(curve) > max(part_wait, crane_wait), len(possible) > 0)
    is_given_up = month == NO_VISIT and not waits_for and gain + work <= cost
    waits_for = waits_for or ("mobilisation" if month == NO_VISIT and not is_given_up else None)
    objective = if_given_up - (gain * discounts[priced - 1] if month else 0.0)
    return Repair(
        month, waits_for, is_given_up, float(cost), float(max(gain + work, 0)), losses, if_given_up, float(objective)
    )


def _never_possible(situation: Situation, turbine: int, is_in_time: bool, has_open_month: bool) -> str | None:
    """The limit that allows the turbine no repair at all, although its part and a crane could be there in time."""
    limits = situation.limits
    closed = {
        "farm_capacity": limits.capacity[limits.farm[turbine]] == 0,
        "fleet_capacity": limits.fleet_capacity == 0,
        "closed_months": not has_open_month,
    }
    return next((name for name, is_closed in closed.items() if is_closed and is_in_time), None)
