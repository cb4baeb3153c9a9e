"""What the logs show to have been spent on working parts earlier in the plan's calendar year."""

import numpy as np
import polars as pl

from pmmodel.model.prices import visit_price
from pmmodel.planning.limits import Limits
from pmmodel.records.ages import UNKNOWN
from pmmodel.records.fleet import Fleet


def spent_this_year(fleet: Fleet, limits: Limits) -> float:
    """At the models' prices: each part logged as preventive, and h0 and the crane where nothing else was replaced."""
    total = 0.0
    for month in range(fleet.month - fleet.month % 12, fleet.month):
        preventive = pl.col("failed").eq_missing(False)
        work = fleet.replacements.filter(pl.col("month") == month).with_columns(
            is_visit=preventive.all().over("turbine")
        )
        repaired = limits.farm[work.filter(~pl.col("is_visit"))["turbine"].to_numpy()] if limits.is_scheduled else []
        if (work := work.filter(preventive.all().over("turbine", "slot"))).is_empty():
            continue
        ages = fleet.ages_at(month)
        events = work.sort("turbine").group_by("turbine", maintain_order=True).agg("slot", pl.col("is_visit").first())
        for turbine, slots, is_visit in events.iter_rows():
            model = fleet.model_of(turbine)
            parts = np.arange(len(model.components))
            known = np.where(ages.source[turbine] == UNKNOWN, 0, ages.months[turbine] + 1)
            total += float(visit_price(model, month, known[parts], np.isin(parts, slots)))
            total -= 0 if is_visit else model.visit_setup_cost[month % 12]
        visited = limits.farm[events.filter("is_visit")["turbine"].to_numpy()]
        total += limits.mobilisation[np.setdiff1d(visited, repaired).astype(int)].sum()
    return float(total)
