"""Turbines that cannot be planned, because the records give a part no age, or an impossible one."""

import re

import numpy as np
import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.problems import Problem
from pmmodel.model import ranges
from pmmodel.model.turbine import Bools
from pmmodel.reading.dates import looks_like_date
from pmmodel.reading.table import Table
from pmmodel.records.ages import UNKNOWN, Ages
from pmmodel.records.register import RUNNING, Register
from pmmodel.records.statuses import doubtful_turbines
from pmmodel.settings.load import Project

_STARTS = r"(?i)commis|betrieb|operat|start|since|online|service|install|connect"


def drop_ageless(register: Register, ages: Ages, project: Project) -> tuple[Ages, list[Problem]]:
    """One problem stands for all turbines, if the register has no dates and nothing else gives an age."""
    table, before, unknown = register.table, register.turbines["row"], ages.source == UNKNOWN
    running = int((table.rows["status"] == RUNNING).sum())
    if running and unknown.all() and not table.has("commissioned"):
        cause = (
            f"there is no column for commissioned, so nothing gives the age of a part on {count(running, 'turbine')}"
        )
        return ages, [table.header.problem(cause, _how_to_date(table, pl.lit(True)))]
    if (parts := _parts(table, unknown, project)) is not None:
        table.reject(parts != "", parts, "nothing gives the age of a part", _how_to_date(table, parts != ""))
    if (parts := _parts(table, ~unknown & (ages.months > ranges.AGE_MONTHS), project)) is not None:
        table.reject(
            parts != "", parts, f"a part is over the limit of {ranges.AGE_MONTHS} months old", "correct its dates"
        )
    after = table.drop_rejected()["row"]
    return ages if len(after) == len(before) else ages.of(before.is_in(after.implode()).to_numpy()), []


def _parts(table: Table, faulty: Bools, project: Project) -> pl.Expr | None:
    """The names of each running turbine's faulty parts, unless there are none."""
    if not faulty.any():
        return None
    names = np.full(len(faulty), "", dtype=object)
    for name, model in project.models.items():
        planned = ((table.rows["model"] == name) & (table.rows["status"] == RUNNING)).to_numpy()
        for slot, part in enumerate(model.names):
            names[planned & faulty[:, slot]] += f", {part}"
    table.rows = table.rows.with_columns(parts=pl.Series(list(names), dtype=pl.String).str.slice(2))
    return pl.col("parts") if names.any() else None


def _how_to_date(table: Table, turbines: pl.Expr) -> str:
    remedy = "add a commissioning date, a replacement or an age record, or set default_commissioned under [turbines]"
    if not table.has("commissioned") and (unused := table.unused_cells()):
        dated = [cells.name for cells in unused if any(map(looks_like_date, cells.drop_nulls().head(5)))]
        likely = sorted(dated, key=lambda title: not re.search(_STARTS, title))
        hint = (
            f"dates are in {some(map(repr, likely))}"
            if dated
            else f"it has {some((repr(own.name) for own in unused), 25)}"
        )
        remedy = f"{table.remedies.name_column('commissioned')} ({hint}); or {remedy}"
    return "; also, ".join([remedy, *doubtful_turbines(table, turbines)])
