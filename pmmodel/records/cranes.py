"""Cranes that are booked already."""

import polars as pl

from pmmodel.common.months import Month, to_months
from pmmodel.common.names import id_key
from pmmodel.common.problems import nearest
from pmmodel.reading.columns import Column
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.register import NO_FARM, Register
from pmmodel.settings.load import Project
from pmmodel.settings.sources import Source

CRANES = pl.Schema({"farm": pl.String, "month": pl.Int64})
"""One row for each farm and month with a booked crane, from the plan month on."""

_COLUMNS = (
    headers.FARM,
    Column("month", "date", True, ("crane month", "booked for", "arrival", "arrives", "start date"), ("date", "start")),
)


def read_cranes(project: Project, source: Source, register: Register | None, month: Month) -> Table:
    table = Table(project.origin(source), source, [_COLUMNS], project.settings.timezone)
    table.require("month")
    table.read_dates("month")
    table.reject(pl.col("note") == "year only", "month", "month is only a year", "write it as YYYY-MM")
    farms = register.turbines["farm"].unique().sort().to_list() if register else []
    spelling = {id_key(name): name for name in farms}
    only = farms[0] if len(farms) == 1 else NO_FARM if NO_FARM in farms else None
    named = table.lookup("farm", lambda name: spelling.get(id_key(name)), pl.String)
    site = pl.when(pl.col("farm").is_null()).then(pl.lit(only, pl.String)).otherwise(named)
    table.rows = table.rows.with_columns(site=site, comes=to_months(pl.col("month_date")))
    table.leave_out(pl.col("comes") < month, "the month has passed")
    if register:
        table.reject(pl.col("site").is_null(), "farm", "no turbine belongs to this farm", nearest("", farms))
        for name, model in register.turbines.select("farm", "model").unique().group_by("farm").agg("model").rows():
            closed = set.intersection(*(set(project.models[own].closed_months) for own in model))
            closed |= set(project.settings.farms.get(name, project.settings.farm_defaults).closed_months)
            in_closed = (pl.col("site") == name) & (pl.col("comes") % 12 + 1).is_in(sorted(closed))
            if closed and name in table.rows["site"]:
                table.reject(in_closed, "month", "the farm is closed in that month", "move it, or change closed_months")
    table.drop_rejected()
    return table


def collect_cranes(table: Table) -> pl.DataFrame:
    return table.rows.select(farm="site", month="comes").unique().sort("farm", "month")
