"""What a run asks of a planner: its alarms, visits and orders, as every output lists them."""

from dataclasses import dataclass

import polars as pl

from pmmodel.common.months import first_day
from pmmodel.store.run import Run

LIMITS = {
    "pinned": "the pinned work",
    "ordered": "the order already placed",
    "lead_time": "the lead time",
    "closed_months": "the closed season",
    "hold": "the hold",
    "farm_capacity": "the farm's capacity",
    "fleet_capacity": "the fleet's capacity",
    "budget": "the yearly budget",
    "mobilisation": "the need to share a crane",
    "change_cost": "the cost of changing the plan",
    "solver_gap": "the fleet solver's early stop",
}
"""Each value of `moved_by` in words."""

SPENDING = {
    "scheduled_visits_cost": "scheduled visits",
    "cranes_cost": "cranes",
    "failures_cost": "failures",
    "changed_at_failures_cost": "parts changed at failures",
}


@dataclass(frozen=True)
class NextYear:
    visits: pl.DataFrame  # see `work_list`
    orders: pl.DataFrame  # the parts with a lead time to order in these months, however far off their visits
    visit_count: int  # with pinned visits that are not their turbine's next
    visit_cost: float
    mobilisation_cost: float
    expected_cost: float | None  # with failures, if the forecast reaches that far


def next_year(run: Run) -> NextYear:
    end, facts = first_day(run.month + 12), run.manifest["forecast"]
    campaigns = run.table("campaigns").filter(pl.col("month") < end)
    expected = run.scan("forecast").filter(pl.col("month") < end).select(pl.col("expected_cost").sum()).collect().item()
    orders = run.scan("orders").filter(pl.col("order_by") < end, pl.col("lead_months") > 0).collect()
    return NextYear(
        visits=work_list(run.table("schedule").filter(pl.col("visit_month") < end)),
        orders=orders.sort("order_by", "visit_month", "turbine_id", maintain_order=True),
        visit_count=int(campaigns["visits"].sum()),
        visit_cost=float(campaigns["visit_cost"].sum()),
        mobilisation_cost=float(campaigns["mobilisation_cost"].sum()),
        expected_cost=float(expected) if facts and facts["months"] >= 12 else None,
    )


def note() -> pl.Expr:
    """What is special about a row of the schedule."""
    marks = {
        "alarm": pl.col("alarmed") != "",
        "overdue": pl.col("overdue"),
        "pinned": (pl.col("fixed_by") == "pinned") & ~pl.col("overdue"),
        "hold": pl.col("hold").is_not_null(),
        "estimated age": pl.col("estimated_ages") != "",
    }
    words = (pl.when(applies).then(pl.lit(word)) for word, applies in marks.items())
    return pl.concat_str(words, separator=", ", ignore_nulls=True).alias("note")


def order_by() -> pl.Expr:
    """Null where there is nothing left to order, so that no such visit looks late."""
    return pl.when(~pl.col("parts_ordered")).then("order_by")


def work_list(schedule: pl.DataFrame) -> pl.DataFrame:
    """The planned visits, soonest first, with a `note`."""
    visits = schedule.filter(pl.col("status") == "planned").sort("visit_month", "farm", "turbine_id")
    return visits.with_columns(note(), order_by(), pl.col("components").str.replace_all(",", ", "))


def why_no_visit() -> pl.Expr:
    """For a part with a finding, joined with its turbine's row. Null if the visit replaces it."""
    visit, limit = pl.col("visit_month").dt.strftime("%Y-%m"), pl.col("moved_by").replace(LIMITS)
    return (
        pl.when("replace_at_visit")
        .then(None)
        .when(pl.col("fixed_by") == "pinned")
        .then(pl.format("not in the pinned visit of {}", visit))
        .when(visit.is_not_null())
        .then(pl.format("not in the visit of {}; a later one may follow", visit))
        .when(limit.is_not_null())
        .then(pl.format("no visit, because of {}", limit))
        .otherwise(pl.lit("runs out: no visit would pay"))
        .alias("why_no_visit")
    )


def alarms(run: Run) -> pl.DataFrame:
    """The parts with an open finding, the likeliest to fail first at the top. `visit_month` is the part's own."""
    parts = run.table("components").filter(pl.col("finding_since").is_not_null())
    alarmed = pl.col("turbine_id").is_in(parts["turbine_id"].implode())
    turbines = run.table("schedule").select("turbine_id", "farm", "visit_month", "moved_by", "fixed_by").filter(alarmed)
    orders = run.table("orders").select("turbine_id", "component", "order_by").filter(alarmed)
    return (
        parts.join(turbines, on="turbine_id")
        .join(orders, on=["turbine_id", "component"], how="left")
        .with_columns(why_no_visit(), visit_month=pl.when("replace_at_visit").then("visit_month"))
        .sort("chance_fails_first", "turbine_id", "component", descending=[True, False, False])
    )
