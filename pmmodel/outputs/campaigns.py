"""The table `campaigns`: one crane at one farm in one month, with its jobs."""

import numpy as np
import polars as pl

from pmmodel.common.months import to_dates
from pmmodel.planning.coordinate import FleetPlan


def campaigns_table(plan: FleetPlan) -> pl.DataFrame:
    """A crane that is booked has a row even if no job is planned for it."""
    situation, fleet, limits = plan.situation, plan.situation.fleet, plan.situation.limits
    turbines = np.flatnonzero(plan.visits.months_to_visit)
    planned = pl.DataFrame(
        {
            "farm": fleet.turbines["farm"].gather(turbines),
            "month": fleet.month - 1 + plan.visits.months_to_visit[turbines],
            "visit_cost": plan.prices[turbines],
            "delay": pl.Series(plan.delay_costs[turbines].clip(0), nan_to_null=True),
        }
    ).with_columns(later=False)
    later = [
        (fleet.turbines["farm"][pin.turbine], fleet.month - 1 + pin.months_to_visit, pin.cost, None, True)
        for pin in plan.later_pins
    ]
    campaigns = (
        pl.concat([planned, pl.DataFrame(later, planned.schema, orient="row")])
        .group_by("farm", "month")
        .agg(
            _total("visit_cost"),
            cost_if_late=pl.when(pl.col("delay").count() > 0).then(_total("delay")),
            visits=pl.len(),
            later_pinned_visits=pl.col("later").sum(),
        )
        .join(situation.cranes.with_columns(booked=True), on=["farm", "month"], how="full", coalesce=True)
    )

    def of_farm(setting: str) -> pl.Expr:
        values = {name: getattr(farm, setting) for name, farm in limits.farms.items()}
        return pl.col("farm").replace_strict(values, default=0) if values else pl.lit(0)

    booked, book_by = pl.col("booked").fill_null(False), pl.col("month") - of_farm("crane_lead_months")
    book_by = pl.when(booked).then(book_by).otherwise(book_by.clip(fleet.month))
    return campaigns.sort("month", "farm").with_columns(
        pl.col("visit_cost", "visits", "later_pinned_visits").fill_null(0),
        month=to_dates(pl.col("month")),
        mobilisation_cost=of_farm("mobilisation_cost"),
        within_window=pl.col("month") < fleet.month + limits.window,
        book_by=to_dates(book_by) if limits.is_scheduled else None,
        booked=booked if limits.is_scheduled else None,
    )


def _total(column: str) -> pl.Expr:
    """Whole millionths add up to the same total in any order."""
    return (pl.col(column) * 1e6).round().cast(pl.Int128).sum() / 1e6
