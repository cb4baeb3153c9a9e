"""What a planner must know before acting on a valid plan."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import first_day, label, to_months
from pmmodel.model.curve import NO_VISIT
from pmmodel.outputs.marks import guessed_ages
from pmmodel.outputs.order_list import to_order
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.fixed_work import breaches_of
from pmmodel.planning.pool import fitted_since, kinds, seems_fitted
from pmmodel.planning.situation import Situation
from pmmodel.records.ages import REPLACEMENT
from pmmodel.records.fleet import Fleet
from pmmodel.records.stock import Stock
from pmmodel.store.run import Run


def plan_warnings(plan: FleetPlan, tables: dict[str, pl.DataFrame]) -> list[str]:
    situation = plan.situation
    warnings = [*situation.fixed.warnings, *_pins(situation, plan), *_hasty_pins(plan), *_distant_pins(situation)]
    warnings += [*_estimated_ages(tables["schedule"], situation), *_kept_parts(plan)]
    warnings += _cranes(situation, tables["campaigns"])
    warnings += _left_to_provider(situation)
    if previous := situation.previous:
        warnings += _unchanged_stock(situation, previous)
        warnings += [*_orders(situation, tables, previous), *_frozen_ages(situation.fleet, previous)]
    if not plan.rolled.solving.finished and (solver := plan.solver_facts()):
        warnings.append(
            "The fleet solver reached its time limit. The plan keeps to every limit and is the best found; "
            f"it may miss up to {solver['gap']:.2%} of what the best choice among the bids would gain"
        )
    return warnings


def plan_notices(plan: FleetPlan) -> list[str]:
    """What explains a figure, and changes no decision."""
    if not (later := plan.later_pins):
        return []
    return [
        f"{count(len(later), 'pinned visit')} after the turbine's next, costing {sum(v.cost for v in later):,.0f}, "
        "count in the campaigns, limits and forecast, but not in the work list or the orders"
    ]


def new_since(previous: Run | None, warnings: list[str]) -> list[str]:
    """A warning that differs only in its counts and amounts is last month's. One that names other turbines is new."""

    def gist(warning: str) -> str:
        return re.sub(r"(?<=about )[\d,.]+|(?<![\w-])\d[\d,.]*%?(?= [a-z])(?! and )", "", warning)

    known = {gist(warning) for warning in (previous.warnings if previous else [])}
    return [warning for warning in warnings if gist(warning) not in known]


def _pins(situation: Situation, plan: FleetPlan) -> Iterator[str]:
    fleet, free, hiding, repeating = situation.fleet, plan.moves.free, [], []
    for turbine, visit in situation.fixed_next.items():
        if visit.reason == "pinned" and not visit.is_repair:
            name, parts = fleet.turbines["turbine_id"][turbine], np.flatnonzero(visit.parts)
            others = np.delete(free.replaced[turbine], parts).any()
            wait = visit.months_to_visit - free.months_to_visit[turbine]
            is_alarmed = turbine in fleet.open_findings["turbine"] and free.months_to_visit[turbine] != NO_VISIT
            if (others and wait >= 12) or (is_alarmed and (others or wait > 0)):
                hiding.append(name)
            if (
                (fleet.ages.installed[turbine, parts] >= fleet.month - 12)
                & (fleet.ages.source[turbine, parts] == REPLACEMENT)
            ).any():
                repeating.append(name)
    if hiding:
        yield (
            "A pinned visit is its turbine's next, so parts that have a finding, or are due a year or more "
            f"before it, get no visit: {some(hiding)}. Pin that work too, or remove the pin until later"
        )
    if repeating:
        yield f"Pinned work replaces a part fitted in the last 12 months: {some(repeating)}. Is it done already?"


