"""What the logs show to have been spent on planned visits earlier in the plan's calendar year."""

import numpy as np
import polars as pl

from pmmodel.tasks.ingest.evidence import UNKNOWN
from pmmodel.tasks.window import Window


def spent_this_year(window: Window) -> float:
    """At the models' prices. A turbine's month counts as a visit if all its replacements are logged as preventive."""
    fleet, total = window.fleet, 0.0
    for month in range(fleet.month - fleet.month % 12, fleet.month):
        planned = pl.col("failed").eq_missing(False).all().over("turbine")
        work = fleet.replacements.filter(pl.col("month") == month).filter(planned).unique(["turbine", "slot"])
        if work.is_empty():
            continue
        ages = fleet.ages_at(month)
        visits = work.sort("turbine", "slot").group_by("turbine", maintain_order=True).agg("slot")
        for turbine, slots in visits.iter_rows():
            model = fleet.project.models[fleet.turbines["model"][turbine]]
            known = np.where(ages.source[turbine] == UNKNOWN, 0, ages.months[turbine] + 1)
            total += model.visit_setup_cost[month % 12] + sum(
                model.components[j].cost_to_replace(known[j]) for j in slots
            )
        total += window.mobilisation[np.unique(window.farm[visits["turbine"].to_numpy()])].sum()
    return float(total)
