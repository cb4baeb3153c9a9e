"""Weigh each component's configured lifetime against the fleet's history, as far as that can be trusted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from zlib import crc32

import numpy as np
import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import Month, label
from pmmodel.learning.history import History, histories
from pmmodel.model.lifetime import cumulative_hazard
from pmmodel.model.turbine import Component, Floats, Ints, TurbineModel
from pmmodel.records.fleet import Fleet
from pmmodel.records.plausibility import stale_log, too_many_replacements
from pmmodel.records.spells import FAILED, PREVENTIVE, STILL_WORKING, UNSTATED
from pmmodel.settings.project import Settings
from pmmodel.survival.belief import Belief, as_lifetimes, prior_around, weigh
from pmmodel.survival.posterior import Normal, log_total
from pmmodel.survival.shared_error import share_errors

LEARNED, CONFIGURED, SUSPECT = "learned", "configured", "suspect_log"
SPREADS = (0.35, 0.6)  # of log shape and log scale, where a component that is learned states none

# A log's silence is not believed below this chance; the second is for one that is doubted on other grounds too.
_UNLIKELY, _DOUBTFUL = 0.001, 0.02
_MANY_FAILURES = 5
_FEW_ROWS, _MANY_ROWS = 2, 20


@dataclass(frozen=True)
class PartEstimate:
    logged: History
    history: History  # as much of it as was learned from
    basis: str
    spreads: tuple[float, float]
    belief: Belief

    @property
    def prior(self) -> Normal:
        return prior_around(self.logged.part.shape, self.logged.part.scale_months, *self.spreads)

    @property
    def component(self) -> Component:
        """To plan with, rounded so that the same tables serve again."""
        learned = zip(
            ("shape", "scale_months"), as_lifetimes(self.belief.cautious(self.prior).mean), self.spreads, strict=True
        )
        values: dict[str, Any] = {name: float(f"{value:.3g}") for name, value, spread in learned if spread}
        return replace(self.history.part, **values) if self.basis == LEARNED else self.history.part

    @property
    def draws(self) -> Floats:
        """[draw, shape or scale]. Each component's are independent of the others', and the same in every month."""
        return self.belief.draws(crc32(self.history.title.encode()))


@dataclass(frozen=True)
class Estimates:
    parts: list[PartEstimate]
    since: Month  # the months for which the logs were taken as complete
    through: Month
    warnings: list[str]

    def models(self, fleet: Fleet) -> dict[str, TurbineModel]:
        return {
            name: replace(model, components=tuple(part.component for part in self.of_model(name)))
            for name, model in fleet.models.items()
        }

    def of_model(self, name: str) -> list[PartEstimate]:
        return [part for part in self.parts if part.history.model == name]


def estimate_lifetimes(
    fleet: Fleet, settings: Settings, learn: bool, assume_original: bool = False, trust_counts: bool = False
) -> Estimates:
    """With `trust_counts`, a part is learned however often it is logged."""
    since, through = min(fleet.records_since or 0, fleet.month), fleet.month - 1
    if not settings.replacements:
        through = -1  # without a log, no silence is evidence
    if not (learn and settings.replacements):
        parts = [_configured(one, settings, learn) for one in histories(fleet, since, through)]
        no_log = "There is no replacement log to learn from, so the lifetimes are as configured. Add [replacements]"
        return Estimates(parts, since, through, [no_log] * learn)

    too_many = {(model, slot) for model, slot, _ in too_many_replacements(fleet)}

    def learn_from(since: Month, through: Month) -> Estimates:
        parts, warnings = [], list[str]()
        for history in histories(fleet, since, through, assume_original):
            is_overfull = (history.model, history.slot) in too_many
            if is_overfull and trust_counts:
                warnings.append(f"{history.title}: this fit holds only if all its logged replacements are real")
            parts.append(_learned(history, settings, is_overfull and not trust_counts, warnings))
        return Estimates(_learned_together(parts), since, through, warnings)

    found, warnings = learn_from(since, through), []
    if fleet.replacements.height:
        months = fleet.replacements["month"].to_numpy()
        failures = fleet.replacements.filter(pl.col("failed").fill_null(True))["month"].to_numpy()
        late = _late_log(fleet, failures)
        first, newest = int(failures.min() if late else months.min()), int(months.max())
        expected = _failures_before(found, first) if fleet.records_since is None else (0.0, 0.0)
        if expected[0] > _MANY_FAILURES or expected[1] > 2:
            shorter = learn_from(first, through)
            is_late = _silence_chance(found, shorter) < (_DOUBTFUL if expected[0] > _MANY_FAILURES else _UNLIKELY)
            found = shorter if is_late else found
            if is_late or expected[0] > _MANY_FAILURES:
                warnings.append(_late_warning(first, is_late, late))
        is_stale = stale_log(replace(fleet, models=found.models(fleet))) is not None
        if is_stale or _failures_after(found, newest) > 2:
            shorter = learn_from(found.since, newest)
            is_doubtful = is_stale and len(months) >= _MANY_ROWS  # a few rows set no pace to fall short of
            has_stopped = _silence_chance(found, shorter) < (_DOUBTFUL if is_doubtful else _UNLIKELY)
            found = shorter if has_stopped else found
            if has_stopped or is_stale:
                warnings.append(_stale_warning(newest, has_stopped))
    return replace(found, warnings=[*warnings, *found.warnings, *_doubts(found)])


def _prior(history: History, settings: Settings, learn: bool) -> tuple[tuple[float, float], Normal]:
    part = history.part
    stated = settings.models[history.model].components[part.name]
    spreads = (
        SPREADS[0] * learn if stated.shape_spread is None else stated.shape_spread,
        SPREADS[1] * learn if stated.scale_spread is None else stated.scale_spread,
    )
    return spreads, prior_around(part.shape, part.scale_months, *spreads)


def _configured(history: History, settings: Settings, learn: bool, basis: str = CONFIGURED) -> PartEstimate:
    spreads, prior = _prior(history, settings, learn)
    return PartEstimate(history, history, basis, spreads, Belief.unchanged(prior))


def _learned(history: History, settings: Settings, is_overfull: bool, warnings: list[str]) -> PartEstimate:
    spreads, prior = _prior(history, settings, True)
    if not any(spreads):
        return _configured(history, settings, True)
    unstated = int(history.unstated.sum())
    stated = int(history.ended(FAILED, PREVENTIVE).sum() + (history.ended(UNSTATED) & history.alarmed).sum())
    logged, cause = history, None
    if is_overfull:
        cause = "the log has too many replacements of it"
    elif unstated > max(stated, _FEW_ROWS):
        cause = (
            f"{unstated:,} of its {unstated + stated:,} replacements are of unstated kind, and any may be a failure. "
            "Give the log a kind column or a `kind` setting"
        )
    elif history.missed > max(stated + unstated, _FEW_ROWS):
        cause = (
            f"age records show {count(history.missed, 'replacement')} that the log lacks. "
            "Complete the log, set records_since, or give a used part's age_when_fitted"
        )
    elif (start := _alarms_known_from(history)) is not None:
        remedy = "Add the earlier findings or, if there were none, one with status clear from when the log begins"
        if start <= history.spells.until.max():
            history = history.starting(start)
            warnings.append(
                f"{history.title}: learned only from {label(start)} on, when the findings begin. Earlier preventive "
                f"replacements may have been on an alarm, and would make lives look too long. {remedy}"
            )
        else:
            cause = f"the findings hold no past alarms, so a preventive replacement may have been on one. {remedy}"
    if cause:
        warnings.append(f"{history.title}: the configured lifetime is kept, since {cause}")
        return _configured(logged, settings, True, SUSPECT)
    basis = LEARNED if len(history.spells.slot) else CONFIGURED
    return PartEstimate(logged, history, basis, spreads, weigh(history.evidence, prior, history.by_calendar))


def _learned_together(parts: list[PartEstimate]) -> list[PartEstimate]:
    """What one part shows of its model's configured values bears on the others."""
    parts = list(parts)
    for model in {part.history.model for part in parts}:
        own = {place: part for place, part in enumerate(parts) if (part.history.model, part.basis) == (model, LEARNED)}
        posteriors = share_errors(
            [part.belief.posterior for part in own.values()], [part.prior for part in own.values()]
        )
        for (place, part), posterior in zip(own.items(), posteriors, strict=True):
            parts[place] = replace(part, belief=replace(part.belief, summed=posterior))
    return parts


