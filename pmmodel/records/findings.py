"""Condition findings: alarms, failures, their clearing, and estimates of remaining life."""

from typing import NamedTuple

import polars as pl

from pmmodel.common.display import count
from pmmodel.common.months import Month, label, to_months
from pmmodel.common.names import word_key
from pmmodel.model import ranges
from pmmodel.reading.columns import Column
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.ages import AGE_RECORD, Ages, places
from pmmodel.records.joins import join_components, join_turbines, part_table, warn_if_unused
from pmmodel.records.register import RUNNING, Register
from pmmodel.settings.load import Project
from pmmodel.settings.sources import ConditionSource

COLUMNS = (
    headers.PART_TURBINE,
    headers.FARM,
    headers.PART,
    Column(
        "date",
        "date",
        True,
        ("finding date", "alarm date", "inspection date", "inspected", "inspected on", "detected", "detected on"),
        ("timestamp", "datetime", "raised", "raised on", "reported", "event date", "datum", "dato", "month"),
    ),
    Column(
        "months_to_failure",
        "number",
        names=("remaining life months", "rul months", "months left", "months remaining", "remaining months"),
        in_months=True,
    ),
    Column("status", "text", names=("alarm status", "condition", "severity", "alarm level", "state", "rating")),
)
STATUSES = {
    "alarm": "alarm alarmed",
    "clear": "clear cleared ok normal healthy",
    "failed": "failed",
    "repaired": "repaired falsealarm",
}

FINDINGS = pl.Schema(
    {
        "turbine": pl.Int64,
        "slot": pl.Int64,
        "month": pl.Int64,
        "day": pl.Date,
        "alarm": pl.Boolean,
        "months_to_failure": pl.Float64,
        "repaired": pl.Boolean,
    }
)
"""Every finding but failures, oldest first for each part. One that is no alarm clears those before it, and if it is
`repaired`, it also says that no new part was fitted."""

FAILURES = pl.Schema({"turbine": pl.Int64, "slot": pl.Int64, "since": pl.Int64})
"""One row for each failed part in place, with the month of its failure."""

OPEN_FINDINGS = pl.Schema(
    {"turbine": pl.Int64, "slot": pl.Int64, "since": pl.Int64, "months_to_failure": pl.Float64, "estimated": pl.Int64}
)
"""One row for each alarmed or failed part in place: the month of its first finding, and its newest estimate with that
one's month. A failed part has the shortest estimate that there is."""


class Findings(NamedTuple):
    history: pl.DataFrame  # see FINDINGS
    still_open: pl.DataFrame  # see OPEN_FINDINGS
    failures: pl.DataFrame  # see FAILURES
    replacements: pl.DataFrame  # the log's, with the failures that findings date


def read_findings(project: Project, source: ConditionSource, register: Register | None, month: Month) -> Table:
    table = part_table(project, source, [COLUMNS])
    join_turbines(table, register, source.ignore_unknown_turbines)
    join_components(table, project, source.ignore_unknown_components)
    table.require("date")
    table.read_dates("date")
    table.reject(pl.col("note") == "year only", "date", "date is only a year", "write it as YYYY-MM-DD")
    table.read_numbers("months_to_failure", 0, ranges.MONTHS_TO_FAILURE[1])
    _read_statuses(table, source)
    table.rows = table.rows.with_columns(month=to_months(pl.col("date_date")))
    early = pl.col("month") < pl.col("commissioned")
    table.reject(early, "date", "the finding is before the turbine's commissioning", "correct either date")
    table.drop_rejected()
    if later := table.leave_out(pl.col("month") > month, "dated after the plan month"):
        table.reading.notices.append(f"{count(later, 'finding')} dated after {label(month)} not used")
    if unused := table.rows.filter(~pl.col("alarm"), pl.col("months_to_failure").is_not_null()).height:
        table.reading.warnings.append(
            f"months_to_failure is not used in {count(unused, 'row')} whose status is clear; "
            "leave the status empty to plan with the estimate"
        )
    table.drop_rejected()
    if not later:
        warn_if_unused(table)
    return table


def _read_statuses(table: Table, source: ConditionSource) -> None:
    """Add `failed`, `repaired`, and `alarm`, which holds for a failure too."""
    meanings = {word: status for status, words in STATUSES.items() for word in words.split()}
    meanings |= {word_key(word): status for status, words in source.statuses.items() for word in words}
    status = table.lookup("status", lambda text: meanings.get(word_key(text)), pl.String)
    remedy = 'write alarm, clear, failed or repaired, or list your words in its section: statuses = { alarm = ["…"] }'
    table.reject(pl.col("status").is_not_null() & status.is_null(), "status", "unknown status", remedy)
    if table.has("status") or source.statuses:
        silent = pl.col("status").is_null() & pl.col("months_to_failure").is_null()
        table.reject(silent, "status", "status is empty", "fill it in, or name your column of statuses under `columns`")
    alarm = ~status.is_in(["clear", "repaired"]).fill_null(False)
    failed = status.eq_missing("failed") | (alarm & pl.col("months_to_failure_number").eq_missing(0))
    table.rows = table.rows.with_columns(alarm=alarm, failed=failed, repaired=status.eq_missing("repaired"))


