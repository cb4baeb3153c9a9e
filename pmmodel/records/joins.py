"""Match the rows of a log or age table to the register's turbines and their models' parts."""

import polars as pl

from pmmodel.common.display import some
from pmmodel.reading.table import Table
from pmmodel.records.naming import find_slots, tally
from pmmodel.records.register import Register
from pmmodel.settings.load import Project

_FILTERED_OUT = "turbine left out of the register"


def join_turbines(table: Table, register: Register | None, ignore_unknown: bool = False) -> None:
    """Add the turbine's `register_row`, `model` and dates. Without a register, they are null."""
    facts = {
        "register_row": pl.Int64,
        "model": pl.String,
        "commissioned": pl.Int64,
        "status": pl.String,
        "end_of_life": pl.Int64,
    }
    rows = table.rows.with_columns(key=pl.col("turbine_id").str.to_lowercase())
    if register is None:
        table.rows = rows.with_columns(
            pl.lit(None, dtype).alias(name) for name, dtype in facts.items() if name not in rows.columns
        )
        return
    turbines = register.turbines.rename({"row": "register_row"}).select("key", *facts)
    table.rows = rows.join(turbines, on="key", how="left", maintain_order="left")
    if table.has("farm"):
        _compare_farms(table, register)
    if not table.rows["register_row"].null_count():
        return
    unknown = pl.col("register_row").is_null()
    table.leave_out(unknown & register.lists(pl.col("key")), _FILTERED_OUT)
    if ignore_unknown:
        if len(names := table.rows.filter(unknown)["turbine_id"]):
            table.reading.notices.append(f"turbines ignored on purpose: {tally(names)}")
        table.leave_out(unknown, "unknown turbine, ignored on purpose")
    remedy = f"use an id from {register.table.source.path}, with its leading zeros"
    if hasattr(table.source, "ignore_unknown_turbines"):
        remedy += ", or set ignore_unknown_turbines = true in this table's section"
    table.reject(unknown, "turbine_id", "unknown turbine", remedy)


def warn_if_unused(table: Table) -> None:
    if table.reading.rows_read and not table.reading.rows_used:
        table.reading.warnings.append(f"no row is used ({table.reading.reasons}), so the plan knows nothing from it")


def _compare_farms(table: Table, register: Register) -> None:
    """Farms number their turbines alike, so a row of another of the register's farms is not this turbine's."""
    farm, listed = pl.col("farm").str.to_lowercase(), register.table.unfiltered
    key = pl.col("turbine_id").str.to_lowercase()
    own = register.turbines.select(register_row="row", own_farm=farm)
    table.rows = table.rows.join(own, on="register_row", how="left", maintain_order="left")
    elsewhere = farm.is_in(listed.select(farm).to_series().unique().implode()) & (farm != pl.col("own_farm"))
    if table.rows.select(elsewhere.any()).item():
        pair = pl.concat_str(farm, key, separator="\n")
        table.leave_out(elsewhere & pair.is_in(listed.select(pair).to_series().implode()), _FILTERED_OUT)
        table.reject(elsewhere, "farm", "the register has this turbine at another farm", "correct either file")


def join_components(table: Table, project: Project, ignore_unknown: bool) -> None:
    """Add `slot`, the place of each row's `component` in its turbine's model."""
    table.require("component")
    slot = find_slots(table, project, "component")
    table.rows = table.rows.with_columns(slot=slot)
    if "fixed:component" in table.rows.columns:
        fixed = find_slots(table, project, "fixed:component")
        cause, remedy = "the row names another component than the one stated for the file", "leave it out with `drop`"
        table.reject(pl.col("slot") != fixed, "component", cause, remedy)
        if len(others := table.rows.filter(pl.col("slot").is_null() & fixed.is_not_null())["component"]):
            table.reading.notices.append(f"taken as the stated component: {tally(others.str.slice(0, 60))}")
        table.rows = table.rows.with_columns(slot=fixed, component="fixed:component")
    unknown = pl.col("slot").is_null() & pl.col("model").is_not_null() & pl.col("component").is_not_null()
    if not len(names := table.rows.filter(unknown)["component"]):
        return
    if ignore_unknown:
        table.reading.notices.append(f"components ignored on purpose: {tally(names, 30)}")
        table.leave_out(unknown, "unknown component, ignored on purpose")
        return
    known = project.component_names
    remedy = (
        f"the turbine's model lacks {tally(names, 30)}; use one of {some(known, 30)}, add the name to a "
        "component's `aliases` or `patterns`, or set ignore_unknown_components = true in this table's section"
    )
    table.reject(unknown, "component", "unknown component", remedy)