def _alarms_known_from(history: History) -> Month | None:
    """The month in which the findings begin, if replacements on earlier alarms could matter to the estimate."""
    part, until = history.part, history.spells.until
    if not part.detection_chance or not len(until):
        return None
    start = history.alarms.history_since or int(until.max()) + 1
    failed, others = (
        int((history.ended(*kinds) & (until < start)).sum()) for kinds in ([FAILED], [PREVENTIVE, UNSTATED])
    )
    caught = part.detection_chance * (1 - 1 / (part.warning_months or 1))  # at most, by a crew there the next month
    hidden = min(others, (failed + 0.5) * caught / (1 - caught))
    return start if hidden > max(_FEW_ROWS, math.sqrt(history.failures + history.on_alarm.sum()) / 2) else None


def _failures_before(found: Estimates, month: Month) -> tuple[float, float]:
    """The first failures to expect before that month, by the configured lifetimes and by the learned ones."""
    expected = np.zeros(2)
    for part in found.parts:
        spells, configured = part.logged.spells, part.logged.part
        turbines = np.bincount(np.maximum(month - 1 - spells.installed, 0))
        lifetimes = np.array([[configured.shape, configured.scale_months], part.belief.estimate])
        for place, (shape, scale) in enumerate(lifetimes):
            expected[place] += turbines @ -np.expm1(-cumulative_hazard(shape, scale, 0, np.arange(len(turbines))))
    return float(expected[0]), float(expected[1])


