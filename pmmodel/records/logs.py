"""Replacement logs."""

import polars as pl

from pmmodel.common.display import count
from pmmodel.common.months import Month, label, to_months
from pmmodel.common.names import word_key
from pmmodel.common.problems import InputError
from pmmodel.model import ranges
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.joins import join_components, join_turbines, part_table, warn_if_unused
from pmmodel.records.order_statuses import leave_out_undone
from pmmodel.records.register import Register
from pmmodel.records.statuses import doubtful_work
from pmmodel.settings.load import Project
from pmmodel.settings.sources import LogSource

_KINDS = {
    "preventive": "preventive preventative pm planned scheduled proactive opportunistic geplant präventiv",
    "corrective": "corrective cm unplanned unscheduled failure failed breakdown reactive ungeplant korrektiv",
}
_SCHEMA = pl.Schema(
    {
        "register_row": pl.Int64,
        "slot": pl.Int64,
        "month": pl.Int64,
        "failed": pl.Boolean,
        "day": pl.Date,
        "failed_in": pl.Int64,  # the month of the failure, where that is known apart from the repair's
        "paid": pl.Float64,
        "age_when_fitted": pl.Int64,  # of the part that went in, like the next
        "variant": pl.String,
    }
)


def read_log(project: Project, source: LogSource, register: Register | None, month: Month) -> Table:
    table = part_table(project, source, [headers.LOG], leave_out_undone)
    if not table.reading.rows_read:
        table.reading.warnings.append("the log has no rows; has its export failed?")
    join_turbines(table, register, source.ignore_unknown_turbines)
    join_components(table, project, source.ignore_unknown_components)
    table.require("date")
    table.read_dates("date")
    _read_kinds(table, source)
    table.rows = table.rows.with_columns(month=to_months(pl.col("date_date")))
    early = pl.col("month") < pl.col("commissioned")
    table.reject(early, "date", "the replacement is before the turbine's commissioning", "correct either date")
    table.read_dates("failed_on", None)
    table.reject(
        pl.col("failed_on_date") > pl.col("date_date"),
        "failed_on",
        "the failure is after its repair",
        "correct either date",
    )
    failed_in = to_months(pl.col("failed_on_date"))
    table.rows = table.rows.with_columns(
        failed_in=failed_in, failed=pl.when(failed_in > 0).then(True).otherwise("failed")
    )
    table.read_numbers("age_when_fitted", 0, ranges.AGE_MONTHS)
    table.drop_rejected()
    if later := table.leave_out(pl.col("month") >= month, "dated in the plan month or later"):
        table.reading.notices.append(f"{count(later, 'replacement')} dated {label(month)} or later not used")
    table.drop_rejected()
    _read_costs(table)
    warn_if_unused(table)
    table.reading.warnings += doubtful_work(table)
    return table


def _read_costs(table: Table) -> None:
    """Add `paid`. No decision rests on it, so a cost that cannot be read does not cost the plan its row."""
    try:
        table.rows = table.rows.with_columns(paid=table.numbers("cost"))
    except InputError as error:
        table.rows = table.rows.with_columns(paid=pl.lit(None, pl.Float64))
        table.reading.notices.append(f"cost is not used: {error.problems[0].cause}; {error.problems[0].remedy}")
        return
    table.rows = table.rows.with_columns(paid=pl.when(pl.col("paid") >= 0).then("paid"))
    if (unread := table.rows.filter(pl.col("cost").is_not_null(), pl.col("paid").is_null())).height:
        table.reading.notices.append(
            f"cost is negative or not a number in {count(unread.height, 'row')}, such as {unread['cost'][0]!r}, "
            "so `actuals` has the model's prices there"
        )


def _read_kinds(table: Table, source: LogSource) -> None:
    """Add `failed`, which is null where the kind is not known."""
    kinds = {
        word + ending: kind
        for kind, words in _KINDS.items()
        for word in words.split()
        for ending in ("", "maintenance")
    }
    kinds |= {word_key(word): kind for kind, words in source.kinds.items() for word in words}
    kind = table.lookup("kind", lambda text: kinds.get(word_key(text)), pl.String)
    remedy = (
        'write preventive or corrective, or list your words in its section: kinds = { corrective = ["…"] }; '
        "leave out work that is no replacement with `drop`"
    )
    table.reject(pl.col("kind").is_not_null() & kind.is_null(), "kind", "unknown kind", remedy)
    table.rows = table.rows.with_columns(failed=kind.fill_null(pl.lit(source.kind, pl.String)) == "corrective")


def log_details(log: Table) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `model` and `slot` of each row used, and beside them the columns that may tell what the work was."""
    cells = {own.name: own for own in log.unused_cells()}
    if log.has("kind"):
        cells[log.reading.columns["kind"]] = log.rows["kind"]
    return log.rows.select("model", "slot"), pl.DataFrame(cells)


def merge_logs(logs: list[Table]) -> pl.DataFrame:
    """One row for each part and day, however often it was logged. Corrective wins, and costs that differ add up."""
    if not logs:
        return _SCHEMA.to_frame()
    used = pl.col("age_when_fitted_number").fill_null(0).round().cast(pl.Int64)
    rows = pl.concat(
        log.rows.with_columns(day="date_date", age_when_fitted=used).select(*_SCHEMA, log=pl.lit(number))
        for number, log in enumerate(logs)
    )
    day = pl.col("day").cast(pl.Int64) + 20_000  # positive from 1940
    event = (pl.col("register_row") * 128 + pl.col("slot")) * 100_000 + day
    rows = rows.with_columns(event=event)
    if rows["event"].n_unique() < rows.height:
        rows = rows.with_columns(
            pl.col("failed", "failed_in", "age_when_fitted", "variant").max().over("event"),
            paid=pl.when(pl.col("paid").max().is_not_null()).then(pl.col("paid").unique().sum()).over("event"),
            first=pl.col("event").is_first_distinct(),
        )
        for number, repeats in rows.filter(~pl.col("first"))["log"].value_counts().iter_rows():
            reading = logs[number].reading
            reading.rows_used -= repeats
            reading.left_out["already counted"] += repeats
        rows = rows.filter("first")
    return rows.select(*_SCHEMA)
