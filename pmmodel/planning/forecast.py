"""The tables `forecast` and `budget`, from simulated lives that start with the published visits."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.months import to_dates
from pmmodel.common.problems import InputError, Problem
from pmmodel.model.evaluate import plain_starts
from pmmodel.model.simulate import Estimate, Tally, new_tally, simulate, turbine_keys
from pmmodel.model.turbine import Floats, part_names
from pmmodel.planning.coordinate import FleetPlan

SEED = 0
MAX_ROWS = 50_000_000


@frozen
class Forecast:
    tables: dict[str, pl.DataFrame]
    facts: dict[str, Any]


def path_count(turbines: int, most: int = 1000) -> int:
    """About a million turbine lives: the fleet's total is then known to about 0.05%."""
    return max(40, min(most, 1_000_000 // max(1, turbines)))


def forecast_spending(plan: FleetPlan, months: int) -> Forecast | None:
    situation, fleet, limits = plan.situation, plan.situation.fleet, plan.situation.limits
    if not months or not situation.groups:
        return None
    farms = fleet.turbines["farm"].filter(fleet.running).unique().sort()
    names = part_names(group.model for group, _ in situation.groups)
    if (rows := len(farms) * months * len(names)) > MAX_ROWS:
        cause = f"the forecast would have {rows:,} rows, over the limit of {MAX_ROWS:,}"
        raise InputError(Problem(limits.file, cause, "lower forecast_months, or use fewer farms"))
    site = fleet.turbines["farm"].replace_strict(farms, range(len(farms)), default=0).to_numpy()
    years = (fleet.month + np.arange(months)) // 12
    paths, window = path_count(int(fleet.running.sum())), limits.window if plan.prepaid.any() else 0
    planned = new_tally(paths, years - years[0], len(farms), len(names), window)
    unplanned = new_tally(paths, years - years[0], len(farms), len(names))
    present = np.zeros((len(farms), 1, len(names)), dtype=bool)
    for group, tables in situation.groups:
        turbines, columns = group.turbines, np.array([names.index(part) for part in group.model.names])
        first = plan.visits.take(turbines)
        starts = plain_starts(
            group.ages, group.months_left, first, turbine_keys(fleet.turbines["key"].gather(turbines), SEED)
        )
        starts = starts._replace(prepaid=plan.prepaid[turbines], sites=site[turbines].astype(np.int64), columns=columns)
        simulate(tables, starts, planned)
        simulate(tables, starts, unplanned, run_to_failure=True)
        present[np.unique(starts.sites)[:, None], 0, columns] = True
    prices = np.array([terms.mobilisation_cost if (terms := limits.farms.get(farm)) else 0.0 for farm in farms])
    _charge_mobilisations(planned, prices, limits.discount)

    farm, month, column = np.nonzero(np.broadcast_to(present, planned.cost.shape))
    by_month = pl.DataFrame(
        {
            "farm": farms.gather(farm),
            "month": fleet.month + month,
            "component": pl.Series(names).gather(column),
            "expected_failures": planned.failures[farm, month, column] / paths,
            "expected_preventive_replacements": planned.preventive[farm, month, column] / paths,
            "expected_cost": planned.cost[farm, month, column] / paths,
        }
    ).with_columns(to_dates(pl.col("month")).alias("month"))
    distinct, lengths = np.unique(years, return_counts=True)
    keys = {
        "farm": pl.Series([None, *farms], dtype=pl.String).gather(np.repeat(np.arange(len(farms) + 1), len(distinct))),
        "year": np.tile(distinct, len(farms) + 1),
        "months": np.tile(lengths, len(farms) + 1),
    }
    budget = pl.DataFrame(keys | _statistics(planned, "") | _statistics(unplanned, "run_to_failure_"))
    totals = {
        "lifetime_cost": planned.lifetime_cost,
        "lifetime_run_to_failure_cost": unplanned.lifetime_cost,
        "lifetime_saving": unplanned.lifetime_cost - planned.lifetime_cost,
        "cost": planned.period_cost.sum(axis=(0, 2)),
        "run_to_failure_cost": unplanned.period_cost.sum(axis=(0, 2)),
    }
    facts = {"months": months, "paths": paths, "seed": SEED} | {
        name: asdict(Estimate.of(x)) for name, x in totals.items()
    }
    return Forecast({"forecast": by_month, "budget": budget}, facts)


def _charge_mobilisations(tally: Tally, prices: Floats, discount: Floats) -> None:
    """A campaign in the window is paid on each path on which any of its visits still takes place."""
    for month in range(tally.prepaid_visit_made.shape[2]):
        paid = tally.prepaid_visit_made[:, :, month] * prices[:, None]
        tally.lifetime_cost[:] += discount[month + 1] * paid.sum(axis=0)
        if month < len(tally.period):
            tally.period_cost[:, :, tally.period[month]] += paid
            parts = tally.preventive[:, month]
            tally.cost[:, month] += paid.sum(axis=1)[:, None] * parts / np.maximum(parts.sum(axis=1)[:, None], 1)


def _statistics(tally: Tally, prefix: str) -> dict[str, Floats]:
    """The fleet first, then each farm. The fleet's quantiles are those of its summed paths."""
    costs = np.concatenate([tally.period_cost.sum(axis=0, keepdims=True), tally.period_cost])
    low, middle, high = np.quantile(costs, [0.1, 0.5, 0.9], axis=1)
    error = costs.std(axis=1, ddof=1) / np.sqrt(costs.shape[1])
    columns = {
        "mean_cost": costs.mean(axis=1),
        "p10_cost": low,
        "p50_cost": middle,
        "p90_cost": high,
        "standard_error": error,
    }
    return {prefix + name: values.ravel() for name, values in columns.items()}