def _failures_after(found: Estimates, month: Month) -> float:
    expected = 0.0
    for part in found.parts if month < found.through else ():
        spells = part.history.spells.where(part.history.spells.until > month)
        start, (shape, scale) = np.maximum(spells.watched, month), part.belief.estimate
        expected += float(cumulative_hazard(shape, scale, start - spells.fitted, spells.until - start).sum())
    return expected


def _silence_chance(longer: Estimates, shorter: Estimates) -> float:
    """Of no failure in the months that only `longer` covers, by what the other months teach.

    Configured lifetimes tend to err together, so the components' draws are lined up from best to worst.
    """
    logs = np.zeros(1)
    for whole, part in zip(longer.parts, shorter.parts, strict=True):
        points = np.log(part.draws)
        with_it, without = (one.logged.unmonitored().evidence.log_likelihood(points) for one in (whole, part))
        logs = logs + np.sort(np.minimum(with_it - without, 0))
    return float(np.exp(log_total(logs)) / len(logs))


def _late_log(fleet: Fleet, failures: Ints) -> str | None:
    """The log with the first failure, if that is also its first row, and other logs have work from before it."""
    if not len(failures) or failures.min() == fleet.replacements["month"].min():
        return None
    return next((file for file, first in fleet.log_starts.items() if first == failures.min()), None)


def _late_warning(first: Month, is_late: bool, file: str | None) -> str:
    taken = "so they are taken to begin then" if is_late else "and that is taken as evidence of long lives"
    silence = f"{file} begins later than the other logs, which show no failure" if file else "The logs show nothing"
    return (
        f"{silence} before {label(first)}, though parts should have failed by then, {taken}. "
        "To say from when they are complete, set records_since"
    )


def _stale_warning(newest: Month, has_stopped: bool) -> str:
    taken = "They seem stale, so nothing is learned from" if has_stopped else "Unless they are stale, parts survived"
    return f"The logs show nothing after {label(newest)}. {taken} the months since. Check the export"


def _doubts(found: Estimates) -> Iterator[str]:
    learned = [part.history for part in found.parts if part.basis == LEARNED]
    if unstated := sum(int(history.unstated.sum()) for history in learned):
        yield (
            f"{count(unstated, 'replacement')} of unstated kind counted as failures as often as the others are. "
            "Give the log a kind column or a `kind` setting"
        )
    if failures := sum(part.history.failures_left_out for part in found.parts):
        yield (
            f"{count(failures, 'failure')} left out of learning: the first of their kind in turbines of unknown age. "
            "Add commissioning dates"
        )
    if missed := sum(history.missed for history in learned):
        yield (
            f"{count(missed, 'part')} left out of learning, since an age record disagrees with the log. "
            "If the log has missed failures, lives look too long. If those parts were used ones, give age_when_fitted"
        )
    if unlogged := [history.title for history in learned if _is_never_logged(history)]:
        yield (
            f"The logs show no replacement at all of {some(unlogged)}, where the configured lifetimes would have "
            "many, so longer lives are learned. If the logs do not cover a part, set both its spreads to 0"
        )


def _is_never_logged(history: History) -> bool:
    spells, part = history.spells, history.part
    if not history.ended(STILL_WORKING).all():
        return False
    hazards = cumulative_hazard(
        part.shape, part.scale_months, spells.watched - spells.fitted, spells.until - spells.watched
    )
    return bool(-np.expm1(-hazards).sum() > _MANY_FAILURES)
