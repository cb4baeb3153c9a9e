"""What a run asks of a planner: its alarms, visits and orders, as every output lists them."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from pmmodel.common.months import first_day
from pmmodel.outputs.marks import guessed_ages
from pmmodel.store.run import Run

LIMITS = {
    "pinned": "the pinned work",
    "ordered": "the order already placed",
    "lead_time": "the lead time",
    "crane_lead": "the crane's lead time",
    "closed_months": "the closed season",
    "cover": "the warranty or contract",
    "hold": "the hold",
    "farm_capacity": "the farm's capacity",
    "fleet_capacity": "the fleet's capacity",
    "budget": "the yearly budget",
    "mobilisation": "the need to share a crane",
    "change_cost": "the cost of changing the plan",
    "solver_gap": "the fleet solver's early stop",
}
"""Each value of `moved_by` in words."""

WHY_NOT_SOONER = {
    "pinned": "the work is pinned",
    "lead_time": "the part cannot be there before",
    "crane_lead": "no crane can be there before",
    "closed_months": "the months in between are closed",
    "farm_capacity": "the farm has no capacity left",
    "fleet_capacity": "the fleet has no capacity left",
    "budget": "the yearly budget is spent",
    "mobilisation": "it pays to wait for other work to share the crane",
}
"""The same, for a standing turbine."""

SPENDING = {
    "scheduled_visits_cost": "scheduled visits",
    "cranes_cost": "cranes",
    "failures_cost": "failures",
    "changed_at_failures_cost": "parts changed at failures",
    "spares_cost": "spares",
    "lost_production_cost": "lost production",
}


class Listed(NamedTuple):
    first: pl.DataFrame
    total: int  # of rows

    @classmethod
    def of(cls, rows: pl.DataFrame | pl.LazyFrame, most: int) -> "Listed":
        """Of a query that ends in a sort, only the first rows need to be sorted."""
        return cls(rows.lazy().head(most).collect(), rows.lazy().select(pl.len()).collect().item())


@dataclass(frozen=True)
class NextYear:
    visits: Listed  # see `work_list`
    orders: Listed  # the parts with a lead time to order in these months, however far off their visits
    visit_count: int  # with pinned visits that are not their turbine's next
    visit_cost: float
    mobilisation_cost: float


def next_year(run: Run, most: int) -> NextYear:
    end = first_day(run.month + 12)
    campaigns = run.table("campaigns").filter(pl.col("month") < end)
    orders = run.scan("orders").filter(pl.col("order_by") < end, pl.col("lead_months") > 0)
    orders = orders.sort("order_by", "visit_month", "turbine_id", nulls_last=True, maintain_order=True)
    return NextYear(
        visits=work_list(run, most, pl.col("visit_month") < end),
        orders=Listed.of(orders, most),
        visit_count=int(campaigns["visits"].sum()),
        visit_cost=float(campaigns["visit_cost"].sum()),
        mobilisation_cost=float(campaigns["mobilisation_cost"].sum()),
    )


def split_warnings(run: Run) -> tuple[list[str], list[str]]:
    """Those that are new, and those that the previous plan had too."""
    new = run.manifest.get("new_warnings", run.warnings)
    return new, [warning for warning in run.warnings if warning not in new]


def note() -> pl.Expr:
    """What is special about a row of the schedule."""
    marks = {
        "standing": pl.col("standing_since").is_not_null(),
        "alarm": (pl.col("alarmed") != "") & pl.col("alarmed").ne_missing(pl.col("failed")),
        "overdue": pl.col("overdue"),
        "pinned": (pl.col("fixed_by") == "pinned") & ~pl.col("overdue"),
        "hold": pl.col("hold").is_not_null(),
        "estimated age": guessed_ages() != "",
    }
    words = (pl.when(applies).then(pl.lit(word)) for word, applies in marks.items())
    return pl.concat_str(words, separator=", ", ignore_nulls=True).alias("note")


def order_by() -> pl.Expr:
    """Null where there is nothing left to order, so that no such visit looks late."""
    return pl.when(~pl.col("parts_ordered")).then("order_by")


def supply(run: Run, arrives: pl.Expr, order_by: pl.Expr) -> pl.Expr:
    """Where a part stands, in words."""
    return (
        pl.when(order_by.is_not_null())
        .then(order_by.dt.strftime("order by %Y-%m"))
        .when(arrives > first_day(run.month))
        .then(pl.lit("on order"))
        .when(arrives.is_not_null())
        .then(pl.lit("in stock"))
        .otherwise(pl.lit(""))
        .alias("supply")
    )


def work_list(run: Run, most: int, *only: pl.Expr, by: tuple[str | pl.Expr, ...] = ("visit_month", "farm")) -> Listed:
    """The planned visits, soonest first, with a `note` and the `supply` of their parts."""
    planned = run.table("schedule").lazy().filter(pl.col("status") == "planned", *only)
    visits, total = Listed.of(planned.sort(*by, "turbine_id"), most)
    supplied = run.table("components").filter("replace_at_visit", pl.col("on_order_for").is_not_null())
    supplied = supplied.group_by("turbine_id").agg(pl.col("on_order_for").max())
    visits = visits.join(supplied, "turbine_id", "left", maintain_order="left").with_columns(
        note(),
        order_by(),
        supply(run, pl.col("on_order_for"), order_by()),
        pl.col("components").str.replace_all(",", ", "),
    )
    return Listed(visits, total)


def why_no_visit() -> pl.Expr:
    """For a part with a finding, joined with its turbine's row. Null if the visit replaces it."""
    visit, limit = pl.col("visit_month").dt.strftime("%Y-%m"), pl.col("moved_by").replace(LIMITS)
    return (
        pl.when("replace_at_visit")
        .then(None)
        .when(pl.col("covered_until").is_not_null())
        .then(pl.lit("claim it under the cover"))
        .when("expects_stop")
        .then(pl.lit("expect a stop"))
        .when(pl.col("fixed_by") == "pinned")
        .then(pl.format("not in the pinned visit of {}", visit))
        .when(visit.is_not_null())
        .then(pl.format("not in the visit of {}; a later one may follow", visit))
        .when(pl.col("status") == "give_up")
        .then(pl.lit("the turbine is given up"))
        .when(limit.is_not_null())
        .then(pl.format("no visit, because of {}", limit))
        .otherwise(pl.lit("runs out: no visit would pay"))
        .alias("why_no_visit")
    )


