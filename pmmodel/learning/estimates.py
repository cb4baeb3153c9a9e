"""What has been made of each component's history."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np

from pmmodel.common.months import Month
from pmmodel.learning.history import History
from pmmodel.model.turbine import Component, Floats, Ints, TurbineModel
from pmmodel.records.fleet import Fleet
from pmmodel.records.register import NOT_COMMISSIONED
from pmmodel.records.variants import AS_BUILT
from pmmodel.survival.belief import Belief, as_lifetimes, prior_around, weigh
from pmmodel.survival.drift import QUARTER, Drift
from pmmodel.survival.posterior import DRAWS, Normal
from pmmodel.survival.site_factors import SiteFactors

LEARNED, CONFIGURED, SUSPECT = "learned", "configured", "suspect_log"


@dataclass(frozen=True)
class VariantEstimate:
    """The lifetime of one variant, at an ordinary farm in an average year."""

    name: str | None  # None where the component's variants are not told apart
    number: int | None  # its place in `Variants.names`, if it has one
    history: History
    is_learned: bool
    spreads: tuple[float, float]
    belief: Belief

    @property
    def title(self) -> str:
        return self.history.title + (f" {self.name}" if self.name else "")

    @property
    def prior(self) -> Normal:
        return prior_around(self.history.part.shape, self.history.part.scale_months, *self.spreads)

    @property
    def component(self) -> Component:
        """To plan with, rounded so that the same tables serve again."""
        if not self.is_learned:
            return self.history.part
        learned = zip(
            ("shape", "scale_months"), as_lifetimes(self.belief.cautious(self.prior).mean), self.spreads, strict=True
        )
        values: dict[str, Any] = {name: float(f"{value:.3g}") for name, value, spread in learned if spread}
        return replace(self.history.part, **values)

    @cached_property
    def draws(self) -> Floats:
        """[draw, shape or scale]. Each lifetime's are independent of the others', and the same in every month."""
        return self.belief.draws(crc32(self.title.encode()))

    @cached_property
    def belief_about_ages(self) -> Belief:
        """Even with a configured lifetime, the log shows how working parts are replaced."""
        history = self.history
        if self.is_learned or not (history.spells.undated.any() and history.evidence.shows_a_practice):
            return self.belief
        certain = prior_around(history.part.shape, history.part.scale_months, 0, 0)
        return weigh(history.evidence, certain, history.by_calendar)


@dataclass(frozen=True)
class PartEstimate:
    logged: History
    history: History  # as much of it as was learned from
    basis: str
    variants: list[VariantEstimate]
    fits: int = 0  # the place in `variants` of the one that new parts will be
    sites: SiteFactors | None = None
    drift: Drift | None = None

    @property
    def new(self) -> VariantEstimate:
        return self.variants[self.fits]

    def places_of(self, numbers: Ints) -> Ints:
        """In `variants`, for places in `Variants.names`."""
        places = np.full(len(numbers), self.fits)
        for place, variant in enumerate(self.variants if len(self.variants) > 1 else ()):
            places[numbers == variant.number] = place
        return places

    def in_place(self, fleet: Fleet, turbines: Ints) -> Ints:
        """The place in `variants` of each of those turbines' part. One still to be built gets what new parts are."""
        if len(self.variants) == 1 or fleet.variants is None:
            return np.zeros_like(turbines)
        numbers = fleet.variants.after(turbines, self.history.slot)
        is_to_come = (fleet.turbines["status"] == NOT_COMMISSIONED).to_numpy()[turbines]
        return np.where(is_to_come & (numbers == AS_BUILT), self.fits, self.places_of(numbers))

    def drift_from(self, month: Month, seed: int = 0) -> Floats | None:
        """[draw, year]: the factor on the hazard."""
        if self.drift is None:
            return None
        skipped = (month - 1 - int(self.history.spells.until.max())) // QUARTER
        return self.drift.ahead(self._errors, skipped, crc32(f"{self.history.title} drift {seed}".encode()))

    def drift_next_year(self, factors: Floats) -> float:
        """The mean of those factors, against the lifetimes as estimated and not against each draw's own."""
        assert self.drift is not None
        return float(np.mean(factors[:, 0] * np.exp(self._errors @ self.drift.slopes)))

    @property
    def _errors(self) -> Floats:
        return np.hstack([np.log(own.draws) - own.belief.moments.mean for own in self.variants])

    def site_draws(self, draws: int) -> Floats | None:
        """[draw, farm]"""
        if self.sites is None:
            return None
        rng = np.random.default_rng(crc32(f"{self.history.title} sites".encode()))
        scores = rng.standard_normal((min(draws, DRAWS), len(self.sites.factor)))
        return self.sites.draws(scores)[np.arange(draws) % DRAWS]


@dataclass(frozen=True)
class Estimates:
    parts: list[PartEstimate]
    since: Ints  # [turbine, slot], and the next: the months for which the logs were taken as complete
    through: Month
    warnings: list[str]

    def models(self, fleet: Fleet) -> dict[str, TurbineModel]:
        return {
            name: replace(model, components=tuple(part.new.component for part in self.of_model(name)))
            for name, model in fleet.models.items()
        }

    def of_model(self, name: str) -> list[PartEstimate]:
        return [part for part in self.parts if part.history.model == name]
