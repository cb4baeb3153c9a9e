"""What `pmmodel fit` reports of a fleet."""

from dataclasses import dataclass

import numpy as np

from pmmodel.learning.estimate import LEARNED, PartEstimate, estimate_lifetimes
from pmmodel.learning.history import History
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings
from pmmodel.survival.belief import prior_around, weigh
from pmmodel.survival.monitoring_fit import MonitoringFit, fit_monitoring
from pmmodel.survival.weibull_fit import FEW_FAILURES, WeibullFit

FEW_ALARMS = 5


@dataclass(frozen=True)
class PartFit:
    history: History
    fit: WeibullFit
    basis: str  # `data`, `data and configured` or `configured`
    shows_wear_out: bool  # by the data alone
    monitoring: MonitoringFit | None


def fit_fleet(fleet: Fleet, settings: Settings, assume_original: bool = False) -> tuple[list[PartFit], list[str]]:
    found = estimate_lifetimes(fleet, settings, True, assume_original, trust_counts=True)
    return [_report(part) for part in found.parts], found.warnings


def _report(part: PartEstimate) -> PartFit:
    history = part.history
    if part.basis != LEARNED:
        fit = WeibullFit(history.part.shape, history.part.scale_months)
        return PartFit(history, fit, "configured", False, _monitoring(history, fit))
    (shape, scale), (shapes, scales) = part.belief.estimate.tolist(), part.belief.intervals.tolist()
    fit = WeibullFit(shape, scale, tuple(shapes), tuple(scales))
    ended = history.failures + int(history.on_alarm.sum())
    open_minded = prior_around(1, scale, 1, 2)
    wears_out = ended > 2 and weigh(history.evidence, open_minded, history.by_calendar).intervals[0, 0] > 1
    basis = "data" if ended >= FEW_FAILURES else "data and configured"
    return PartFit(history, fit, basis, bool(wears_out), _monitoring(history, fit))


def _monitoring(history: History, fit: WeibullFit) -> MonitoringFit | None:
    """From the parts that were watched after the findings begin. One of unknown age is taken as original."""
    if (start := history.alarms.history_since) is None:
        return None
    history = history.starting(start)
    spells, raised = history.spells, history.alarms.raised
    if history.alarmed.sum() < FEW_ALARMS:
        return None
    waited = np.where(history.alarmed, spells.until - raised, -1)
    known = ~history.unstated
    return fit_monitoring(
        fit.shape, fit.scale, (spells.until - spells.fitted)[known], history.has_failed[known], waited[known]
    )
