"""One forecast of a component's failures, against what the log then shows.

A part that is replaced while it works cannot fail, and its successor can. So the number to expect is the sum of the
forecast's monthly chances over the months for which each part really stayed in. A part replaced on an alarm that came
later was about to fail. It stays in the sum, and counts as a failure with the chance that it would have been one.
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import scipy

from pmmodel.common.months import Month
from pmmodel.learning.estimates import PartEstimate, VariantEstimate
from pmmodel.learning.history import History
from pmmodel.model.alarms import estimate_hazard
from pmmodel.model.turbine import Floats, Ints
from pmmodel.records.spells import STILL_WORKING, UNSTATED
from pmmodel.survival.evidence import Curves
from pmmodel.survival.posterior import DRAWS

RISKIEST = 0.2  # the share of each component's parts that counts as ranked riskiest
_P10, _P90 = 0.1, 0.9


@dataclass(frozen=True)
class Tally:
    """Failures, forecast and real. Tallies add up."""

    by_draw: Floats = field(default_factory=lambda: np.zeros(DRAWS))  # to expect, under each possible truth
    squares: Floats = field(default_factory=lambda: np.zeros(DRAWS))  # of the monthly chances that make it up
    if_left_alone: float = 0  # of the parts in place at the start
    failures: int = 0
    averted: float = 0
    unstated: int = 0
    replaced_early: int = 0
    ranked_failures: float = 0  # of parts in place at the start, those replaced on an alarm included
    riskiest_failures: float = 0
    riskiest_by_chance: float = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{name: getattr(self, name) + getattr(other, name) for name in self.__dataclass_fields__})

    @property
    def expected(self) -> float:
        return float(self.by_draw.mean())

    @property
    def actual(self) -> float:
        return self.failures + self.averted

    def at_most(self, number: int) -> float:
        """The chance of so few. Under each draw, the count is taken as binomial with the right mean and variance."""
        chance = np.clip(self.squares / np.maximum(self.by_draw, 1e-300), 1e-9, 1 - 1e-9)
        others = self.by_draw / chance - number
        below = np.where(others > 0, scipy.special.betainc(np.maximum(others, 1e-9), number + 1, 1 - chance), 1)
        return float(below.mean()) if number >= 0 else 0.0

    @cached_property
    def band(self) -> tuple[int, int]:
        """P10 and P90."""
        numbers = range(int(3 * self.by_draw.max()) + 20)
        return bisect_left(numbers, _P10, key=self.at_most), bisect_left(numbers, _P90, key=self.at_most)

    @property
    def is_outside(self) -> bool:
        """Of the `band`, without the slow search for its ends."""
        actual = round(self.actual)
        return self.at_most(actual + self.unstated) < _P10 or self.at_most(actual - 1) >= _P90

    @cached_property
    def surprise(self) -> float:
        """The two-sided chance of a count so far off. Replacements of unstated kind get the benefit of the doubt."""
        actual = round(self.actual)
        return min(1, 2 * self.at_most(actual + self.unstated), 2 * (1 - self.at_most(actual - 1)))


def compare(part: PartEstimate, after: History, variants: Ints, start: Month, months: int) -> Tally:
    """`part` is what was known at `start`. `after` has the months that followed, with spells of those `variants`."""
    spells, before = after.spells, part.logged
    in_place, alarmed = spells.installed < start, np.zeros(len(spells.slot), dtype=bool)
    median, survived = np.full((2, len(alarmed)), np.nan)
    running = np.flatnonzero((before.spells.until == start - 1) & before.ended(STILL_WORKING))
    _, now, then = np.intersect1d(spells.turbine[in_place], before.spells.turbine[running], return_indices=True)
    now, then = np.flatnonzero(in_place)[now], running[then]
    alarmed[now], median[now], survived[now] = (
        before.alarmed[then],
        before.alarms.median[then],
        before.alarms.survived[then],
    )

    # Parts with the same facts share their chances. An undated part's age is its turbine's.
    logged = np.where(spells.undated, start - spells.logged_from, -1)
    facts = [spells.watched - spells.fitted, logged, alarmed, np.nan_to_num(median), np.nan_to_num(survived), variants]
    kinds, kind = _distinct(facts)
    chances, drift = np.empty((len(kinds), months, DRAWS)), part.drift_from(start, seed=start)
    for place in np.unique(variants).tolist():
        own = kinds[:, 5] == place
        chances[own] = _monthly_chances(part.variants[place], kinds[own], after.monitored, months)
    if drift is not None:
        chances[kinds[:, 2] == 0] = 1 - (1 - chances[kinds[:, 2] == 0]) ** drift[:, 0]
    site = np.where(alarmed, 1, part.sites.factor[after.farm]) if part.sites else np.ones(len(kind))

    stayed, steps = spells.until - spells.watched, np.arange(months)
    presence = (steps < stayed[:, None]).astype(float)
    overtaken = np.flatnonzero(after.on_alarm & ~alarmed)
    left = start + months - 1 - spells.until[overtaken]
    ahead = steps - stayed[overtaken, None]
    would_last = _after_alarm(part.new.belief.estimate, after, overtaken, months)
    presence[overtaken] += np.take_along_axis(would_last, ahead.clip(0), 1) * ((ahead >= 0) & (ahead < left[:, None]))
    averted = np.zeros(len(stayed))
    averted[overtaken] = 1 - would_last[np.arange(len(left)), left]
    exposure, squared = (
        np.column_stack([np.bincount(kind, month * factor, len(kinds)) for month in presence.T]).ravel()
        for factor in (site, site**2)
    )

    risk = (1 - np.prod(1 - chances, axis=1).mean(axis=1)[kind] ** site)[in_place]
    ended, weight = (after.has_failed + averted)[in_place], presence.sum(axis=1)[in_place]
    riskiest = _top_share(risk)
    return Tally(
        by_draw=exposure @ chances.reshape(-1, DRAWS),
        squares=squared @ chances.reshape(-1, DRAWS) ** 2,
        if_left_alone=float(risk.sum()),
        failures=after.failures,
        averted=float(averted.sum()),
        unstated=int((after.unstated | (after.on_alarm & alarmed & after.ended(UNSTATED))).sum()),
        replaced_early=int((~after.ended(STILL_WORKING) & ~after.has_failed & ~after.unstated).sum()),
        ranked_failures=float(ended.sum()),
        riskiest_failures=float(ended @ riskiest),
        riskiest_by_chance=float(ended.sum() * (weight @ riskiest) / max(weight.sum(), 1)),
    )


def _distinct(columns: list[Any]) -> tuple[Floats, Ints]:
    """The distinct rows, and each row's place among them."""
    rows = pl.DataFrame({str(number): column for number, column in enumerate(columns)})
    first = rows.with_row_index().select(pl.col("index").first().over(rows.columns)).to_series().to_numpy()
    distinct, place = np.unique(first, return_inverse=True)
    return np.column_stack([column[distinct] for column in columns]).astype(float), place


