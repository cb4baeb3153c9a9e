"""Turbines that a planner keeps out of the plan, for a while or for good."""

import polars as pl

from pmmodel.common.months import Month, to_months
from pmmodel.reading.columns import Column
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.ages import places
from pmmodel.records.joins import join_turbines
from pmmodel.records.register import Register
from pmmodel.settings.load import Project
from pmmodel.settings.sources import Source

FOR_GOOD = 3000 * 12
HOLDS = pl.Schema({"turbine": pl.Int64, "not_before": pl.Int64, "reason": pl.String})
"""One row for each turbine on hold: no planned visit before that month, which may be FOR_GOOD."""

_COLUMNS = (
    headers.TURBINE_ID,
    headers.FARM,
    Column(
        "not_before", "date", names=("until", "hold until", "on hold until", "earliest"), vague_names=("date", "month")
    ),
    Column("reason", "text", names=("why", "comment", "note", "remarks")),
)


def read_holds(project: Project, source: Source, register: Register | None, month: Month) -> Table:
    table = Table(project.origin(source), source, [_COLUMNS], project.settings.timezone)
    join_turbines(table, register)
    table.read_dates("not_before", "enter the real date, or leave it empty for a hold with no end")
    table.reject(pl.col("note") == "year only", "not_before", "not_before is only a year", "write it as YYYY-MM")
    table.drop_rejected()
    table.rows = table.rows.with_columns(until=to_months(pl.col("not_before_date")).fill_null(FOR_GOOD))
    table.leave_out(pl.col("until") <= month, "the hold has ended")
    table.drop_rejected()
    return table


def collect_holds(table: Table | None, turbines: pl.DataFrame) -> pl.DataFrame:
    """Of a turbine's holds, the longest stands."""
    if table is None:
        return HOLDS.to_frame()
    place = pl.Series(places(turbines, table.rows["register_row"]))
    rows = table.rows.select("reason", turbine=place, not_before="until").filter(pl.col("turbine") >= 0)
    return (
        rows.sort("turbine", "not_before", "reason").unique("turbine", keep="last", maintain_order=True).select(*HOLDS)
    )
