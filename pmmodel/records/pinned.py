"""Work that a planner has fixed."""

import re
from dataclasses import dataclass

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import Month, to_months
from pmmodel.common.names import word_key
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.ages import Ages
from pmmodel.records.joins import join_turbines
from pmmodel.records.register import PAST_END_OF_LIFE, RUNNING, Register
from pmmodel.settings.load import Project
from pmmodel.settings.sources import Source

_DONE_EARLY_MONTHS = 12  # a part replaced this long before its pin was the pinned work


@dataclass(frozen=True)
class Pin:
    turbine: int  # its place in the fleet
    month: Month  # before the plan month if it is overdue
    slots: frozenset[int]
    file: str
    rows: tuple[int, ...]


def read_pinned(project: Project, source: Source, register: Register | None, month: Month) -> Table:
    table = Table(project.origin(source), source, [headers.PINNED], project.settings.timezone)
    join_turbines(table, register)
    table.require("month")
    table.require("components")
    table.read_dates("month")
    table.reject(pl.col("note") == "year only", "month", "month is only a year", "write it as YYYY-MM")
    slots = [_slots(project, model, text) for model, text in table.rows.select("model", "components").iter_rows()]
    table.rows = table.rows.with_columns(
        pl.Series("slots", slots, pl.List(pl.Int64)), visit=to_months(pl.col("month_date"))
    )
    known = some(project.component_names, 30)
    table.reject(
        pl.col("slots").is_null(),
        "components",
        "unknown component",
        f"list parts of the turbine's model ({known}), with commas between",
    )
    ahead = pl.col("visit") >= month
    outside = (pl.col("visit") <= pl.col("commissioned")) | (pl.col("visit") > pl.col("end_of_life"))
    table.reject(
        ahead & outside,
        "month",
        "the turbine is not running in that month",
        "correct the month or the register",
    )
    table.drop_rejected()
    table.leave_out(~ahead & (pl.col("status") == PAST_END_OF_LIFE), "turbine past end of life")
    if early := table.leave_out(pl.col("status") != RUNNING, "turbine not commissioned yet"):
        table.reading.notices.append(f"{count(early, 'pinned visit')} not used until the turbine is commissioned")
    table.drop_rejected()
    return table


def _slots(project: Project, model: str | None, text: str | None) -> list[int] | None:
    if model is None or text is None:
        return []  # reported already
    slots = project.settings.models[model].slots
    if word_key(text) in slots:
        return [slots[word_key(text)]]
    names = [word_key(name) for name in re.split(r"[,;+|]", text) if name.strip()]
    return [slots[name] for name in names] if names and set(names) <= set(slots) else None


def collect_pins(table: Table, turbines: pl.DataFrame, ages: Ages, month: Month) -> list[Pin]:
    """One pin for each turbine and month, in that order. A past one stays, for the parts that no record shows done."""
    rows = table.rows.join(turbines.select(register_row="row", turbine=pl.int_range(pl.len())), on="register_row")
    visits = rows.group_by("turbine", "visit").agg("slots", pl.col("row").sort()).sort("turbine", "visit")
    pins = []
    for turbine, visit, lists, numbers in visits.iter_rows():
        slots = {slot for listed in lists for slot in listed}
        if visit < month:
            slots = {slot for slot in slots if ages.installed[turbine, slot] < visit - _DONE_EARLY_MONTHS}
        if slots:
            pins.append(Pin(turbine, visit, frozenset(slots), table.source.path, tuple(numbers)))
    return pins
