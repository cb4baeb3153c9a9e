"""Text whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import polars as pl

from pmmodel.common.problems import InputError, Problem
from pmmodel.reading.grid import HEAD_ROWS, MAX_COLUMNS, MAX_ROWS, Grid, Row, require_at_most

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}


def delimited_grids(text: str, encoding: str, file: str) -> Iterator[Grid]:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\0", "").rstrip("\x1a")
    require_at_most(file, text.count("\n"), MAX_ROWS, "rows")
    for delimiter in _DELIMITERS:
        yield _delimited(text, delimiter, encoding, file)


def _delimited(text: str, delimiter: str, encoding: str, file: str) -> Grid:
    lines = (found[0] for found in re.finditer(r".*\n|.+", text[:2_000_000]))
    head: list[Row] = []
    with suppress(csv.Error):  # an open quote, which loading reports if this is the delimiter
        head.extend(islice(_records(lines, delimiter), HEAD_ROWS))

    def load() -> pl.DataFrame:
        width = max(map(len, head)) + 2  # room to notice rows with too many cells
        require_at_most(file, width - 2, MAX_COLUMNS, "columns")
        return pl.read_csv(
            _well_quoted(text, delimiter, file).encode(),
            has_header=False,
            separator=delimiter,
            schema={f"column_{i}": pl.String for i in range(width)},
            truncate_ragged_lines=True,
            missing_columns="insert",
            extra_columns="ignore",
        )

    return Grid(
        f"{_DELIMITERS[delimiter]}-separated text",
        head,
        load,
        delimiter,
        encoding,
        '"' in text,
        point_is_usual=delimiter == ",",
    )


def _records(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _well_quoted(text: str, delimiter: str, file: str) -> str:
    """Polars pairs up every quote, so an inch mark in a remark would swallow rows. Quote such files anew."""
    inside = f"[^{re.escape(delimiter)}\n]"
    if '"' not in text or '"' not in re.sub(f'"(?<!{inside}")[^"]*+(?:""[^"]*+)*+"(?!{inside})', "", text):
        return text
    lines, rewritten = text.split("\n"), io.StringIO()
    reader, writer = (
        _records(io.StringIO(text), delimiter),
        csv.writer(rewritten, delimiter=delimiter, lineterminator="\n"),
    )
    row, line = 1, 0
    try:
        for cells in reader:
            if any("\n" in cell for cell in cells):
                record = io.StringIO("\n".join(lines[line : reader.line_num]))
                next(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
            writer.writerow(cells)
            row, line = row + 1, reader.line_num
    except csv.Error:
        problem = Problem(file, "a quote is opened and not closed", "close or remove it", row, lines[line][:80])
        raise InputError(problem) from None
    return rewritten.getvalue()
