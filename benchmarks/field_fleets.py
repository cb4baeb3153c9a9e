"""Simulated fleets that break a plain Weibull in the ways that real ones do. No formula is the learner's."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from histories import NOW, Records

from pmmodel import Component

MONTHS = 300  # the longest history


@dataclass
class Field:
    """The truth about one component. Months count back from NOW."""

    part: Component
    second: Component | None = None  # variant B, which turbines and replacements get from `second_since` on
    second_since: int = 0
    sites: Sequence[float] = (1,)  # a factor on the hazard for each farm
    used_share: float = 0  # of the parts fitted, which are then 24 to 96 months old
    drift: np.ndarray = field(default_factory=lambda: np.ones(MONTHS))  # a factor for each month, the last at the end
    defect: tuple[int, float] = (0, 1)  # since when, and its factor: at the first farm, in variant B if there is one
    flat_from: float = np.inf  # the age at which the hazard stops rising
    replace_at: tuple[int, int] | None = None


def wandering(rng: np.random.Generator, memory: float, spread: float) -> np.ndarray:
    logs = [rng.normal(0, spread)]
    for noise in rng.normal(0, spread * np.sqrt(1 - memory**2), MONTHS - 1):
        logs.append(memory * logs[-1] + noise)
    return np.exp(logs)


def simulate_field(
    truths: Sequence[Field], rng: np.random.Generator, turbines: int, turbine_ages: tuple[int, int] = (96, 216)
) -> Records:
    """Month by month, up to NOW. The turbines are dealt out to the farms in turn."""
    built, farm = NOW - rng.integers(*turbine_ages, turbines), np.arange(turbines) % len(truths[0].sites)
    register, log = {"turbine_id": np.arange(turbines), "commissioned": built, "farm": [f"F{n}" for n in farm]}, []
    for truth in truths:
        lifetimes = np.array([(own.shape, own.scale_months) for own in (truth.part, truth.second or truth.part)])
        variant, age = (built >= NOW - truth.second_since).astype(int), np.zeros(turbines)
        due = rng.integers(*truth.replace_at or (10**6, 10**6 + 1), turbines)
        if truth.second:
            register[f"{truth.part.name}_variant"] = np.array(["A", "B"])[variant]
        for month in range(built.min() + 1, NOW):
            (shape, scale), start = lifetimes[variant].T, np.minimum(age, truth.flat_from)
            hazard = (((start + 1) / scale) ** shape - (start / scale) ** shape) * truth.drift[month - NOW]
            has_defect = (month >= NOW - truth.defect[0]) & (farm == 0) & ((variant == 1) | (truth.second is None))
            hazard *= np.take(truth.sites, farm) * np.where(has_defect, truth.defect[1], 1) * (built < month)
            failed, age = rng.exponential(size=turbines) < hazard, age + (built < month)
            for turbine in np.flatnonzero(failed | (age >= due)).tolist():
                age[turbine] = used = int(rng.integers(24, 97)) if rng.random() < truth.used_share else 0
                variant[turbine] = month >= NOW - truth.second_since
                due[turbine] = used + rng.integers(*truth.replace_at or (10**6, 10**6 + 1))
                kind, name = "corrective" if failed[turbine] else "preventive", "AB"[variant[turbine]]
                log.append((turbine, truth.part.name, month, kind, used, name if truth.second else None))
    columns = {"turbine_id": pl.Int64, "component": pl.String, "month": pl.Int64, "kind": pl.String}
    columns |= {"age_when_fitted": pl.Int64, "variant": pl.String}
    return Records(pl.DataFrame(register), pl.DataFrame(log, columns, orient="row"))
