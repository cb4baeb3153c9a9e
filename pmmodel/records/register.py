"""The register: which turbines there are, of which model, and how long each has left."""

from dataclasses import dataclass

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import Month, label, parse_month, to_months
from pmmodel.common.names import id_key, model_key
from pmmodel.common.problems import InputError, Problem
from pmmodel.model import ranges
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.statuses import warn_of_statuses
from pmmodel.settings.load import Project

NO_FARM = "(no farm)"
RUNNING, PAST_END_OF_LIFE, NOT_COMMISSIONED = "running", "past_end_of_life", "not_commissioned"


@dataclass(frozen=True)
class Register:
    table: Table
    known_keys: pl.Series  # also of turbines that a filter or a fault left out

    @property
    def turbines(self) -> pl.DataFrame:
        return self.table.rows


def read_register(project: Project, month: Month) -> Register:
    source = project.settings.turbines
    table = Table(project.origin(source), source, [headers.REGISTER], project.settings.timezone)
    warn_of_statuses(table)
    key = pl.col("turbine_id").str.to_lowercase().alias("key")
    table.rows = table.rows.with_columns(key)
    _reject_duplicates(table)
    _assign_models(table, project)
    _read_life(table, project, month)
    table.drop_rejected()
    if 0 < (homeless := table.rows["farm"].null_count()) < table.rows.height:
        table.reading.warnings.append(
            f"no farm, and so no farm's limits, for {count(homeless, 'turbine')}; a merged cell counts for "
            "its first row only"
        )
    # One spelling for each farm, and the project file's where it has one.
    spelling = {id_key(name): name for name in table.rows["farm"].drop_nulls().unique().sort(descending=True)}
    spelling |= {id_key(name): name for name in project.settings.farms}
    farm = table.lookup("farm", lambda name: spelling[id_key(name)], pl.String).fill_null(NO_FARM)
    kept = [
        "row",
        "turbine_id",
        "key",
        farm,
        "model",
        "status",
        "commissioned",
        "end_of_life",
        "months_left",
        "retired",
    ]
    table.rows = table.rows.select(kept).sort("key")
    return Register(table, table.unfiltered.select(key).to_series())


def _reject_duplicates(table: Table) -> None:
    """Of rows that say the same, the first stands. Of rows that differ, none can be trusted."""
    if table.rows["key"].n_unique() == table.rows.height:
        return
    facts = pl.struct("farm", "model", "commissioned", "end_of_life")
    repeated = ~pl.col("key").is_first_distinct() | (facts.n_unique().over("key") > 1)
    first = pl.col("row").min().over("key")
    table.rows = table.rows.with_columns(repeated=repeated, first=first)
    shown = pl.when(pl.col("row") != pl.col("first")).then(pl.format("also in row {}", "first"))
    remedy = "keep one row for each turbine; if ids repeat between farms, list both columns under `columns`"
    table.reject(pl.col("repeated"), shown, "duplicate turbine_id", remedy)


def _assign_models(table: Table, project: Project) -> None:
    names = {model_key(name): name for name in project.models}
    default = project.settings.turbines.default_model
    if default is None and not table.has("model"):
        if len(names) > 1:
            cause = "there is no model column, and the project has several models"
            problem = Problem(table.source.path, cause, "add the column, or set default_model under [turbines]")
            raise InputError(problem, *table.reading.bad_rows)
        default = next(iter(names))
    table.rows = table.rows.with_columns(
        listed=table.lookup("model", lambda text: names.get(model_key(text)), pl.String)
    )
    unlisted = pl.col("listed").is_null()
    if default is None:
        remedy = f"use one of {some(names.values())}, add it under [models], or set default_model under [turbines]"
        table.reject(unlisted & pl.col("model").is_not_null(), "model", "unknown model", remedy)
        table.reject(pl.col("model").is_null(), "model", "model is empty", remedy)
    else:
        default = names[model_key(default)]
        if len(others := table.rows.filter(unlisted)["model"].drop_nulls()):
            table.reading.warnings.append(
                f"{count(len(others), 'turbine')} planned as {default!r}, since their model is not under [models]: "
                + tally(others)
            )
    table.rows = table.rows.with_columns(model=pl.col("listed").fill_null(pl.lit(default, pl.String)))


def tally(names: pl.Series, most: int = 8) -> str:
    counts = names.alias("name").value_counts().sort("count", "name", descending=[True, False])
    return some((f"{name} ({number:,})" for name, number in counts.iter_rows()), most)


def _read_life(table: Table, project: Project, month: Month) -> None:
    settings, notices = project.settings, table.reading.notices
    stand_in = settings.turbines.default_commissioned
    remedy = 'enter the real date, or set default_commissioned = "YYYY-MM" under [turbines]'
    table.read_dates("commissioned", None if stand_in else remedy)
    table.read_dates("end_of_life", "enter the real date, or list the value under `blank`")
    start, stated_end = to_months(pl.col("commissioned_date")), to_months(pl.col("end_of_life_date"))
    if stand_in and (undated := table.rows["commissioned_date"].null_count()):
        start = start.fill_null(parse_month(stand_in))
        assumed = label(parse_month(stand_in))
        table.reading.warnings.append(
            f"{count(undated, 'turbine')} without a real commissioning date taken as {assumed}"
        )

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
    extended = table.rows.filter(left > (end - month + 1).clip(0)).height
    if extended:
        notices.append(f"min_months_left plans {count(extended, 'turbine')} beyond their end of life")
    if timeless := table.rows.filter(start.is_null() & stated_end.is_null()).height:
        table.reading.warnings.append(
            f"{count(timeless, 'turbine')} with neither commissioned nor end_of_life planned for a whole life from now"
        )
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
    )
