"""The tables `lifetimes`, `variants`, `site_factors` and `survival`."""

from typing import Any

import numpy as np
import polars as pl

from pmmodel.learning.estimates import VariantEstimate
from pmmodel.learning.lives import Lives
from pmmodel.learning.planned import Planned, premises
from pmmodel.model.turbine import Component, Floats
from pmmodel.records.ages import ESTIMATED
from pmmodel.records.fleet import Fleet
from pmmodel.store.lifetime_tables import LIFETIMES, SITE_FACTORS, SURVIVAL, VARIANTS

_MOST_AGES = 48


def lifetime_tables(fleet: Fleet, lives: Lives) -> dict[str, pl.DataFrame]:
    """`fleet` has the estimated ages."""
    return {
        "lifetimes": _lifetimes(fleet, lives),
        "variants": _variants(fleet, lives),
        "site_factors": _site_factors(fleet, lives.parts),
        "survival": _survival_curves(fleet, lives.parts),
    }


def _lifetime(variant: VariantEstimate, planned: Component) -> dict[str, Any]:
    ends = variant.belief.intervals.ravel().tolist() if any(variant.spreads) else [None] * 4
    return dict(zip(("shape_low", "shape_high", "scale_low_months", "scale_high_months"), ends, strict=True)) | {
        "model": variant.history.model,
        "component": planned.name,
        "variant": variant.name,
        "shape": planned.shape,
        "scale_months": planned.scale_months,
    }


def _lifetimes(fleet: Fleet, lives: Lives) -> pl.DataFrame:
    rows, running = [], {name: fleet.running_of(name) for name in fleet.models}
    for planned, drift in zip(lives.parts, lives.drift_next_year.tolist(), strict=True):
        part, history = planned.estimate, planned.estimate.logged
        facts = {
            "failures": history.failures,
            "months_watched": int((history.spells.until - history.spells.watched).sum()),
            "estimated_ages": int((fleet.ages.source[running[history.model], history.slot] == ESTIMATED).sum()),
            "drift": drift if part.drift else None,
        }
        rows.append(premises(part) | _lifetime(part.new, planned.new) | facts)
    return pl.DataFrame(rows, LIFETIMES.empty().schema)


def _variants(fleet: Fleet, lives: Lives) -> pl.DataFrame:
    rows = []
    for planned in (planned for planned in lives.parts if planned.estimate.new.name):
        part = planned.estimate
        in_place = lives.variant[lives.in_place[fleet.running_of(part.history.model), part.history.slot]]
        for place, (variant, own) in enumerate(zip(part.variants, planned.variants, strict=True)):
            facts = {"fits": place == part.fits, "failures": variant.history.failures}
            rows.append(_lifetime(variant, own) | facts | {"in_place": int((in_place == place).sum())})
    return pl.DataFrame(rows, VARIANTS.empty().schema)


def _site_factors(fleet: Fleet, parts: list[Planned]) -> pl.DataFrame:
    frames = [SITE_FACTORS.empty()]
    for planned in parts:
        history, sites = planned.estimate.history, planned.estimate.sites
        if sites is None:
            continue
        low, high = (sites.factor * np.exp(score * sites.spread - sites.spread**2 / 2) for score in (-1.96, 1.96))
        columns = {
            "farm": fleet.farm_names,
            "factor": planned.factors,
            "estimate": sites.factor,
            "low": low,
            "high": high,
        }
        frame = pl.DataFrame(columns | {"failures": sites.failures, "ordinary_failures": sites.expected})
        frame = frame[np.unique(fleet.farm[(fleet.turbines["model"] == history.model).to_numpy()])]
        frames.append(
            frame.select(pl.lit(history.model).alias("model"), pl.lit(history.part.name).alias("component"), pl.all())
        )
    return pl.concat(frames)


def _survival_curves(fleet: Fleet, parts: list[Planned]) -> pl.DataFrame:
    frames = []
    for own in parts:
        part = own.estimate.new
        history, model = part.history, fleet.models[part.history.model]
        planned, data = own.new, history.lifetimes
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
