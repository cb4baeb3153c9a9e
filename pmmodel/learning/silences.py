"""Months in which the logs are silent although parts should have failed: a late start, or a stale end."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from pmmodel.common.display import some
from pmmodel.common.months import Month, label
from pmmodel.learning.estimates import LEARNED, Estimates
from pmmodel.learning.exposure import Exposure, Grid
from pmmodel.model.lifetime import cumulative_hazard
from pmmodel.model.turbine import Bools, Ints
from pmmodel.records.fleet import Fleet
from pmmodel.records.plausibility import stale_log
from pmmodel.survival.posterior import log_total

Learner = Callable[[Ints, Month], Estimates]
"""From the months for which the logs are taken as complete."""

MANY_FAILURES = 5
# A log's silence is not believed below this chance; the second is for one that is doubted on other grounds too.
_UNLIKELY, _DOUBTFUL = 0.001, 0.02
_MANY_ROWS = 20


def without_silences(fleet: Fleet, found: Estimates, learn_from: Learner) -> Estimates:
    """`found`, or else what is learned without the months that cannot be believed. Warnings say which."""
    if fleet.replacements.is_empty():
        return found
    warnings = list[str]()
    for cells, first, silence in _first_rows(fleet):
        found = _from_first_row(found, learn_from, cells, first, silence, warnings)
    found = _up_to_last_row(fleet, _without_late_farms(fleet, found, learn_from, warnings), learn_from, warnings)
    return replace(found, warnings=warnings + found.warnings)


def _first_rows(fleet: Fleet) -> list[tuple[Bools, Month, str]]:
    """The parts that may have been logged only from some month on: all, or those of one log that states no start."""
    log, unstated = fleet.replacements, [own for own in fleet.logs if not own.records_since]
    first = int(log["month"].to_numpy().min())
    failure = int(log.filter(pl.col("failed").fill_null(True))["month"].to_numpy().min(initial=2**16))
    whole = (own for own in unstated if not (own.other_farms or own.other_components))
    if late := next((own for own in whole if own.first_row == failure > first), None):
        silence = f"{late.file} begins later than the other logs, which show no failure"
        found = [(late.cells(fleet.turbines, fleet.models), failure, silence)]
    else:
        found = [(fleet.records_since == 0, first, "The logs show nothing")]
    return found + [
        (own.cells(fleet.turbines, fleet.models), own.first_row, f"{own.file} shows nothing")
        for own in unstated
        if own.other_components and own.first_row and own.first_row > found[0][1]
    ]


def _from_first_row(
    found: Estimates, learn_from: Learner, cells: Bools, first: Month, silence: str, warnings: list[str]
) -> Estimates:
    configured, learned = _failures_before(found, cells, first)
    if configured <= MANY_FAILURES and learned <= 2:
        return found
    shorter = learn_from(np.maximum(found.since, cells * first), found.through)
    is_late = _silence_chance(found, shorter) < (_DOUBTFUL if configured > MANY_FAILURES else _UNLIKELY)
    if is_late or configured > MANY_FAILURES:
        taken = "so they are taken to begin then" if is_late else "and that is taken as evidence of long lives"
        warnings.append(
            f"{silence} before {label(first)}, though parts should have failed by then, {taken}. "
            "To say from when they are complete, set records_since"
        )
    return shorter if is_late else found


def _without_late_farms(fleet: Fleet, found: Estimates, learn_from: Learner, warnings: list[str]) -> Estimates:
    """Each farm is judged by its own failures since its first row, so that an easy site is not taken for a late one."""
    if (farms := len(fleet.farm_names)) < 2:
        return found
    first = np.full(farms, fleet.month)
    np.minimum.at(first, fleet.farm[fleet.replacements["turbine"].to_numpy()], fleet.replacements["month"].to_numpy())
    if first.max() < first.min() + 12:
        return found
    before, expected, failures = np.zeros((3, farms))
    for part in (part for part in found.parts if part.basis == LEARNED):
        grid = Grid.of(part.history, farms)
        is_early = np.arange(grid.quarters) < grid.quarter(first)[:, None]
        for variant in part.variants:
            exposure = Exposure(variant.history, variant.belief, grid)
            due = exposure.expected * (part.drift.past if part.drift else 1)
            before, expected = before + (due * is_early).sum(axis=1), expected + due.sum(axis=1)
            failures += exposure.failures.sum(axis=1)
    # A farm's first failure sets its start, and so is no evidence of it.
    chance = (1 - before / np.maximum(expected, 1e-300)).clip(0) ** (failures - 1).clip(0)
    if not len(late := np.flatnonzero(chance < _DOUBTFUL / 4 / farms)):
        return found
    named = some(f"{fleet.farm_names[int(farm)]} before {label(int(first[farm]))}" for farm in late)
    warnings.append(
        f"The logs show nothing for {named}, though parts there should have failed by then. Each such farm is learned "
        "from its first row on. To say from when its records are complete, set records_since under [farms]"
    )
    starts = np.where(np.isin(np.arange(farms), late), first, 0)
    return learn_from(np.maximum(found.since, starts[fleet.farm, None]), found.through)


def _up_to_last_row(fleet: Fleet, found: Estimates, learn_from: Learner, warnings: list[str]) -> Estimates:
    newest = int(fleet.replacements["month"].to_numpy().max())
    is_stale = stale_log(replace(fleet, models=found.models(fleet))) is not None
    if not is_stale and _failures_after(found, newest) <= 2:
        return found
    shorter = learn_from(found.since, newest)
    is_doubtful = is_stale and fleet.replacements.height >= _MANY_ROWS  # a few rows set no pace to fall short of
    has_stopped = _silence_chance(found, shorter) < (_DOUBTFUL if is_doubtful else _UNLIKELY)
    if has_stopped or is_stale:
        taken = (
            "They seem stale, so nothing is learned from" if has_stopped else "Unless they are stale, parts survived"
        )
        warnings.append(f"The logs show nothing after {label(newest)}. {taken} the months since. Check the export")
    return shorter if has_stopped else found


def _failures_before(found: Estimates, cells: Bools, month: Month) -> tuple[float, float]:
    """Those parts' first failures to expect before that month, by the configured lifetimes and by the learned ones."""
    expected = np.zeros(2)
    for part in found.parts:
        spells, configured = part.logged.spells, part.logged.part
        places = part.places_of(part.logged.variant)
        is_silent = cells[spells.turbine, spells.slot] & (spells.watched < month - 1)
        for place, variant in enumerate(part.variants):
            own = spells.where(is_silent & (places == place))
            lifetimes = np.array([[configured.shape, configured.scale_months], variant.belief.estimate])
            hazards = cumulative_hazard(
                lifetimes[:, :1], lifetimes[:, 1:], own.watched - own.fitted, month - 1 - own.watched
            )
            expected += -np.expm1(-hazards).sum(axis=1)
    return float(expected[0]), float(expected[1])


def _failures_after(found: Estimates, month: Month) -> float:
    expected = 0.0
    for variant in (own for part in found.parts for own in part.variants if month < found.through):
        spells = variant.history.spells.where(variant.history.spells.until > month)
        start, (shape, scale) = np.maximum(spells.watched, month), variant.belief.estimate
        expected += float(cumulative_hazard(shape, scale, start - spells.fitted, spells.until - start).sum())
    return expected


def _silence_chance(longer: Estimates, shorter: Estimates) -> float:
    """Of no failure in the months that only `longer` covers, by what the other months teach.

    Configured lifetimes tend to err together, so the components' draws are lined up from best to worst.
    """
    logs = np.zeros(1)
    for whole, part in zip(longer.parts, shorter.parts, strict=True):
        for place, variant in enumerate(part.variants):
            with_it, without = (
                one.where(part.places_of(one.variant) == place)
                .unmonitored()
                .evidence.log_likelihood(np.log(variant.draws))
                for one in (whole.logged, part.logged)
            )
            logs = logs + np.sort(np.minimum(with_it - without, 0))
    return float(np.exp(log_total(logs)) / len(logs))
