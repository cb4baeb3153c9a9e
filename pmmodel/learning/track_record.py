"""How this project's forecasts of failures for the last few years would have fared."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pmmodel.common.display import count, roughly
from pmmodel.common.months import label
from pmmodel.common.problems import MISSED
from pmmodel.learning.backtest import MONTHS, Backtest, Cell, forecast_the_past, logged_span
from pmmodel.learning.estimates import LEARNED, Estimates, PartEstimate
from pmmodel.learning.tally import Tally
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings

YEARS = 3
_WIDEST = 1.2


@dataclass(frozen=True)
class TrackRecord:
    backtest: Backtest
    doubts: list[float]  # by part: the spread of the log of the error that the forecast must allow for after a miss
    are_ranges_widened: bool  # for every part that missed

    @classmethod
    def of(cls, fleet: Fleet, settings: Settings, today: Estimates) -> "TrackRecord | None":
        """None with less than a year of log."""
        begins, end = logged_span(today) or (0, 0)
        if fleet.replacements.is_empty() or not (years := min(YEARS, (end - begins) // MONTHS)):
            return None
        found = forecast_the_past(fleet, settings, today, end - MONTHS * years, end, with_suspect=False)
        missed = {(cell.model, cell.component) for cell in found.misses}
        is_blamed = [
            (part.history.model, part.history.part.name) in missed or missed == {(None, None)} for part in today.parts
        ]
        pairs = list(zip(today.parts, is_blamed, strict=True))
        doubts = [_scatter(found, part) if blamed and part.basis == LEARNED else 0.0 for part, blamed in pairs]
        return (
            cls(found, doubts, all(part.basis == LEARNED for part, blamed in pairs if blamed)) if found.years else None
        )

    @property
    def facts(self) -> dict[str, Any]:
        """For the manifest."""
        found, years = self.backtest, []
        for start in dict.fromkeys(cell.start or 0 for cell in found.years):
            tally = sum((cell.tally for cell in found.years if cell.start == start), Tally())
            figures = {"expected": tally.expected, "p10": tally.band[0], "p90": tally.band[1], "actual": tally.actual}
            years.append({"from": label(start)} | figures)
        return {
            "verdict": found.verdict,
            "years": years,
            "ranges_widened": bool(found.misses and self.are_ranges_widened),
        }

    @property
    def warnings(self) -> list[str]:
        if not (misses := self.backtest.misses):
            return []
        worst = min(misses, key=lambda cell: (cell.start is None, cell.tally.surprise))
        others = f", and {count(len(misses) - 1, 'other count')} missed too" * (len(misses) > 1)
        so = "The ranges are widened to allow for that"
        if not self.are_ranges_widened:
            so = 'So no range is claimed. Check the log, and set lifetimes = "learned" or correct the lifetimes'
        return [f"{MISSED}: {_in_words(worst)}{others}. {so}. `pmmodel backtest` has the figures"]


def _in_words(cell: Cell) -> str:
    what = f"{cell.component} of model {cell.model}" if cell.model is not None else "all parts together"
    when = f"in the 12 months from {label(cell.start)}" if cell.start else f"in the last {cell.months} months"
    failures = count(round(cell.tally.actual), "failure")
    return f"{what} had {failures} {when}, against about {roughly(cell.tally.expected)} forecast"


def _scatter(found: Backtest, part: PartEstimate) -> float:
    """The root mean square of the log of real over forecast failures, less what chance explains."""
    own = [
        cell.tally
        for cell in found.years
        if (cell.model, cell.component) == (part.history.model, part.history.part.name)
    ]
    actual, expected = np.reshape([(tally.actual + 0.5, tally.expected + 0.5) for tally in own], (-1, 2)).T
    weights = (actual + expected) / 2
    excess = weights @ (np.log(actual / expected) ** 2 - 1 / weights) / max(weights.sum(), 1)
    return float(np.sqrt(np.clip(excess, 0, _WIDEST**2)))
