"""What a run knows of its parts' lifetimes: what to plan with, and how far that may be wrong."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from pmmodel.learning.estimate import LEARNED, PartEstimate, estimate_lifetimes
from pmmodel.learning.published import lifetimes_table, premises, survival_table
from pmmodel.learning.unknown_ages import PossibleAges, estimate_ages
from pmmodel.model.turbine import Component, Floats
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings
from pmmodel.store.run import Run
from pmmodel.survival.posterior import DRAWS

__all__ = ["DRAWS", "Doubt", "Knowledge", "PossibleAges", "learn_lifetimes"]

# Planned values stay until the estimate is this many standard deviations from them, and differs by this share.
_MOVED, _MATERIAL = 0.75, 0.02


@dataclass(frozen=True)
class Doubt:
    """Equally likely truths about one model, as [draw, part]. A part without doubt has one value throughout."""

    shape: Floats
    scale: Floats


@dataclass(frozen=True)
class Knowledge:
    fleet: Fleet  # with the lifetimes to plan with in its models, and unknown ages estimated
    doubt: dict[str, Doubt]  # by model; one that is missing is taken as certain
    possible_ages: PossibleAges | None
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)  # to publish
    warnings: list[str] = field(default_factory=list)


def learn_lifetimes(fleet: Fleet, settings: Settings, previous: Run | None) -> Knowledge:
    found = estimate_lifetimes(fleet, settings, learn=settings.lifetimes == "learned")
    rows = previous.table("lifetimes").to_dicts() if previous else []
    before = {(row["model"], row["component"]): row for row in rows}
    models, doubt = {}, {}
    for name, model in fleet.models.items():
        parts = found.of_model(name)
        planned = _to_plan_with(parts, [before.get((name, part)) for part in model.names])
        models[name] = replace(model, components=tuple(planned))
        if any(any(part.spreads) for part in parts):
            doubt[name] = Doubt(*np.stack([part.draws.T for part in parts], axis=-1))
    ages, possible = estimate_ages(fleet, found, previous)
    known = replace(fleet, models=models, ages=ages)
    tables = {"lifetimes": lifetimes_table(known, found.parts), "survival": survival_table(known, found.parts)}
    return Knowledge(known, doubt, possible, tables, found.warnings)


def _to_plan_with(parts: list[PartEstimate], before: list[dict[str, Any] | None]) -> list[Component]:
    """A model's parts change together, since any one change rebuilds its tables and may move its visits."""
    kept = [_still_good(part, row) for part, row in zip(parts, before, strict=True)]
    return [part for part in kept if part] if all(kept) else [part.component for part in parts]


def _still_good(part: PartEstimate, row: dict[str, Any] | None) -> Component | None:
    if row is None or any(row[key] != value for key, value in premises(part).items()):
        return None
    moments, then = part.belief.cautious(part.prior), np.log([row["shape"], row["scale_months"]])
    if part.basis == LEARNED and moments.distance(then) > _MOVED and np.abs(then - moments.mean).max() > _MATERIAL:
        return None
    return replace(part.history.part, shape=row["shape"], scale_months=row["scale_months"])
