"""What the previous month's plan said of each part that is still in the fleet."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pmmodel.common.months import to_months
from pmmodel.model.turbine import Bools, Floats, Ints
from pmmodel.records.ages import AGE_RECORD, ESTIMATED, REPLACEMENT
from pmmodel.records.cranes import CRANES
from pmmodel.records.fleet import Fleet
from pmmodel.store.run import Run

OLDEST_PLAN_MONTHS = 12  # a plan older than this has not been acted on


@dataclass(frozen=True)
class PreviousPlan:
    """Indexed by turbine, and then by slot. Months are calendar months, and 0 stands for none."""

    visit: Ints
    order_by: Ints
    pinned: Bools
    visit_cost: Floats
    parts: Bools  # of that visit
    on_order_for: Ints  # with what that plan said to order by now, at the lead times that it knew
    replaced: Bools  # since then
    new_finding: Bools  # or one that has ended

    @classmethod
    def of(cls, fleet: Fleet, run: Run | None) -> "PreviousPlan":
        turbines, cells = len(fleet.running), fleet.ages.months.shape
        by_turbine = np.zeros(turbines, np.int64), np.zeros(turbines, np.int64), np.zeros(turbines, bool)
        by_part = np.zeros(cells, bool), np.zeros(cells, np.int64), *np.zeros((2, *cells), bool)
        plan = cls(*by_turbine, np.zeros(turbines), *by_part)
        if run is not None:
            _fill(plan, fleet, run)
        return plan


def booked_cranes(fleet: Fleet, run: Run | None) -> pl.DataFrame:
    """Those that a plan had booked, or said to book in its own month."""
    if run is None:
        return CRANES.to_frame()
    booked = run.table("campaigns").filter(pl.col("booked") | (pl.col("book_by") <= pl.col("plan_month")))
    cranes = booked.select("farm", month=to_months(pl.col("month")).cast(pl.Int64))
    return cranes.filter(
        pl.col("month") >= fleet.month, pl.col("farm").is_in(fleet.turbines["farm"].unique().implode())
    )


def expected_age(fleet: Fleet, previous: Run, before: pl.Expr, by_record: pl.Expr) -> pl.Expr:
    """A part's age now if nothing has happened to it. An age record without a date stands still."""
    stands_still = by_record & (fleet.undated_ages is not None)
    return before + pl.when(stands_still).then(0).otherwise(fleet.month - previous.month)


def _fill(plan: PreviousPlan, fleet: Fleet, run: Run) -> None:
    then = run.manifest["settings"]["models"]
    slots = pl.DataFrame(
        [
            (name, part, slot, then.get(name, {}).get("components", {}).get(part, {}).get("lead_months", 0))
            for name, model in fleet.models.items()
            for slot, part in enumerate(model.names)
        ],
        schema=["model", "component", "slot", "lead"],
        orient="row",
    )
    turbines = fleet.turbines.select("turbine_id", "model", turbine=pl.int_range(pl.len(), dtype=pl.Int64))
    planned = run.scan("schedule").select(
        "turbine_id",
        visit=to_months(pl.col("visit_month")).fill_null(0),
        order_by=to_months(pl.col("order_by")).fill_null(0),
        pinned=pl.col("fixed_by").eq_missing("pinned"),
        visit_cost=pl.col("visit_cost").fill_null(0),
    )
    visits = planned.join(turbines.filter(fleet.running).lazy(), on="turbine_id").collect()
    for name in ("visit", "order_by", "pinned", "visit_cost"):
        getattr(plan, name)[visits["turbine"].to_numpy()] = visits[name].to_numpy()

    columns = "turbine", "slot", "lead", "visit", "age_months", "replace_at_visit", "on_order_for"
    parts = (
        run.scan("components")
        .join(visits.lazy(), on="turbine_id")
        .join(slots.lazy(), on=["model", "component"])
        .select(*columns, "finding_since", "months_to_failure")
        .collect(engine="streaming")
        .join(fleet.open_findings, on=["turbine", "slot"], how="left", suffix="_now")
    )
    cell = parts["turbine"].to_numpy(), parts["slot"].to_numpy()
    ages, source = fleet.ages.months[cell], fleet.ages.source[cell]
    by_record = pl.lit(pl.Series(source == AGE_RECORD))
    younger = ages < parts.select(expected_age(fleet, run, pl.col("age_months"), by_record)).to_series().to_numpy()
    # A corrected age is no new part.
    is_new = (source == REPLACEMENT) | (ages < OLDEST_PLAN_MONTHS + fleet.month - run.month)
    is_logged = (source == REPLACEMENT) & (fleet.ages.installed[cell] >= run.month)  # a used part may be no younger
    plan.replaced[cell] = (younger & is_new & (source != ESTIMATED)) | is_logged
    plan.parts[cell] = parts["replace_at_visit"].to_numpy()
    ordered = pl.col("replace_at_visit") & (pl.col("lead") > 0) & (pl.col("visit") - pl.col("lead") < fleet.month)
    arrives = pl.when(ordered).then(pl.max_horizontal("visit", run.month + pl.col("lead")))  # a pin may be too soon
    plan.on_order_for[cell] = (
        parts.select(pl.coalesce(to_months(pl.col("on_order_for")), arrives, 0)).to_series().to_numpy()
    )
    for_stops = pl.col("purpose").is_in(["repair", "expected_failure"]) & (pl.col("lead_months") > 0)
    urgent = run.scan("orders").filter(for_stops).collect()
    urgent = urgent.join(visits, on=["turbine_id", "model"]).join(slots, on=["model", "component"])
    plan.on_order_for[urgent["turbine"].to_numpy(), urgent["slot"].to_numpy()] = run.month + urgent["lead"].to_numpy()
    differs = to_months(pl.col("finding_since")).ne_missing(pl.col("since"))
    differs |= pl.col("months_to_failure").ne_missing(pl.col("months_to_failure_now"))
    plan.new_finding[cell] = parts.select(differs).to_series().to_numpy()
