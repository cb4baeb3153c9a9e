"""The rows below a header, as tidy text under our own column names."""

import re

import polars as pl

from pmmodel.common.display import some
from pmmodel.common.names import id_key, tidy
from pmmodel.common.problems import InputError, Problem
from pmmodel.reading.account import Reading
from pmmodel.reading.columns import OTHER_UNITS
from pmmodel.reading.grid import Row
from pmmodel.reading.header import Header
from pmmodel.reading.non_data_rows import non_data_rows
from pmmodel.settings.sources import Source


def data_rows(body: pl.DataFrame, header: Header, source: Source, reading: Reading) -> pl.DataFrame:
    """`row`, the schema's columns, `filter:<name>` for each filter, and `overflow` for too many cells."""
    numbers = pl.int_range(body.height, eager=True).alias("row") + reading.header_row + 1
    filled = _any_filled(body)
    if empty := int((~filled).sum()):
        reading.left_out["empty"] = empty
        body, numbers = body.filter(filled), numbers.filter(filled)
    if header.grid.first_row and (skipped := non_data_rows(body, header)):
        _refuse_other_units(skipped, header, source)
        texts = (f"row {numbers[place]} ({_quote(row)})" for place, row in sorted(skipped.items()))
        reading.notices.append(f"left out as titles, totals or notes: {some(texts)}")
        reading.left_out["titles, totals and notes"] = len(skipped)
        is_data = ~pl.int_range(body.height, eager=True).is_in(list(skipped))
        body, numbers = body.filter(is_data), numbers.filter(is_data)

    columns = [numbers]
    for column in header.schema:
        cells = [tidy(body.to_series(place)) for place in header.places.get(column.name, [])]
        if len(cells) > 1:
            cells = [pl.select(pl.concat_str(cells, separator="-")).to_series()]
        text = cells[0] if cells else pl.repeat(None, body.height, dtype=pl.String, eager=True)
        if source.blank:
            plain = text.str.to_lowercase().str.replace(r" 00:00:00(\.0+)?$", "")
            text = text.set(plain.is_in([id_key(value) for value in source.blank]).fill_null(False), None)
        columns.append(text.alias(column.name))
    for name in source.filtered:
        columns.append(tidy(body.to_series(header.find(name)[0])).fill_null("").alias(f"filter:{name}"))
    width = max(place for place, cell in enumerate(header.cells) if cell.strip()) + 1
    overflow = _any_filled(body[:, width:]) if header.grid.delimiter else pl.lit(False)
    return pl.DataFrame(columns).with_columns(overflow=overflow)


def _any_filled(cells: pl.DataFrame) -> pl.Series:
    filled = pl.repeat(False, cells.height, eager=True)
    for column in cells.iter_columns():
        if column.null_count() < cells.height and not filled.all():
            filled |= column.str.contains(r"\S").fill_null(False)
    return filled


def _refuse_other_units(skipped: dict[int, Row], header: Header, source: Source) -> None:
    for column in header.schema:
        for place in header.places.get(column.name, []) if column.in_months else []:
            for row in skipped.values():
                if re.fullmatch(OTHER_UNITS, row[place]):
                    cause = f"the column {header.title(place)!r} is in {row[place]}"
                    raise InputError(Problem(source.path, cause, "give it in months"))


def _quote(row: Row) -> str:
    return " | ".join(" ".join(cell.split()) for cell in row if cell)[:60]
