"""The rows that Polars writes read as those that XlsxWriter writes, in two other libraries."""

import io
from datetime import date

import fastexcel
import openpyxl
import polars as pl
import xlsxwriter
from polars.testing import assert_frame_equal

from pmmodel.present.report import xlsx

TEXTS = ["=1+1", "<b>&amp;</b>", " padded ", "two\nlines", "\r\x01\x1f\t", "_x0041_", "a_xb", "007", "Ærø 風 🌬"]
FRAME = pl.DataFrame(
    {
        "text": [*TEXTS, "\ufffe", "&" * 40_000, None, ""],
        "month": [date(2026, month, 1) for month in range(1, 13)] + [None],
        "cost": [0.1 + 0.2, -1e-300, 1e22, None, *map(float, range(9))],
        "count": [None, -3, 2**40, *range(10)],
        "flag": [True, False, None, *[True] * 10],
    }
)


def by_xlsxwriter():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet, month = book.add_worksheet("Rows"), book.add_format({"num_format": "yyyy-mm"})
        sheet.write_row(0, 0, FRAME.columns)
        for row, (text, day, *others) in enumerate(FRAME.iter_rows(), start=1):
            if text:
                sheet.write_string(row, 0, text)
            sheet.write(row, 1, day, month)
            sheet.write_row(row, 2, others)
    return buffer.getvalue()


def written(frame):
    return xlsx.write_xlsx({"Rows": (frame, {name: name for name in frame.columns})}, ["a note"])


def test_every_kind_of_cell(monkeypatch):
    monkeypatch.setattr(xlsx, "_ROWS_AT_A_TIME", 5)
    ours, theirs = (fastexcel.read_excel(book).load_sheet(0).to_polars() for book in (written(FRAME), by_xlsxwriter()))
    assert_frame_equal(ours, theirs, rel_tol=1e-15, abs_tol=0)
    assert ours["text"].to_list()[: len(TEXTS)] == TEXTS

    sheet = openpyxl.load_workbook(io.BytesIO(written(FRAME)), read_only=True)["Rows"]
    assert sheet.calculate_dimension() == "A1:E14"
    assert [(cell.data_type, cell.number_format) for cell in sheet[3]] == [
        ("s", "@"),
        ("d", "yyyy-mm"),
        ("n", "#,##0.0"),
        ("n", "0"),
        ("b", "General"),
    ]
    assert [cell.value for cell in sheet[2]][::2] == ["=1+1", 0.1 + 0.2, True]


def test_a_sheet_without_rows():
    book = openpyxl.load_workbook(io.BytesIO(written(FRAME.clear())))
    assert [list(sheet.values) for sheet in book] == [[tuple(FRAME.columns)], [("a note",)]]
