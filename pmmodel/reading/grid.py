"""Any input file as rows of text cells, numbered as a spreadsheet would show them."""

import csv
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from pmmodel.common.decoding import decode, read_bytes
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.reading.remedies import Remedies
from pmmodel.settings.sources import Source

MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_SHEET_CELLS = 100_000_000
HEAD_ROWS = 200
ERROR_CELL = "#ERROR"

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}

Row = list[str]


@dataclass(frozen=True)
class Grid:
    """One way to read a file: a sheet, or a choice of delimiter."""

    form: str
    head: list[Row]  # the first rows, in which to look for the header
    load: Callable[[], pl.DataFrame]  # all rows, from row 1
    delimiter: str | None = None
    encoding: str | None = None
    has_quotes: bool = False
    first_row: int = 1  # Parquet's header is row 0
    days_since_1904: bool = False


def open_source(origin: Path | pl.DataFrame, source: Source, remedies: Remedies) -> tuple[str, Iterator[Grid]]:
    """The SHA-256 of the content, and the ways to read it."""
    if isinstance(origin, pl.DataFrame):
        if not origin.width:
            raise InputError(Problem(source.path, "it has no columns", "pass a table with named columns"))
        grid = _typed(origin, "frame")
        return hashlib.sha256(grid.load().write_csv().encode()).hexdigest(), iter([grid])
    data = read_bytes(origin, source.path)
    return hashlib.sha256(data).hexdigest(), _grids(data, source, remedies)


def _grids(data: bytes, source: Source, remedies: Remedies) -> Iterator[Grid]:
    """The format is told from the content, whatever the file's name says."""
    file = source.path
    if not data.strip():
        raise InputError(Problem(file, "the file is empty", "export it again"))
    if data.startswith(b"PAR1"):
        yield _parquet(data, file)
    elif data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from _sheets(data, source)
    else:
        remedy = "save it as UTF-8, or name its code page: " + remedies.state("encoding", '"cp1250"')
        text, encoding = decode(data, file, source.encoding, remedy)
        text = re.sub(r"\r\n?", "\n", text).replace("\0", "").rstrip("\x1a")
        _require_at_most(file, text.count("\n"), MAX_ROWS, "rows")
        for delimiter in _DELIMITERS:
            yield _delimited(text, delimiter, encoding, file)


def _require_at_most(file: str, number: int, limit: int, what: str) -> None:
    if number > limit:
        cause = f"it has {number:,} {what}, over the limit of {limit:,}"
        raise InputError(Problem(file, cause, "export only the rows and columns needed"))


def _damaged(file: str, form: str, error: BaseException) -> InputError:
    detail = str(error).strip().partition("\n")[0]
    remedy = "save it again, without a password; a file that is still being copied looks like this too"
    return InputError(Problem(file, f"not a readable {form} ({detail})", remedy))


def _head(cells: pl.DataFrame) -> list[Row]:
    return [[cell or "" for cell in row] for row in cells.head(HEAD_ROWS).iter_rows()]


def _delimited(text: str, delimiter: str, encoding: str, file: str) -> Grid:
    start = text[:2_000_000]
    head: list[Row] = []
    with suppress(csv.Error):  # an open quote, which loading reports if this is the delimiter
        head.extend(islice(_records(start, delimiter), HEAD_ROWS))

    def load() -> pl.DataFrame:
        width = max(map(len, head)) + 2  # room to notice rows with too many cells
        _require_at_most(file, width - 2, MAX_COLUMNS, "columns")
        return pl.read_csv(
            _well_quoted(text, delimiter, file).encode(),
            has_header=False,
            separator=delimiter,
            schema={f"column_{i}": pl.String for i in range(width)},
            truncate_ragged_lines=True,
            missing_columns="insert",
            extra_columns="ignore",
        )

    return Grid(f"{_DELIMITERS[delimiter]}-separated text", head, load, delimiter, encoding, '"' in text)


