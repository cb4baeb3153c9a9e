"""Which lifetime each part in place has, which its successors will have, and what the truth about them may be.

A lifetime is that of one variant of one component, at one farm if its sites differ. It is known by its place.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import frozen

from pmmodel.learning.planned import Planned
from pmmodel.model import ranges
from pmmodel.model.turbine import Bools, Floats, Ints, TurbineModel
from pmmodel.records.fleet import Fleet
from pmmodel.survival.drift import YEARS_AHEAD
from pmmodel.survival.posterior import DRAWS


class Truths(NamedTuple):
    """Equally likely ones, as in `Scenario`."""

    shape: Floats
    scale: Floats
    drift: Floats

    def on(self, paths: Ints) -> "Truths":
        return Truths(self.shape[paths], self.scale[paths], self.drift[paths])


@frozen(slots=False)
class Lives:
    parts: list[Planned]  # by kind
    shape: Floats  # [lifetime], like the next five: as planned with
    scale: Floats
    kind: Ints
    variant: Ints
    farm: Ints  # 0 where the sites do not differ
    successors: Ints
    in_place: Ints  # [turbine, slot]
    drift: Floats  # [draw, kind, year]; with no years if nothing drifts
    drift_next_year: Floats  # [kind]: the mean factor

    @classmethod
    def of(cls, fleet: Fleet, parts: list[Planned], missed_by: list[float] | None = None) -> "Lives":
        """`missed_by` is `TrackRecord.doubts`."""
        rows, in_place = list[tuple[float, float, int, int, int, int]](), np.zeros(fleet.ages.months.shape, np.int64)
        for kind, planned in enumerate(parts):
            part, first = planned.estimate, len(rows)
            turbines = np.flatnonzero((fleet.turbines["model"] == part.history.model).to_numpy())
            farms, farm = np.zeros(1, np.int64), np.zeros_like(turbines)
            if part.sites:
                farms, farm = np.unique(fleet.farm[turbines], return_inverse=True)
            in_place[turbines, part.history.slot] = first + farm * len(part.variants) + part.in_place(fleet, turbines)
            for number, factor in zip(farms.tolist(), planned.factors[farms].tolist(), strict=True):
                successor = len(rows) + part.fits
                for place, own in enumerate(planned.variants):
                    scale = float(np.clip(own.scale_months * factor ** (-1 / own.shape), *ranges.SCALE_MONTHS))
                    rows.append((own.shape, scale, kind, place, number, successor))
        shapes, scales, kinds, variants, farms, successors = (np.array(column) for column in zip(*rows, strict=True))
        drift, mean = _drift(fleet, parts, missed_by or [0.0] * len(parts))
        return cls(parts, shapes, scales, kinds, variants, farms, successors, in_place, drift, mean)

    @cached_property
    def slot(self) -> Ints:
        return np.array([part.estimate.history.slot for part in self.parts])[self.kind]

    @cached_property
    def is_other_variant(self) -> Bools:
        return np.asarray((self.shape != self.shape[self.successors]) | (self.scale != self.scale[self.successors]))

    @property
    def variant_names(self) -> list[str | None]:
        return [self.parts[kind].estimate.variants[own].name for kind, own in zip(self.kind, self.variant, strict=True)]

    @cached_property
    def models_in_doubt(self) -> set[str]:
        return {part.estimate.history.model for part in self.parts if any(part.estimate.new.spreads)}

    def models_as_renewed(self, fleet: Fleet, chosen: Bools) -> Iterator[tuple[str, TurbineModel, Ints]]:
        """Each model's name, the model with the lifetimes of its new parts at some farms, and the turbines there."""
        for name, model in fleet.models.items():
            turbines = np.flatnonzero(chosen & (fleet.turbines["model"] == name).to_numpy())
            if not len(turbines):
                continue
            _, first, farm = np.unique(fleet.farm[turbines], return_index=True, return_inverse=True)
            by_farm = self.scale[self.successors[self.in_place[turbines[first], : len(model.components)]]]
            scales, which = np.unique(by_farm, axis=0, return_inverse=True)
            for number, row in enumerate(scales.tolist()):
                parts = [replace(part, scale_months=scale) for part, scale in zip(model.components, row, strict=True)]
                yield name, replace(model, components=tuple(parts)), turbines[which.ravel()[farm] == number]

    def truths(self, paths: int) -> Truths:
        """One for each path. A lifetime without doubt has its planned values on all."""
        draws = np.arange(paths) % DRAWS
        shape, scale = np.tile(self.shape, (paths, 1)), np.tile(self.scale, (paths, 1))
        for kind, planned in enumerate(self.parts):
            part = planned.estimate
            if part.history.model not in self.models_in_doubt:
                continue
            factors = part.site_draws(paths)
            for place, variant in enumerate(part.variants):
                own = np.flatnonzero((self.kind == kind) & (self.variant == place))
                shape[:, own], scale[:, own] = variant.draws[draws].T[:, :, None]
                if factors is not None:
                    scale[:, own] *= factors[:, self.farm[own]] ** (-1 / shape[:, own])
        return Truths(shape, scale, self.drift[draws])


def _drift(fleet: Fleet, parts: list[Planned], missed_by: list[float]) -> tuple[Floats, Floats]:
    """After a miss, an error of that size is added, as far as the drift does not allow for it. It keeps the mean."""
    if not (any(missed_by) or any(part.estimate.drift for part in parts)):
        return np.ones((DRAWS, len(parts), 0)), np.ones(len(parts))
    drift, mean = np.ones((DRAWS, len(parts), YEARS_AHEAD)), np.ones(len(parts))
    scores = np.random.default_rng(0).standard_normal(DRAWS // 2)
    scores = np.column_stack([scores, -scores]).reshape(-1, 1)
    for kind, (part, spread) in enumerate(zip(parts, missed_by, strict=True)):
        if (factors := part.estimate.drift_from(fleet.month)) is not None:
            drift[:, kind], mean[kind] = factors, part.estimate.drift_next_year(factors)
        variance = max(spread**2 - float(np.log(drift[:, kind, 0]).var()), 0)
        drift[:, kind] *= np.exp(np.sqrt(variance) * scores - variance / 2)
    return drift, mean
