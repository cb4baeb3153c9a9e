"""Rows of the tables for parts that have an estimate of remaining life.

Such a part has its own hazard, and so its own b: F(r, this part, the others new) − W(r), built upward in r like
the rest. It raises no alarm, and the part fitted after it is an ordinary one.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pmmodel.jit.compiling import kernel
from pmmodel.model import ranges
from pmmodel.model.alarms import estimate_hazard
from pmmodel.model.findings import Findings
from pmmodel.model.sweep import Buffers, least_choice, new_buffers
from pmmodel.model.tables import FIRST_ESTIMATE, QUIET, Tables
from pmmodel.model.turbine import Ints, require_between, require_whole


class LifeEstimate(NamedTuple):
    """At this age, with this many months of its turbine's life left, a part has survived some months of an estimate."""

    part: int
    age: int
    months_left: int
    median: float
    months_survived: int = 0


def with_estimates(tables: Tables, estimates: Iterable[tuple[int, int, int, float, int]]) -> Tables:
    """Filled tables, with a row added for each `LifeEstimate` after those that they have. No big array is copied."""
    added = [LifeEstimate(*fields) for fields in estimates]
    if not added:
        return tables
    tables.require_takes_findings()
    hazard = np.zeros((len(added), tables.horizon + 1))
    for row, (part, age, months_left, median, survived) in zip(hazard, added, strict=True):
        require_whole("an estimate's part", part, 0, len(tables.shape) - 1)
        require_whole("an estimate's months left", months_left, 1, tables.horizon)
        require_whole("an estimate's age", age, 0, tables.oldest - months_left)
        require_whole("an estimate's months survived", survived, 0, 100 * ranges.AGE_MONTHS)
        require_between("months_to_failure", median, *ranges.MONTHS_TO_FAILURE)
        row[-1 - months_left :] = estimate_hazard(median, survived + np.arange(months_left + 1))
    first = len(tables.estimates)
    tables = tables._replace(
        estimates=np.concatenate([tables.estimates, added]),
        estimate_hazard=np.concatenate([tables.estimate_hazard, hazard]),
        estimate_virtual=np.concatenate([tables.estimate_virtual, np.zeros_like(hazard)]),
    )
    _fill_rows(tables, first, np.zeros((3, len(tables.shape)), dtype=np.int64), new_buffers(tables))
    return tables


def with_findings(tables: Tables, ages: Ints, months_left: Ints, findings: Findings) -> tuple[Tables, Ints]:
    """Tables that hold these turbines' estimates, and each part's condition in them."""
    conditions = findings.alarmed.astype(np.int64)
    turbine, part = np.nonzero(~np.isnan(findings.months_to_failure))
    conditions[turbine, part] = FIRST_ESTIMATE + len(tables.estimates) + np.arange(len(part))
    fields = part, ages[turbine, part], months_left[turbine], findings.months_to_failure[turbine, part], 0 * part
    rows = zip(*(field.tolist() for field in fields), strict=True)
    return with_estimates(tables, rows), conditions


@kernel
def _fill_rows(tables: Tables, first: int, scratch: Ints, curve: Buffers) -> None:
    ages, conditions, no_leads = scratch[0], scratch[1], scratch[2]
    for row in range(first, len(tables.estimates)):
        part, age, months_left = (
            int(tables.estimates[row, 0]),
            int(tables.estimates[row, 1]),
            int(tables.estimates[row, 2]),
        )
        for left in range(1, months_left + 1):
            ages[part], conditions[part] = age + months_left - left, FIRST_ESTIMATE + row
            least = least_choice(tables, ages, conditions, left, no_leads, curve)[1]
            tables.estimate_virtual[row, left] = least - tables.renewed[left]
        ages[part], conditions[part] = 0, QUIET
