"""Simulate a plan's futures. From them come the table `forecast`, the headline figures, and the yearly tables."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.months import to_dates
from pmmodel.common.problems import InputError, Problem
from pmmodel.fleet.state import ON_ALARM, PLAN, RUN_TO_FAILURE, THRESHOLD
from pmmodel.fleet.tally import CHANGED_AT_FAILURES, COST, CRANES, FAILURES, LOST_PRODUCTION, SCHEDULED, SPARES
from pmmodel.model.simulate import Estimate
from pmmodel.model.turbine import Floats, Ints, part_names
from pmmodel.outputs.budget import budget_table, farm_costs_table
from pmmodel.outputs.stock import stock_table
from pmmodel.planning import futures as simulation
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.futures import LONGER_LIVES, Futures, Outline, saving
from pmmodel.planning.scenario import by_farm
from pmmodel.planning.situation import Situation
from pmmodel.planning.work import Executor

SEED = 0
MAX_ROWS = 50_000_000
_LEAST_STRETCHED_LIVES, _ENOUGH_STRETCHED_LIVES = 1500, 25_000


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
    made_by = {"forecast": _by_month, "budget": budget_table, "farm_costs": farm_costs_table}
    tables = {name: table(situation, futures) for name, table in made_by.items()}
    return Forecast(tables | {"stock": stock_table(plan, futures)}, _facts(situation, futures))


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
    if situation.limits.is_scheduled:  # a crane also comes for repairs, and may find no work at all
        shares = np.where(detail[..., COST].any(axis=2, keepdims=True), detail[..., COST], present)
    else:
        shares = scheduled
    cranes = tally.spending[..., CRANES, None] * shares / np.maximum(shares.sum(axis=2, keepdims=True), 1e-300)
    sums = {
        "expected_failures": detail[..., FAILURES],
        "expected_preventive_replacements": scheduled + detail[..., CHANGED_AT_FAILURES],
        "expected_work_cost": (work := detail[..., COST] + cranes),
        "expected_cost": work + detail[..., LOST_PRODUCTION : SPARES + 1].sum(axis=3),
    }
    if situation.limits.is_scheduled:
        sums["expected_lost_production_cost"] = detail[..., LOST_PRODUCTION]
    farm, month, column = np.nonzero(cells := np.broadcast_to(present, scheduled.shape))
    months = pl.select(to_dates(situation.fleet.month + pl.int_range(futures.outline.months))).to_series()
    keys = {
        "farm": futures.farms.gather(farm),
        "month": months.gather(month),
        "component": pl.Series(names).gather(column),
    }
    return pl.DataFrame(keys | {name: values[cells] / futures.outline.paths for name, values in sums.items()})


def _facts(situation: Situation, futures: Futures) -> dict[str, Any]:
    outline, planned, unplanned = futures.outline, futures.tallies[PLAN], futures.tallies[RUN_TO_FAILURE]
    cost, baseline = futures.lifetime_cost(PLAN), futures.lifetime_cost(RUN_TO_FAILURE)
    on_alarm, threshold = (
        futures.lifetime_cost(own) if own in futures.tallies else None for own in (ON_ALARM, THRESHOLD)
    )
    # The few futures with longer lives measure the change well, and the saving itself less well than all do.
    saved = Estimate.of(saving(baseline, cost))
    changes = [Estimate.of(own - futures.longer_lives[0]) for own in futures.longer_lives]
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
        "lifetime_threshold_cost": None if threshold is None else _summary(threshold),
        "lifetime_saving_over_threshold": None if threshold is None else _saving(saving(threshold, cost)),
        "models_without_doubt": sorted(simulated - situation.known.lives.models_in_doubt),
        "includes_doubt": bool(simulated & situation.known.lives.models_in_doubt),
        "payback_year": _payback_year(situation, saving(unplanned.discounted, planned.discounted).mean(axis=0)),
        "longer_lives": [
            {
                "factor": factor,
                "saving": saved.mean + change.mean,
                "standard_error": float(np.hypot(saved.standard_error, change.standard_error)),
            }
            for factor, change in zip(LONGER_LIVES, changes, strict=True)
        ],
        "break_even_factor": _break_even(np.array([saved.mean + change.mean for change in changes])),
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