def merge_findings(
    tables: list[Table], project: Project, turbines: pl.DataFrame, ages: Ages, replacements: pl.DataFrame, month: Month
) -> Findings:
    """An open alarm that says nothing of how long the part has left is a bad row."""
    if not tables:
        return Findings(FINDINGS.to_frame(), OPEN_FINDINGS.to_frame(), FAILURES.to_frame(), replacements)
    rows = pl.concat(_in_order_of_time(table, number, turbines) for number, table in enumerate(tables))
    # Of an alarm and its clearing at one moment, the alarm stands; of two estimates, the shorter.
    order = ["turbine", "slot", "day", "minute", "alarm", "months_to_failure"]
    rows = rows.sort(order, descending=[False] * 5 + [True])
    alarms = _open_alarms(rows, turbines, ages, replacements, month)

    warns = [
        f"{name}\n{j}"
        for name, model in project.models.items()
        for j, part in enumerate(model.components)
        if part.warning_months
    ]
    unusable = pl.col("months_to_failure").is_null().all().over("turbine", "slot")
    unusable &= ~pl.concat_str("model", "slot", separator="\n").is_in(warns)
    for (number,), own in alarms.filter(unusable).group_by("table", maintain_order=True):
        cause = "nothing says how long a part with this alarm has left"
        remedy = "give the row a months_to_failure, or the component its detection_chance and warning_months"
        tables[number].reject(pl.col("row").is_in(own["row"].implode()), "component", cause, remedy)
        tables[number].drop_rejected()

    estimate = pl.col("months_to_failure")
    still_open = (
        alarms.filter(~unusable)
        .group_by("turbine", "slot", maintain_order=True)
        .agg(
            pl.when(pl.col("failed").any()).then(estimate.min()).otherwise(estimate.drop_nulls().last()),
            since=pl.col("month").first(),
            estimated=pl.col("month").filter(estimate.is_not_null()).last(),
        )
    )
    failures = alarms.filter("failed").group_by("turbine", "slot", maintain_order=True).agg(since=pl.col("month").min())
    history = rows.filter(~pl.col("failed")).select(*FINDINGS)
    return Findings(history, still_open.select(*OPEN_FINDINGS), failures, _with_failure_months(replacements, rows))


def _with_failure_months(replacements: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """A failure belongs to the part's next replacement, unless a finding had cleared it in an earlier month."""
    if not rows["failed"].any() or replacements.is_empty():
        return replacements
    part = ["turbine", "slot"]
    cleared = pl.when(~pl.col("alarm")).then("month").backward_fill().over(part)
    failures = rows.with_columns(cleared=cleared).filter("failed").select(*part, "day", "cleared", found="month")
    log = replacements.with_row_index("entry")
    repaired = (
        failures.sort("day")
        .join_asof(log.sort("day"), on="day", by=part, strategy="forward", check_sortedness=False)
        .filter(pl.col("cleared").fill_null(pl.col("month")) >= pl.col("month"))
        .group_by("entry")
        .agg(pl.col("found").min())
    )
    return log.join(repaired, on="entry", how="left", maintain_order="left").select(
        *replacements.drop("failed", "failed_in").columns,
        failed=pl.when(pl.col("found").is_null()).then("failed").otherwise(True),
        failed_in=pl.coalesce("failed_in", "found"),
    )


def _in_order_of_time(table: Table, number: int, turbines: pl.DataFrame) -> pl.DataFrame:
    clock = pl.col("date").str.extract_groups(r"(?i)[T ](\d\d?):(\d\d)(?::[\d.,]+)? ?([ap]m)?").struct
    hour, half = clock[0].cast(pl.Int64), clock[2].str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    estimate = pl.when("failed").then(0.0).otherwise("months_to_failure_number")
    rows = table.rows.select(
        "row",
        "slot",
        "model",
        "month",
        "alarm",
        "failed",
        "repaired",
        table=pl.lit(number),
        turbine=pl.Series(places(turbines, table.rows["register_row"])),
        day="date_date",
        minute=(hour * 60 + clock[1].cast(pl.Int64)).fill_null(0),
        months_to_failure=pl.when("alarm").then(estimate.clip(ranges.MONTHS_TO_FAILURE[0])),
    )
    return rows.filter(pl.col("turbine") >= 0)


def _open_alarms(
    rows: pl.DataFrame, turbines: pl.DataFrame, ages: Ages, replacements: pl.DataFrame, month: Month
) -> pl.DataFrame:
    """A finding on the day of a replacement is of the part taken out."""
    cell = rows["turbine"].to_numpy(), rows["slot"].to_numpy()
    last_replaced = replacements.group_by("turbine", "slot").agg(replaced=pl.col("day").max())
    rows = rows.with_columns(
        fitted=month - 1 - ages.months[cell],
        source=ages.source[cell],
        running=turbines["status"].gather(cell[0]) == RUNNING,
    ).join(last_replaced, on=["turbine", "slot"], how="left", maintain_order="left")
    gone = (pl.col("day") <= pl.col("replaced")).fill_null(False) | (
        (pl.col("source") == AGE_RECORD) & (pl.col("month") < pl.col("fitted"))
    )
    never_cleared = pl.col("alarm").cum_min(reverse=True).over("turbine", "slot")
    return rows.filter(never_cleared & ~gone & pl.col("running"))
