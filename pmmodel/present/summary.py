"""What a run means for the next 12 months, in a few lines for a person."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from pmmodel.common.display import aligned, count, money, percent, printable, roughly, some
from pmmodel.common.months import first_day, label
from pmmodel.present.agenda import SPENDING, NextYear, alarms, next_year
from pmmodel.present.savings import about_ranges, savings
from pmmodel.store.run import Run

ROWS_SHOWN, NAMES_SHOWN, ARTIFACT_ROWS = 12, 8, 1000


class _Table(NamedTuple):
    rows: list[list[str]]  # the headings first; the last column holds numbers
    more: str


class _Paragraph(NamedTuple):
    lines: list[str]
    table: _Table | None = None
    in_words: Sequence[str] = ()  # the table, for where there can be none


def _table(frame: pl.DataFrame, cells: Callable[[dict[str, Any]], dict[str, str]], most: int) -> _Table | None:
    """A column that is empty throughout is left out."""
    rows = [cells(row) for row in frame.head(most).iter_rows(named=True)]
    if not rows:
        return None
    titles = [title for title in rows[0] if any(row[title] for row in rows)]
    more = f"and {frame.height - most:,} more" if frame.height > most else ""
    return _Table([titles, *([row[title] for title in titles] for row in rows)], more)


def _order_month(order_by: date | None) -> str:
    return f"{order_by:%Y-%m}" if order_by else "ordered"


def _fleet(run: Run) -> _Paragraph:
    statuses = dict(run.table("schedule")["status"].value_counts().iter_rows())
    words = {
        "planned": "with a visit planned",
        "no_visit": "with none",
        "past_end_of_life": "past end of life",
        "not_commissioned": "not yet commissioned",
    }
    fleet = ", ".join(f"{statuses[status]:,} {text}" for status, text in words.items() if status in statuses)
    method = run.manifest["settings"]["method"]
    lines = [f"Plan for {label(run.month)} ({method}): {count(sum(statuses.values()), 'turbine')}, {fleet}."]
    if previous := run.manifest["previous_run_id"]:
        lines.append(f"Changed since {previous[:7]}: {count(run.table('changes').height, 'turbine')}.")
    return _Paragraph(lines)


def _alarms(run: Run) -> _Paragraph:
    def cells(part: dict[str, Any]) -> dict[str, str]:
        return {
            "turbine": part["turbine_id"],
            "part": part["component"],
            "since": f"{part['finding_since']:%Y-%m}",
            "visit": part["why_no_visit"] or f"{part['visit_month']:%Y-%m}",
            "order by": "" if part["why_no_visit"] else _order_month(part["order_by"]),
            "fails first": percent(part["chance_fails_first"]),
        }

    if (parts := alarms(run)).is_empty():
        return _Paragraph([])
    left = parts["visit_month"].null_count()
    without = f", {left:,} without a visit (there, the chance of failing is to end of life)" if left else ""
    line = f"Alarms: {count(parts.height, 'part')} with an open finding{without}."
    in_words = [
        "Alarm on {part} of {turbine}: {visit}; the chance that it fails first is {fails first}.".format_map(
            cells(part) | {"visit": part["why_no_visit"] or f"visit in {part['visit_month']:%Y-%m}"}
        )
        for part in parts.head(NAMES_SHOWN).iter_rows(named=True)
    ]
    return _Paragraph([line], _table(parts, cells, ROWS_SHOWN), in_words)


def _costs(run: Run, year: NextYear) -> _Paragraph:
    settings, facts = run.manifest["settings"], run.manifest["forecast"]
    if not facts:
        return _Paragraph([])
    unit, lines = settings["cost_unit"], []
    if year.expected_cost is not None:
        lines.append(f"Expected spending in 12 months, failures included: about {roughly(year.expected_cost)} {unit}.")
    budget = run.table("budget").filter(pl.col("farm").is_null())
    split = ", ".join(f"{name} {roughly(float(budget[column].sum()))}" for column, name in SPENDING.items())
    lines.append(f"Expected in {count(facts['months'], 'month')}, in {unit}: {split}.")
    return _Paragraph([*lines, *map(str, savings(facts, unit)), about_ranges(facts, bool(settings["discount_rate"]))])


def _visit_table(run: Run, year: NextYear, most: int) -> _Table | None:
    def cells(visit: dict[str, Any]) -> dict[str, str]:
        return {
            "visit": f"{visit['visit_month']:%Y-%m}",
            "order by": _order_month(visit["order_by"]),
            "turbine": visit["turbine_id"],
            "farm": visit["farm"],
            "replace": visit["components"],
            "note": visit["note"],
            run.manifest["settings"]["cost_unit"]: money(visit["visit_cost"]),
        }

    return _table(year.visits, cells, most)


def _visits(run: Run, year: NextYear) -> _Paragraph:
    unit = run.manifest["settings"]["cost_unit"]
    cranes = f", plus {money(year.mobilisation_cost)} {unit} of mobilisation" if year.mobilisation_cost else ""
    line = f"Next 12 months: {count(year.visit_count, 'visit')} costing {money(year.visit_cost)} {unit}{cranes}."
    return _Paragraph([line], _visit_table(run, year, ROWS_SHOWN))


def _named(rows: pl.DataFrame, detail: pl.Expr) -> str:
    first = rows.head(NAMES_SHOWN).select("turbine_id", detail=detail).rows()
    return some((f"{turbine} ({text})" if text else turbine for turbine, text in first), NAMES_SHOWN, rows.height)


def reminders(run: Run) -> Iterator[str]:
    """The turbines that are overdue, on hold, or planned on an estimated age."""
    schedule = run.table("schedule")
    if (late := schedule.filter("overdue")).height:
        yield f"Overdue pinned work: {_named(late, pl.col('visit_month').dt.strftime('now in %Y-%m'))}."
    if (held := schedule.filter(pl.col("hold").is_not_null())).height:
        yield f"On hold: {_named(held, pl.col('hold'))}."
    if (guessed := schedule.filter(pl.col("estimated_ages") != "").sort("visit_month", "turbine_id")).height:
        named = _named(guessed, pl.col("estimated_ages").str.replace_all(",", ", "))
        yield f"Visits that rest on an estimated age, soonest first: {named}. Find out when those parts were fitted."


def _to_do(run: Run, year: NextYear) -> _Paragraph:
    settings, lines = run.manifest["settings"], []
    if (now := year.orders.filter(pl.col("order_by") == first_day(run.month))).height:
        cost = f"{money(float(now['cost'].sum()))} {settings['cost_unit']}"
        lines.append(f"Order parts this month, for {cost}: {_named(now, pl.col('component'))}.")
        if settings["orders"]:
            lines[0] += " Then list them under [orders], or their visits slip."
    return _Paragraph([*lines, *reminders(run)])


def _paragraphs(run: Run) -> list[_Paragraph]:
    year = next_year(run)
    paragraphs = _fleet(run), _alarms(run), _visits(run, year), _to_do(run, year), _costs(run, year)
    return [paragraph for paragraph in paragraphs if paragraph.lines]


def headlines(run: Run) -> list[str]:
    return [line for paragraph in _paragraphs(run) for line in (*paragraph.lines, *paragraph.in_words)]


def as_text(run: Run) -> str:
    blocks = []
    for lines, table, _ in _paragraphs(run):
        rows = [*aligned(table.rows, len(table.rows[0]) - 1), f"  {table.more}"] if table else []
        blocks.append("\n".join([*map(printable, lines), *rows]).rstrip())
    return "\n\n".join(blocks)


def due_visits(run: Run) -> list[dict[str, str]]:
    """The next 12 months' visits, for a table artifact, whose cells Prefect shows as Markdown."""
    if (table := _visit_table(run, next_year(run), ARTIFACT_ROWS)) is None:
        return []
    titles, *rows = ([_plain(cell) for cell in row] for row in table.rows)
    return [dict(zip(titles, row, strict=True)) for row in rows] + ([{"visit": table.more}] if table.more else [])


def as_markdown(run: Run) -> str:
    blocks = [f"# Run {run.run_id}"]
    for lines, table, _ in _paragraphs(run):
        blocks += map(_plain, lines)
        if table:
            titles, *rows = ("| " + " | ".join(map(_plain, row)) + " |" for row in table.rows)
            blocks += ["\n".join([titles, "|---" * len(table.rows[0]) + "|", *rows]), table.more]
    if run.warnings:
        blocks += ["## Warnings", "\n".join(f"- {_plain(warning)}" for warning in run.warnings)]
    return "\n\n".join(block for block in blocks if block)


def _plain(text: str) -> str:
    """Text that Markdown shows as it is, and does not turn into a link."""
    return re.sub(r"[\\`*_\[\]<>|&!#~$@]|:(?=//)|(?<=www)\.", lambda found: f"&#{ord(found[0])};", printable(text))
