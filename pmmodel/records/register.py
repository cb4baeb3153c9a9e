"""The register: which turbines there are, of which model, and how long each has left."""

from dataclasses import dataclass

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import Month, label, parse_month, to_months
from pmmodel.common.names import id_key, model_key
from pmmodel.common.problems import InputError
from pmmodel.model import ranges
from pmmodel.reading.columns import Column
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.counts import expand_counts, unused_counts
from pmmodel.records.naming import find_models, tally
from pmmodel.records.statuses import doubtful_turbines
from pmmodel.records.variants import read_built_with, variant_columns
from pmmodel.settings.load import Project

NO_FARM = "(no farm)"
RUNNING, PAST_END_OF_LIFE, NOT_COMMISSIONED = "running", "past_end_of_life", "not_commissioned"

_PUBLIC = (
    "row",
    "turbine_id",
    "key",
    "farm",
    "model",
    "status",
    "commissioned",
    "end_of_life",
    "months_left",
    "retired",
    "rated_mw",
    "built_with",
)
_ASSUMED = ("other_model", "undated", "timeless", "extended", "homeless")


@dataclass(frozen=True)
class Register:
    table: Table
    known_keys: pl.Series  # also of turbines that a filter or a fault left out
    expanded_keys: pl.Series  # of rows that stand for several turbines, and so name none

    @property
    def turbines(self) -> pl.DataFrame:
        return self.table.rows

    def lists(self, key: pl.Expr) -> pl.Expr:
        """Whether the file has the turbine, though the fleet does not."""
        left_out = self.known_keys.filter(~self.known_keys.is_in(self.expanded_keys.implode()))
        listed = key.is_in(left_out.implode())
        if self.table.has("count"):
            rows_left_out = left_out.filter(~left_out.is_in(self.turbines["key"].implode()))
            listed |= key.str.replace(r"-\d+$", "").is_in(rows_left_out.implode())
        return listed


def read_register(project: Project, month: Month) -> Register:
    source = project.settings.turbines
    schema = headers.REGISTER[1:] if source.ids_from_rows else headers.REGISTER
    table = Table(project.origin(source), source, [(*schema, *variant_columns(project))], project.settings.timezone)
    key = pl.col("turbine_id").str.to_lowercase().alias("key")
    if source.ids_from_rows:
        ids = pl.format("row-{}", "row").alias("turbine_id")
        table.rows, table.unfiltered = table.rows.with_columns(ids), table.unfiltered.with_columns(ids)
        table.reading.notices.append("turbines are called after their rows, so add new ones at the end only")
    table.rows = table.rows.with_columns(key)
    _reject_duplicates(table)
    _assign_models(table, project)
    _read_ratings(table, project)
    read_built_with(table, project)
    _read_life(table, project, month)
    expanded = expand_counts(table) if table.has("count") else pl.Series(dtype=pl.String)
    table.drop_rejected()
    # One spelling for each farm, and the project file's where it has one.
    spelling = {id_key(name): name for name in table.rows["farm"].drop_nulls().unique().sort(descending=True)}
    spelling |= {id_key(name): name for name in project.settings.farms}
    farm = table.lookup("farm", lambda name: spelling[id_key(name)], pl.String).fill_null(NO_FARM)
    table.rows = (
        table.rows.with_columns(farm, homeless=pl.col("farm").is_null()).select(*_PUBLIC, *_ASSUMED).sort("key")
    )
    return Register(table, table.unfiltered.select(key).to_series(), expanded)


def finish_register(register: Register, project: Project) -> None:
    """Say what was assumed, now that it is known which turbines are in the fleet."""
    table, source = register.table, project.settings.turbines
    rows, warnings = table.rows, table.reading.warnings
    undated, timeless, extended, homeless = (int(rows[name].sum()) for name in _ASSUMED[1:])
    if (others := rows.filter(pl.col("other_model").is_not_null())).height:
        warnings.append(
            f"{count(others.height, 'turbine')} planned as {others['model'][0]!r}, since their model is not under "
            f"[models] by name, alias or pattern: {tally(others['other_model'])}"
        )
    if undated and source.default_commissioned:
        assumed = label(parse_month(source.default_commissioned))
        warnings.append(f"{count(undated, 'turbine')} without a real commissioning date taken as {assumed}")
    if timeless:
        warnings.append(
            f"{count(timeless, 'turbine')} with neither commissioned nor end_of_life planned for a whole life from now"
        )
    if extended:
        table.reading.notices.append(f"min_months_left plans {count(extended, 'turbine')} beyond their end of life")
    if 0 < homeless < rows.height:
        warnings.append(f"no farm, and so no farm's limits, for {count(homeless, 'turbine')}")
    warnings += doubtful_turbines(table, pl.col("retired").is_null() & (pl.col("status") != NOT_COMMISSIONED))
    warnings += unused_counts(table)
    table.rows = rows.select(_PUBLIC)


