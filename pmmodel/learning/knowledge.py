"""What a run knows of its parts' lifetimes: what to plan with, and how far that may be wrong."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from pmmodel.model.turbine import Floats, Ints
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings
from pmmodel.store.run import Run

DRAWS = 1000


@dataclass(frozen=True)
class Doubt:
    """Equally likely truths about one model, as [draw, part]. A part without doubt has one value throughout."""

    shape: Floats
    scale: Floats


@dataclass(frozen=True)
class PossibleAges:
    """For parts whose age is an estimate: equally likely true ages, at the start of the plan month."""

    row: Ints  # [turbine, slot], into `ages`; -1 where the age is known
    ages: Ints  # [row, choice]


@dataclass(frozen=True)
class Knowledge:
    fleet: Fleet  # with the lifetimes to plan with in its models, and unknown ages estimated
    doubt: dict[str, Doubt]  # by model; one that is missing is taken as certain
    possible_ages: PossibleAges | None
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)  # to publish
    warnings: list[str] = field(default_factory=list)


def learn_lifetimes(fleet: Fleet, settings: Settings, previous: Run | None) -> Knowledge:
    doubt = {}
    for name, model in fleet.models.items():
        parts = settings.models[name].components.values()
        spreads = np.array([[part.shape_spread or 0, part.scale_spread or 0] for part in parts]).T[:, None]
        if spreads.any():
            factors = np.exp(spreads * np.random.default_rng(0).standard_normal((2, DRAWS, len(parts))))
            doubt[name] = Doubt(model.column("shape") * factors[0], model.column("scale_months") * factors[1])
    return Knowledge(fleet, doubt, None)
