"""The lifetimes and site factors to plan with. They stay as they were until the evidence has clearly moved."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pmmodel.learning.estimates import Estimates, PartEstimate, VariantEstimate
from pmmodel.model.turbine import Component, Floats
from pmmodel.records.fleet import Fleet
from pmmodel.store.run import Run

# Planned values stay until the estimate is this many standard deviations from them, and differs by this share.
_MOVED, _MATERIAL = 0.75, 0.02
# Farms whose factors round to the same powers of the step share their tables. A large fleet takes longer steps.
_STEP, _MOST_SETS_OF_FACTORS = 1.25, 32

Row = dict[str, Any]


@dataclass(frozen=True)
class Planned:
    """Of one component."""

    estimate: PartEstimate
    variants: list[Component]
    factors: Floats  # by farm

    @property
    def new(self) -> Component:
        return self.variants[self.estimate.fits]


def premises(part: PartEstimate) -> Row:
    """The columns of `lifetimes` on which its planned values rest, besides the history."""
    return {
        "basis": part.basis,
        "configured_shape": part.history.part.shape,
        "configured_scale_months": part.history.part.scale_months,
        "shape_spread": part.new.spreads[0],
        "scale_spread": part.new.spreads[1],
    }


def rows_by(previous: Run | None, table: str, *keys: str) -> dict[tuple[Any, ...], Row]:
    rows = previous.table(table).to_dicts() if previous else []
    return {(row["model"], row["component"], *(row[key] for key in keys)): row for row in rows}


def to_plan_with(fleet: Fleet, found: Estimates, previous: Run | None) -> list[Planned]:
    """A model's lifetimes change together, since any one change rebuilds its tables and may move its visits."""
    lifetimes, planned = rows_by(previous, "lifetimes"), []
    variants = rows_by(previous, "lifetimes", "variant") | rows_by(previous, "variants", "variant")
    sites = rows_by(previous, "site_factors", "farm")
    for model in fleet.models:
        parts, kept = found.of_model(model), []
        for part in parts:
            key = model, part.history.part.name
            stands = key in lifetimes and all(lifetimes[key][name] == value for name, value in premises(part).items())
            kept.append([_still_good(own, variants.get((*key, own.name))) if stands else None for own in part.variants])
        values = [[own for own in each if own] for each in kept]
        if not all(all(each) for each in kept):
            values = [[own.component for own in part.variants] for part in parts]
        planned += [Planned(*own) for own in zip(parts, values, _site_factors(fleet, parts, sites), strict=True)]
    return planned


def _still_good(variant: VariantEstimate, row: Row | None) -> Component | None:
    if row is None:
        return None
    moments, then = variant.belief.cautious(variant.prior), np.log([row["shape"], row["scale_months"]])
    if variant.is_learned and moments.distance(then) > _MOVED and np.abs(then - moments.mean).max() > _MATERIAL:
        return None
    return replace(variant.history.part, shape=row["shape"], scale_months=row["scale_months"])


def _site_factors(fleet: Fleet, parts: list[PartEstimate], before: dict[tuple[Any, ...], Row]) -> Floats:
    """[part, farm]"""
    logs, then, step = *np.zeros((2, len(parts), len(fleet.farm_names))), np.log(_STEP)
    for place, part in enumerate(parts):
        if part.sites:
            key = part.history.model, part.history.part.name
            rows = (before.get((*key, farm)) for farm in fleet.farm_names)
            logs[place], then[place] = np.log(part.sites.factor), np.log([row["factor"] if row else 1 for row in rows])
    while True:
        factors = np.exp(np.where(np.abs(logs - then) <= _MOVED * step, then, np.rint(logs / step) * step))
        factors = np.vectorize(lambda factor: float(f"{factor:.3g}"))(factors) if logs.any() else factors
        if not logs.any() or np.unique(factors, axis=1).shape[1] <= _MOST_SETS_OF_FACTORS:
            return np.asarray(factors)
        then, step = then * (np.abs(then / (2 * step) - np.rint(then / (2 * step))) < 0.05), 2 * step
