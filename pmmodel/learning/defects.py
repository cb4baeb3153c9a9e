"""Runs of failures at one farm or in one variant, which may be a serial defect.

Each group of parts is looked at over its last 6, 12, 24 and 36 months. It is named if it had at least twice the
failures that one of these would give, by more than chance explains among so many groups:

    its own earlier years
    the component's other parts, unless the group has always failed at about this rate
    the configured lifetime, if these are nearly the first failures and so there is nothing else to go by
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from pmmodel.common.display import count, roughly, some
from pmmodel.learning.estimates import LEARNED, SUSPECT, Estimates, PartEstimate
from pmmodel.learning.exposure import Exposure, Grid
from pmmodel.model.turbine import Floats, Ints
from pmmodel.records.fleet import Fleet
from pmmodel.records.register import NO_FARM
from pmmodel.survival.belief import Belief, weigh
from pmmodel.survival.drift import QUARTER

_QUARTERS = np.array([2, 4, 8, 12])
_FALSE_ALARMS = 0.0015  # for each length of time, shared among the groups
_FEWEST, _TIMES, _TIMES_CONFIGURED = 3, 2, 4
_ALL = -1


@dataclass(frozen=True)
class Defect:
    slot: int
    turbines: Ints  # that have such a part now
    warning: str


def possible_defects(fleet: Fleet, found: Estimates) -> list[Defect]:
    parts = [part for part in found.parts if part.basis != SUSPECT and part.history.endings[1].sum() >= _FEWEST]
    tested = [_Groups(part, len(fleet.farm_names)) for part in parts]
    least_chance = _FALSE_ALARMS / max(sum(len(groups.keys) for groups in tested), len(found.parts))
    return [defect for groups in tested for defect in _named(fleet, groups, least_chance)]


class _Groups:
    """Of one component. Arrays are [group, length of time]."""

    def __init__(self, part: PartEstimate, farms: int) -> None:
        self.part, self._grid = part, Grid.of(part.history, farms)
        own = [Exposure(variant.history, variant.belief_about_ages, self._grid) for variant in part.variants]
        is_there = np.array([exposure.expected.any(axis=1) for exposure in own])
        self._rows = [_with_all(np.flatnonzero(is_there.any(axis=1 - axis))) for axis in (0, 1)]
        self.keys = list(product(*self._rows))
        failures = self._sums([exposure.failures for exposure in own])
        late, earlier = self._split(failures)
        self.failures = late - self._split(self._sums([exposure.guessed for exposure in own]))[0]
        due, due_earlier = self._split(expected := self._sums([exposure.expected for exposure in own]))

        def against(due: Floats, seen: Floats, usual: Floats) -> tuple[Floats, Floats]:
            """The chance of so many, and the number to expect, if `seen` failures came where `usual` were due."""
            should = due * (seen + 0.5) / np.maximum(usual, 1e-300)
            chance = scipy.special.betainc(
                np.maximum(self.failures, 1), seen + 1, due / np.maximum(due + usual.clip(0), 1e-300)
            )
            return np.where(self.failures >= np.maximum(_TIMES * should, _FEWEST), chance, 1), should

        tests = [against(due, earlier, due_earlier)]
        if len(own) > 1:
            expected = self._by(weigh(part.history.evidence, part.new.prior, part.history.by_calendar))
        common, total = self._split(expected)[0], failures[0].sum()
        chance, should = against(common, total - late, expected[0].sum() - common)
        is_usual = (due_earlier[:, -1] >= due[:, -1] / 2)[:, None] & (tests[0][0] > 0.05)
        tests.append((np.where(is_usual, 1, chance), should))
        if (are_first := self.failures >= max(0.75 * total, _FEWEST)).any():
            should = self._split(self._by(Belief.unchanged(part.new.prior)))[0] if part.basis == LEARNED else due
            is_many = are_first & (self.failures >= _TIMES_CONFIGURED * should)
            tests.append((np.where(is_many, scipy.special.gammainc(np.maximum(self.failures, 1), should), 1), should))
        chances, shoulds = np.swapaxes(tests, 0, 1)
        self.chance, self.should = chances.min(axis=0), np.take_along_axis(shoulds, chances.argmin(axis=0)[None], 0)[0]

    def _by(self, belief: Belief) -> Floats:
        """The failures to expect if all variants had that lifetime."""
        return self._sums([Exposure(variant.history, belief, self._grid).expected for variant in self.part.variants])

    def _sums(self, by_variant: list[Floats]) -> Floats:
        """From [variant, farm, quarter] to [group, quarter]. The first group is all the parts."""
        sums = np.array(by_variant)
        for axis, rows in enumerate(self._rows):
            sums = np.concatenate([sums, sums.sum(axis=axis, keepdims=True)], axis=axis).take(rows, axis=axis)
        return sums.reshape(len(self.keys), -1)

    @staticmethod
    def _split(sums: Floats) -> tuple[Floats, Floats]:
        """Within each length of time, and before it."""
        running = np.cumsum(sums[:, ::-1], axis=1)
        late = running[:, np.minimum(_QUARTERS, sums.shape[1]) - 1]
        return late, running[:, -1:] - late


def _with_all(places: Ints) -> list[int]:
    return [_ALL, *(places.tolist() if len(places) > 1 else ())]


def _named(fleet: Fleet, groups: _Groups, least_chance: float) -> Iterator[Defect]:
    """The most surprising group first, and then any that has no parts in common with those."""
    part, chances, taken = groups.part, groups.chance.min(axis=1), list[tuple[int, int]]()
    suspects = np.flatnonzero(chances < least_chance)
    for group in suspects[np.argsort(chances[suspects], kind="stable")].tolist():
        variant, farm = key = groups.keys[group]
        if any(all(_ALL in pair or pair[0] == pair[1] for pair in zip(key, other, strict=True)) for other in taken):
            continue
        turbines = fleet.running_of(part.history.model)
        turbines = turbines[(farm == _ALL) | (fleet.farm[turbines] == farm)]
        turbines = turbines[(variant == _ALL) | (part.in_place(fleet, turbines) == variant)]
        if not len(turbines):
            continue
        taken.append(key)
        length, farms = int(groups.chance[group].argmin()), fleet.turbines["farm"].gather(turbines).unique()
        where = f", variant {part.variants[variant].name}" if variant != _ALL else ""
        where += f", at {farms[0]}" if len(farms) == 1 and farms[0] != NO_FARM else ""
        seen = count(round(groups.failures[group, length]), "failure") + " or alarms" * bool(part.history.alarmed.any())
        ids = some(fleet.turbines["turbine_id"].gather(turbines[:8]), total=len(turbines))
        warning = (
            f"Possible serial defect in {part.history.part.name} of model {part.history.model}{where}: {seen} in the "
            f"last {QUARTER * _QUARTERS[length]} months, where parts of those ages should have had about "
            f"{roughly(float(groups.should[group, length]))}. If it goes on, the forecast is too low. "
            f"Have the turbines that share it inspected: {ids}"
        )
        yield Defect(part.history.slot, turbines, warning)
