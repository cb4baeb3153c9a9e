"""The ages of running parts that were already in place when the logs began."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pmmodel.learning.estimates import Estimates, VariantEstimate
from pmmodel.model.turbine import Bools, Ints
from pmmodel.records.ages import AGE_SOURCES, COMMISSIONING, ESTIMATED, Ages
from pmmodel.records.fleet import Fleet
from pmmodel.store.run import Run

CHOICES = 64
# An estimate grows by a month a month until it is this many months, and standard deviations, from a fresh one.
_MOVED_MONTHS, _MOVED = 3, 0.3


@dataclass(frozen=True)
class PossibleAges:
    """For parts whose age is an estimate: equally likely true ages, at the start of the plan month."""

    row: Ints  # [turbine, slot], into `ages`; -1 where the age is known
    ages: Ints  # [row, choice]


def estimate_ages(fleet: Fleet, found: Estimates, previous: Run | None) -> tuple[Ages, PossibleAges | None]:
    """Each takes its mean, given that it has lasted through the logs."""
    logged, ages = fleet.month - found.since, fleet.ages
    unknown = (ages.source == COMMISSIONING) & (ages.months > logged) & fleet.running[:, None]
    if not unknown.any():
        return ages, None
    months, source, rows = ages.months.copy(), ages.source.copy(), np.full(unknown.shape, -1)
    choices, carried = list[Ints](), _carried_forward(fleet, previous)
    for variant, watched, own in _alike(fleet, found, unknown):
        slot = variant.history.slot
        unseen, kind = np.unique(ages.months[own, slot] - watched, return_inverse=True)
        chances = variant.belief_about_ages.age_chances(unseen, watched)
        possible = watched + np.arange(chances.shape[1])
        mean = chances @ possible
        leeway = np.maximum(_MOVED_MONTHS, _MOVED * np.sqrt(np.maximum(chances @ possible**2 - mean**2, 0)))
        before = carried[own, slot]
        stands = (np.abs(before - mean[kind]) <= leeway[kind]) & (watched <= before) & (before <= months[own, slot])
        months[own, slot], source[own, slot] = np.where(stands, before, np.rint(mean[kind])), ESTIMATED
        rows[own, slot] = sum(map(len, choices)) + kind
        below = np.cumsum(chances, axis=1)[:, :, None] < (np.arange(CHOICES) + 0.5) / CHOICES
        choices.append(watched + below.sum(axis=1))
    if not choices:
        return ages, None
    return replace(ages, months=months, source=source), PossibleAges(rows, np.concatenate(choices))


def _alike(fleet: Fleet, found: Estimates, unknown: Bools) -> Iterator[tuple[VariantEstimate, int, Ints]]:
    """The turbines whose part of unknown age is of one variant, and has been logged for the same number of months."""
    for part in found.parts:
        slot, running = part.history.slot, fleet.running_of(part.history.model)
        turbines = running[unknown[running, slot]]
        keys = (fleet.month - found.since[turbines, slot]) * len(part.variants) + part.in_place(fleet, turbines)
        for key in np.unique(keys).tolist():
            watched, place = divmod(key, len(part.variants))
            yield part.variants[place], watched, turbines[keys == key]


def _carried_forward(fleet: Fleet, previous: Run | None) -> Ints:
    """[turbine, slot]: the previous run's estimates, grown by the months since; -1 for none."""
    ages = np.full(fleet.ages.months.shape, -1)
    if previous is not None:
        slots = [(name, part, slot) for name, model in fleet.models.items() for slot, part in enumerate(model.names)]
        parts = (
            previous.scan("components")
            .filter(pl.col("age_source") == AGE_SOURCES[ESTIMATED])
            .collect()
            .join(fleet.turbines.select("turbine_id", "model", turbine=pl.int_range(pl.len())), on="turbine_id")
            .join(pl.DataFrame(slots, ["model", "component", "slot"], orient="row"), on=["model", "component"])
        )
        cells = parts["turbine"].to_numpy(), parts["slot"].to_numpy()
        ages[cells] = parts["age_months"].to_numpy() + fleet.month - previous.month
    return ages
