"""Signs, in what was not read of a file, that it has been misunderstood."""

import difflib
import re
from collections.abc import Iterator

import polars as pl

from pmmodel.common.display import some
from pmmodel.common.names import word_key
from pmmodel.reading.header import Header
from pmmodel.reading.remedies import Remedies
from pmmodel.settings.sources import Source

_DATE = r"\b(\d{4}-\d\d|\d\d?[./]\d\d?[./]\d{4})"


def misread_signs(
    header: Header, cells: pl.DataFrame, source: Source, other_sheets: list[str], remedies: Remedies
) -> Iterator[str]:
    """`cells` are the rows below the header, with all their columns."""
    if other_sheets:
        yield (
            f"only {header.grid.form} is read, though {some(other_sheets)} has such columns too; to choose, "
            + remedies.state("sheet", '"…"')
        )
    used = header.used(source)
    unused = {place: word_key(header.title(place)) for place in header.unused if place not in used}
    for column in header.schema:
        if header.has(column.name) or column.name in source.columns or column.only_if_named:
            continue
        for place, key in unused.items():
            misspelt = difflib.SequenceMatcher(None, key, word_key(column.name)).ratio() >= 0.8
            fits = column.title_hint is not None and re.search(column.title_hint, key)
            if misspelt or (fits and cells.to_series(place).drop_nulls().head(20).str.contains(_DATE).any()):
                remedy = remedies.name_column(column.name)
                yield f"the column {header.title(place)!r} is not used; if it is {column.name}, {remedy}"
                break
    if header.grid.has_quotes:
        yield from _swallowed_rows(header, cells)


def _swallowed_rows(header: Header, cells: pl.DataFrame) -> Iterator[str]:
    """Two stray quotes make one valid cell of all the rows between them."""
    separators = max(1, len(header.places) - 1)
    for column in cells.iter_columns():
        for cell in column.filter(column.str.contains("\n", literal=True)):
            for line in cell.split("\n")[1:]:
                if line.count(header.grid.delimiter) >= separators and re.search(_DATE, line):
                    yield f"a quoted cell holds what looks like a whole row: {line[:60]!r}; check the quotes"
                    return
