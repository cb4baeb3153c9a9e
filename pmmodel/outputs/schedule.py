"""The plan as the tables `schedule`, `components`, `orders` and `campaigns`."""

import numpy as np
import polars as pl

from pmmodel.common.months import to_dates
from pmmodel.fleet.state import is_at_hand
from pmmodel.model.curve import NO_VISIT
from pmmodel.model.risk import chance_of_failing
from pmmodel.model.turbine import Bools, Floats, Ints, part_names
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.pool import kinds_by_cell
from pmmodel.planning.situation import Situation
from pmmodel.records.ages import AGE_SOURCES, ESTIMATED
from pmmodel.records.fleet import Fleet


def schedule_table(plan: FleetPlan) -> pl.DataFrame:
    situation, fleet, visits = plan.situation, plan.situation.fleet, plan.visits
    months, free, rows = visits.months_to_visit, plan.moves.free, len(plan.prices)
    fixed = {turbine: str(visit.reason) for turbine, visit in situation.fixed_next.items()}
    moved = np.flatnonzero(plan.moves.cause)
    overdue = [
        turbine for turbine, visit in situation.fixed_next.items() if visit.pin and visit.pin.month < fleet.month
    ]
    alarmed = np.zeros_like(visits.replaced)
    alarmed[fleet.open_findings["turbine"].to_numpy(), fleet.open_findings["slot"].to_numpy()] = True
    order_by, parts_ordered = _order_months(plan)
    ready_from = np.where(months == NO_VISIT, plan.rolled.ready_from, np.minimum(plan.rolled.ready_from, months))
    frame = fleet.turbines.with_columns(
        running=fleet.running,
        months_to_visit=months,
        free_months=free.months_to_visit,
        components=_joined_names(fleet, visits.replaced),
        visit_cost=plan.prices,
        chance_no_failure_before_visit=_chances_of_no_failure(plan),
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
        alarmed=_joined_names(fleet, alarmed),
        estimated_ages=_joined_names(fleet, visits.replaced & (fleet.ages.source == ESTIMATED)),
        hold=_sparse(
            rows, {turbine: reason or "" for turbine, reason in fleet.holds.select("turbine", "reason").rows()}
        ),
    )
    running, planned, free_months = pl.col("running"), pl.col("months_to_visit") != NO_VISIT, pl.col("free_months")
    return frame.with_columns(
        pl.when(planned).then(pl.col("months_to_visit", "visit_cost", "chance_no_failure_before_visit")),
        pl.when(running).then(pl.col("objective", "no_visit_objective", "move_cost", "all_limits_cost")),
        status=pl.when(planned).then(pl.lit("planned")).when(running).then(pl.lit("no_visit")).otherwise("status"),
        visit_month=to_dates(pl.when(planned).then(fleet.month - 1 + pl.col("months_to_visit"))),
        unconstrained_month=to_dates(pl.when(free_months != NO_VISIT).then(fleet.month - 1 + free_months)),
        order_by=to_dates(pl.when(planned).then("order_by")),
        ready_from=to_dates(pl.when(running, pl.col("ready_from") > 0).then(fleet.month - 1 + pl.col("ready_from"))),
        end_of_life=to_dates(pl.col("end_of_life")),
        objective_per_month=pl.when(running).then(pl.col("objective") / pl.col("months_left")),
    )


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
    return chances


def _to_order(plan: FleetPlan) -> tuple[Bools, Ints]:
    """The parts of each visit that are still to be ordered, and by when: never before the plan month."""
    limits = plan.situation.limits
    visit = limits.month - 1 + plan.visits.months_to_visit[:, None]
    return plan.visits.replaced & ~plan.orders.on_order, np.maximum(visit - limits.lead_months, limits.month)


def _order_months(plan: FleetPlan) -> tuple[Ints, Bools]:
    """Each visit's first order still to place, and whether all that has a lead time is on order or in stock."""
    situation, replaced = plan.situation, plan.visits.replaced
    visit, (to_order, order_by) = situation.fleet.month - 1 + plan.visits.months_to_visit, _to_order(plan)
    waiting = (to_order & (situation.limits.lead_months > 0)).any(axis=1)
    ordered = ~waiting & (replaced & plan.orders.on_order).any(axis=1)
    first = np.where(to_order, order_by, visit[:, None]).min(axis=1)
    if situation.fleet.stock is None:  # the month in which that was done
        earlier = situation.earlier.order_by
        first = np.where(
            ordered,
            np.where((earlier > 0) & (earlier < situation.fleet.month), earlier, situation.fleet.month - 1),
            first,
        )
    return first, np.asarray(ordered)