def parts_of(run: Run, *only: pl.Expr) -> pl.DataFrame:
    """Those rows of `components`, with their turbine's plan, their order and `supply`, and `has_failed`."""
    parts = run.table("components").filter(*only).drop("farm")
    own = pl.col("turbine_id").is_in(parts["turbine_id"].implode())
    columns = "turbine_id", "farm", "model", "status", "visit_month", "moved_by", "fixed_by", "failed", "covered_until"
    orders = run.table("orders").select("turbine_id", "component", "order_by", "lead_months").filter(own)
    return (
        parts.join(run.table("schedule").select(columns).filter(own), on="turbine_id", maintain_order="left")
        .join(orders, on=["turbine_id", "component"], how="left", maintain_order="left")
        .with_columns(
            supply(run, pl.col("on_order_for"), pl.col("order_by")),
            has_failed=pl.col("failed").fill_null("").str.split(",").list.contains(pl.col("component")),
        )
    )


def alarms(run: Run) -> pl.DataFrame:
    """The working parts with a finding, the likeliest to fail first at the top. `visit_month` is the part's own."""
    return (
        parts_of(run, pl.col("finding_since").is_not_null())
        .filter(~pl.col("has_failed"))
        .with_columns(why_no_visit(), visit_month=pl.when("replace_at_visit").then("visit_month"))
        .sort("chance_fails_first", "turbine_id", "component", descending=[True, False, False])
    )
