"""Fit each model's components to the fleet's history, or one Weibull to a table of lifetimes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from pmmodel.common.display import count
from pmmodel.common.months import label
from pmmodel.common.problems import InputError, Problem
from pmmodel.model.fit import Lifetimes, WeibullFit, fit_weibull
from pmmodel.model.lifetime import cumulative_hazard
from pmmodel.model.turbine import Component
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.fleet import Fleet
from pmmodel.records.spells import FAILED, UNSTATED, part_spells
from pmmodel.settings.sources import Source

FEW_FAILURES = 10

_EVENTS = dict.fromkeys(["1", "1.0", "1,0", "true", "yes"], True) | dict.fromkeys(
    ["0", "0.0", "0,0", "false", "no"], False
)


@dataclass(frozen=True)
class PartFit:
    """`model` and `configured` are None for a table of lifetimes, and `fit` where nothing has failed."""

    lifetimes: Lifetimes
    fit: WeibullFit | None
    shows_wear_out: bool
    model: str | None = None
    configured: Component | None = None

    @property
    def failures(self) -> int:
        return int(self.lifetimes.failed.sum())

    @property
    def basis(self) -> str:
        if self.fit is None:
            return "configured"
        return "data and configured" if self.configured and self.failures < FEW_FAILURES else "data"


def fit_fleet(fleet: Fleet, assume_original: bool = False) -> tuple[list[PartFit], list[str]]:
    spells, fits, undated, unseen = part_spells(fleet, assume_original), [], 0, 0.0
    first_record = fleet.replacements["month"].to_numpy().min(initial=fleet.month)
    for name, model in fleet.models.items():
        of_model = (fleet.turbines["model"] == name).to_numpy()
        undated += int(spells.left_out[of_model, : len(model.components)].sum())
        for slot, part in enumerate(model.components):
            own = of_model[spells.turbine] & (spells.slot == slot)
            fitted = spells.fitted[own].astype(float)
            lifetimes = Lifetimes(
                spells.until[own] - fitted, spells.ending[own] == FAILED, spells.watched[own] - fitted, True
            )
            fits.append(_fit_part(lifetimes, name, part))
            silent = np.maximum(first_record - 1 - fitted, 0)
            unseen += float(-np.expm1(-cumulative_hazard(part.shape, part.scale_months, 0, silent)).sum())
    warnings = []
    if undated:
        warnings.append(
            f"Left out: {count(undated, 'part')} whose fitting date is not known. "
            "If none was replaced before the logs begin, pass --assume-original"
        )
    if unstated := int((spells.ending == UNSTATED).sum()):
        warnings.append(
            f"{count(unstated, 'replacement')} of unstated kind counted as preventive, which makes lives look longer. "
            "Give the log a kind column or a `kind` setting"
        )
    if fleet.records_since is None and unseen > 5:
        warnings.append(
            f"The logs show nothing before {label(int(first_record))}, though about {unseen:,.0f} parts "
            "should have failed by then. "
            "If they begin later than the turbines did, set records_since, or lives will look too long"
        )
    return fits, warnings


def _fit_part(lifetimes: Lifetimes, model: str, part: Component) -> PartFit:
    if not lifetimes.failed.any():
        return PartFit(lifetimes, None, False, model, part)
    alone = fit_weibull(lifetimes)
    few = lifetimes.failed.sum() < FEW_FAILURES
    fit = fit_weibull(lifetimes, (part.shape, part.scale_months)) if few else alone
    return PartFit(lifetimes, fit, alone.shows_wear_out, model, part)


def fit_file(path: Path) -> tuple[list[PartFit], list[str]]:
    table = Table(path, Source(path=str(path)), [headers.LIFETIMES])
    table.require("time")
    for name in ("time", "entry"):
        table.read_numbers(name, 0, 1e15)
    time, entry = pl.col("time_number"), pl.col("entry_number").fill_null(0)
    failed = table.lookup("event", lambda text: _EVENTS.get(text.lower()), pl.Boolean)
    table.reject(
        failed.is_null(), "event", "event is not 1 or 0", "write 1 for a failure and 0 for a part still working"
    )
    table.reject(
        (time < entry) | ((time == entry) & failed), "time", "time is not after entry", "give both as the part's age"
    )
    rows = table.drop_rejected().select(time, failed, entry)
    if table.reading.bad_rows:
        raise InputError(*table.reading.bad_rows)
    if not rows["event"].any():
        raise InputError(Problem(str(path), "there are no failures to fit", "mark failures with event = 1"))
    lifetimes = Lifetimes(
        rows["time_number"].to_numpy(), rows["event"].to_numpy(), rows["entry_number"].to_numpy(), False
    )
    fit = fit_weibull(lifetimes)
    few = (
        [f"Only {count(number, 'failure')}: too few to trust the fit or its intervals"]
        if (number := int(lifetimes.failed.sum())) < FEW_FAILURES
        else []
    )
    return [PartFit(lifetimes, fit, fit.shows_wear_out)], few + table.reading.warnings + table.reading.notices
