"""The tables `forecast`, `budget` and `stock`, and the headline figures, from a plan's simulated futures."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.months import to_dates
from pmmodel.common.problems import InputError, Problem
from pmmodel.fleet.state import ON_ALARM, PLAN, RUN_TO_FAILURE
from pmmodel.fleet.tally import CHANGED_AT_FAILURES, COST, CRANES, FAILURES, SCHEDULED, Tally
from pmmodel.model.simulate import Estimate
from pmmodel.model.turbine import Floats, Ints, part_names
from pmmodel.planning import futures as simulation
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.futures import LONGER_LIVES, Futures, Outline, saving
from pmmodel.planning.pool import kinds
from pmmodel.planning.scenario import by_farm
from pmmodel.planning.situation import Situation
from pmmodel.planning.work import Executor
from pmmodel.store.schema import TABLES

SEED = 0
MAX_ROWS = 50_000_000
STOCK_COVERS = 0.95
_LEAST_STRETCHED_LIVES, _ENOUGH_STRETCHED_LIVES = 1500, 25_000
_SPENDING = {
    "scheduled_visits": SCHEDULED,
    "cranes": CRANES,
    "failures": FAILURES,
    "changed_at_failures": CHANGED_AT_FAILURES,
}


@frozen
class Forecast:
    tables: dict[str, pl.DataFrame]
    facts: dict[str, Any]


def forecast_spending(plan: FleetPlan, months: int, execute: Executor) -> Forecast | None:
    situation = plan.situation
    if not months or not situation.tables.all:
        return None
    order, names = by_farm(situation), part_names(situation.fleet.models.values())
    if (rows := situation.fleet.turbines["farm"].gather(order).n_unique() * months * len(names)) > MAX_ROWS:
        cause = f"the forecast would have {rows:,} rows, over the limit of {MAX_ROWS:,}"
        raise InputError(Problem(situation.limits.file, cause, "lower forecast_months, or use fewer farms"))
    paths = simulation.path_count(situation)
    outline = Outline(paths, SEED, months, simulation.policies_for(situation), *_stretching(situation, paths, order))
    futures = simulation.simulate_futures(plan, outline, execute)
    tables = {"forecast": _by_month, "budget": _by_year, "stock": _stock}
    return Forecast({name: table(situation, futures) for name, table in tables.items()}, _facts(situation, futures))


def _stretching(situation: Situation, paths: int, turbines: Ints) -> tuple[int, int]:
    """The paths with longer lives, and one in how many of the turbines that no limit couples lives on each."""
    free = int((~situation.limits.limited[turbines]).sum())
    fewest = 10 if free == len(turbines) else 2  # a sample of turbines makes more paths no dearer
    stretched = min(paths, max(fewest, paths // 20, _LEAST_STRETCHED_LIVES // len(turbines)))
    return stretched, max(1, free * stretched // _ENOUGH_STRETCHED_LIVES)


def _by_month(situation: Situation, futures: Futures) -> pl.DataFrame:
    names, tally = part_names(situation.fleet.models.values()), futures.tallies[PLAN]
    present, farm_names = np.zeros((len(futures.farms), 1, len(names)), dtype=bool), situation.fleet.turbines["farm"]
    for group, _ in situation.tables.all:
        farms = futures.farms.search_sorted(farm_names.gather(group.turbines).unique()).to_numpy()
        present[farms[:, None], 0, [names.index(part) for part in group.model.names]] = True
    detail, scheduled = tally.detail, tally.detail[..., SCHEDULED]
    cranes = tally.spending[..., CRANES, None] * scheduled / np.maximum(scheduled.sum(axis=2, keepdims=True), 1)
    sums = {
        "expected_failures": detail[..., FAILURES],
        "expected_preventive_replacements": scheduled + detail[..., CHANGED_AT_FAILURES],
        "expected_cost": detail[..., COST] + cranes,
    }
    farm, month, column = np.nonzero(cells := np.broadcast_to(present, scheduled.shape))
    months = pl.select(to_dates(situation.fleet.month + pl.int_range(futures.outline.months))).to_series()
    keys = {
        "farm": futures.farms.gather(farm),
        "month": months.gather(month),
        "component": pl.Series(names).gather(column),
    }
    return pl.DataFrame(keys | {name: values[cells] / futures.outline.paths for name, values in sums.items()})


def _by_year(situation: Situation, futures: Futures) -> pl.DataFrame:
    """The fleet first, then each farm."""
    farms, tally = futures.farms, futures.tallies[PLAN]
    years, firsts, lengths = np.unique(
        (situation.fleet.month + np.arange(futures.outline.months)) // 12, return_index=True, return_counts=True
    )
    keys = {
        "farm": pl.Series([None, *farms], dtype=pl.String).gather(np.repeat(np.arange(len(farms) + 1), len(years))),
        "year": np.tile(years, len(farms) + 1),
        "months": np.tile(lengths, len(farms) + 1),
    }
    spending = _with_fleet(np.add.reduceat(tally.spending, firsts, axis=1)) / futures.outline.paths
    split = {f"{name}_cost": spending[..., what].ravel() for name, what in _SPENDING.items()}
    return pl.DataFrame(
        keys | _statistics(tally, "") | _statistics(futures.tallies[RUN_TO_FAILURE], "run_to_failure_") | split
    )


def _with_fleet(by_farm: Floats) -> Floats:
    return np.concatenate([by_farm.sum(axis=0, keepdims=True), by_farm])


def _statistics(tally: Tally, prefix: str) -> dict[str, Floats]:
    """The fleet's quantiles are those of its summed paths."""
    costs = _with_fleet(tally.by_farm)
    low, middle, high = np.quantile(costs, [0.1, 0.5, 0.9], axis=1)
    columns = {
        "mean_cost": costs.mean(axis=1),
        "p10_cost": low,
        "p50_cost": middle,
        "p90_cost": high,
        "standard_error": costs.std(axis=1, ddof=1) / np.sqrt(costs.shape[1]),
    }
    return {prefix + name: values.ravel() for name, values in columns.items()}