def _hasty_pins(plan: FleetPlan) -> Iterator[str]:
    situation, fleet, hasty = plan.situation, plan.situation.fleet, []
    for visit in situation.fixed.visits:
        turbine = visit.turbine
        late = visit.parts & (plan.orders.supply_waits[turbine, : len(visit.parts)] >= visit.months_to_visit)
        if visit.pin and late.any():
            wait = int(plan.orders.supply_waits[turbine, : len(late)][late].max())
            parts = ", ".join(np.compress(late, fleet.model_of(turbine).names))
            name = fleet.turbines["turbine_id"][turbine]
            hasty.append(
                f"{name} in {label(fleet.month + visit.months_to_visit - 1)} "
                f"({parts} cannot be there before {label(fleet.month + wait)})"
            )
    if hasty:
        yield (
            f"The lead time cannot meet pinned work on {some(hasty)}. Move the pin, or list the parts under [orders] "
            "if they are on their way. Enter an alarm under [condition], not as a pin"
        )


def _distant_pins(situation: Situation) -> Iterator[str]:
    visits, fleet = situation.fixed.visits, situation.fleet
    over = {visits[place].turbine for breach in breaches_of(situation.limits, visits) for place in breach.visits}
    if over:
        yield (
            f"Fixed work beyond the {situation.limits.window}-month window is over a limit: "
            f"{some(fleet.turbines['turbine_id'].gather(sorted(over)))}. Move it before the window reaches it"
        )


def _estimated_ages(schedule: pl.DataFrame, situation: Situation) -> Iterator[str]:
    soon = pl.col("order_by") < first_day(situation.fleet.month + 12)
    visits = schedule.filter(soon, pl.col("estimated_ages") != "", ~pl.col("parts_ordered"))
    if (visits := visits.filter(guessed_ages() != "").sort("order_by", "turbine_id")).height:
        named = (f"{turbine} ({parts})" for turbine, parts in visits.select("turbine_id", guessed_ages()).rows())
        yield (
            f"{count(visits.height, 'visit')} to order for within 12 months rest{'s' * (visits.height == 1)} on an "
            f"estimated age, since the part may have been fitted before the log begins: {some(named)}. "
            "Find out when it was, and add a log row or an age record"
        )


def _kept_parts(plan: FleetPlan) -> Iterator[str]:
    """Those that [orders] keeps for a turbine, and that the plan does not fit there."""
    fleet, ids = plan.situation.fleet, plan.situation.fleet.turbines["turbine_id"]

    def kept(stock: Stock) -> str:
        assert stock.turbine is not None
        model = fleet.turbines["model"][stock.turbine]
        return f"{ids[stock.turbine]}'s {fleet.models[model].names[stock.slots[model]]}"

    given = [own for own in plan.allotment.given if own.stock.turbine not in (None, own.turbine)]
    if passed_on := [f"{kept(own.stock)} would serve {ids[own.turbine]}" for own in given]:
        yield (
            f"[orders] keeps parts for turbines that do not need them now, so the plan uses them in place of new "
            f"ones: {some(passed_on)}. Blank their turbine_id to free them, or remove the rows if the parts are gone"
        )
    if idle := sorted({ids[stock.turbine] for stock in plan.allotment.left_over if stock.turbine is not None}):
        yield (
            f"[orders] keeps parts for {some(idle)} that the next visit does not need, so the plan counts them as "
            "spares for any turbine. Blank their turbine_id, or remove the rows if the parts are used or cancelled"
        )
    needed, order_by = to_order(plan)
    for stock in (stock for stock in fleet.stock or [] if seems_fitted(fleet, stock)):
        assert stock.turbine is not None
        kind = plan.situation.kinds[stock.turbine, stock.slots[fleet.turbines["model"][stock.turbine]]]
        waiting = np.nonzero(needed & (plan.situation.kinds == kind) & (order_by == fleet.month))[0]
        use = f": it would serve {ids[int(waiting[0])]} in place of a new order" if len(waiting) else ""
        yield (
            f"{kept(stock)} in [orders] seems to have been fitted, so it is not counted. If it was, remove the row. "
            f"If it is still on the shelf, blank its turbine_id{use}"
        )


