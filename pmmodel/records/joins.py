"""Match the rows of a log or age table to the register's turbines and their models' parts."""

from collections import Counter
from collections.abc import Callable, Sequence

import polars as pl

from pmmodel.common.display import commonest, count, some
from pmmodel.common.names import loose_id
from pmmodel.reading.header import Schema
from pmmodel.reading.table import Table
from pmmodel.records.naming import counted, doubtful_matches, find_slots, names_a_part, tally
from pmmodel.records.register import Register
from pmmodel.settings.load import Project
from pmmodel.settings.sources import PartSource

_FILTERED_OUT = "turbine left out of the register"
_MOST_IGNORED = 12


def part_table(
    project: Project, source: PartSource, schemas: Sequence[Schema], sift: Callable[[Table], None] | None = None
) -> Table:
    """Without the rows that the settings say to ignore, whatever else is wrong with them."""

    def pass_over(table: Table) -> None:
        if source.turbine_pattern:
            table.rows = table.rows.with_columns(cut_id(pl.col("turbine_id"), source.turbine_pattern))
        if source.ignore_unknown_components:
            ignore_other_parts(table, project)
        if source.ignore_unknown_turbines:
            ignore(table, pl.col("turbine_id").is_null() & ~pl.col("overflow"), "turbine_id", "turbine")
        if sift:
            sift(table)

    return Table(project.origin(source), source, schemas, project.settings.timezone, sift=pass_over)


def cut_id(ids: pl.Expr, pattern: str) -> pl.Expr:
    """An id that does not fit the pattern stays whole."""
    return ids.str.extract(f"(?i){pattern}").fill_null(ids)


def ignore_other_parts(table: Table, project: Project) -> None:
    if "component" in table.rows.columns and "fixed:component" not in table.rows.columns:
        ignore(table, ~names_a_part(table, project) & ~pl.col("overflow"), "component", "component")


def ignore(table: Table, unknown: pl.Expr, column: str, noun: str) -> None:
    """Leave out the rows of an unknown turbine or component, under one notice for each noun."""
    texts, reading = counted(table.rows.filter(unknown)[column]), table.reading
    if table.leave_out(unknown, f"unknown {noun}, ignored on purpose"):
        (so_far := reading.ignored.setdefault(f"{noun}s", Counter())).update(texts)
        start = f"{noun}s ignored on purpose: "
        reading.notices = [notice for notice in reading.notices if not notice.startswith(start)]
        reading.notices.append(start + commonest(so_far, _MOST_IGNORED))


def register_keys(table: Table, column: str, register: Register | None) -> pl.Expr:
    """The register's key for each id. One that it lacks may differ in what separates its words and numbers."""
    key = pl.col(column).str.to_lowercase()
    if register is None:
        return key
    known = pl.concat([register.known_keys, register.turbines["key"]])
    if not len(others := table.rows.select(key.filter(~key.is_in(known.implode())).unique()).to_series()):
        return key
    spellings: dict[str, str | None] = {}
    for own in known.drop_nulls().unique():
        loose = loose_id(own)
        spellings[loose] = None if loose in spellings else own
    if not (found := {other: own for other in others.sort() if (own := spellings.get(loose_id(other)))}):
        return key
    other, own = next(iter(found.items()))
    table.reading.notices.append(f"{count(len(found), 'id')} matched in another spelling, such as {other!r} to {own!r}")
    return key.replace(found)


def join_turbines(table: Table, register: Register | None, ignore_unknown: bool = False) -> None:
    """Add the turbine's `register_row`, `model` and dates. Without a register, they are null."""
    facts = {
        "register_row": pl.Int64,
        "model": pl.String,
        "commissioned": pl.Int64,
        "status": pl.String,
        "end_of_life": pl.Int64,
    }
    rows = table.rows.with_columns(key=register_keys(table, "turbine_id", register))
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
        ignore(table, unknown, "turbine_id", "turbine")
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
        pairs = listed.select(pl.concat_str(farm, key, separator="\n")).to_series().implode()
        table.leave_out(elsewhere & pl.concat_str(farm, "key", separator="\n").is_in(pairs), _FILTERED_OUT)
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
            table.reading.notices.append(f"taken as the stated component: {tally(others)}")
        table.reading.matched.clear()  # the stated component decides, and no pattern
        table.rows = table.rows.with_columns(slot=fixed, component="fixed:component")
    unknown = pl.col("slot").is_null() & pl.col("model").is_not_null() & pl.col("component").is_not_null()
    settle_components(table, project, unknown, ignore_unknown)


def settle_components(table: Table, project: Project, unknown: pl.Expr, ignore_unknown: bool) -> None:
    """Ignore or reject the rows of `unknown` components, and doubt what the patterns found."""
    table.reading.warnings += doubtful_matches(table, project)
    if ignore_unknown:
        ignore(table, unknown, "component", "component")
    remedy = (
        f"the model lacks {tally(table.rows.filter(unknown)['component'], 3)}; use one of "
        f"{some(project.component_names, 12)}, add the name to a component's `aliases` or `patterns`, or set "
        "ignore_unknown_components = true in this table's section"
    )
    table.reject(unknown, "component", "unknown component", remedy)
