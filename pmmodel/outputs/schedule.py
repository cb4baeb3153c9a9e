"""The table `schedule`: each turbine's next visit, and why it is then."""

import numpy as np
import polars as pl

from pmmodel.common.months import to_dates
from pmmodel.model.curve import NO_VISIT
from pmmodel.model.risk import chance_of_failing
from pmmodel.model.turbine import Bools, Floats, Ints
from pmmodel.outputs.order_list import to_order
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.records.ages import ESTIMATED
from pmmodel.records.fleet import Fleet

_STANDING = pl.Schema(
    {
        "turbine": pl.Int64,
        "standing_since": pl.Int64,
        "is_given_up": pl.Boolean,
        **dict.fromkeys(("repair_cost", "repair_worth", "lost_per_month"), pl.Float64),
    }
)


def schedule_table(plan: FleetPlan) -> pl.DataFrame:
    situation, fleet, visits = plan.situation, plan.situation.fleet, plan.visits
    months, free, rows = visits.months_to_visit, plan.moves.free, len(plan.prices)
    fixed = {turbine: str(visit.reason) for turbine, visit in situation.fixed_next.items()}
    moved = np.flatnonzero(plan.moves.cause)
    overdue = [
        turbine for turbine, visit in situation.fixed_next.items() if visit.pin and visit.pin.month < fleet.month
    ]
    order_by, parts_ordered = _order_months(plan)
    ready_from = np.where(months == NO_VISIT, plan.rolled.ready_from, np.minimum(plan.rolled.ready_from, months))
    frame = fleet.turbines.with_columns(
        running=fleet.running,
        months_to_visit=months,
        free_months=free.months_to_visit,
        components=_joined_names(fleet, visits.replaced),
        visit_cost=plan.prices,
        chance_no_failure_before_visit=pl.Series(_chances_of_no_failure(plan), nan_to_null=True),
        objective=visits.objective - plan.crane_shares,
        no_visit_objective=visits.no_visit_objective,
        order_by=order_by,
        ready_from=ready_from * (situation.limits.mobilisation[situation.limits.farm] > 0),
        move_cost=plan.moves.cost,
        moved_by=_sparse(rows, dict(zip(moved.tolist(), plan.moves.cause[moved], strict=True))),
        fixed_by=_sparse(rows, fixed),
        all_limits_cost=np.maximum(visits.objective - free.objective, 0),
        parts_ordered=parts_ordered,
        overdue=np.isin(np.arange(rows), overdue),
        alarmed=_joined_names(fleet, fleet.has_finding),
        estimated_ages=_joined_names(fleet, visits.replaced & (fleet.ages.source == ESTIMATED)),
        hold=_sparse(
            rows, {turbine: reason or "" for turbine, reason in fleet.holds.select("turbine", "reason").rows()}
        ),
        failed=_joined_names(fleet, fleet.failed),
        cost_if_missed=pl.Series(plan.costs_if_missed, nan_to_null=True),
        covered_months=situation.limits.covered[situation.limits.farm],
        turbine=np.arange(rows),
    ).join(_standing(plan), on="turbine", how="left", maintain_order="left")
    running, planned, free_months = pl.col("running"), pl.col("months_to_visit") != NO_VISIT, pl.col("free_months")
    statuses = {"planned": planned, "give_up": pl.col("is_given_up"), "no_visit": running}
    return frame.with_columns(
        pl.when(planned).then(pl.col("months_to_visit", "visit_cost", "chance_no_failure_before_visit")),
        pl.when(running).then(pl.col("objective", "no_visit_objective", "move_cost", "all_limits_cost")),
        status=pl.coalesce(*(pl.when(applies).then(pl.lit(name)) for name, applies in statuses.items()), "status"),
        standing_since=to_dates(pl.col("standing_since")),
        covered_until=to_dates(pl.when(pl.col("covered_months") > 0).then(fleet.month - 1 + pl.col("covered_months"))),
        visit_month=to_dates(pl.when(planned).then(fleet.month - 1 + pl.col("months_to_visit"))),
        unconstrained_month=to_dates(pl.when(free_months != NO_VISIT).then(fleet.month - 1 + free_months)),
        order_by=to_dates(pl.when(planned).then("order_by")),
        ready_from=to_dates(pl.when(running, pl.col("ready_from") > 0).then(fleet.month - 1 + pl.col("ready_from"))),
        end_of_life=to_dates(pl.col("end_of_life")),
        objective_per_month=pl.when(running).then(pl.col("objective") / pl.col("months_left")),
    )


def _standing(plan: FleetPlan) -> pl.DataFrame:
    """Under immediate repairs, a failed part is priced as a failure in the plan month."""
    fleet, rows = plan.situation.fleet, list[tuple[object, ...]]()
    for turbine, since in fleet.failures.group_by("turbine").agg(pl.col("since").min()).rows():
        if repair := plan.repairs.get(turbine):
            rows.append((turbine, since, repair.is_given_up, repair.cost, repair.worth, repair.losses[0]))
        else:
            model = fleet.model_of(turbine)
            cost = model.column("failure_cost") @ fleet.failed[turbine, : len(model.names)]
            cost = (cost + model.failure_setup_cost[fleet.month % 12]) * (not plan.situation.is_providers[turbine])
            rows.append((turbine, since, False, cost, None, None))
    return pl.DataFrame(rows, _STANDING, orient="row")


def _sparse(length: int, values: dict[int, str]) -> pl.Series:
    blank = pl.repeat(None, length, dtype=pl.String, eager=True)
    return blank.scatter(sorted(values), [str(values[place]) for place in sorted(values)]) if values else blank


def _joined_names(fleet: Fleet, replaced: Bools) -> pl.Series:
    labels, chosen = [""], np.zeros(len(replaced), dtype=np.int64)
    for name, model in fleet.models.items() if replaced.any() else ():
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


def _chances_of_no_failure(plan: FleetPlan) -> Floats:
    chances = plan.visits.survival.copy()
    for group, tables in plan.situation.groups:
        if tables.detection.any():  # `survival` then counts alarms too
            months = plan.visits.months_to_visit[group.turbines, None]
            chances[group.turbines] = (1 - chance_of_failing(tables, group.ages, months, group.conditions)).prod(axis=1)
    chances[plan.situation.standing] = np.nan
    return chances


def _order_months(plan: FleetPlan) -> tuple[Ints, Bools]:
    """Each visit's first order still to place, and whether all that has a lead time is on order or in stock."""
    situation, replaced = plan.situation, plan.visits.replaced
    visit, (needed, order_by) = situation.fleet.month - 1 + plan.visits.months_to_visit, to_order(plan)
    waiting = (replaced & ~plan.orders.on_order & (situation.limits.lead_months > 0)).any(axis=1)
    ordered = ~waiting & (replaced & plan.orders.on_order).any(axis=1)
    first = np.where(needed & replaced, order_by, visit[:, None]).min(axis=1)
    if situation.fleet.stock is None:  # the month in which that was done
        earlier = situation.earlier.order_by
        first = np.where(
            ordered,
            np.where((earlier > 0) & (earlier < situation.fleet.month), earlier, situation.fleet.month - 1),
            first,
        )
    return first, np.asarray(ordered)