def _monthly_chances(variant: VariantEstimate, kinds: Floats, monitored: bool, months: int) -> Floats:
    """[kind, month, draw]: of failing in that month if still working, by what was known at the start."""
    ages, logged, alarmed = kinds[:, 0].astype(np.int64), kinds[:, 1].astype(np.int64), kinds[:, 2] > 0
    component = variant.history.part
    monitoring = component.detection_chance * monitored, component.warning_months or 1
    curves = Curves(np.log(variant.draws), int(ages.max()) + months, *monitoring)
    lasts = np.empty((len(kinds), months + 1, DRAWS))
    for logged_months, is_alarmed in set(zip(logged.tolist(), alarmed.tolist(), strict=True)):
        own = (logged == logged_months) & (alarmed == is_alarmed)
        belief, unseen = variant.belief_about_ages, ages[own] - logged_months
        weights = belief.age_chances(unseen, logged_months) if logged_months >= 0 else None
        possible = ages[own] if weights is None else logged_months + np.arange(weights.shape[1])
        for month in range(months + 1):
            by_age = curves.outlives(possible, month, is_alarmed)
            lasts[own, month] = by_age if weights is None else weights @ by_age
    found = 1 - lasts[:, 1:] / np.maximum(lasts[:, :-1], 1e-300)
    for place in np.flatnonzero(kinds[:, 3]):
        found[place] = estimate_hazard(kinds[place, 3], kinds[place, 4] + np.arange(months))[:, None]
    return np.clip(found, 0, 1)


def _after_alarm(lifetime: Floats, history: History, spells: Ints, months: int) -> Floats:
    """[spell, month]: the chance that a part replaced on an alarm would have lasted so many months more."""
    part, ages = history.part, (history.spells.until - history.spells.fitted)[spells]
    curves = Curves(np.log([lifetime]), int(ages.max(initial=0)) + months, 0, part.warning_months or 1)
    lasts = np.column_stack([curves.outlives(ages, month, True) for month in range(months + 1)])
    median, survived = history.alarms.median[spells, None], history.alarms.survived[spells, None]
    by_estimate = 2 ** ((survived**2 - (survived + np.arange(months + 1)) ** 2) / median**2)
    return np.where(np.isnan(median), lasts, by_estimate)


def _top_share(risk: Floats) -> Floats:
    """1 for a part among the riskiest, and a fraction for those that tie at the edge."""
    _, place, counts = np.unique(-risk, return_inverse=True, return_counts=True)
    return np.asarray(np.clip((RISKIEST * len(risk) - (np.cumsum(counts) - counts)) / counts, 0, 1)[place])