def orders_table(plan: FleetPlan) -> pl.DataFrame:
    fleet, (to_order, order_by) = plan.situation.fleet, _to_order(plan)
    names, costs = _part_names(plan.situation), np.zeros(to_order.shape)
    for group, tables in plan.situation.groups:
        costs[group.turbines, group.slots] = tables.real_costs(
            group.ages + plan.visits.months_to_visit[group.turbines, None]
        )
    turbines = np.nonzero(to_order)[0]
    return (
        fleet.turbines.select("turbine_id", "farm", "model")[turbines]
        .with_columns(
            component=pl.Series(part_names(fleet.models.values())).gather(names[to_order]),
            order_by=order_by[to_order],
            visit_month=fleet.month - 1 + plan.visits.months_to_visit[turbines],
            cost=costs[to_order],
            lead_months=plan.situation.limits.lead_months[to_order],
        )
        .sort("order_by", maintain_order=True)
        .with_columns(order_by=to_dates(pl.col("order_by")), visit_month=to_dates(pl.col("visit_month")))
    )


def _part_names(situation: Situation) -> Ints:
    """For each running turbine and slot, the part's place among all models' names; otherwise -1."""
    names, places = part_names(situation.fleet.models.values()), np.full(situation.fleet.ages.months.shape, -1)
    for group, _ in situation.groups:
        places[group.turbines, group.slots] = [names.index(part) for part in group.model.names]
    return places


def components_table(plan: FleetPlan) -> pl.DataFrame:
    situation, fleet = plan.situation, plan.situation.fleet
    names, shape = _part_names(situation), fleet.ages.months.shape
    on_site, risk, first = np.zeros(shape, dtype=bool), np.zeros(shape), np.full(shape, np.nan)
    for number, (group, tables) in enumerate(situation.groups):
        cells, left = (group.turbines, group.slots), group.months_left[:, None]
        on_site[cells] = changed_at_failure(plan, number, np.arange(len(left)))[2]
        risk[cells] = chance_of_failing(tables, group.ages, np.minimum(left, 12), group.conditions)
        if len(rows := np.flatnonzero(group.conditions.any(axis=1))):
            visits = plan.visits.take(group.turbines[rows])
            until = np.where(visits.replaced[:, group.slots], visits.months_to_visit[:, None], left[rows])
            chances = chance_of_failing(tables, group.ages[rows], until, group.conditions[rows])
            first[group.turbines[rows], group.slots] = np.where(group.conditions[rows], chances, np.nan)
    present, findings = names >= 0, fleet.open_findings
    since, estimate = np.zeros(shape, dtype=np.int64), np.full(shape, np.nan)
    cell = findings["turbine"].to_numpy(), findings["slot"].to_numpy()
    since[cell], estimate[cell] = findings["since"].to_numpy(), findings["months_to_failure"].to_numpy()
    return pl.DataFrame(
        {
            "turbine_id": fleet.turbines["turbine_id"].gather(np.repeat(np.arange(shape[0]), present.sum(axis=1))),
            "component": pl.Series(part_names(fleet.models.values())).gather(names[present]),
            "age_months": fleet.ages.months[present],
            "age_source": pl.Series(AGE_SOURCES).gather(fleet.ages.source[present]),
            "replace_at_visit": plan.visits.replaced[present],
            "replace_if_on_site": on_site[present],
            "failure_risk_12m": risk[present],
            "on_order_for": pl.Series(plan.orders.available[present]).replace(0, None),
            "finding_since": pl.Series(since[present]).replace(0, None),
            "months_to_failure": pl.Series(estimate[present], nan_to_null=True),
            "chance_fails_first": pl.Series(first[present], nan_to_null=True),
        }
    ).with_columns(on_order_for=to_dates(pl.col("on_order_for")), finding_since=to_dates(pl.col("finding_since")))


def changed_at_failure(
    plan: FleetPlan, number: int, rows: Ints, failed: Bools | None = None
) -> tuple[Bools, Bools, Bools]:
    """If a part fails in the plan month, for those rows of a group: the others that are due, at hand, and changed.

    The rule changes one that is due and at hand, as far as the year's cap allows.
    """
    group, tables = plan.situation.groups[number]
    cells, ages = (group.turbines[rows], group.slots), group.ages[rows] + 1
    needs_no_order = tables.replace_at_failures | plan.rolled.calendar.at_hand[kinds_by_cell(plan.situation.fleet)[cells]]
    at_hand = is_at_hand(needs_no_order, plan.orders.available[cells], plan.orders.month)
    due = plan.rule.prices[number].tables.due(ages, group.months_left[rows] - 1, group.conditions[rows])
    if failed is not None:
        due &= ~failed
    changed = due & at_hand
    if np.isfinite(plan.situation.fixed.uncommitted):
        money = np.full(len(rows), plan.situation.fixed.uncommitted)
        for price, part in zip(tables.real_costs(ages).T, changed.T, strict=True):
            part &= price <= money
            money -= price * part
    return due, at_hand, changed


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
