"""A plan, as the state from which the fleet's simulator starts."""

import numpy as np
import polars as pl

from pmmodel.fleet import world as w
from pmmodel.fleet.world import Records, World
from pmmodel.model.curve import NO_VISIT
from pmmodel.model.draws import turbine_keys
from pmmodel.model.turbine import Bools, Floats, Ints, monthly_discount, part_names
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.situation import Situation


def starting_world(plan: FleetPlan, order: Ints, paths: int, seed: int) -> World:
    """Of the turbines in `order`, which has each farm's together. It is one cluster."""
    situation, limits = plan.situation, plan.situation.limits
    place = np.zeros(len(plan.prices), dtype=np.int64)
    place[order] = np.arange(len(order))
    turbines, parts = _lives(situation, order, place)
    turbines["key"] = turbine_keys(situation.fleet.turbines["key"].gather(order), seed)
    _book_published_visits(plan, order, turbines, parts)

    turbines["farm"] = situation.fleet.turbines["farm"].gather(order).rle_id().to_numpy()
    farms = np.zeros(turbines["farm"][-1] + 1, dtype=w.FARM)
    farms["first"], farms["end"] = (
        np.searchsorted(turbines["farm"], range(len(farms)), side) for side in ("left", "right")
    )
    terms = limits.farm[order[farms["first"]]]
    farms["mobilisation"], farms["capacity"] = limits.mobilisation[terms], limits.capacity[terms]
    farms["limited"] = limits.is_limited[terms]

    months, possible = int(turbines["ends"].max()), situation.known.possible_ages
    cap = limits.yearly_caps(months)
    cap[0] = situation.fixed.cap_left
    return World(
        turbines,
        parts,
        farms,
        np.array([0, len(order)]),
        *_pins(situation, place, turbines),
        np.ascontiguousarray(possible.ages, dtype=np.int64) if possible else np.zeros((0, 0), dtype=np.int64),
        *_truths(situation, paths),
        futures=np.arange(paths),
        fleet_capacity=limits.fleet_capacity,
        cap=cap,
        months_into_year=limits.month % 12,
        longest_lead=int(parts["lead"].max()),
        discounts=monthly_discount(limits.discount_rate) ** np.arange(months + 1.0),
    )


def kinds(situation: Situation) -> list[tuple[str, str]]:
    """Each model's parts, in the order of `World.shape`."""
    return [(name, part) for name, model in situation.fleet.models.items() for part in model.names]


def _lives(situation: Situation, order: Ints, place: Ints) -> tuple[Records, Records]:
    fleet, limits = situation.fleet, situation.limits
    turbines, parts = (
        np.zeros(len(order), dtype=w.TURBINE),
        np.zeros((len(order), fleet.ages.months.shape[1]), dtype=w.PART),
    )
    begins = (
        fleet.turbines.select((pl.col("commissioned") - fleet.month + 2).fill_null(1).clip(1)).to_series().to_numpy()
    )
    turbines["begins"], turbines["held_until"] = begins[order], limits.held_months[order] + 1
    parts["lead"] = limits.lead_months[order]
    parts["age_row"] = possible.row[order] if (possible := situation.known.possible_ages) else -1
    names, known_kinds = part_names(fleet.models.values()), kinds(situation)
    for number, (group, _) in enumerate(situation.tables.all):
        rows, before = place[group.turbines], begins[group.turbines] - 1
        turbines["group"][rows], turbines["share"][rows] = number, group.share
        turbines["ends"][rows] = before + group.months_left
        parts["kind"][rows, group.slots] = [known_kinds.index((group.name, part)) for part in group.model.names]
        parts["column"][rows, group.slots] = [names.index(part) for part in group.model.names]
        parts["fitted"][rows, group.slots] = before[:, None] - group.ages
        parts["condition"][rows, group.slots] = group.conditions
    return turbines, parts


def _book_published_visits(plan: FleetPlan, order: Ints, turbines: Records, parts: Records) -> None:
    """Beyond the window, visits that limits couple are not grouped yet, so the simulator's rule places them anew."""
    situation, limits = plan.situation, plan.situation.limits
    months, fixed = plan.visits.months_to_visit[order], np.isin(order, list(situation.fixed_next))
    limited = limits.is_limited[limits.farm[order]]
    booked = (months != NO_VISIT) & (fixed | ~limited | (months <= limits.window))
    # A spare that comes later than a new order would is not waited for, unless it is the turbine's own.
    available = np.where(
        plan.orders.supply_waits <= limits.lead_months, plan.orders.available, situation.orders.available
    )[order]
    parts["ready"] = np.where(available > 0, np.maximum(available - limits.month + 1, 1), 0)
    parts["chosen"] = plan.visits.replaced[order] & booked[:, None]
    turbines["visit"], turbines["price"] = months * booked, plan.prices[order]
    turbines["order_by"] = months - (parts["lead"] * parts["chosen"] * (parts["ready"] == 0)).max(axis=1)
    turbines["booking"] = np.where(booked, np.where(fixed | ~limited, w.FIRM, w.PENCILLED), w.UNBOOKED)
    turbines["not_before"] = (limits.window + 1) * (~booked & limits.running[order])


def _pins(situation: Situation, place: Ints, turbines: Records) -> tuple[Records, Bools]:
    """Also points each turbine at its own, which take the place of its booking."""
    visits = [visit for visit in situation.fixed.visits if visit.pin]
    pins = np.array([(visit.months_to_visit, visit.cost) for visit in visits], dtype=w.PIN)
    pinned_parts = np.zeros((len(visits), situation.fleet.ages.months.shape[1]), dtype=np.bool_)
    for number, visit in enumerate(visits):
        pinned_parts[number, : len(visit.parts)], turbine = visit.parts, turbines[place[visit.turbine]]
        turbine["pin"] = number if visit.is_next else turbine["pin"]
        turbine["pins_end"], turbine["booking"], turbine["visit"] = number + 1, w.UNBOOKED, 0
    return pins, pinned_parts


def _truths(situation: Situation, paths: int) -> tuple[Floats, Floats]:
    """One draw for each path, which all turbines of a model share."""
    shapes, scales = [], []
    for name, model in situation.fleet.models.items():
        doubt = situation.known.doubt.get(name)
        shape, scale = (
            (doubt.shape, doubt.scale) if doubt else (model.column("shape")[None], model.column("scale_months")[None])
        )
        draws = np.arange(paths) % len(shape)
        shapes.append(shape[draws])
        scales.append(scale[draws])
    return np.hstack(shapes), np.hstack(scales)
