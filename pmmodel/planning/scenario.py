"""A month's situation, as the arrays that the fleet's rule starts from."""

import numpy as np
import polars as pl

from pmmodel.fleet.state import FARM, PART, PIN, TURBINE, Records, Scenario
from pmmodel.model.draws import turbine_keys
from pmmodel.model.turbine import Bools, Ints, monthly_discount, part_names
from pmmodel.planning.orders import Orders
from pmmodel.planning.situation import Situation

MONTHS_TO_WAIT = 12


def by_farm(situation: Situation, chosen: Bools | None = None) -> Ints:
    """The turbines that have a future, or the `chosen` of them, with each farm's together in the order of names."""
    turbines = np.concatenate([np.zeros(0, np.int64), *(group.turbines for group, _ in situation.tables.all)])
    turbines = turbines if chosen is None else turbines[chosen[turbines]]
    listed = situation.fleet.turbines.select("farm", turbine=pl.int_range(pl.len()))[turbines].sort("farm", "turbine")
    return listed["turbine"].to_numpy().astype(np.int64)


def kinds(situation: Situation) -> list[tuple[str, str]]:
    """Each model's parts, in the order of `Scenario.shape`."""
    return [(name, part) for name, model in situation.fleet.models.items() for part in model.names]


def starting_scenario(situation: Situation, order: Ints, seed: int = 0) -> Scenario:
    """Of the turbines in `order`, with their fixed visits, on one path that has the lifetimes planned with."""
    limits, fleet = situation.limits, situation.fleet
    place = np.full(len(fleet.running), -1)
    place[order] = np.arange(len(order))
    turbines, parts = _lives(situation, order, place)
    turbines["key"], turbines["number"] = turbine_keys(fleet.turbines["key"].gather(order), seed), order
    turbines["farm"] = fleet.turbines["farm"].gather(order).rle_id().to_numpy()
    parts["arrives"] = arrivals(situation.orders)[order]

    farms = np.zeros(turbines["farm"][-1] + 1, dtype=FARM)
    farms["first"] = np.searchsorted(turbines["farm"], range(len(farms)))
    farms["end"] = np.append(farms["first"][1:], len(order))
    terms = limits.farm[order[farms["first"]]]
    farms["mobilisation"], farms["capacity"] = limits.mobilisation[terms], limits.capacity[terms]
    farms["is_limited"] = limits.is_limited[terms]

    months, possible = int(turbines["ends"].max()), situation.known.possible_ages
    shape, scale = (
        np.concatenate([own.column(key) for own in fleet.models.values()]) for key in ("shape", "scale_months")
    )
    return Scenario(
        turbines,
        parts,
        farms,
        np.append(farms["first"][: 1 if limits.bind_all_farms else None], len(order)),
        *_fix_visits(situation, place, turbines, parts),
        np.ascontiguousarray(possible.ages, dtype=np.int64) if possible else np.zeros((0, 0), dtype=np.int64),
        shape[None],
        scale[None],
        futures=np.arange(1),
        fleet_capacity=limits.fleet_capacity,
        cap=np.append(situation.fixed.cap_left, limits.yearly_caps(months)[1:]),
        months_into_year=limits.month % 12,
        longest_lead=int(limits.lead_months[order].max()),
        months_to_wait=MONTHS_TO_WAIT,
        discounts=monthly_discount(limits.discount_rate) ** np.arange(months + 1.0),
        change_cost=float(limits.overall.change_cost),
        holds_ordered_visits=fleet.stock is None and limits.overall.assume_orders_placed,
    )


def arrivals(orders: Orders) -> Ints:
    """`Orders.available` in months of the plan."""
    return np.where(orders.on_order, np.maximum(orders.available - orders.month + 1, 1), 0)


def _lives(situation: Situation, order: Ints, place: Ints) -> tuple[Records, Records]:
    fleet, limits = situation.fleet, situation.limits
    turbines, parts = np.zeros(len(order), TURBINE), np.zeros((len(order), fleet.ages.months.shape[1]), PART)
    first_month = (pl.col("commissioned") - fleet.month + 2).fill_null(1).clip(1)
    begins = fleet.turbines.select(first_month).to_series().to_numpy()
    turbines["begins"], turbines["held_until"] = begins[order], limits.held_months[order] + 1
    turbines["published"] = -1
    parts["lead"] = limits.lead_months[order]
    parts["age_row"] = possible.row[order] if (possible := situation.known.possible_ages) else -1
    names, known_kinds = part_names(fleet.models.values()), kinds(situation)
    for number, (group, _) in enumerate(situation.tables.all):
        own = place[group.turbines] >= 0
        rows, before = place[group.turbines[own]], begins[group.turbines[own]] - 1
        turbines["group"][rows], turbines["ends"][rows] = number, before + group.months_left[own]
        parts["kind"][rows, group.slots] = [known_kinds.index((group.name, part)) for part in group.model.names]
        parts["column"][rows, group.slots] = [names.index(part) for part in group.model.names]
        parts["fitted"][rows, group.slots] = before[:, None] - group.ages[own]
        parts["condition"][rows, group.slots] = group.conditions[own]
    return turbines, parts


def _fix_visits(situation: Situation, place: Ints, turbines: Records, parts: Records) -> tuple[Records, Bools]:
    """Book the visits that orders hold in place, and point each turbine at its pins. Returns those."""
    visits = [visit for visit in situation.fixed.visits if place[visit.turbine] >= 0]
    pinned = [visit for visit in visits if visit.pin]
    pinned_parts = np.zeros((len(pinned), parts.shape[1]), dtype=np.bool_)
    for number, visit in enumerate(pinned):
        pinned_parts[number, : len(visit.parts)], turbine = visit.parts, turbines[place[visit.turbine]]
        turbine.next_pin, turbine.pins_end = number if visit.is_next else turbine.next_pin, number + 1
    for visit in (visit for visit in visits if not visit.pin):
        parts["is_booked"][place[visit.turbine], : len(visit.parts)] = visit.parts
        turbine = turbines[place[visit.turbine]]
        turbine.visit, turbine.price = visit.months_to_visit, visit.cost
    return np.array([(visit.months_to_visit, visit.cost) for visit in pinned], dtype=PIN), pinned_parts
