"""The months of operation that one version of a project has and another lacks, and what they would earn."""

from typing import NamedTuple

import numpy as np
import polars as pl

from pmmodel.model.ranges import HORIZON_MONTHS
from pmmodel.model.turbine import monthly_discount
from pmmodel.planning.limits import Limits
from pmmodel.planning.production import production_per_mw
from pmmodel.records.fleet import Fleet


class OwnMonths(NamedTuple):
    turbine_months: int
    production: float | None  # discounted; None where a rating or price is missing


def months_only_in(fleet: Fleet, limits: Limits, other: Fleet | None) -> OwnMonths:
    """With no `other`, all of its months."""
    lives = _lives(fleet).join(_lives(other) if other else _lives(fleet).clear(), on="key", how="left", suffix="_other")
    first, end = pl.col("first"), pl.col("end")
    shared_from = pl.col("first_other").fill_null(end).clip(first, end)
    shared_end = pl.col("end_other").fill_null(end).clip(shared_from, end)
    lives = lives.select("farm", "rated_mw", first, shared_from.alias("a"), shared_end.alias("b"), end)
    months = pl.col("a") - first + end - pl.col("b")
    lives, production = lives.filter(months > 0), 0.0
    total, ahead = int(lives.select(months.sum()).item()), np.arange(int(lives["end"].to_numpy().max(initial=0)))
    for (name,), own in lives.group_by("farm", maintain_order=True):
        farm = limits.farms.get(name)
        if not (farm and farm.capacity_factor and farm.price_per_mwh) or own["rated_mw"].null_count():
            return OwnMonths(total, None)
        monthly = production_per_mw(farm, fleet.month + ahead) * monthly_discount(limits.discount_rate) ** (ahead + 1)
        by_then = np.append(0, monthly.cumsum())[own.select("first", "a", "b", "end").to_numpy()]
        production += float(own["rated_mw"].to_numpy() @ by_then @ [-1, 1, -1, 1])
    return OwnMonths(total, production)


def _lives(fleet: Fleet) -> pl.DataFrame:
    """From `first` up to `end`, where the plan month is 0."""
    first = (pl.col("commissioned") + 1 - fleet.month).fill_null(0).clip(0)
    end = (pl.col("end_of_life") + 1 - fleet.month).clip(first, first + HORIZON_MONTHS)
    return fleet.turbines.select("key", "farm", "rated_mw", first=first, end=end)
