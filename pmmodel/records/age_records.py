"""Age records: one row for each part, or one column for each component."""

from dataclasses import dataclass

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import Month, label, to_months
from pmmodel.common.names import word_key
from pmmodel.model import ranges
from pmmodel.reading.columns import OTHER_UNITS, Column
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.joins import join_components, join_turbines, part_table, warn_if_unused
from pmmodel.records.register import Register
from pmmodel.settings.load import Project
from pmmodel.settings.sources import PartSource

_LONG = (headers.PART_TURBINE, headers.PART, headers.AGE, headers.AS_OF, headers.FARM, headers.AGE_UNIT)


@dataclass(frozen=True)
class AgeRecords:
    table: Table
    records: pl.DataFrame  # register_row, slot, and the `age` at the start of `month`
    undated: bool


def read_ages(project: Project, source: PartSource, register: Register | None, month: Month) -> AgeRecords:
    parts = _component_columns(project)
    wide = (headers.PART_TURBINE, headers.AS_OF, headers.FARM, headers.AGE_UNIT, *parts.values())
    table = part_table(project, source, [_LONG] if source.component else [_LONG, wide])
    join_turbines(table, register, source.ignore_unknown_turbines)
    table.read_dates("as_of")
    other_unit = pl.col("age_unit").str.contains(f"^(?:{OTHER_UNITS})$")
    table.reject(other_unit, "age_unit", "the age is not in months", "give it in months")
    # An age on a month's last day is the age at the start of the next.
    held = to_months(pl.col("as_of_date") + pl.duration(days=1)).fill_null(month)
    table.rows = table.rows.with_columns(month=held)
    if table.has("component"):
        join_components(table, project, source.ignore_unknown_components)
        table.require("age_months")
        table.read_numbers("age_months", 0, ranges.AGE_MONTHS)
        _reject_contradictions(table, ["slot"], ["age_months_number"])
    else:
        parts = {name: column for name, column in parts.items() if table.has(column.name)}
        _check_wide(table, project, parts, source.ignore_unknown_components)
    table.drop_rejected()
    if later := table.leave_out(pl.col("month") > month, "dated after the start of the plan month"):
        table.reading.notices.append(f"{count(later, 'age record')} from after the start of {label(month)} not used")
    rows = table.drop_rejected()
    if not later:
        warn_if_unused(table)

    if table.has("component"):
        records = rows.select("register_row", "slot", "month", age="age_months_number")
    else:
        records = pl.concat(
            rows.select("register_row", _slot(project, name), "month", age=f"{column.name}_number").drop_nulls()
            for name, column in parts.items()
        )
    if fractions := records.filter(pl.col("age") % 1 != 0).height:
        table.reading.notices.append(f"{count(fractions, 'age')} rounded to whole months")
    records = records.with_columns((pl.col("age") + 0.5).floor().cast(pl.Int64))
    return AgeRecords(table, records, undated=rows["as_of"].null_count() > 0)


def _component_columns(project: Project) -> dict[str, Column]:
    names: dict[str, list[str]] = {}
    for model in project.settings.models.values():
        for name, part in model.components.items():
            same = next((known for known in names if word_key(known) == word_key(name)), name)
            names.setdefault(same, []).extend([name, *part.aliases])
    forms = ("{}", "{} age", "age {}", "{} age months", "{} months", "age months {}")
    return {
        name: Column(
            name,
            "number",
            names=tuple(form.format(alias) for alias in aliases for form in forms),
            in_months=True,
            one_of="ages",
        )
        for name, aliases in names.items()
    }


def _slot(project: Project, component: str) -> pl.Expr:
    slots = {name: model.slots.get(word_key(component)) for name, model in project.settings.models.items()}
    return pl.col("model").replace_strict(slots, default=None, return_dtype=pl.Int64).alias("slot")


def _check_wide(table: Table, project: Project, parts: dict[str, Column], ignore_unknown: bool) -> None:
    for name in parts:
        table.read_numbers(name, 0, ranges.AGE_MONTHS)
        if not ignore_unknown:
            lacking = pl.col(name).is_not_null() & pl.col("model").is_not_null() & _slot(project, name).is_null()
            table.reject(lacking, name, f"the turbine's model has no component {name}", "leave the cell empty")
    _reject_contradictions(table, [], [f"{name}_number" for name in parts])
    if table.reading.unused_columns and not ignore_unknown:
        table.reading.warnings.append(
            f"columns that name no component are not used: {some(table.reading.unused_columns)}; "
            "add them to `aliases`, or set ignore_unknown_components = true"
        )


def _reject_contradictions(table: Table, part: list[str], ages: list[str]) -> None:
    same = ["register_row", *part, "month"]
    known = pl.all_horizontal(pl.col(same).is_not_null())
    if table.rows.select(same).is_duplicated().any():
        differs = pl.any_horizontal(pl.col(age).drop_nulls().n_unique().over(same) > 1 for age in ages)
        remedy = "keep one, or date them with an as_of column"
        table.reject(known & differs, pl.lit(None, pl.String), "duplicate rows give one part different ages", remedy)