def _cranes(situation: Situation, campaigns: pl.DataFrame) -> Iterator[str]:
    def named(rows: pl.DataFrame) -> str:
        return some(f"{farm} in {month:%Y-%m}" for farm, month in rows.select("farm", "month").rows())

    if (idle := campaigns.filter(visits=0)).height:
        yield f"A booked crane has no job unless a part fails first: {named(idle)}. Cancel it if that saves money"
    if situation.limits.is_scheduled:
        lead = {name: farm.crane_lead_months for name, farm in situation.limits.farms.items()}
        soonest = situation.fleet.month + pl.col("farm").replace_strict(lead, return_dtype=pl.Int64)
        if (hasty := campaigns.filter(~pl.col("booked"), to_months(pl.col("month")) < soonest)).height:
            yield (
                f"Pinned work needs a crane sooner than crane_lead_months allows, and none is booked: {named(hasty)}. "
                "List the crane under [cranes], or move the pin"
            )


def _orders(situation: Situation, tables: dict[str, pl.DataFrame], previous: Run) -> Iterator[str]:
    if situation.fleet.stock is not None:
        return
    if situation.limits.has_pool:
        yield from _assumed_stock(situation)
        return
    now, components = first_day(situation.fleet.month), tables["components"]
    late = components.filter(pl.col("on_order_for") < now).join(
        tables["schedule"].filter("overdue"), "turbine_id", how="anti"
    )
    if late.height:
        yield (
            f"{count(late.height, 'part')} taken as ordered and delivered, because earlier plans said to order, "
            f"but not yet fitted: {some(late['turbine_id'].unique().sort())}. List your real orders under [orders], "
            "or if these were never placed, plan once with assume_orders_placed = false under [fleet]"
        )
    ordered = previous.scan("schedule").filter(pl.col("order_by") < now, pl.col("order_by") < pl.col("visit_month"))
    ids = ordered.select("turbine_id").collect()["turbine_id"]
    if len(ids) and len(lost := ids.filter(~ids.is_in(components["turbine_id"].unique().implode()))):
        yield f"Parts were on order for turbines no longer planned: {some(lost)}. Pin that work if they return"


def _assumed_stock(situation: Situation) -> Iterator[str]:
    if parts := sum(stock.quantity for _, stock in situation.supply):
        yield (
            f"The plan counts on {count(parts, 'part')} in stock or on order, only because earlier plans said to "
            "order. List your real stock under [orders], or if these were never ordered, plan once with "
            "assume_orders_placed = false under [fleet]"
        )


def _unchanged_stock(situation: Situation, previous: Run) -> Iterator[str]:
    """A row that is left in after its part was fitted would send a crane to a turbine with no part."""
    fleet = situation.fleet
    listed = fleet.stock_reading
    if listed is None or listed.sha256 not in {facts["sha256"] for facts in previous.manifest["inputs"]}:
        return
    used = set(fitted_since(fleet, situation.limits, previous.month))
    on_shelf = {kind for kind, stock in situation.supply if stock.turbine is None and stock.available < fleet.month}
    if names := [" ".join(kinds(fleet)[kind]) for kind in sorted(used & on_shelf)]:
        yield (
            f"{listed.file} is unchanged since the plan for {label(previous.month)}, although the log shows such parts "
            f"fitted since: {some(names)}. The plan counts on them still. Remove those that were used"
        )


def _left_to_provider(situation: Situation) -> Iterator[str]:
    limits = situation.limits
    if len(late := np.flatnonzero(situation.is_providers & (limits.covered[limits.farm] < 1))):
        yield (
            f"The cover has ended, and turbines that failed under it still stand: "
            f"{some(situation.fleet.turbines['turbine_id'].gather(late))}. The forecast takes the provider to repair "
            "them at once. Press it to, or pin the repair if you will pay"
        )


def _frozen_ages(fleet: Fleet, previous: Run) -> Iterator[str]:
    if (ages := fleet.undated_ages) and ages.sha256 in {facts["sha256"] for facts in previous.manifest["inputs"]}:
        yield (
            f"{ages.file} has ages without as_of and is unchanged since the plan for {label(previous.month)}, "
            "so those parts have not grown older. Add an as_of column"
        )
