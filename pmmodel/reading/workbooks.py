"""The sheets of a workbook: xlsx, xls, xlsb or ods."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from functools import cache, partial

import polars as pl

from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.reading.grid import ERROR_CELL, Grid, Layout, damaged, head_of
from pmmodel.reading.workbook_layout import OldWorkbook, ZippedWorkbook

UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile)


def workbook_grids(data: bytes, file: str, wanted: str | None) -> Iterator[Grid]:
    import fastexcel

    try:
        inner = ZippedWorkbook(data, file) if data.startswith(b"PK") else OldWorkbook(data, file)
        book = fastexcel.read_excel(data)
        for name in chosen_sheets(book.sheet_names, wanted, file):
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if not sheet.width or (wanted is None and sheet.visible != "visible"):
                continue
            batch, errors = sheet.to_arrow_with_errors()
            columns = pl.DataFrame(batch).get_columns()
            failed: dict[int, list[int]] = {}
            for error in errors.errors if errors else []:
                failed.setdefault(error.offset_position[1], []).append(error.offset_position[0])
            for column, rows in failed.items():  # or #N/A would read as a blank
                columns[column] = columns[column].scatter(sorted(rows), ERROR_CELL)
            cells = pl.DataFrame(columns)
            yield Grid(
                f"sheet {name!r}",
                head_of(cells),
                cells.clone,
                sheet=name,
                layout=cache(partial(_layout, inner, name, sheet.selected_columns[0].absolute_index)),
                ends_with_values=inner.last_row == cells.height,
                counts_from_1904=inner.counts_from_1904,
            )
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"  # fastexcel's own, which it does not export
        if not is_panic and not isinstance(error, (fastexcel.FastExcelError, *UNPACKING_ERRORS)):
            raise
        raise damaged(file, "workbook", error) from None


def _layout(book: ZippedWorkbook | OldWorkbook, sheet: str, first_column: int) -> Layout:
    """Empty columns at the left are not loaded, but count in a cell's address."""
    try:
        return book.layout(sheet).from_column(first_column)
    except (KeyError, *UNPACKING_ERRORS) as error:
        raise damaged(book.file, "workbook", error) from None


def chosen_sheets(names: Sequence[str], wanted: str | None, file: str) -> list[str]:
    chosen = [name for name in names if wanted is None or name.strip().lower() == wanted.strip().lower()]
    if wanted is not None and not chosen:
        raise InputError(Problem(file, f"there is no sheet {wanted!r}", nearest(wanted, names)))
    return chosen
