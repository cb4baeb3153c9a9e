"""The ages of running parts that were already in place when the logs began."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pmmodel.learning.estimate import LEARNED, Estimates, PartEstimate
from pmmodel.model.turbine import Floats, Ints
from pmmodel.records.ages import AGE_SOURCES, COMMISSIONING, ESTIMATED, Ages
from pmmodel.records.fleet import Fleet
from pmmodel.store.run import Run
from pmmodel.survival.belief import prior_around, weigh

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
    watched, ages = fleet.month - found.since, fleet.ages
    unknown = (ages.source == COMMISSIONING) & (ages.months > watched) & fleet.running[:, None]
    if not unknown.any():
        return ages, None
    months, source, rows = ages.months.copy(), ages.source.copy(), np.full(unknown.shape, -1)
    choices, carried = list[Ints](), _carried_forward(fleet, previous)
    for part in found.parts:
        slot, running = part.history.slot, fleet.running_of(part.history.model)
        if not len(own := running[unknown[running, slot]]):
            continue
        unseen, kind = np.unique(ages.months[own, slot] - watched, return_inverse=True)
        chances = age_chances(part, unseen, watched)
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


def age_chances(part: PartEstimate, unseen: Ints, watched: int) -> Floats:
    """See `evidence.age_chances`. Even with a configured lifetime, the log shows how working parts are replaced."""
    belief, history = part.belief, part.history
    if part.basis != LEARNED and history.evidence.shows_a_practice:
        certain = prior_around(history.part.shape, history.part.scale_months, 0, 0)
        belief = weigh(history.evidence, certain, history.by_calendar)
    return belief.age_chances(unseen, watched)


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
