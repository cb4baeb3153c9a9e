"""The plan as the tables `schedule`, `components` and `campaigns`."""

import numpy as np
import polars as pl

from pmmodel.common.months import to_dates
from pmmodel.model.curve import NO_VISIT
from pmmodel.model.lifetime import failure_chance
from pmmodel.model.prices import visit_price
from pmmodel.model.turbine import Bools, Floats, Ints, part_names
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.situation import Situation
from pmmodel.records.ages import AGE_SOURCES
from pmmodel.records.fleet import Fleet


def schedule_table(plan: FleetPlan) -> pl.DataFrame:
    situation, fleet, visits = plan.situation, plan.situation.fleet, plan.visits
    months = visits.months_to_visit
    discount = situation.limits.discount[np.minimum(months, situation.limits.window)]
    fixed = {turbine: str(visit.reason) for turbine, visit in situation.fixed_next.items()}
    moved = np.flatnonzero(plan.moved_by)
    frame = fleet.turbines.with_columns(
        running=fleet.running,
        months_to_visit=months,
        free_months=plan.unconstrained.months_to_visit,
        components=_joined_names(fleet, visits.replaced),
        visit_cost=_visit_costs(plan),
        chance_no_failure_before_visit=visits.survival,
        objective=visits.objective - plan.prepaid * visits.survival * discount,
        no_visit_objective=visits.no_visit_objective,
        order_by=_order_months(situation, plan),
        move_cost=np.maximum(visits.objective - plan.unconstrained.objective, 0),
        moved_by=_sparse(len(months), dict(zip(moved.tolist(), plan.moved_by[moved], strict=True))),
        fixed_by=_sparse(len(months), fixed),
    )
    running, planned, free = pl.col("running"), pl.col("months_to_visit") != NO_VISIT, pl.col("free_months")
    return frame.with_columns(
        pl.when(planned).then(pl.col("months_to_visit", "visit_cost", "chance_no_failure_before_visit")),
        pl.when(running).then(pl.col("objective", "no_visit_objective", "move_cost")),
        status=pl.when(planned).then(pl.lit("planned")).when(running).then(pl.lit("no_visit")).otherwise("status"),
        visit_month=to_dates(pl.when(planned).then(fleet.month - 1 + pl.col("months_to_visit"))),
        unconstrained_month=to_dates(pl.when(free != NO_VISIT).then(fleet.month - 1 + free)),
        order_by=to_dates(pl.when(planned).then("order_by")),
        end_of_life=to_dates(pl.col("end_of_life")),
        objective_per_month=pl.when(running).then(pl.col("objective") / pl.col("months_left")),
    )


def _sparse(length: int, values: dict[int, str]) -> pl.Series:
    blank = pl.repeat(None, length, dtype=pl.String, eager=True)
    return blank.scatter(sorted(values), [str(values[place]) for place in sorted(values)]) if values else blank


def _joined_names(fleet: Fleet, replaced: Bools) -> pl.Series:
    labels, chosen = [""], np.zeros(len(replaced), dtype=np.int64)
    for name, model in fleet.models.items():
        turbines = fleet.running_of(name)
        packed = np.packbits(replaced[turbines], axis=1)
        _, first, which = np.unique(
            packed.view(f"V{packed.shape[1]}").ravel() if packed.shape[1] > 1 else packed[:, 0],
            return_index=True,
            return_inverse=True,
        )
        chosen[turbines] = len(labels) + which
        labels += [",".join(model.names[j] for j in np.flatnonzero(row)) for row in replaced[turbines[first]]]
    return pl.Series(labels).gather(chosen)


def _visit_costs(plan: FleetPlan) -> Floats:
    fleet, costs = plan.situation.fleet, np.zeros(len(plan.prepaid))
    for group, _ in plan.situation.groups:
        months, replaced = plan.visits.months_to_visit[group.turbines], plan.visits.replaced[group.turbines]
        ages, parts = group.ages + months[:, None], replaced[:, : group.ages.shape[1]]
        costs[group.turbines] = visit_price(fleet.models[group.name], fleet.month + months - 1, ages, parts)
    return costs


def _order_months(situation: Situation, plan: FleetPlan) -> Ints:
    """The visit's month less the longest lead time still to run; or, with nothing left to order, when that was done."""
    orders, replaced = situation.orders, plan.visits.replaced
    visit = situation.fleet.month - 1 + plan.visits.months_to_visit
    if not orders.lead_months.any():
        return visit
    wait = (orders.lead_months * (replaced & ~orders.on_order)).max(axis=1)
    return np.where((wait == 0) & (orders.on_order & replaced).any(axis=1), orders.ordered_in, visit - wait)


def components_table(plan: FleetPlan) -> pl.DataFrame:
    situation = plan.situation
    fleet, shape = situation.fleet, situation.fleet.ages.months.shape
    names = part_names(fleet.models.values())
    name, on_site = np.full(shape, -1, dtype=np.int32), np.zeros(shape, dtype=bool)
    risk = np.zeros(shape)
    for group, tables in situation.groups:
        cells = group.turbines, slice(group.ages.shape[1])
        name[cells] = [names.index(part) for part in group.model.names]
        on_site[cells] = tables.due(group.ages + 1, group.months_left - 1)
        ages, months = np.arange(group.ages.max() + 1)[:, None], np.arange(13)
        for j, part in enumerate(group.model.components):
            chances = failure_chance(part.shape, part.scale_months, ages, months)
            risk[group.turbines, j] = chances[group.ages[:, j], np.minimum(group.months_left, 12)]
    present = name >= 0
    return pl.DataFrame(
        {
            "turbine_id": fleet.turbines["turbine_id"].gather(np.repeat(np.arange(shape[0]), present.sum(axis=1))),
            "component": pl.Series(names).gather(name[present]),
            "age_months": fleet.ages.months[present],
            "age_source": pl.Series(AGE_SOURCES).gather(fleet.ages.source[present]),
            "replace_at_visit": plan.visits.replaced[present],
            "replace_if_on_site": on_site[present],
            "failure_risk_12m": risk[present],
            "on_order_for": pl.Series(situation.orders.ordered_for[present]).replace(0, None),
        }
    ).with_columns(on_order_for=to_dates(pl.col("on_order_for")))


def campaigns_table(situation: Situation, schedule: pl.DataFrame) -> pl.DataFrame:
    fleet = situation.fleet
    planned = schedule.filter(pl.col("status") == "planned").select(
        "farm", "months_to_visit", "visit_cost", later=pl.lit(0, pl.Int64)
    )
    later = [(fleet.turbines["farm"][v.turbine], v.months_to_visit, v.cost, 1) for v in situation.later_pins]
    costs = {name: farm.mobilisation_cost for name, farm in situation.limits.farms.items()}
    return (
        pl.concat([planned, pl.DataFrame(later, planned.schema, orient="row")])
        .group_by("farm", "months_to_visit")
        # Whole millionths add up to the same total in any order.
        .agg(
            (pl.col("visit_cost") * 1e6).round().cast(pl.Int128).sum() / 1e6,
            visits=pl.len(),
            later_pinned_visits=pl.col("later").sum(),
        )
        .sort("months_to_visit", "farm")
        .with_columns(
            month=to_dates(fleet.month - 1 + pl.col("months_to_visit")),
            mobilisation_cost=pl.col("farm").replace_strict(costs, default=0.0) if costs else pl.lit(0.0),
            within_window=pl.col("months_to_visit") <= situation.limits.window,
        )
    )
