"""Weigh each component's configured lifetime against the fleet's history, as far as that can be trusted."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pmmodel.common.display import count, some
from pmmodel.common.months import Month, label
from pmmodel.learning.estimates import CONFIGURED, LEARNED, SUSPECT, Estimates, PartEstimate, VariantEstimate
from pmmodel.learning.exposure import Grid
from pmmodel.learning.history import History, histories
from pmmodel.learning.joint_fit import fit_jointly
from pmmodel.learning.new_parts import Range, range_of
from pmmodel.learning.silences import MANY_FAILURES, without_silences
from pmmodel.model.lifetime import cumulative_hazard
from pmmodel.model.turbine import Ints
from pmmodel.records.fleet import Fleet
from pmmodel.records.plausibility import too_many_replacements
from pmmodel.records.spells import FAILED, PREVENTIVE, STILL_WORKING, UNSTATED
from pmmodel.records.variants import MOST_VARIANTS
from pmmodel.settings.project import Settings
from pmmodel.survival.belief import Belief, prior_around
from pmmodel.survival.posterior import Normal
from pmmodel.survival.shared_error import share_errors

SPREADS = (0.35, 0.6)  # of log shape and log scale, where a component that is learned states none
_FEW_ROWS = 2


def estimate_lifetimes(
    fleet: Fleet,
    settings: Settings,
    learn: bool,
    assume_original: bool = False,
    trust_counts: bool = False,
    fitted_before: Mapping[tuple[str, str], str | None] | None = None,
    complete_since: Ints | None = None,
) -> Estimates:
    """With `trust_counts`, a part is learned however often it is logged. For `fitted_before`, see `range_of`.

    With `complete_since`, the logs are known to be complete from then on, and their silences are not questioned.
    """
    since = np.minimum(fleet.records_since if complete_since is None else complete_since, fleet.month)
    through = fleet.month - 1
    if not settings.replacements:
        through = -1  # without a log, no silence is evidence
    if not (learn and settings.replacements):
        parts = [_configured(one, settings, learn) for one in histories(fleet, since, through)]
        no_log = "There is no replacement log to learn from, so the lifetimes are as configured. Add [replacements]"
        return Estimates(parts, since, through, [no_log] * learn + list(_about_variants(fleet, settings, learn)))

    too_many = {(model, slot) for model, slot, _ in too_many_replacements(fleet)}

    def learn_from(since: Ints, through: Month) -> Estimates:
        parts, warnings = [], list[str]()
        for history in histories(fleet, since, through, assume_original):
            is_overfull = (history.model, history.slot) in too_many
            if is_overfull and trust_counts:
                warnings.append(f"{history.title}: this fit holds only if all its logged replacements are real")
            if not any(_prior(history, settings, True)[0]):
                parts.append(_configured(history, settings, True))
            elif (trusted := _trusted(history, is_overfull and not trust_counts, warnings)) is None:
                parts.append(_configured(history, settings, True, SUSPECT))
            elif len(trusted.farm):
                variants = range_of(
                    fleet, settings, history, (fitted_before or {}).get((history.model, history.part.name))
                )
                parts.append(_learned(history, trusted, settings, variants, len(fleet.farm_names)))
                warnings += variants.warnings
            else:
                parts.append(_configured(history, settings, True))
        return Estimates(_learned_together(parts), since, through, warnings)

    found = learn_from(since, through)
    found = without_silences(fleet, found, learn_from) if complete_since is None else found
    return replace(found, warnings=[*found.warnings, *_about_variants(fleet, settings, learn), *_doubts(found)])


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
    only = VariantEstimate(None, None, history, False, spreads, Belief.unchanged(prior))
    return PartEstimate(history, history, basis, [only])


def _about_variants(fleet: Fleet, settings: Settings, learn: bool) -> Iterator[str]:
    stated = (part.fits for model in settings.models.values() for part in model.components.values())
    if not learn and (fleet.variants or any(stated)):
        yield 'All variants of a part are planned with its one configured lifetime. Set lifetimes = "learned"'
    elif fleet.variants and fleet.variants.crowded:
        yield (
            f"The records name over {MOST_VARIANTS} variants of {some(fleet.variants.crowded)}, so the rare ones count "
            "as unstated. A variant is a make or batch, and not a serial number"
        )


def _learned(logged: History, history: History, settings: Settings, variants: Range, farms: int) -> PartEstimate:
    spreads, prior = _prior(history, settings, True)
    listed: list[tuple[str | None, int | None]] = [*variants.numbers.items()] or [(None, None)]
    each = [history.where(history.variant == number) if name else history for name, number in listed]
    fit = fit_jointly(each, prior, Grid.of(history, farms))
    found = [
        VariantEstimate(name, number, own, True, spreads, belief)
        for (name, number), own, belief in zip(listed, each, fit.beliefs, strict=True)
    ]
    return PartEstimate(logged, history, LEARNED, found, variants.fits, fit.sites, fit.drift)


def _trusted(history: History, is_overfull: bool, warnings: list[str]) -> History | None:
    """As much of it as can be learned from."""
    unstated = int(history.unstated.sum())
    stated = int(history.ended(FAILED, PREVENTIVE).sum() + (history.ended(UNSTATED) & history.alarmed).sum())
    cause = None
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
    return None if cause else history


def _learned_together(parts: list[PartEstimate]) -> list[PartEstimate]:
    """What one part shows of its model's configured values bears on the others. Variants have each other."""
    parts = list(parts)
    for model in {part.history.model for part in parts}:
        own = {
            place: part.new
            for place, part in enumerate(parts)
            if (part.history.model, part.basis, len(part.variants)) == (model, LEARNED, 1)
        }
        posteriors = share_errors([one.belief.posterior for one in own.values()], [one.prior for one in own.values()])
        for (place, one), posterior in zip(own.items(), posteriors, strict=True):
            parts[place] = replace(parts[place], variants=[replace(one, belief=one.belief.revised(posterior))])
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
    return bool(-np.expm1(-hazards).sum() > MANY_FAILURES)