def _stock(situation: Situation, futures: Futures) -> pl.DataFrame:
    failures, fleet = futures.tallies[PLAN].lead_failures, situation.fleet
    leads = {group.name: group.leads for group, _ in situation.tables.all}
    rows = []
    for (model, part), own in zip(kinds(fleet), failures.T, strict=True):
        if model in leads:
            slot = fleet.models[model].names.index(part)
            free = [s for s in fleet.stock or [] if s.turbine is None and s.slots.get(model) == slot]
            on_shelf = None if fleet.stock is None else sum(s.quantity for s in free if s.available <= fleet.month)
            covers = int(np.quantile(own, STOCK_COVERS, method="inverted_cdf"))
            rows.append((model, part, leads[model][slot], float(own.mean()), covers, on_shelf))
    return pl.DataFrame(rows, TABLES["stock"].empty().schema, orient="row")


def _facts(situation: Situation, futures: Futures) -> dict[str, Any]:
    outline, planned, unplanned = futures.outline, futures.tallies[PLAN], futures.tallies[RUN_TO_FAILURE]
    cost, baseline = futures.lifetime_cost(PLAN), futures.lifetime_cost(RUN_TO_FAILURE)
    on_alarm = futures.lifetime_cost(ON_ALARM) if ON_ALARM in futures.tallies else None
    simulated = {group.name for group, _ in situation.tables.all}
    return {
        "months": outline.months,
        "paths": outline.paths,
        "seed": outline.seed,
        "lifetime_cost": _summary(cost),
        "lifetime_run_to_failure_cost": _summary(baseline),
        "lifetime_saving": _saving(saving(baseline, cost)),
        "cost": _summary(planned.by_farm.sum(axis=(0, 2))),
        "run_to_failure_cost": _summary(unplanned.by_farm.sum(axis=(0, 2))),
        "lifetime_on_alarm_cost": None if on_alarm is None else _summary(on_alarm),
        "lifetime_saving_over_on_alarm": None if on_alarm is None else _saving(saving(on_alarm, cost)),
        "models_without_doubt": sorted(simulated - situation.known.doubt.keys()),
        "includes_doubt": bool(simulated & situation.known.doubt.keys()),
        "payback_year": _payback_year(situation, saving(unplanned.discounted, planned.discounted).mean(axis=0)),
        "longer_lives": [
            {"factor": factor, "saving": saved.mean, "standard_error": saved.standard_error}
            for factor, saved in zip(LONGER_LIVES, map(Estimate.of, futures.longer_lives), strict=True)
        ],
        "break_even_factor": _break_even(futures.longer_lives.mean(axis=1)),
    }


def _summary(samples: Floats) -> dict[str, float]:
    low, high = np.quantile(samples, [0.1, 0.9]).tolist()
    return asdict(Estimate.of(samples)) | {"p10": low, "p90": high}


def _saving(samples: Floats) -> dict[str, float]:
    return _summary(samples) | {"chance_of_loss": float((samples < 0).mean())}


def _payback_year(situation: Situation, saved: Floats) -> int | None:
    """The first year from whose end the plan stays ahead."""
    ahead = np.cumsum(saved) > 0
    return situation.fleet.month // 12 + int(np.flatnonzero(~ahead).max(initial=-1)) + 1 if ahead[-1] else None


def _break_even(savings: Floats) -> float | None:
    """The factor on all lives at which the saving is gone, or None if it outlasts those tried."""
    if not len(gone := np.flatnonzero(savings <= 0)):
        return None
    between = [max(gone[0] - 1, 0), gone[0]]
    return round(float(np.interp(0, -savings[between], np.array(LONGER_LIVES)[between])), 2)
