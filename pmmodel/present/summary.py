"""A run in a few lines for a person: this month's decisions, the figures for finance, and the next 12 months."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import polars as pl

from pmmodel.common.display import aligned, count, money, percent, printable, some
from pmmodel.common.months import label
from pmmodel.present.agenda import Listed, NextYear, alarms, next_year
from pmmodel.present.decisions import Decisions, decisions
from pmmodel.present.finance import finance
from pmmodel.present.savings import about_ranges, saving_sentence
from pmmodel.present.track_record import banners, record_of
from pmmodel.store.run import Run

ROWS_SHOWN, NAMES_SHOWN, ARTIFACT_ROWS = 12, 8, 1000


class _Table(NamedTuple):
    rows: list[list[str]]  # the headings first
    more: str
    text_columns: int = -1  # counted from either end


class _Paragraph(NamedTuple):
    lines: list[str]
    table: _Table | None = None
    in_words: Sequence[str] = ()  # the table, for where there can be none


def _table(listed: Listed, cells: Callable[[dict[str, Any]], dict[str, str]]) -> _Table | None:
    """A column that is empty throughout is left out."""
    rows = [cells(row) for row in listed.first.iter_rows(named=True)]
    if not rows:
        return None
    titles = [title for title in rows[0] if any(row[title] for row in rows)]
    more = f"and {listed.total - len(rows):,} more" if listed.total > len(rows) else ""
    return _Table([titles, *([row[title] for title in titles] for row in rows)], more)


def _fleet(run: Run) -> _Paragraph:
    statuses = dict(run.table("schedule")["status"].value_counts().iter_rows())
    words = {
        "planned": "with a visit planned",
        "no_visit": "with none",
        "give_up": "given up",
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
            "new part": part["supply"],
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
    return _Paragraph([line], _table(Listed.of(parts, ROWS_SHOWN), cells), in_words)


def _decisions(own: Decisions) -> _Paragraph:
    lines = [f"{own.title}.{own.hint and ' '}{own.hint}"]
    for deadline, subject, _, action, stake in own.rows:
        when = f"By {deadline:%Y-%m}, " if deadline else ""
        lines.append(
            f"  {when}{subject}: {action}{stake and f' At stake: {stake}.'}".replace("At stake: loses", "It loses")
        )
    return _Paragraph(lines + [f"  and {own.total - len(own.rows):,} more"] * (own.total > len(own.rows)))


def _costs(run: Run) -> _Paragraph:
    settings, facts = run.manifest["settings"], run.manifest["forecast"]
    if (figures := finance(run)) is None:
        return _Paragraph([])
    lines = list(map(str, figures.figures))
    if facts:
        lines.append(saving_sentence(facts, settings["cost_unit"], record_of(run)))
        lines.append(about_ranges(facts, bool(settings["discount_rate"]), record_of(run)))
    rows = [[title.lower() for title in row] for row in figures.farms[:1]] + [[*row.values()] for row in figures.farms]
    return _Paragraph(lines, _Table(rows, "", 1) if len(rows) > 2 else None)


def _visit_table(run: Run, year: NextYear) -> _Table | None:
    def cells(visit: dict[str, Any]) -> dict[str, str]:
        return {
            "visit": f"{visit['visit_month']:%Y-%m}",
            "order by": visit["supply"].removeprefix("order by "),
            "turbine": visit["turbine_id"],
            "farm": visit["farm"],
            "replace": visit["components"],
            "note": visit["note"],
            run.manifest["settings"]["cost_unit"]: money(visit["visit_cost"]),
        }

    return _table(year.visits, cells)


def _visits(run: Run, year: NextYear) -> _Paragraph:
    unit = run.manifest["settings"]["cost_unit"]
    cranes = f", plus {money(year.mobilisation_cost)} {unit} of mobilisation" if year.mobilisation_cost else ""
    line = f"Next 12 months: {count(year.visit_count, 'visit')} costing {money(year.visit_cost)} {unit}{cranes}."
    return _Paragraph([line], _visit_table(run, year))


def _named(rows: pl.DataFrame, detail: pl.Expr) -> str:
    first = rows.head(NAMES_SHOWN).select("turbine_id", detail=detail).rows()
    return some((f"{turbine} ({text})" if text else turbine for turbine, text in first), NAMES_SHOWN, rows.height)


def reminders(run: Run) -> Iterator[str]:
    """The turbines that are overdue or on hold."""
    schedule = run.table("schedule")
    if (late := schedule.filter("overdue")).height:
        yield f"Overdue pinned work: {_named(late, pl.col('visit_month').dt.strftime('now in %Y-%m'))}."
    if (held := schedule.filter(pl.col("hold").is_not_null())).height:
        yield f"On hold: {_named(held, pl.col('hold'))}."


def _paragraphs(run: Run) -> list[_Paragraph]:
    now = list(map(_decisions, decisions(run, NAMES_SHOWN))) or [_Paragraph(["Nothing has to be done this month."])]
    later = _visits(run, next_year(run, ROWS_SHOWN)), _Paragraph(list(reminders(run)))
    wrong = _Paragraph(list(banners(run).values()))
    return [paragraph for paragraph in (wrong, _fleet(run), *now, _alarms(run), _costs(run), *later) if paragraph.lines]


def headlines(run: Run) -> list[str]:
    return [line for paragraph in _paragraphs(run) for line in (*paragraph.lines, *paragraph.in_words)]


def as_text(run: Run) -> str:
    blocks = []
    for lines, table, _ in _paragraphs(run):
        rows = [*aligned(table.rows, table.text_columns % len(table.rows[0])), f"  {table.more}"] if table else []
        blocks.append("\n".join([*map(printable, lines), *rows]).rstrip())
    return "\n\n".join(blocks)


def due_visits(run: Run) -> list[dict[str, str]]:
    """The next 12 months' visits, for a table artifact, whose cells Prefect shows as Markdown."""
    if (table := _visit_table(run, next_year(run, ARTIFACT_ROWS))) is None:
        return []
    titles, *rows = ([_plain(cell) for cell in row] for row in table.rows)
    return [dict(zip(titles, row, strict=True)) for row in rows] + ([{"visit": table.more}] if table.more else [])


def as_markdown(run: Run) -> str:
    blocks = [f"# Run {run.run_id}"]
    for lines, table, _ in _paragraphs(run):
        blocks += [f"- {_plain(line[2:])}" if line.startswith("  ") else _plain(line) for line in lines]
        if table:
            titles, *rows = ("| " + " | ".join(map(_plain, row)) + " |" for row in table.rows)
            blocks += ["\n".join([titles, "|---" * len(table.rows[0]) + "|", *rows]), table.more]
    if run.warnings:
        blocks += ["## Warnings", "\n".join(f"- {_plain(warning)}" for warning in run.warnings)]
    return "\n\n".join(block for block in blocks if block)


def _plain(text: str) -> str:
    """Text that Markdown shows as it is, and does not turn into a link."""
    return re.sub(r"[\\`*_\[\]<>|&!#~$@]|:(?=//)|(?<=www)\.", lambda found: f"&#{ord(found[0])};", printable(text))
