"""The rows of the page's smaller tables."""

from collections import defaultdict
from datetime import date
from typing import Any

import polars as pl

from pmmodel.common.display import roughly
from pmmodel.common.months import first_day
from pmmodel.present.agenda import SPENDING
from pmmodel.present.finance import in_parts
from pmmodel.store.run import Run

TIMELINE_MONTHS, TIMELINE_FARMS = 36, 20


def budget_rows(run: Run) -> list[dict[str, Any]]:
    """The fleet's years, each with its `total` and the `parts` that add up to it."""
    rows = run.table("budget").filter(pl.col("farm").is_null()).to_dicts()
    for row in rows:
        amounts = {words: row[column] for column, words in SPENDING.items() if row[column] is not None}
        row["total"], parts = in_parts(list(amounts.values()))
        row["parts"] = dict(zip(amounts, parts, strict=True))
        row["run_to_failure_total"] = in_parts([row["run_to_failure_mean_cost"]])[0]
    return rows


def stock_rows(run: Run) -> list[dict[str, Any]]:
    """Each with its `level`, and what the next level tried on either side would add."""
    rows = run.table("stock").filter((pl.col("lead_months") > 0) | (pl.col("kept_stock") > 0)).to_dicts()
    for row in rows:
        tried = run.table("stock_levels").filter(model=row["model"], component=row["component"]).sort("spares")
        row["level"] = row["kept_stock"] if tried.height else row["suggested_stock"]
        tried = tried.with_columns(pl.col("extra_cost") - tried.filter("kept")["extra_cost"].sum())
        sides = {
            "fewer": tried.filter(pl.col("spares") < row["level"]).tail(1),
            "more": tried.filter(pl.col("spares") > row["level"]).head(1),
        }
        for name, side in sides.items():
            row[name] = "".join(
                f"{roughly(cost)} with {spares:,}" for spares, cost in side["spares", "extra_cost"].rows()
            )
    return rows


def parts_needed(run: Run) -> list[tuple[Any, ...]]:
    totals = run.scan("forecast").group_by("component", maintain_order=True)
    return totals.agg(pl.col("expected_failures", "expected_preventive_replacements").sum()).collect().rows()


def timeline(run: Run) -> dict[str, dict[date, tuple[int, bool]]]:
    """By farm and month: the visits, and whether a crane is paid for."""
    campaigns = run.table("campaigns").filter(pl.col("month") < first_day(run.month + TIMELINE_MONTHS))
    farms = campaigns.group_by("farm").agg(pl.col("visits").sum()).sort(-pl.col("visits"), "farm")["farm"]
    others = pl.lit(f"({len(farms) - TIMELINE_FARMS:,} other farms)")
    farm = pl.when(pl.col("farm").is_in(farms.head(TIMELINE_FARMS).implode())).then("farm").otherwise(others)
    totals = campaigns.group_by(farm, "month").agg(pl.col("visits").sum(), (pl.col("mobilisation_cost") > 0).any())
    rows = defaultdict[str, dict[date, tuple[int, bool]]](dict)
    for name, month, visits, has_crane in totals.sort("farm").rows():
        rows[name][month] = visits, has_crane
    return dict(rows)


def riskiest(run: Run) -> list[dict[str, Any]]:
    """Of the turbines that run."""
    turbines = run.table("schedule").filter(pl.col("standing_since").is_null()).select("turbine_id", "visit_month")
    stopped = run.table("schedule").drop_nulls("standing_since")["turbine_id"]
    order: dict[str, Any] = {"by": ["failure_risk_12m", "turbine_id", "component"]}
    parts = run.scan("components").filter(~pl.col("turbine_id").is_in(stopped.implode()))
    worst = parts.top_k(10, **order, reverse=[False, True, True]).collect(engine="streaming")
    return worst.join(turbines, on="turbine_id").sort(**order, descending=[True, False, False]).to_dicts()