def _records(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _well_quoted(text: str, delimiter: str, file: str) -> str:
    """Polars pairs up every quote, so an inch mark in a remark would swallow rows. Quote such files anew."""
    inside = f"[^{re.escape(delimiter)}\n]"
    if '"' not in text or '"' not in re.sub(f'"(?<!{inside}")[^"]*+(?:""[^"]*+)*+"(?!{inside})', "", text):
        return text
    lines, rewritten = text.split("\n"), io.StringIO()
    reader, writer = (
        _records(text, delimiter),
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


def _sheets(data: bytes, source: Source) -> Iterator[Grid]:
    import fastexcel

    file = source.path
    try:
        since_1904 = data.startswith(b"PK") and _inspect_workbook(data, file)
        book = fastexcel.read_excel(data)
        names = book.sheet_names
        if source.sheet is not None:
            names = [name for name in names if name.strip().lower() == source.sheet.strip().lower()]
            if not names:
                remedy = nearest(source.sheet, book.sheet_names)
                raise InputError(Problem(file, f"there is no sheet {source.sheet!r}", remedy))
        for name in names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if not sheet.width or (source.sheet is None and sheet.visible != "visible"):
                continue
            batch, errors = sheet.to_arrow_with_errors()
            columns = pl.DataFrame(batch).get_columns()
            failed: dict[int, list[int]] = {}
            for error in errors.errors if errors else []:
                failed.setdefault(error.offset_position[1], []).append(error.offset_position[0])
            for column, rows in failed.items():  # or #N/A would read as a blank
                columns[column] = columns[column].scatter(sorted(rows), ERROR_CELL)
            cells = pl.DataFrame(columns)
            yield Grid(f"sheet {name!r}", _head(cells), cells.clone, days_since_1904=since_1904)
    except (
        fastexcel.FastExcelError,
        zipfile.BadZipFile,
        zlib.error,
        pl.exceptions.PanicException,
    ) as error:
        raise _damaged(file, "workbook", error) from None


def _inspect_workbook(data: bytes, file: str) -> bool:
    """Refuse a workbook too large to unpack, and tell whether its day numbers start in 1904."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _require_at_most(file, sum(i.file_size for i in archive.infolist()), MAX_UNPACKED_BYTES, "bytes unpacked")
        since_1904 = False
        for name in archive.namelist():
            with archive.open(name) as member:
                start = member.read(4096)
            since_1904 |= bool(re.search(rb'date1904="(1|true)"', start))
            # One stray cell far away makes the reader reserve the whole rectangle.
            if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', start):
                width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(corner[1])))
                _require_at_most(file, width * int(corner[2]), MAX_SHEET_CELLS, "cells in one sheet's used range")
        return since_1904


def _parquet(data: bytes, file: str) -> Grid:
    try:
        _require_at_most(file, pl.scan_parquet(data).select(pl.len()).collect().item(), MAX_ROWS, "rows")
        frame = pl.read_parquet(data)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise _damaged(file, "Parquet file", error) from None
    return _typed(frame, "Parquet")


def _typed(frame: pl.DataFrame, form: str) -> Grid:
    header = pl.DataFrame({name: [name] for name in frame.columns})
    cells = pl.concat([header, frame.select(_as_text(name, dtype) for name, dtype in frame.schema.items())])
    return Grid(form, [frame.columns], cells.clone, first_row=0)


def _as_text(name: str, dtype: pl.DataType) -> pl.Expr:
    column = pl.selectors.by_name(name).as_expr() if not name.startswith("^") else pl.lit(None).alias(name)
    if dtype.is_float():
        return column.cast(pl.String).str.strip_suffix(".0")
    if dtype == pl.List(pl.String):
        return column.list.join(",")
    if dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Duration):
        return pl.when(column.is_not_null()).then(pl.lit(ERROR_CELL)).alias(name)
    return column.cast(pl.String)
