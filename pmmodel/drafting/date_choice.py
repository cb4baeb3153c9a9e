"""Choose the right one of a table's dates, and settle its order of day and month."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from pmmodel.common.display import some
from pmmodel.common.months import month_of
from pmmodel.drafting.sections import Key, Value
from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.traits import examples, is_titled, titled
from pmmodel.reading.columns import Column
from pmmodel.reading.dates import AmbiguousDates, DateReader
from pmmodel.reading.table import LOCAL_TIME
from pmmodel.settings.sources import DateOrder

_UTC = ZoneInfo("UTC")


class DateTitles(NamedTuple):
    """Patterns for titles. Of several dates, one is taken if it is `sure`, or if all others are `never` the one."""

    column: Column
    question: str
    sure: list[str]  # the best first
    never: str


def choose_date(table: TableDraft, wanted: DateTitles) -> str | None:
    dates, name = table.free(table.export.dates), wanted.column.name
    possible = [title for title in dates if not is_titled(title, wanted.never)]
    if best := next(filter(None, (titled(possible, pattern) for pattern in wanted.sure)), []):
        best = [title for title in best if wanted.column.rank(title) == max(map(wanted.column.rank, best))]
    elif not any(titled(dates, pattern) for pattern in wanted.sure):  # or `never` may have struck out the right one
        best = possible
    if not best or any(not table.rows[title].equals(table.rows[best[0]]) for title in best):
        offered = list(dict.fromkeys([*best, *possible, *dates])) or table.free()
        return table.ask_for_column(name, wanted.question, offered)
    others = [repr(title) for title in dates if title != best[0]]
    why = f"By its title, rather than {some(others, 5)}" if others else "The only dates"
    table.name_column(name, best[0], f"{why}: {examples(table.rows[best[0]])}")
    return best[0]


def settle_order(table: TableDraft, title: str) -> DateOrder | None:
    """None if the column shows it by itself, or if it is left open."""
    cells = table.export.cells
    try:
        DateReader(_UTC).read(_texts(table.rows[title]), _texts(cells[title]))
    except AmbiguousDates as doubt:
        question = f"The column {title!r} {doubt}. Which comes first?"
    else:
        return None
    with suppress(AmbiguousDates):
        others = [text for other in table.export.dates for text in _texts(cells[other])]
        if order := DateReader(_UTC).read(_texts(table.rows[title]), others)[1]:
            table.set("date_order", order, "The file's other dates show it")
            return order
    orders: dict[str, DateOrder] = {"the day": "dmy", "the month": "mdy", "the year": "ymd"}
    answers: dict[str, Mapping[Key, Value]] = {first: {"date_order": own} for first, own in orders.items()}
    return orders.get(table.choose(question, answers) or "")


def months_of(cells: pl.Series, order: DateOrder | None) -> pl.Series:
    """Null where a cell holds no real date. An order that is still in doubt is taken as the day first."""
    try:
        days, _ = DateReader(_UTC, order).read(_texts(cells))
    except AmbiguousDates:
        days, _ = DateReader(_UTC, "dmy").read(_texts(cells))
    months = {text: month_of(day.date) for text, day in days.items() if day.date}
    return cells.str.replace(LOCAL_TIME, "").replace_strict(months, default=None, return_dtype=pl.Int64)


def _texts(cells: pl.Series) -> list[str]:
    return cells.drop_nulls().str.replace(LOCAL_TIME, "").unique().sort().to_list()
