"""What the logs show to have been spent on planned visits earlier in the plan's calendar year."""

import numpy as np
import polars as pl

from pmmodel.model.prices import visit_price
from pmmodel.planning.limits import Limits
from pmmodel.records.ages import UNKNOWN
from pmmodel.records.fleet import Fleet


def spent_this_year(fleet: Fleet, limits: Limits) -> float:
    """At the models' prices. A turbine's month counts as a visit if all its replacements are logged as preventive."""
    total = 0.0
    for month in range(fleet.month - fleet.month % 12, fleet.month):
        planned = pl.col("failed").eq_missing(False).all().over("turbine")
        work = fleet.replacements.filter(pl.col("month") == month).filter(planned).unique(["turbine", "slot"])
        if work.is_empty():
            continue
        ages = fleet.ages_at(month)
        visits = work.sort("turbine", "slot").group_by("turbine", maintain_order=True).agg("slot")
        for turbine, slots in visits.iter_rows():
            model = fleet.model_of(turbine)
            parts = np.arange(len(model.components))
            known = np.where(ages.source[turbine] == UNKNOWN, 0, ages.months[turbine] + 1)
            total += float(visit_price(model, month, known[parts], np.isin(parts, slots)))
        total += limits.mobilisation[np.unique(limits.farm[visits["turbine"].to_numpy()])].sum()
    return float(total)
