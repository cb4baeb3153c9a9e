"""Each component's spells, as evidence about its lifetime."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmmodel.common.months import Month
from pmmodel.learning.spell_alarms import SpellAlarms, spell_alarms
from pmmodel.model.turbine import Bools, Component, Floats, Ints
from pmmodel.records.fleet import Fleet
from pmmodel.records.spells import FAILED, PREVENTIVE, STILL_WORKING, UNSTATED, Spells, all_spells
from pmmodel.records.variants import AS_BUILT
from pmmodel.survival import evidence as seen
from pmmodel.survival.evidence import Evidence, Rows
from pmmodel.survival.weibull_fit import Lifetimes

_MOST_FARMS = 2000  # more share their places in the count of campaigns


@dataclass(frozen=True)
class History:
    """Of one component of one model."""

    model: str
    slot: int
    part: Component
    spells: Spells
    alarms: SpellAlarms
    farm: Ints  # of each spell, like the next
    variant: Ints
    monitored: bool  # so a part without an alarm is known to have had none
    failures_left_out: int  # of parts in turbines of unknown age
    missed: int  # replacements that age records show and the log does not

    @property
    def title(self) -> str:
        return f"{self.model} {self.part.name}"

    def ended(self, *endings: int) -> Bools:
        return np.array([ending in endings for ending in range(FAILED + 1)])[self.spells.ending]

    @cached_property
    def has_failed(self) -> Bools:
        return self.ended(FAILED)

    @property
    def failures(self) -> int:
        return int(self.has_failed.sum())

    @cached_property
    def alarmed(self) -> Bools:
        return self.alarms.raised >= 0

    @cached_property
    def on_alarm(self) -> Bools:
        """Replaced under an alarm, and not known to have failed."""
        return self.alarmed & self.ended(PREVENTIVE, UNSTATED)

    @cached_property
    def unstated(self) -> Bools:
        return self.ended(UNSTATED) & ~self.alarmed

    @cached_property
    def failed_share(self) -> float:
        """A replacement of unstated kind is a failure as often as one of stated kind is."""
        failed, stated = (int((self.ended(*kinds) & ~self.alarmed).sum()) for kinds in ([FAILED], [FAILED, PREVENTIVE]))
        return (failed + 0.5) / (stated + 1)

    @cached_property
    def unseen(self) -> Ints:
        """For an undated part, its turbine's age when the logs began; else 0."""
        return np.where(self.spells.undated, self.spells.logged_from - 1 - self.spells.fitted, 0)

    @cached_property
    def endings(self) -> tuple[Ints, Floats]:
        """The last month of each spell in which its part was sound, and how far it then counts as a failure.

        An alarm counts as one. It has its own month only if the findings keep past alarms, or open ones would look
        like a sudden run.
        """
        if not self.knows_alarm_months:
            return self.spells.until, np.minimum(self._failed + self.on_alarm, 1)
        is_watched = self.alarms.raised > self.spells.watched
        last = np.where(self.alarmed, np.maximum(self.alarms.raised, self.spells.watched), self.spells.until)
        return last, np.where(self.alarmed, is_watched, self._failed)

    @property
    def knows_alarm_months(self) -> bool:
        return self.monitored and self.alarms.history_since is not None

    @cached_property
    def _failed(self) -> Floats:
        return self.has_failed + self.unstated * self.failed_share

    def starting(self, month: Month) -> "History":
        """As if watching had begun in that month, with the ages known as they are."""
        later = self.where(self.spells.until >= month)
        return replace(later, spells=replace(later.spells, watched=np.maximum(later.spells.watched, month - 1)))

    def where(self, chosen: Bools) -> "History":
        if chosen.all():
            return self
        kept = np.flatnonzero(chosen)
        spells, alarms = self.spells.where(kept), self.alarms.where(kept)
        return replace(self, spells=spells, alarms=alarms, farm=self.farm[kept], variant=self.variant[kept])

    def unmonitored(self) -> "History":
        return replace(self, alarms=SpellAlarms.none(len(self.farm)), monitored=False)

    @cached_property
    def evidence(self) -> Evidence:
        spells, part, unseen = self.spells, self.part, self.unseen
        age, entry, failed = spells.until - spells.fitted, spells.watched - spells.fitted, self._failed
        working, prevented = (seen.QUIET, seen.PREVENTED_QUIET) if self.monitored else (seen.ALIVE, seen.PREVENTED)
        state = np.where(self.ended(STILL_WORKING), working, prevented)
        foretold = self.alarmed & (failed == 0)
        if self.monitored:
            state[foretold] = seen.ALARMED
        elif foretold.any():
            # Nothing says how such findings arise, so each stands for the failure that it foretells.
            left = np.nan_to_num(self.alarms.months_left[foretold], nan=part.warning_months or 1)
            state[foretold], age[foretold] = seen.FAILED, age[foretold] + np.ceil(left).astype(np.int64)
        first = np.full(len(age), seen.ALIVE)
        # Where alarmed parts are taken out, one that is there when watching begins has passed that test too.
        if is_sifted := self.monitored and bool(self.on_alarm.any()):
            first = np.where(self.alarmed & (self.alarms.raised <= spells.watched), seen.ALARMED, seen.QUIET)
        rows = Rows(
            np.tile(unseen, 3),
            np.concatenate([age, age, entry]),
            np.concatenate([state, np.full(len(age), seen.FAILED), first]),
            np.concatenate([1 - failed, failed, -1.0 * ((entry > unseen) | ((entry > 0) & is_sifted))]),
        )
        return Evidence(rows.where(rows.count != 0).merged(), part.detection_chance, part.warning_months or 1)

    def by_calendar(self) -> float:
        """The log chance of the preventive replacements, if each farm has a rate of its own in each month."""
        return self._by_calendar

    @cached_property
    def _by_calendar(self) -> float:
        spells, start = self.spells, int(self.spells.watched.min())
        months = int(spells.until.max()) - start + 2
        farm = self.farm % _MOST_FARMS
        cell, size = farm * months - start, (int(farm.max()) + 1) * months
        prevented = self.ended(PREVENTIVE, UNSTATED) * ~self.alarmed * (1 - self._failed)
        otherwise = (self.alarmed | ~self.ended(STILL_WORKING)) - prevented
        present = np.cumsum(
            np.bincount(cell + spells.watched + 1, minlength=size)
            - np.bincount(cell + spells.until + 1, minlength=size)
        )
        replaced, gone = (np.bincount(cell + spells.until, share, size) for share in (prevented, otherwise))
        pairs, cells = np.unique(replaced + 1j * (present - gone - replaced).clip(0), return_counts=True)
        rate = replaced.sum() / (present.sum() + 1)
        log_gamma = np.vectorize(math.lgamma)

        def beta_binomial(evenness: float) -> float:
            a, b = rate * evenness, (1 - rate) * evenness
            after = log_gamma(a + pairs.real) + log_gamma(b + pairs.imag) - log_gamma(a + b + pairs.real + pairs.imag)
            return float(cells @ (after - math.lgamma(a) - math.lgamma(b) + math.lgamma(a + b)))

        # As for a practice by age, two parameters have been fitted, and each costs about half the log of the count.
        return max(beta_binomial(10.0**power) for power in np.arange(-1, 6.5, 0.5)) - math.log(4 * replaced.sum())

    @cached_property
    def lifetimes(self) -> Lifetimes:
        """Of the parts of known age, for a picture of the data. A replacement on an alarm ends a life too."""
        spells, dated = self.spells, ~self.spells.undated
        ages = ((month - spells.fitted)[dated].astype(float) for month in (spells.until, spells.watched))
        return Lifetimes(next(ages), (self._failed + self.on_alarm)[dated], next(ages))


def histories(fleet: Fleet, since: Ints, through: Month, assume_original: bool = False) -> Iterator[History]:
    """For logs that are complete over those months."""
    spells = all_spells(fleet, since, through)
    if assume_original:
        spells = replace(spells, undated=np.zeros_like(spells.undated))
    alarms = spell_alarms(fleet, spells)
    variants = np.full(len(spells.slot), AS_BUILT)
    if fleet.variants:
        variants = fleet.variants.after(spells.turbine, spells.slot, spells.installed)
    for name, model in fleet.models.items():
        of_model = np.flatnonzero((fleet.turbines["model"] == name).to_numpy()[spells.turbine])
        slots = spells.slot[of_model]
        for slot, part in enumerate(model.components):
            own = of_model[slots == slot]
            timeless, contradicted = spells.timeless[own], spells.contradicted[own]
            used = own[~timeless & ~contradicted]
            yield History(
                name,
                slot,
                part,
                spells.where(used),
                alarms.where(used),
                fleet.farm[spells.turbine[used]],
                variants[used],
                monitored=fleet.has_condition and part.detection_chance > 0,
                failures_left_out=int((spells.ending[own[timeless]] == FAILED).sum()),
                missed=int(contradicted.sum()),
            )
