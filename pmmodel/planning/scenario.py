"""A month's situation, as the arrays that the fleet's rule starts from."""

import numpy as np
import polars as pl

from pmmodel.fleet.state import FARM, PART, PIN, SITE, TURBINE, Records, Scenario
from pmmodel.model.draws import turbine_keys
from pmmodel.model.turbine import Bools, Floats, Ints, monthly_discount, part_names
from pmmodel.planning.limits import NO_COVER
from pmmodel.planning.orders import Orders
from pmmodel.planning.pool import kinds, starting_pool
from pmmodel.planning.production import energy_per_mw, production_per_mw
from pmmodel.planning.situation import Situation

MONTHS_TO_WAIT = 12


def by_farm(situation: Situation, chosen: Bools | None = None) -> Ints:
    """The turbines that have a future, or the `chosen` of them, with each farm's together in the order of names."""
    turbines = np.concatenate([np.zeros(0, np.int64), *(group.turbines for group, _ in situation.tables.all)])
    turbines = turbines if chosen is None else turbines[chosen[turbines]]
    listed = situation.fleet.turbines.select("farm", turbine=pl.int_range(pl.len()))[turbines].sort("farm", "turbine")
    return listed["turbine"].to_numpy().astype(np.int64)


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
    farms["is_limited"], farms["crane_lead"] = limits.is_limited[terms], limits.crane_lead[terms]
    farms["covered"], farms["has_cover"] = limits.covered[terms].clip(0), limits.covered[terms] != NO_COVER
    farms["call_count"], farms["ends"] = 1, np.maximum.reduceat(turbines["ends"], farms["first"])

    months, possible = int(turbines["ends"].max()), situation.known.possible_ages
    lives = situation.known.lives
    parts["lifetime"] = lives.in_place[order]
    discounts = monthly_discount(limits.discount_rate) ** np.arange(months + 1.0)
    sites = _sites(situation, order[farms["first"]], discounts) if limits.is_scheduled else np.zeros((0, 0), SITE)
    pool = starting_pool(fleet, limits, situation.supply, turbines, parts)
    if limits.is_scheduled:
        _add_failures(situation, order, turbines, parts)
    if limits.has_pool:
        _add_claims(situation, place, order, turbines, parts)
    return Scenario(
        turbines,
        parts,
        farms,
        np.append(farms["first"][: 1 if limits.bind_all_farms or pool.is_shared else None], len(order)),
        *_fix_visits(situation, place, turbines, parts),
        np.ascontiguousarray(possible.ages, dtype=np.int64) if possible else np.zeros((0, 0), dtype=np.int64),
        lives.shape[None],
        lives.scale[None],
        drift=np.zeros((0, 0, 0)),
        successors=lives.successors,
        futures=np.arange(1),
        fleet_capacity=limits.fleet_capacity,
        cap=caps_left(situation, months),
        months_into_year=limits.month % 12,
        longest_lead=int(max(limits.lead_months[order].max(), farms["crane_lead"].max())),
        months_to_wait=MONTHS_TO_WAIT,
        discounts=discounts,
        change_cost=float(limits.overall.change_cost),
        holds_ordered_visits=not limits.has_pool and limits.overall.assume_orders_placed,
        is_scheduled=limits.is_scheduled,
        sites=sites,
        pool=pool,
    )


def caps_left(situation: Situation, months: int) -> Floats:
    """Of each year, after the cranes that are booked. One at a farm with a standing turbine comes for a repair."""
    limits, fleet = situation.limits, situation.fleet
    caps = np.append(situation.fixed.cap_left, limits.yearly_caps(months)[1:])
    repairing = set(fleet.turbines["farm"].filter(situation.standing))
    for farm, month in situation.cranes.rows():
        if (year := month // 12 - fleet.month // 12) < len(caps) and farm not in repairing:
            caps[year] = max(caps[year] - limits.farms[farm].mobilisation_cost, 0)
    return caps


def _sites(situation: Situation, turbines: Ints, discounts: Floats) -> Records:
    """Of the farms of those turbines."""
    fleet, sites = situation.fleet, np.zeros((len(turbines), len(discounts)), SITE)
    months, names = fleet.month - 1 + np.arange(len(discounts)), fleet.turbines["farm"].gather(turbines).to_list()
    for site, name, turbine in zip(sites, names, turbines.tolist(), strict=True):
        farm = situation.limits.farms[name]
        site["energy"], site["production"] = energy_per_mw(farm, months), production_per_mw(farm, months)
        site["cranes_due"] = _cranes_due({*farm.closed_months, *fleet.model_of(turbine).closed_months})[months % 12]
    sites["produced"] = np.cumsum(sites["production"] * discounts, axis=1)
    for name, month in situation.cranes.filter(pl.col("farm").is_in(names), pl.col("month") <= months[-1]).rows():
        sites["is_booked"][names.index(name), month - fleet.month + 1] = True
    return sites


def _cranes_due(closed: set[int]) -> Floats:
    """By calendar month. The cranes of a closed month come half in the open month before it, and half in the next."""
    due = np.array([float(month not in closed) for month in range(1, 13)])
    for month in closed if len(closed) < 12 else ():
        for way in (-1, 1):
            due[next(own for k in range(12) if (own := (month - 1 + way * k) % 12) + 1 not in closed)] += 0.5
    return due


def _add_failures(situation: Situation, order: Ints, turbines: Records, parts: Records) -> None:
    parts["is_failed"], turbines["is_standing"] = situation.fleet.failed[order], situation.standing[order]
    turbines["is_covered"] = situation.is_providers[order] & ~np.isin(order, list(situation.fixed_next))
    turbines["rated_mw"] = situation.fleet.turbines["rated_mw"].gather(order).to_numpy()


def _add_claims(situation: Situation, place: Ints, order: Ints, turbines: Records, parts: Records) -> None:
    fleet, turbines["has_claims"] = situation.fleet, True
    parts["is_doomed"] = situation.doomed(situation.limits.lead_months)[order]
    for _, stock in sorted(situation.supply, key=lambda row: -row[1].available):
        if stock.turbine is not None and place[stock.turbine] >= 0:
            cell = place[stock.turbine], stock.slots[fleet.turbines["model"][stock.turbine]]
            parts["kept"][cell] = (month := max(stock.available - fleet.month + 1, 1)) * (
                month <= turbines["ends"].max()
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
    names, known_kinds = part_names(fleet.models.values()), kinds(fleet)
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
        turbine.next_pin, turbine.pins_end = turbine.next_pin if turbine.pins_end else number, number + 1
    for visit in (visit for visit in visits if not visit.pin):
        parts["is_booked"][place[visit.turbine], : len(visit.parts)] = visit.parts
        turbine = turbines[place[visit.turbine]]
        turbine.visit, turbine.price = visit.months_to_visit, visit.cost
    return np.array([(visit.months_to_visit, visit.cost) for visit in pinned], dtype=PIN), pinned_parts
