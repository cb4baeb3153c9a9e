"""Frames as the sheets of a workbook.

XlsxWriter lays the sheets out. It takes some microseconds a cell, so Polars writes the rows' XML, column by column.
Each cell is written by its type: no text can become a formula or a link.
"""

import io
import re
from collections.abc import Iterator
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import polars as pl
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

Sheet = tuple[pl.DataFrame, dict[str, str]]  # rows, and the title of each column that is shown

_FORMS = {pl.String: "@", pl.Date: "yyyy-mm", pl.Boolean: "General", pl.Int64: "0", pl.Float64: "#,##0.0"}
_ROWS_AT_A_TIME = 10_000
_LONGEST_TEXT = 32_767
_DAYS_BEFORE_1970 = 25_569
# XML cannot hold control characters, so Excel has a code for them. Text that looks like that code needs it too.
_LIKE_A_CODE = r"_(x[0-9a-fA-F]{4})"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {
    chr(code): f"_x{code:04X}_" for code in (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)
}


def write_xlsx(sheets: dict[str, Sheet], about: list[str]) -> bytes:
    layout, filled = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(layout, {"in_memory": True}) as book:
        for name, (frame, titles) in sheets.items():
            _lay_out(book, name, frame, titles)
        sheet, wrapped = book.add_worksheet("About"), book.add_format({"text_wrap": True, "valign": "top"})
        sheet.set_column(0, 0, 130)
        for row, line in enumerate(about):
            sheet.write_string(row, 0, line, wrapped)

    frames = {
        f"xl/worksheets/sheet{number}.xml": frame.select(*titles)
        for number, (frame, titles) in enumerate(sheets.values(), start=1)
    }
    with ZipFile(layout) as parts, ZipFile(filled, "w", ZIP_DEFLATED, compresslevel=1) as package:
        for name in parts.namelist():
            content = parts.read(name)
            with package.open(name, "w") as part:
                part.writelines(_with_rows(content.decode(), frames[name]) if name in frames else [content])
    return filled.getvalue()


def _lay_out(book: Any, name: str, frame: pl.DataFrame, titles: dict[str, str]) -> None:
    """The headings, and under them one blank row with each column's format."""
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8EEF2", "bottom": 1})
    for column, (field, title) in enumerate(titles.items()):
        values = frame[field]
        form = "0%" if field.startswith("chance") else _FORMS[values.dtype.base_type()]
        form = "0.0%" if field.endswith("availability") else form
        longest = values.str.len_chars().fill_null(0).to_numpy().max(initial=0) if values.dtype == pl.String else 0
        sheet.set_column(column, column, min(max(16, int(longest) + 2), 120 if field == "action" else 50))
        sheet.write_string(0, column, title, heading)
        sheet.write_blank(1, column, None, book.add_format({"num_format": form}))
    sheet.set_row(0, 48)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, frame.height, len(titles) - 1)


def _with_rows(layout: str, frame: pl.DataFrame) -> Iterator[bytes]:
    before, blank_row, after = re.split(r'(<row r="2".*?</row>)', layout)
    styles, number = re.findall(r'<c r="[A-Z]+2"( s="\d+"|)', blank_row), pl.col("#")
    yield re.sub(r'(<dimension ref="A1:[A-Z]+)2', rf"\g<1>{frame.height + 1}", before).encode()
    cells = [
        pl.concat_str(pl.lit(f'<c r="{xl_col_to_name(column)}'), number, pl.lit(f'"{style}'), _content(*field))
        for column, (field, style) in enumerate(zip(frame.schema.items(), styles, strict=True))
    ]
    row = pl.concat_str(pl.format('<row r="{}">', number), *cells, pl.lit("</row>"), ignore_nulls=True)
    for rows in frame.with_row_index("#", 2).cast({"#": pl.String}).iter_slices(_ROWS_AT_A_TIME):
        yield rows.select(row.str.join("")).item().encode()
    yield after.encode()


def _content(field: str, dtype: pl.DataType) -> pl.Expr:
    """A cell from its type on, or null for an empty one."""
    value = pl.col(field)
    if dtype == pl.String:
        text = value.replace("", None).str.head(_LONGEST_TEXT)
        text = text.str.replace_all(_LIKE_A_CODE, "_x005F_$1").str.replace_many(_ESCAPES)
        return pl.format(' t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>', text)
    if dtype == pl.Boolean:
        return pl.format(' t="b"><v>{}</v></c>', value.cast(pl.Int8))
    if dtype == pl.Date:
        value = value.cast(pl.Int32) + _DAYS_BEFORE_1970
    return pl.format("><v>{}</v></c>", pl.when(value.is_finite()).then(value))
