"""Each part's age, from the newest evidence: an age record, a replacement, or else commissioning."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pmmodel.common.months import Month
from pmmodel.model.turbine import Ints

AGE_SOURCES = ("commissioning", "replacement", "age_record", "estimated")
UNKNOWN, COMMISSIONING, REPLACEMENT, AGE_RECORD, ESTIMATED = -1, 0, 1, 2, 3


@dataclass(frozen=True)
class Ages:
    """[turbine, slot], as wide as the model with most parts."""

    months: Ints
    source: NDArray[np.int8]
    installed: Ints  # the month in which the part went in, which for a used one is later than its age says
    contradicted: int  # age records older than a replacement logged before them allows

    def of(self, turbines: NDArray[np.bool_]) -> "Ages":
        return Ages(self.months[turbines], self.source[turbines], self.installed[turbines], self.contradicted)


def places(turbines: pl.DataFrame, register_rows: pl.Series) -> Ints:
    """Where each of the register's rows stands in `turbines`, or -1."""
    rows, wanted = turbines["row"].to_numpy(), register_rows.to_numpy()
    place = np.full(max(rows.max(initial=0), wanted.max(initial=0)) + 1, -1)
    place[rows] = np.arange(len(rows))
    found: Ints = place[wanted]
    return found


def work_out_ages(
    turbines: pl.DataFrame, slots: int, replacements: pl.DataFrame, records: pl.DataFrame | None, month: Month | Ints
) -> Ages:
    def newest(rows: pl.DataFrame, values: pl.Expr) -> Ints:
        found = np.full((turbines.height, slots), -1)
        cells = places(turbines, rows["register_row"]) * slots + rows["slot"].to_numpy()
        np.maximum.at(found.reshape(-1), cells, rows.select(values).to_series().to_numpy())
        return found

    commissioned = turbines["commissioned"].fill_null(-1).to_numpy()[:, None]
    # Packed into one number, the newest row is the greatest.
    replaced, used = np.divmod(newest(replacements, pl.col("month") * 10_000 + pl.col("age_when_fitted")), 10_000)
    installed = np.maximum(replaced, commissioned)
    fitted = installed - used * (replaced >= 0)
    source = np.where(replaced >= 0, REPLACEMENT, np.where(installed >= 0, COMMISSIONING, UNKNOWN)).astype(np.int8)
    contradicted = 0
    if records is not None:
        held, age = np.divmod(newest(records, pl.col("month") * 10_000 + pl.col("age")), 10_000)
        # A part may be older than its turbine, so a record from the month of commissioning still counts.
        is_newest = (held > installed) | ((held == installed) & (replaced < 0) & (age > 0) & (held >= 0))
        contradicted = int((is_newest & (replaced >= 0) & (held - 1 - age < fitted - 1)).sum())
        fitted = np.where(is_newest, held - 1 - age, fitted)
        installed, source[is_newest] = np.maximum(fitted, replaced), AGE_RECORD
    return Ages(month - 1 - fitted, source, installed, contradicted)
