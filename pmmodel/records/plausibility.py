"""Signs that valid records still describe the fleet wrongly."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial

import numpy as np
import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import label
from pmmodel.model.lifetime import failure_chance
from pmmodel.model.renewal import mean_life
from pmmodel.records.ages import AGE_RECORD, COMMISSIONING
from pmmodel.records.finding_signs import doubts_about_findings
from pmmodel.records.fleet import Fleet
from pmmodel.records.log_signs import deviance, replacements_a_month, stale_log, too_many_replacements
from pmmodel.records.spells import FAILED, UNSTATED, part_spells

__all__ = ["notices_about", "stale_log", "too_many_replacements", "warnings_about"]

RECENT_MONTHS = 36


def warnings_about(fleet: Fleet, learned: Collection[tuple[str, int]] = ()) -> list[str]:
    """`learned` has the model and slot of each part whose lifetime comes from the logs."""
    from_files = [f"{reading.title}: {warning}" for reading in fleet.readings for warning in reading.warnings]
    checks: tuple[Callable[[Fleet], Iterable[str]], ...] = (
        _implausible_ages,
        _left_out,
        _past_end_of_life,
        _doubtful_age_records,
        _stale_records,
        partial(_failure_rates, learned=learned),
        doubts_about_findings,
    )
    too_many = [warning for *_, warning in too_many_replacements(fleet)]
    return too_many + [warning for check in checks for warning in check(fleet)] + from_files


def notices_about(fleet: Fleet) -> list[str]:
    return [f"{reading.title}: {notice}" for reading in fleet.readings for notice in reading.notices]


def _left_out(fleet: Fleet) -> Iterator[str]:
    for reading in fleet.readings:
        if rows := len({(problem.file, problem.row) for problem in reading.bad_rows}):
            yield f"{reading.file}: {count(rows, 'bad row')} left out of the plan; the table `rejected` lists them"


def _past_end_of_life(fleet: Fleet) -> Iterator[str]:
    assumed = (fleet.turbines["status"] == "past_end_of_life") & fleet.turbines["retired"].is_null()
    if number := int(assumed.sum()):
        yield (
            f"No plan for {count(number, 'turbine')} older than life_months. "
            "If they still run, give them an end_of_life or set min_months_left"
        )


def _implausible_ages(fleet: Fleet) -> Iterator[str]:
    """With no records at all, silence about a part is no sign that it has lasted; nor is it before the logs began."""
    watched = np.minimum(fleet.ages.months, fleet.month - fleet.records_since)
    chance, found = 0.25 if fleet.newest_record is None else 0.01, []
    for name, model in fleet.models.items():
        running = fleet.running_of(name)
        for slot, part in enumerate(model.components):
            doubtful = watched[running, slot] > part.scale_months * (-math.log(chance)) ** (1 / part.shape)
            if number := int((doubtful & (fleet.ages.source[running, slot] == COMMISSIONING)).sum()):
                where = count(number, "turbine") + (f" of model {name}" if len(fleet.models) > 1 else "")
                found.append(f"{part.name} on {where} (mean life {mean_life(part):.0f} months)")
    if found:
        yield (
            f"Implausible ages: parts with no record take the turbine's age, yet under {chance:.0%} would last that "
            f"long: {some(found)}. The plan may say to replace them now, wrongly. Add a replacement log or age records"
        )


def _doubtful_age_records(fleet: Fleet) -> Iterator[str]:
    if fleet.age_records is not None:
        turbine_ages = fleet.month - 1 - fleet.turbines["commissioned"].fill_null(0).to_numpy()[:, None]
        older = (fleet.ages.source == AGE_RECORD) & (fleet.ages.months > turbine_ages + 12) & fleet.running[:, None]
        if number := int(older.sum()):
            yield f"Age records make {count(number, 'part')} over a year older than its turbine; check them"
    if fleet.ages.contradicted:
        yield (
            f"Age records make {count(fleet.ages.contradicted, 'part')} older than the log allows. "
            "The records were used, being newer; check them and their as_of"
        )


def _stale_records(fleet: Fleet) -> Iterator[str]:
    if fleet.newest_record is None or (silent := fleet.month - 1 - fleet.newest_record) < 3:
        return
    a_month = replacements_a_month(fleet)
    if a_month * silent > 5 or (a_month and silent > 24):
        yield (
            f"The newest record is from {label(fleet.newest_record)}, {silent} months old, though about "
            f"{count(round(a_month * silent), 'replacement')} would be expected since. Is the export still running?"
        )


def _failure_rates(fleet: Fleet, learned: Collection[tuple[str, int]]) -> Iterator[str]:
    if fleet.replacements.is_empty():
        return
    spells = part_spells(fleet)
    start = np.maximum(spells.watched, fleet.month - 1 - RECENT_MONTHS)
    recent = spells.until > start
    for name, model in fleet.models.items():
        of_model = recent & (fleet.turbines["model"] == name).to_numpy()[spells.turbine]
        for slot, part in enumerate(model.components):
            own = np.flatnonzero(of_model & (spells.slot == slot))
            if not len(own) or (name, slot) in learned:
                continue
            first, last = start[own] - spells.fitted[own], spells.until[own] - spells.fitted[own]
            by_age = np.append(0, np.cumsum(failure_chance(part.shape, part.scale_months, np.arange(last.max()))))
            expected = float((by_age[last] - by_age[first]).sum())
            failed, unstated = (int((spells.ending[own] == kind).sum()) for kind in (FAILED, UNSTATED))
            # Replacements of unstated kind are given the benefit of the doubt.
            if _clearly_differs(min(max(expected, failed), failed + unstated), expected):
                logged = _recent_failures(fleet, name, slot)
                known = f". Parts of known age had {failed:,} of them" if logged > failed else ""
                yield (
                    f"{part.name} of model {name}: the logs show {count(max(logged, failed), 'failure')} in the last "
                    f"{RECENT_MONTHS} months{known}, where parts of those ages should have had {expected:,.1f}. "
                    "Check the logs, or run `pmmodel fit`"
                )


def _recent_failures(fleet: Fleet, model: str, slot: int) -> int:
    log = fleet.replacements.filter("failed", pl.col("month") >= fleet.month - RECENT_MONTHS, slot=slot)
    return int((fleet.turbines["model"].gather(log.unique(["turbine", "month"])["turbine"]) == model).sum())


def _clearly_differs(seen: float, expected: float) -> bool:
    """By a quarter or more, and beyond chance at the 0.1% level (Poisson deviance)."""
    return deviance(seen, expected) > 10.83 and not 0.8 * expected < seen < 1.25 * expected
