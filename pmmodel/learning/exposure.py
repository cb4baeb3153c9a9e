"""A history by farm and quarter: the failures that came, and those that a lifetime would give for the same parts."""

from dataclasses import dataclass

import numpy as np

from pmmodel.common.months import Month
from pmmodel.jit.compiling import kernel
from pmmodel.learning.history import History
from pmmodel.model.lifetime import failure_chance
from pmmodel.model.turbine import Floats, Ints
from pmmodel.survival.belief import Belief, as_lifetimes
from pmmodel.survival.drift import QUARTER
from pmmodel.survival.evidence import QUIET, Curves

_MOST_QUARTERS = 100  # anything earlier counts in the first


@dataclass(frozen=True)
class Grid:
    """Farms by quarters, the last of which ends with the history."""

    farms: int
    quarters: int
    last_month: Month

    @classmethod
    def of(cls, history: History, farms: int) -> "Grid":
        first, last = int(history.spells.watched.min()) + 1, int(history.spells.until.max())
        return cls(farms, min((last - first) // QUARTER + 1, _MOST_QUARTERS), last)

    def quarter(self, months: Ints) -> Ints:
        return np.maximum(self.quarters - 1 - (self.last_month - months) // QUARTER, 0)


class Exposure:
    """Of one variant, at the peak of a belief. Arrays are [farm, quarter].

    A part's chance of failing in a month is looked up in a table. Its first row is for parts of known age, by age.
    The others are for undated parts, by the months since their logs began. g is the slope of the log of that chance in
    the log of the shape.
    """

    def __init__(self, history: History, belief: Belief, grid: Grid) -> None:
        spells, (last, failed) = history.spells, history.endings
        self.shape, self.scale = as_lifetimes(belief.peak).tolist()
        unseen, row = np.unique(np.append(0, history.unseen), return_inverse=True)
        row, column = row[1:], spells.watched - spells.fitted - history.unseen
        months = last - spells.watched
        columns = int((column + months).max(initial=0)) + 1
        ages = np.arange(columns + unseen[-1] + 1)
        slope = 1 + self.shape * np.log((ages + 0.5) / self.scale)
        by_age = self._chances(history, ages) * [np.ones(len(ages)), slope, slope**2]
        table = np.zeros((len(by_age), len(unseen), columns))  # the chance, and that times g and g²
        table[:, 0] = by_age[:, :columns]
        if len(unseen) > 1:
            watched = int((column + months)[row > 0].max()) + 1
            table[:, 1:, :watched] = belief.undated_means(unseen[1:], watched, by_age)

        self._unseen, self._columns = unseen, columns
        self._spells = np.column_stack([history.farm, row, column, spells.watched + 1, last + 1])
        self._calendar = np.array([grid.quarters, grid.last_month])
        sums = np.zeros((grid.farms, grid.quarters, 3))
        running = np.cumsum(np.pad(np.moveaxis(table, 0, -1), ((0, 0), (1, 0), (0, 0))), axis=1)
        _add_by_quarter(self._spells, self._calendar, np.ascontiguousarray(running), sums)
        self.expected, self.times_slope, self.times_square = np.moveaxis(sums, -1, 0)

        self._ended = ended = np.flatnonzero((failed > 0) & (months > 0))
        cells = history.farm[ended] * grid.quarters + grid.quarter(last[ended])
        self.failures, self.guessed = (  # the second are those of them that stand for replacements of unstated kind
            np.asarray(np.bincount(cells, own[ended], self.expected.size), np.float64).reshape(self.expected.shape)
            for own in (failed, failed * history.unstated)
        )
        chance, times_slope = table[:2, row[ended], (column + months - 1)[ended]]
        self.slope_of_failures = float(failed[ended] @ (times_slope / chance))  # Σ g

    def _chances(self, history: History, ages: Ints) -> Floats:
        if not history.knows_alarm_months:
            return failure_chance(self.shape, self.scale, ages) + 1e-30
        part = history.part
        curves = Curves(np.log([[self.shape, self.scale]]), len(ages), part.detection_chance, part.warning_months or 1)
        with np.errstate(invalid="ignore"):
            steps = np.diff(curves.log_chance(QUIET, np.arange(len(ages) + 1))[:, 0])
        return np.asarray(np.nan_to_num(-np.expm1(steps), nan=1).clip(1e-30))

    def added_months(self, factors: Floats) -> tuple[Ints, Ints, Floats]:
        """For `Evidence.with_months`, from the factors on the hazard. Undated parts' months go by threes, for speed."""
        steps, survived = (
            np.zeros((len(self._unseen), self._columns // QUARTER * QUARTER + 2 * QUARTER)),
            self._spells.copy(),
        )
        survived[self._ended, 4] -= 1
        _add_by_age(survived, self._calendar, factors - 1, steps)
        months = np.cumsum(steps, axis=1)
        months[1:, ::QUARTER] = months[1:].reshape(len(months) - 1, months.shape[1] // QUARTER, QUARTER).sum(axis=2)
        row, column = np.nonzero(
            (np.abs(months) > 1e-6) & ((np.arange(months.shape[1]) % QUARTER == 0) | (self._unseen == 0)[:, None])
        )
        return self._unseen[row], self._unseen[row] + column, months[row, column]


@kernel
def _add_by_quarter(spells: Ints, calendar: Ints, running: Floats, sums: Floats) -> None:
    for i in range(len(spells)):
        farm, row, column, month, end = spells[i, 0], spells[i, 1], spells[i, 2], spells[i, 3], spells[i, 4]
        quarter = max(calendar[0] - 1 - (calendar[1] - month) // QUARTER, 0)
        while month < end:
            months = min(calendar[1] + 1 - QUARTER * (calendar[0] - 1 - quarter), end) - month
            for moment in range(3):
                sums[farm, quarter, moment] += running[row, column + months, moment] - running[row, column, moment]
            column, month, quarter = column + months, month + months, quarter + 1


@kernel
def _add_by_age(spells: Ints, calendar: Ints, weights: Floats, steps: Floats) -> None:
    for i in range(len(spells)):
        farm, row, column, month, end = spells[i, 0], spells[i, 1], spells[i, 2], spells[i, 3], spells[i, 4]
        quarter, before = max(calendar[0] - 1 - (calendar[1] - month) // QUARTER, 0), 0.0
        while month < end:
            months = min(calendar[1] + 1 - QUARTER * (calendar[0] - 1 - quarter), end) - month
            steps[row, column] += weights[farm, quarter] - before
            column, month, before, quarter = column + months, month + months, weights[farm, quarter], quarter + 1
        steps[row, column] -= before
