"""The tables `budget` and `farm_costs`: a plan's simulated futures by farm and calendar year."""

import numpy as np
import polars as pl

from pmmodel.fleet.state import PLAN, RUN_TO_FAILURE
from pmmodel.fleet.tally import CHANGED_AT_FAILURES, CRANES, FAILURES, SCHEDULED, SPARES, Tally
from pmmodel.model.turbine import Floats, Ints
from pmmodel.planning.futures import Futures
from pmmodel.planning.situation import Situation

_SPENDING = {
    "scheduled_visits": SCHEDULED,
    "cranes": CRANES,
    "failures": FAILURES,
    "changed_at_failures": CHANGED_AT_FAILURES,
    "spares": SPARES,
}


def budget_table(situation: Situation, futures: Futures) -> pl.DataFrame:
    """The fleet first, then each farm."""
    farms, tally, (years, firsts, lengths) = futures.farms, futures.tallies[PLAN], _years(situation, futures)
    keys = {
        "farm": pl.Series([None, *farms], dtype=pl.String).gather(np.repeat(np.arange(len(farms) + 1), len(years))),
        "year": np.tile(years, len(farms) + 1),
        "months": np.tile(lengths, len(farms) + 1),
    }
    spending = _with_fleet(np.add.reduceat(tally.spending, firsts, axis=1)) / futures.outline.paths
    columns = {f"{name}_cost": spending[..., what].ravel() for name, what in _SPENDING.items()}
    columns |= _statistics(tally, "") | _statistics(futures.tallies[RUN_TO_FAILURE], "run_to_failure_")
    if not situation.limits.has_pool:
        del columns["spares_cost"]
    if situation.limits.is_scheduled:
        lost, energy = _with_fleet(tally.lost), _with_fleet(np.add.reduceat(futures.energy, firsts, axis=1))[:, None]
        availability = (1 - lost[..., 1] / np.where(energy > 0, energy, np.nan)).clip(0)
        columns |= _ranged("cash_cost", _with_fleet(_cash(tally))) | _ranged("lost_production_cost", lost[..., 0])
        columns |= _ranged("availability", availability) | {"lost_mwh": lost[..., 1].mean(axis=1).ravel()}
    return pl.DataFrame(keys | columns).fill_nan(None)


def farm_costs_table(situation: Situation, futures: Futures) -> pl.DataFrame:
    """A bad year is taken from the calendar years in which the owner pays throughout."""
    cash, (_, firsts, _) = _cash(futures.tallies[PLAN]), _years(situation, futures)
    by_year = np.add.reduceat(futures.uncovered, firsts, axis=1) / 12
    is_whole, years = np.add.reduceat(futures.uncovered > 0, firsts, axis=1, dtype=int) == 12, by_year.sum(axis=1)
    bad_year = np.full(len(cash), np.nan)
    for whole in np.unique(is_whole[is_whole.any(axis=1)], axis=0):
        alike = (is_whole == whole).all(axis=1)
        bad_year[alike] = np.quantile(cash[alike][..., whole] / by_year[alike][:, None, whole], 0.9, axis=(1, 2))
    columns = _ranged("cost_per_turbine_year", cash.sum(axis=2) / np.where(years > 0, years, np.nan)[:, None])
    return pl.DataFrame({"farm": futures.farms, "turbine_years": years, "bad_year": bad_year} | columns).fill_nan(None)


def _years(situation: Situation, futures: Futures) -> tuple[Ints, Ints, Ints]:
    """Each with its first month in the forecast, and its number of months."""
    months = situation.fleet.month + np.arange(futures.outline.months)
    return np.unique(months // 12, return_index=True, return_counts=True)


def _cash(tally: Tally) -> Floats:
    """[farm, path, year]. Without rounding, a farm that pays nothing would seem to pay a trace."""
    return (tally.by_farm - tally.lost[..., 0]).round(9) if tally.lost.size else tally.by_farm


def _ranged(name: str, samples: Floats) -> dict[str, Floats]:
    """Paths are the second axis."""
    low, high = np.quantile(samples, [0.1, 0.9], axis=1)
    return {name: samples.mean(axis=1).ravel(), f"p10_{name}": low.ravel(), f"p90_{name}": high.ravel()}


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
