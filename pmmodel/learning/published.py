"""The tables `lifetimes` and `survival`."""

from typing import Any

import numpy as np
import polars as pl

from pmmodel.learning.estimate import PartEstimate
from pmmodel.model.turbine import Floats
from pmmodel.records.ages import ESTIMATED
from pmmodel.records.fleet import Fleet
from pmmodel.store.lifetime_tables import LIFETIMES, SURVIVAL

_MOST_AGES = 48


def premises(part: PartEstimate) -> dict[str, Any]:
    """The columns of `lifetimes` on which its planned values rest, besides the history."""
    return {
        "basis": part.basis,
        "configured_shape": part.history.part.shape,
        "configured_scale_months": part.history.part.scale_months,
        "shape_spread": part.spreads[0],
        "scale_spread": part.spreads[1],
    }


def lifetimes_table(fleet: Fleet, parts: list[PartEstimate]) -> pl.DataFrame:
    """`fleet` has the values planned with."""
    rows, running = [], {name: fleet.running_of(name) for name in fleet.models}
    for part in parts:
        history = part.logged
        planned = fleet.models[history.model].components[history.slot]
        ends = part.belief.intervals.ravel().tolist() if any(part.spreads) else [None] * 4
        rows.append(
            premises(part)
            | dict(zip(("shape_low", "shape_high", "scale_low_months", "scale_high_months"), ends, strict=True))
            | {
                "model": history.model,
                "component": planned.name,
                "shape": planned.shape,
                "scale_months": planned.scale_months,
                "failures": history.failures,
                "months_watched": int((history.spells.until - history.spells.watched).sum()),
                "estimated_ages": int((fleet.ages.source[running[history.model], history.slot] == ESTIMATED).sum()),
            }
        )
    return pl.DataFrame(rows, LIFETIMES.empty().schema)


def survival_table(fleet: Fleet, parts: list[PartEstimate]) -> pl.DataFrame:
    frames = []
    for part in parts:
        history, model = part.history, fleet.models[part.history.model]
        planned, data = model.components[history.slot], history.lifetimes
        oldest = max(data.time.max(initial=12), min(model.life_months, 2 * planned.scale_months))
        step = np.ceil(oldest / _MOST_AGES)
        ages = np.arange(0, oldest + step, step)
        start = data.entry.min(initial=np.inf)
        steps, survival = data.kaplan_meier()
        observed = np.append(1, survival)[np.searchsorted(steps, ages, side="right")]
        observed *= _survival(planned.shape, planned.scale_months, start)
        low = high = np.full(len(ages), np.nan)
        if any(part.spreads):
            shapes, scales = part.draws.T
            low, high = np.quantile(_survival(shapes, scales, ages[:, None]), [0.025, 0.975], axis=1)
        columns = {
            "age_months": ages,
            "observed": np.where((start <= ages) & (ages <= data.time.max(initial=0)), observed, np.nan),
            "at_risk": data.at_risk(np.maximum(ages, 1)),
            "planned": _survival(planned.shape, planned.scale_months, ages),
            "low": low,
            "high": high,
            "configured": _survival(history.part.shape, history.part.scale_months, ages),
        }
        names = {"model": [history.model] * len(ages), "component": [planned.name] * len(ages)}
        frames.append(pl.DataFrame(names | columns, nan_to_null=True))
    return pl.concat(frames).cast(SURVIVAL.empty().schema)


def _survival(shape: float | Floats, scale: float | Floats, ages: float | Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(-(np.divide(ages, scale) ** shape)))
