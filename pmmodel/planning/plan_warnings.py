"""What a planner must know before acting on a valid plan."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import first_day, label
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.situation import Situation
from pmmodel.records.ages import REPLACEMENT
from pmmodel.records.fleet import Fleet
from pmmodel.store.run import Run


def plan_warnings(plan: FleetPlan, tables: dict[str, pl.DataFrame], forecast_months: int) -> list[str]:
    situation = plan.situation
    warnings = [*situation.fixed.warnings, *_pins(situation, plan), *_pile_up(situation, tables)]
    warnings += _not_forecast(situation.fleet, forecast_months)
    if previous := situation.previous:
        warnings += [*_orders(situation, tables["components"], previous), *_frozen_ages(situation.fleet, previous)]
    if plan.solver and plan.solver["status"] == "time_limit":
        warnings.append(
            "The fleet solver reached its time limit. The plan keeps to every limit and is the best found; "
            f"it may miss up to {plan.solver['gap']:.2%} of the attainable saving"
        )
    return warnings


def _pins(situation: Situation, plan: FleetPlan) -> Iterator[str]:
    fleet, free, hiding, repeating = situation.fleet, plan.unconstrained, [], []
    for turbine, visit in situation.fixed_next.items():
        if visit.reason == "pinned":
            name, parts = fleet.turbines["turbine_id"][turbine], np.flatnonzero(visit.parts)
            others = np.delete(free.replaced[turbine], parts).any()
            if others and free.months_to_visit[turbine] + 12 <= visit.months_to_visit:
                hiding.append(name)
            if ((fleet.ages.months[turbine, parts] < 12) & (fleet.ages.source[turbine, parts] == REPLACEMENT)).any():
                repeating.append(name)
    if hiding:
        yield (
            f"A pinned visit is its turbine's next, so other parts that are due a year or more before it get no visit: "
            f"{some(hiding)}. Pin that work too, or remove the pin until later"
        )
    if repeating:
        yield f"Pinned work replaces a part fitted in the last 12 months: {some(repeating)}. Is it done already?"
    if later := situation.later_pins:
        yield (
            f"{count(len(later), 'pinned visit')} after the turbine's next, costing {sum(v.cost for v in later):,.0f}, "
            "count in the campaigns and limits, but not in the work list, forecast or budget"
        )


def _pile_up(situation: Situation, tables: dict[str, pl.DataFrame]) -> Iterator[str]:
    """Visits that were pushed out of the window, or fixed beyond it, and will not all fit there either."""
    limits, schedule = situation.limits, tables["schedule"]
    if not situation.limits.coupled.any():
        return
    caps = {name: farm.max_visits_per_month for name, farm in limits.farms.items()}
    beyond = tables["campaigns"].filter(~pl.col("within_window"))
    farm_cap = pl.col("farm").replace_strict(caps, default=None, return_dtype=pl.Int64) if caps else None
    fleet_cap = pl.lit(limits.overall.max_visits_per_month, pl.Int64)
    over = pl.col("visits").sum().over("month") > fleet_cap
    crowded = beyond.filter(over if farm_cap is None else over | (pl.col("visits") > farm_cap))
    pressed = pl.col("moved_by").is_in(["farm_capacity", "fleet_capacity"]) | pl.col("fixed_by").is_not_null()
    urgent = schedule.filter(pressed | (pl.col("order_by") <= first_day(situation.fleet.month)))
    months = crowded.join(urgent, left_on=["farm", "month"], right_on=["farm", "visit_month"], how="semi")["month"]
    if len(months):
        yield (
            f"Beyond the {situation.limits.window}-month window, more visits fall in "
            f"{some(months.unique().sort().dt.strftime('%Y-%m'))} than capacity allows. Raise "
            "window_months to spread them"
        )


def _not_forecast(fleet: Fleet, months: int) -> Iterator[str]:
    if months and (
        coming := fleet.turbines.filter(pl.col("commissioned").is_between(fleet.month, fleet.month + months - 1)).height
    ):
        yield f"The forecast and budget leave out {count(coming, 'turbine')} not yet commissioned"


def _orders(situation: Situation, components: pl.DataFrame, previous: Run) -> Iterator[str]:
    now = first_day(situation.fleet.month)
    late = components.filter(pl.col("on_order_for") < now)
    if late.height:
        yield (
            f"{count(late.height, 'part')} taken as ordered and delivered, because earlier plans said to "
            "order, but not yet "
            f"fitted: {some(late['turbine_id'].unique().sort())}. If they were never ordered, plan once with "
            "assume_orders_placed = false under [fleet]"
        )
    ordered = previous.table("schedule").filter(pl.col("order_by") < now, pl.col("order_by") < pl.col("visit_month"))
    if len(lost := ordered.join(components, on="turbine_id", how="anti")["turbine_id"]):
        yield f"Parts were on order for turbines no longer planned: {some(lost)}. Pin that work if they return"


def _frozen_ages(fleet: Fleet, previous: Run) -> Iterator[str]:
    if (ages := fleet.undated_ages) and ages.sha256 in {facts["sha256"] for facts in previous.manifest["inputs"]}:
        yield (
            f"{ages.file} has ages without as_of and is unchanged since the plan for {label(previous.month)}, "
            "so those parts have not grown older. Add an as_of column"
        )
