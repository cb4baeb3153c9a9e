"""The chance that parts fail if nothing is done, whatever alarms they raise on the way."""

import numpy as np
from numpy.typing import ArrayLike

from pmmodel.model.alarms import Chances, estimate_hazard, first_failure, monthly_chances, without_alarms
from pmmodel.model.lifetime import failure_chance
from pmmodel.model.tables import ALARMED, FIRST_ESTIMATE, QUIET, Tables
from pmmodel.model.turbine import Floats, Ints


def chance_of_failing(tables: Tables, ages: Ints, months: ArrayLike, conditions: Ints | None = None) -> Floats:
    """Within `months`, for [turbine, part] ages. `months` broadcasts against them, and may pass end of life."""
    conditions = np.zeros_like(ages) if conditions is None else conditions
    tables.require_conditions(conditions, ages)
    ages, within, conditions = np.broadcast_arrays(ages, np.asarray(months, dtype=np.int64), conditions)
    chances = np.empty(ages.shape)
    lifetimes = [(j, QUIET, tables.shape[j], tables.scale[j]) for j in range(len(tables.shape))]
    lifetimes += [
        (int(own[0]), -tables.first_variant_row - i, own[1], own[2]) for i, own in enumerate(tables.other_variants)
    ]
    for j, quiet, shape, scale in lifetimes:
        detection, warning = tables.detection[j], tables.warning[j]
        own = slice(None) if quiet == QUIET else np.flatnonzero(conditions[:, j] == quiet)
        chances[own, j] = failure_chance(shape, scale, ages[own, j], within[own, j])
        for condition in [quiet] * bool(detection) + [ALARMED] * (quiet == QUIET):
            if not len(rows := np.flatnonzero((conditions[:, j] == condition) & (within[:, j] > 0))):
                continue
            starts, start_of = np.unique(ages[rows, j], return_inverse=True)
            ahead = starts[:, None] + np.arange(within[rows, j].max())
            by_age = monthly_chances(shape, scale, detection, warning, np.arange(ahead.max() + 1))
            months_ahead = Chances._make(values[ahead] for values in by_age)
            failures = first_failure(without_alarms(months_ahead.alarmed_fails) if condition > QUIET else months_ahead)
            chances[rows, j] = np.minimum(failures.cumsum(axis=1), 1)[start_of, within[rows, j] - 1]
    estimated = conditions >= FIRST_ESTIMATE
    _, age, _, median, survived = tables.estimates[conditions[estimated] - FIRST_ESTIMATE].T
    chances[estimated] = estimate_hazard(median, survived + ages[estimated] - age, within[estimated])
    return chances


def no_failure_by_month(tables: Tables, ages: Ints, months: int, conditions: Ints | None = None) -> Floats:
    """For one turbine, entry k − 1 is the chance that no part has failed by the end of month k."""
    ahead = np.arange(1, months + 1)[:, None]
    failing = chance_of_failing(tables, ages[None], ahead, None if conditions is None else conditions[None])
    return np.asarray(np.prod(1 - failing, axis=1))
