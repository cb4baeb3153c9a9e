"""What a run knows of its parts' lifetimes: what to plan with, and how far that may be wrong."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pmmodel.learning.defects import possible_defects
from pmmodel.learning.estimate import estimate_lifetimes
from pmmodel.learning.estimates import LEARNED
from pmmodel.learning.lives import Lives
from pmmodel.learning.planned import rows_by, to_plan_with
from pmmodel.learning.published import lifetime_tables
from pmmodel.learning.track_record import TrackRecord
from pmmodel.learning.unknown_ages import PossibleAges, estimate_ages
from pmmodel.model.turbine import Bools
from pmmodel.records.fleet import Fleet
from pmmodel.records.plausibility import warnings_about
from pmmodel.settings.project import Settings
from pmmodel.store.run import Run


@dataclass(frozen=True)
class Knowledge:
    fleet: Fleet  # with unknown ages estimated, and in its models the lifetimes of new parts at an ordinary farm
    lives: Lives
    possible_ages: PossibleAges | None
    shares_defect: Bools  # [turbine, slot]
    track_record: dict[str, Any] | None  # for the manifest
    tables: dict[str, pl.DataFrame]  # to publish
    warnings: list[str]  # all that the records give rise to


def learn_lifetimes(fleet: Fleet, settings: Settings, previous: Run | None, look_back: bool = True) -> Knowledge:
    """Without `look_back`, there is no track record."""
    fitted_before = {(model, part): row["variant"] for (model, part), row in rows_by(previous, "lifetimes").items()}
    found = estimate_lifetimes(fleet, settings, settings.lifetimes == "learned", fitted_before=fitted_before)
    planned, record = (
        to_plan_with(fleet, found, previous),
        TrackRecord.of(fleet, settings, found) if look_back else None,
    )
    models = {
        name: replace(model, components=tuple(own.new for own in planned if own.estimate.history.model == name))
        for name, model in fleet.models.items()
    }
    ages, possible = estimate_ages(fleet, found, previous)
    known = replace(fleet, models=models, ages=ages)
    lives = Lives.of(fleet, planned, record.doubts if record else None)

    defects, shares_defect = possible_defects(fleet, found), np.zeros(ages.months.shape, dtype=bool)
    for defect in defects:
        shares_defect[defect.turbines, defect.slot] = True
    # By today's estimates and not the planned values, so that the warnings do not depend on earlier plans.
    learned = {(part.history.model, part.history.slot) for part in found.parts if part.basis == LEARNED}
    warnings = [*(record.warnings if record else []), *(defect.warning for defect in defects), *found.warnings]
    warnings += warnings_about(replace(known, models=found.models(fleet)), learned)
    tables = lifetime_tables(known, lives)
    return Knowledge(known, lives, possible, shares_defect, record.facts if record else None, tables, warnings)