def _reject_duplicates(table: Table) -> None:
    """Of rows that say the same, the first stands. Of rows that differ, none can be trusted."""
    if table.rows["key"].n_unique() == table.rows.height:
        return
    facts = pl.struct("farm", "model", "commissioned", "end_of_life", "count")
    repeated = ~pl.col("key").is_first_distinct() | (facts.n_unique().over("key") > 1)
    first = pl.col("row").min().over("key")
    table.rows = table.rows.with_columns(repeated=repeated, first=first)
    shown = pl.when(pl.col("row") != pl.col("first")).then(pl.format("also in row {}", "first"))
    remedy = "keep one row for each turbine; if ids repeat between farms, list both columns under `columns`"
    table.reject(pl.col("repeated"), shown, "duplicate turbine_id", remedy)


def _assign_models(table: Table, project: Project) -> None:
    """Also adds `other_model`: the name in the file, where the default model stands in for it."""
    names = {model_key(name): name for name in project.models}
    default = project.settings.turbines.default_model
    if default is None and not table.has("model") and len(names) > 1:
        cause = "there is no model column, and the project has several models"
        remedy = f"add it, or {table.remedies.name_column('model')}, or set default_model under [turbines]"
        raise InputError(table.header.problem(cause, remedy), *table.reading.bad_rows)
    # A national register names the maker's type, whether or not the project tells types apart.
    is_borrowed = "model" not in table.source.columns and (
        headers.MODEL.rank(table.reading.columns.get("model", "")) == Column.BORROWED
    )
    if default is None and len(names) == 1 and (is_borrowed or not table.has("model")):
        default = next(iter(names))
    listed = find_models(table, project)
    other = pl.when(listed.is_null()).then("model")
    if default is None:
        remedy = (
            f"use one of {some(names.values())}, add it under [models] or to a model's `aliases` or `patterns`, "
            "or set default_model under [turbines]"
        )
        table.reject(other.is_not_null(), "model", "unknown model", remedy)
        table.reject(pl.col("model").is_null(), "model", "model is empty", remedy)
    stand_in = pl.lit(default and names[model_key(default)], pl.String)
    table.rows = table.rows.with_columns(model=listed.fill_null(stand_in), other_model=other)


def _read_ratings(table: Table, project: Project) -> None:
    """Only scheduled repairs use them, so other projects are not troubled by a bad one."""
    ratings = {name: model.rated_mw for name, model in project.settings.models.items()}
    rating = pl.col("model").replace_strict(ratings, default=None, return_dtype=pl.Float64)
    if project.settings.is_scheduled:
        for name, per_mw in [("rated_kw", 1000), ("rated_mw", 1)]:
            table.read_numbers(name, 0, 1e9)
            stated = pl.col(f"{name}_number") / per_mw
            is_odd = (stated > ranges.RATED_MW) | stated.is_between(0, 0.02, closed="none") & (rating > 0.2).fill_null(
                False
            )
            table.reject(is_odd, name, f"{name} is not that of one turbine", "give kW as rated_kw, and MW as rated_mw")
            rating = pl.when(stated > 0).then(stated).otherwise(rating)
    table.rows = table.rows.with_columns(rated_mw=rating)


def _read_life(table: Table, project: Project, month: Month) -> None:
    settings = project.settings
    stand_in = settings.turbines.default_commissioned
    remedy = 'enter the real date, or set default_commissioned = "YYYY-MM" under [turbines]'
    table.read_dates("commissioned", None if stand_in else remedy)
    table.read_dates("end_of_life", "enter the real date, or list the value under `blank`")
    start, stated_end = to_months(pl.col("commissioned_date")), to_months(pl.col("end_of_life_date"))
    if stand_in:
        start = start.fill_null(parse_month(stand_in))

    life = pl.col("model").replace_strict(
        {name: model.life_months for name, model in project.models.items()}, default=None
    )
    end = pl.coalesce(stated_end, start + life, month - 1 + life)
    retired = (stated_end < month).fill_null(False)
    floor = pl.when(retired).then(0).otherwise(settings.min_months_left)
    left = pl.max_horizontal(end - month + 1, floor)
    table.reject(stated_end < start, "end_of_life", "end_of_life is before commissioning", "correct either date")
    too_long = f"end_of_life is over the limit of {ranges.HORIZON_MONTHS} months ahead"
    table.reject(
        (left > ranges.HORIZON_MONTHS) & ~(start >= month).fill_null(False),
        "end_of_life",
        too_long,
        "correct the date",
    )

    table.drop_rejected()
    waiting = start >= month
    table.rows = table.rows.with_columns(
        status=pl.when(waiting)
        .then(pl.lit(NOT_COMMISSIONED))
        .when(left > 0)
        .then(pl.lit(RUNNING))
        .otherwise(pl.lit(PAST_END_OF_LIFE)),
        months_left=pl.when(waiting).then(None).otherwise(left),
        commissioned=start,
        end_of_life=pl.when(left > 0).then(month - 1 + left).otherwise(end),
        retired=pl.when(retired).then(stated_end),
        undated=pl.col("commissioned_date").is_null(),
        timeless=start.is_null() & stated_end.is_null(),
        extended=left > (end - month + 1).clip(0),
    )
