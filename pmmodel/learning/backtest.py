"""Forecasts for past years, each from only the records known at its start, and a verdict on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from pmmodel.common.months import Month, label
from pmmodel.common.problems import InputError, Problem
from pmmodel.learning.estimate import estimate_lifetimes
from pmmodel.learning.history import histories
from pmmodel.learning.tally import Tally, compare
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings

MONTHS = 12
FALSE_ALARMS = 0.02  # at most this share of fleets whose model is right are said to have missed
_TOO_FEW = 5  # failures, to judge by
_MOST_YEARS = 10  # by default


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
        """So far off that chance is no excuse, given how many comparisons are made."""
        sums = [*self.components, self.total] if len(self.components) > 1 else self.components
        cells = self.years + [cell for cell in sums if len(self.years) > len(self.components) or cell is self.total]
        return [cell for cell in cells if cell.tally.surprise < FALSE_ALARMS / len(cells)]

    @property
    def verdict(self) -> str:
        """`missed`, `held`, `too_few_failures` or `kinds_unstated`."""
        total = self.total.tally
        if self.misses:
            return "missed"
        if total.unstated > max(2, total.actual / 2):
            return "kinds_unstated"
        return "too_few_failures" if max(total.expected, total.actual) < _TOO_FEW else "held"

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
    logged = list(histories(fleet, today.since, today.through))
    watched = [int(history.spells.watched.min()) for history in logged if len(history.spells.slot)]
    if not watched:
        cause = "the logs cover no month in which a part of known age worked"
        raise InputError(Problem("pmmodel backtest", cause, "check --month, records_since and the commissioning dates"))
    begins, end = min(watched) + 1, max(int(history.spells.until.max(initial=0)) for history in logged) + 1
    if first is None:
        first = max(begins, end - MONTHS * int(np.clip((end - begins) // MONTHS - 1, 1, _MOST_YEARS)))
    if not begins <= first < end:
        cause = f"{label(first)} is outside the months that the logs cover"
        raise InputError(Problem("--from", cause, f"give a month from {label(begins)} to {label(end - 1)}"))

    years = []
    for start in range(first, end, MONTHS):
        months = min(MONTHS, end - start)
        then = _as_known_at(fleet, start)
        known = estimate_lifetimes(then, settings, learn=settings.lifetimes == "learned")
        outcomes = histories(fleet, today.since, start + months - 1)
        for part, before, after in zip(known.parts, histories(then, today.since, start - 1), outcomes, strict=True):
            if len((after := after.starting(start)).spells.slot):
                tally = compare(part, before, after, start, months)
                years.append(Cell(start, months, after.model, after.part.name, tally))
    components = [
        Cell(None, end - first, *name, sum((c.tally for c in years if (c.model, c.component) == name), Tally()))
        for name in dict.fromkeys((cell.model, cell.component) for cell in years)
    ]
    total = Cell(None, end - first, None, None, sum((cell.tally for cell in components), Tally()))
    return Backtest(first, years, components, total, today.warnings)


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
