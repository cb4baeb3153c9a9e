"""The rows below a header, as tidy text under our own column names."""

import re
from collections import Counter
from dataclasses import dataclass, field
from unicodedata import normalize

import polars as pl

from pmmodel.common.display import some
from pmmodel.common.names import id_key, tidy
from pmmodel.common.problems import InputError
from pmmodel.reading.columns import OTHER_UNITS, Column
from pmmodel.reading.grid import CALCULATE, Layout, Row
from pmmodel.reading.header import Header
from pmmodel.reading.merged_cells import fill_merged
from pmmodel.reading.non_data_rows import non_data_rows, ruled_lines
from pmmodel.settings.sources import Source

_DAYS_1900_TO_1904 = 1462


@dataclass
class Body:
    """All that is below the header of one file."""

    header: Header
    cells: pl.DataFrame
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)  # see `read_body`
    left_out: Counter[str] = field(default_factory=Counter)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_body(header: Header, source: Source) -> Body:
    """Its `rows` have `row`, the schema's columns, `filter:<name>` for each filter, `fixed:<name>` for each column
    that the settings or the path state, and `overflow` for too many cells."""
    body = Body(header, header.grid.load().slice(header.index + 1))
    used = sorted(header.used(source))
    layout = _layout(header, body.cells, used)
    if not layout.is_known:
        body.warnings.append(
            "a merged cell in this format counts for its first row only; if it has any, save it as xlsx"
        )
    continues = None
    if layout.merges:
        body.cells, continues = fill_merged(body.cells, header.index + 1, layout.merges, used, header.holding("number"))
    cells, numbers = body.cells, pl.int_range(body.cells.height, eager=True).alias("row") + header.row + 1

    def leave_out(unwanted: pl.Series, reason: str) -> None:
        nonlocal cells, numbers
        if number := int(unwanted.sum()):
            body.left_out[reason] = number
            cells, numbers = cells.filter(~unwanted), numbers.filter(~unwanted)

    if continues is not None:
        leave_out(continues, "merged titles, and the rest of merged rows")
    leave_out(~_any_filled(cells), "empty")
    notes = set[int]()
    if header.grid.delimiter:
        leave_out(ruled_lines(cells, header), "ruled lines and page titles")
    if header.grid.first_row and (skipped := non_data_rows(cells, header)):
        _refuse_other_units(skipped, header)
        notes = {numbers[place] for place in skipped}
        texts = (f"row {numbers[place]} ({_quote(row)})" for place, row in sorted(skipped.items()))
        body.notices.append(f"left out as titles, totals or notes: {some(texts)}")
        leave_out(pl.int_range(cells.height, eager=True).is_in(list(skipped)), "titles, totals and notes")
    if layout.uncalculated:
        _refuse_uncalculated(layout, header, used, set(numbers), notes)

    columns = [numbers, *(_column(cells, column, header, source) for column in header.schema)]
    for name in source.filtered:
        columns.append(tidy(cells.to_series(header.find(name)[0])).fill_null("").alias(f"filter:{name}"))
    width = max(place for place, cell in enumerate(header.cells) if cell.strip()) + 1
    overflow = _any_filled(cells[:, width:], cells.height) if header.grid.delimiter else pl.lit(False)
    fixed = {f"fixed:{name}": pl.lit(" ".join(normalize("NFC", value).split())) for name, value in header.fixed.items()}
    body.rows = pl.DataFrame(columns).with_columns(overflow=overflow, **fixed)
    return body


def _layout(header: Header, cells: pl.DataFrame, used: list[int]) -> Layout:
    """Only a blank or a 0 can hide a merge or a formula, so a full sheet needs no second pass."""
    grid, columns = header.grid, map(cells.to_series, used)
    if not grid.layout or (
        grid.ends_with_values and not any(own.has_nulls() or own.is_in(["", "0"]).any() for own in columns)
    ):
        return Layout()
    return grid.layout()


def _column(cells: pl.DataFrame, column: Column, header: Header, source: Source) -> pl.Series:
    parts = [tidy(cells.to_series(place)) for place in header.places.get(column.name, [])]
    if not parts:
        return pl.Series(column.name, dtype=pl.String).extend_constant(None, cells.height)
    text = parts[0] if len(parts) == 1 else joined(parts, needs_all=not column.may_be_joined)
    if source.blank:
        plain = text.str.to_lowercase().str.replace(r" 00:00:00(\.0+)?$", "")
        text = text.set(plain.is_in([id_key(value) for value in source.blank]).fill_null(False), None)
    if column.holds == "date" and (from_1904 := header.grid.counts_from_1904):
        is_serial = text.str.contains(r"^\d{5}([.,]\d+)?$").fill_null(False)
        if is_serial.any() and from_1904():
            moved = text.str.slice(0, 5).cast(pl.Int64, strict=False) + _DAYS_1900_TO_1904
            text = moved.cast(pl.String).zip_with(is_serial, text)
    return text.alias(column.name)


def joined(parts: list[pl.Series], needs_all: bool = True) -> pl.Series:
    """One column from several."""
    text = pl.select(pl.concat_str(parts, separator="-", ignore_nulls=not needs_all)).to_series()
    return text if needs_all else text.replace("", None)


def _any_filled(cells: pl.DataFrame, height: int | None = None) -> pl.Series:
    filled = pl.Series(dtype=pl.Boolean).extend_constant(False, cells.height if height is None else height)
    for column in cells.iter_columns():
        if column.null_count() < cells.height and not filled.all():
            filled |= column.str.contains(r"\S").fill_null(False)
    return filled


def _refuse_uncalculated(layout: Layout, header: Header, used: list[int], records: set[int], notes: set[int]) -> None:
    """A row that looks empty may be a record made of formulas, if its id is one."""
    ids = header.places[header.id_column.name] if header.id_column else used
    problems = []
    for place in used:
        numbers = [row + 1 for row in layout.uncalculated.get(place, []) if row > header.index]
        if found := [row for row in numbers if row in records or (place in ids and row not in notes)]:
            cause = f"the column {header.title(place)!r} holds formulas that were never calculated (rows {some(found)})"
            problems.append(header.problem(cause, CALCULATE))
    if problems:
        raise InputError(*problems)


def _refuse_other_units(skipped: dict[int, Row], header: Header) -> None:
    for column in header.schema:
        for place in header.places.get(column.name, []) if column.in_months else []:
            for row in skipped.values():
                if re.fullmatch(OTHER_UNITS, row[place]):
                    cause = f"the column {header.title(place)!r} is in {row[place]}"
                    raise InputError(header.problem(cause, "give it in months"))


def _quote(row: Row) -> str:
    return " | ".join(" ".join(cell.split()) for cell in row if cell)[:60]
