"""What `pmmodel fit` reports of a fleet."""

from dataclasses import dataclass

import numpy as np

from pmmodel.learning.defects import possible_defects
from pmmodel.learning.estimate import estimate_lifetimes
from pmmodel.learning.estimates import LEARNED, PartEstimate, VariantEstimate
from pmmodel.learning.history import History
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings
from pmmodel.survival.belief import prior_around, weigh
from pmmodel.survival.monitoring_fit import MonitoringFit, fit_monitoring
from pmmodel.survival.weibull_fit import FEW_FAILURES, WeibullFit

FEW_ALARMS = 5


@dataclass(frozen=True)
class PartFit:
    """Of one variant of a component, or of all its parts where there are none."""

    title: str
    variant: str | None
    is_fitted_now: bool  # new parts are of this variant
    history: History
    fit: WeibullFit
    basis: str  # `data`, `data and configured` or `configured`
    shows_wear_out: bool  # by the data alone
    monitoring: MonitoringFit | None
    site_factors: dict[str, float]  # by farm, where they differ; of the component, like the next
    drift: float | None  # the factor in the last quarter


def fit_fleet(fleet: Fleet, settings: Settings, assume_original: bool = False) -> tuple[list[PartFit], list[str]]:
    found = estimate_lifetimes(fleet, settings, True, assume_original, trust_counts=True)
    fits = [_report(fleet, part, variant) for part in found.parts for variant in part.variants]
    return fits, [defect.warning for defect in possible_defects(fleet, found)] + found.warnings


def _report(fleet: Fleet, part: PartEstimate, variant: VariantEstimate) -> PartFit:
    history, names = variant.history, (variant.title, variant.name, variant is part.new)
    if part.basis != LEARNED:
        fit = WeibullFit(history.part.shape, history.part.scale_months)
        return PartFit(*names, history, fit, "configured", False, _monitoring(history, fit), {}, None)
    (shape, scale), (shapes, scales) = variant.belief.estimate.tolist(), variant.belief.intervals.tolist()
    fit = WeibullFit(shape, scale, tuple(shapes), tuple(scales))
    ended = history.failures + int(history.on_alarm.sum())
    open_minded = prior_around(1, scale, 1, 2)
    wears_out = ended > 2 and weigh(history.evidence, open_minded, history.by_calendar).intervals[0, 0] > 1
    basis = "data" if ended >= FEW_FAILURES else "data and configured"
    farms = np.unique(part.history.farm).tolist()
    sites = {fleet.farm_names[farm]: float(part.sites.factor[farm]) for farm in farms} if part.sites else {}
    drift = float(part.drift.past[-1]) if part.drift else None
    return PartFit(*names, history, fit, basis, bool(wears_out), _monitoring(history, fit), sites, drift)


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
