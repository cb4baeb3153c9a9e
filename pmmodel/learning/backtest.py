"""Forecasts for past years, each from only the records known at its start, and a verdict on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
import scipy

from pmmodel.common.months import Month, label
from pmmodel.common.problems import InputError, Problem
from pmmodel.learning.estimate import estimate_lifetimes
from pmmodel.learning.estimates import SUSPECT, Estimates, PartEstimate
from pmmodel.learning.history import History, histories
from pmmodel.learning.tally import Tally, compare
from pmmodel.model.turbine import Ints
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings

MONTHS = 12
FALSE_ALARMS = 0.02  # at most this share of fleets whose model is right are said to have missed
_TOO_FEW = 5  # failures, to judge by
_MOST_YEARS = 10  # by default
_TOO_WIDE = 5.0  # P90 over P10 of the failures to expect, before chance adds to it


@dataclass(frozen=True, eq=False)
class Cell:
    """Of one forecast, or with no `start` of all; of one component, or with no `model` of all."""

    start: Month | None
    months: int
    model: str | None
    component: str | None
    tally: Tally


@dataclass(frozen=True)
class Backtest:
    first: Month
    years: list[Cell]
    components: list[Cell]
    total: Cell
    warnings: list[str]

    def years_of(self, part: Cell) -> list[Cell]:
        return [cell for cell in self.years if (cell.model, cell.component) == (part.model, part.component)]

    @cached_property
    def misses(self) -> list[Cell]:
        """So far off, or else so often outside their bands, that chance is no excuse among this many counts."""
        sums = [*self.components, self.total] if len(self.components) > 1 else self.components
        cells = self.years + [cell for cell in sums if len(self.years) > len(self.components) or cell is self.total]
        outside = [cell for cell in self.years if cell.tally.is_outside]
        so_many = scipy.special.bdtrc(len(outside) - 1, len(self.years), 0.2) if outside else 1
        far_off = [cell for cell in cells if cell.tally.surprise < FALSE_ALARMS / len(cells)]
        return far_off or outside * bool(so_many < FALSE_ALARMS / 2)

    @property
    def verdict(self) -> str:
        """`missed`, `held`, `too_wide`, `too_few_failures` or `kinds_unstated`."""
        total = self.total.tally
        if self.misses:
            return "missed"
        if total.unstated > max(2, total.actual / 2):
            return "kinds_unstated"
        if max(total.expected, total.actual) < _TOO_FEW:
            return "too_few_failures"
        return "too_wide" if self._cannot_miss else "held"

    @property
    def _cannot_miss(self) -> bool:
        """Whether most failures, real and forecast, fall in years for which almost any number had been allowed for."""
        low, middle, high = np.quantile([cell.tally.by_draw for cell in self.years], [0.1, 0.5, 0.9], axis=1)
        failures = middle + [cell.tally.actual for cell in self.years]
        return bool(failures @ (high > _TOO_WIDE * low) > failures.sum() / 2)

    @property
    def ranking(self) -> str:
        """`better_than_chance`, `worse_than_chance` or `like_chance`, at 5% each way; or `too_few_failures`."""
        total = self.total.tally
        if total.ranked_failures < _TOO_FEW:
            return "too_few_failures"
        spread = np.sqrt(total.riskiest_by_chance * max(0, 1 - total.riskiest_by_chance / total.ranked_failures))
        excess = total.riskiest_failures - total.riskiest_by_chance
        if abs(excess) - 0.5 <= 1.645 * spread:
            return "like_chance"
        return "better_than_chance" if excess > 0 else "worse_than_chance"


def run_backtest(fleet: Fleet, settings: Settings, first: Month | None = None) -> Backtest:
    """A forecast for every twelve months from `first`; by default, for whole years from a year into the log."""
    today = estimate_lifetimes(fleet, settings, learn=True, trust_counts=True)
    if (span := logged_span(today)) is None:
        cause = "the logs cover no month in which a part of known age worked"
        raise InputError(Problem("pmmodel backtest", cause, "check --month, records_since and the commissioning dates"))
    begins, end = span
    if first is None:
        first = max(begins, end - MONTHS * int(np.clip((end - begins) // MONTHS - 1, 1, _MOST_YEARS)))
    if not begins <= first < end:
        cause = f"{label(first)} is outside the months that the logs cover"
        raise InputError(Problem("--from", cause, f"give a month from {label(begins)} to {label(end - 1)}"))
    return forecast_the_past(fleet, settings, today, first, end)


def logged_span(today: Estimates) -> tuple[Month, Month] | None:
    """The first month in which a part was watched, and the month after the last."""
    spells = [part.logged.spells for part in today.parts if len(part.logged.farm)]
    if not spells:
        return None
    return min(int(own.watched.min()) for own in spells) + 1, max(int(own.until.max()) for own in spells) + 1


def forecast_the_past(
    fleet: Fleet, settings: Settings, today: Estimates, first: Month, end: Month, with_suspect: bool = True
) -> Backtest:
    """`today` says for which months the logs are complete."""
    years = []
    for start in range(first, end, MONTHS):
        months = min(MONTHS, end - start)
        then = _as_known_at(fleet, start)
        known = estimate_lifetimes(then, settings, settings.lifetimes == "learned", complete_since=today.since)
        afters = [part.logged for part in today.parts]
        if start + months < end:
            afters = list(histories(fleet, today.since, start + months - 1))
        for part, now, after in zip(known.parts, today.parts, afters, strict=True):
            if len((after := after.starting(start)).farm) and (with_suspect or now.basis != SUSPECT):
                tally = compare(part, after, _variants(part, fleet, after), start, months)
                years.append(Cell(start, months, after.model, after.part.name, tally))
    components = [
        Cell(None, end - first, *name, sum((c.tally for c in years if (c.model, c.component) == name), Tally()))
        for name in dict.fromkeys((cell.model, cell.component) for cell in years)
    ]
    total = Cell(None, end - first, None, None, sum((cell.tally for cell in components), Tally()))
    return Backtest(first, years, components, total, today.warnings)


def _variants(part: PartEstimate, fleet: Fleet, after: History) -> Ints:
    """Each spell's place among the variants that were known. Any other is forecast as new parts were."""
    places = {variant.name: place for place, variant in enumerate(part.variants)}
    names = fleet.variants.names if fleet.variants else [""]
    return np.array([places.get(name, part.fits) for name in names])[after.variant]


def _as_known_at(fleet: Fleet, month: Month) -> Fleet:
    earlier = pl.col("month") < month
    return replace(
        fleet,
        month=month,
        ages=fleet.ages_at(month),
        replacements=fleet.replacements.filter(earlier),
        age_records=None if fleet.age_records is None else fleet.age_records.filter(pl.col("month") <= month),
        findings=fleet.findings.filter(earlier),
        open_findings=fleet.open_findings.clear(),
        failures=fleet.failures.clear(),
    )
