"""What fastexcel does not tell of a workbook: merged cells, formulas without a result, and its day 0."""

import io
import re
import zipfile
from functools import cached_property
from typing import Any

from pmmodel.reading.grid import MAX_SHEET_CELLS, Layout, Merge, damaged, require_at_most
from pmmodel.reading.xml import attribute, parse_xml

MAX_UNPACKED_BYTES = 2_000_000_000

_MERGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v\b[^>]*>([^<]*))?"
)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


class ZippedWorkbook:
    """xlsx, xlsb or ods. Refuses one that is too large to unpack."""

    def __init__(self, data: bytes, file: str) -> None:
        self.archive, self.file = zipfile.ZipFile(io.BytesIO(data)), file
        self.last_row = 0  # of the longest sheet that states its range
        members = self.archive.infolist()
        require_at_most(file, sum(member.file_size for member in members), MAX_UNPACKED_BYTES, "bytes unpacked")
        for member in members:
            with self.archive.open(member) as content:
                start = content.read(4096)
            # One stray cell far away makes the reader reserve the whole rectangle.
            if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', start):
                cells = (_column(corner[1]) + 1) * int(corner[2])
                require_at_most(file, cells, MAX_SHEET_CELLS, "cells in one sheet's used range")
                self.last_row = max(self.last_row, int(corner[2]))

    def _read(self, name: str) -> bytes:
        found = [member for member in self.archive.namelist() if member.replace("\\", "/").lower() == name.lower()]
        return self.archive.read(found[0]) if found else b""

    def counts_from_1904(self) -> bool:
        if flags := re.search(rb"\x99\x01.(.)", self._read("xl/workbook.bin"), re.S):  # BrtWbProp
            return bool(flags[1][0] & 1)
        stated = self._read("xl/workbook.xml") or self._read("content.xml")
        return bool(re.search(rb'date1904="(1|true)"|null-date [^>]*"1904-', stated))

    def layout(self, sheet: str) -> Layout:
        if content := self._read("content.xml"):
            return Layout(self._open_document_merges(content, sheet))
        if not (book := self._read("xl/workbook.xml")):
            return Layout(is_known=False)
        links = parse_xml(self._read("xl/_rels/workbook.xml.rels"), self.file)
        link = {own.get("name"): attribute(own, "id") for own in parse_xml(book, self.file).iter("{*}sheet")}[sheet]
        target = {own.get("Id"): own.get("Target", "") for own in links}[link]
        content = self._read(target[1:] if target.startswith("/") else f"xl/{target}")
        merges = [
            Merge(int(top) - 1, _column(left), int(bottom) - 1, _column(right))
            for left, top, right, bottom in _MERGE.findall(content, max(0, content.rfind(b"sheetData>")))
        ]
        return Layout(merges, _uncalculated(content, bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))))

    def _open_document_merges(self, content: bytes, sheet: str) -> list[Merge]:
        if b"-spanned=" not in content:
            return []
        table = {attribute(own, "name"): own for own in parse_xml(content, self.file).iter("{*}table")}[sheet]
        merges, top = [], 0
        for row in table.iter("{*}table-row"):
            left = 0
            for cell in row:
                down, across = (int(attribute(cell, f"number-{way}-spanned") or 1) for way in ("rows", "columns"))
                if down * across > 1:
                    merges.append(Merge(top, left, top + down - 1, left + across - 1))
                left += int(attribute(cell, "number-columns-repeated") or 1)
            top += int(attribute(row, "number-rows-repeated") or 1)
        return merges


def _uncalculated(sheet: bytes, asks_for_calculation: bool) -> dict[int, list[int]]:
    """A program that cannot calculate stores no result; or 0 for every one, and asks the spreadsheet to do it."""
    root = re.search(rb"<(\w+:)?worksheet", sheet[:4096])
    prefix = (root and root[1]) or b""
    if b"<%bf" % prefix not in sheet or b"</%bf>" % prefix not in sheet:
        return {}
    columns: dict[int, list[tuple[int, bytes]]] = {}
    for attributes, result in _FORMULA.findall(sheet):
        if address := re.search(rb'\br="([A-Z]+)(\d+)"', attributes):
            is_empty_text = not result and b't="str"' in attributes and not asks_for_calculation
            columns.setdefault(_column(address[1]), []).append((int(address[2]) - 1, b" " if is_empty_text else result))
    found = {}
    for column, cells in columns.items():
        all_zero = asks_for_calculation and all(result in (b"", b"0") for _, result in cells)
        if rows := [row for row, result in cells if all_zero or not result]:
            found[column] = rows
    return found


class OldWorkbook:
    """xls"""

    last_row = None

    def __init__(self, data: bytes, file: str) -> None:
        self.data, self.file = data, file

    @cached_property
    def _book(self) -> Any:
        import xlrd

        try:
            return xlrd.open_workbook(
                file_contents=self.data,
                on_demand=True,
                formatting_info=True,
                ignore_workbook_corruption=True,
                logfile=io.StringIO(),
            )
        except Exception as error:  # xlrd has no one kind of error
            raise damaged(self.file, "workbook", error) from None

    def counts_from_1904(self) -> bool:
        return bool(self._book.datemode)

    def layout(self, sheet: str) -> Layout:
        import xlrd

        # xlwt signs its WRITEACCESS record as None, and gives every formula an empty text for its result.
        cannot_calculate = b"\x5c\x00\x70\x00None " in self._book.mem
        lists = re.finditer(rb"\xe5\x00(?=(..)(..))", self._book.mem, re.S)  # MERGEDCELLS: its size, then its count
        has_merges = any(int.from_bytes(own[1], "little") == 2 + 8 * int.from_bytes(own[2], "little") for own in lists)
        if not has_merges and not cannot_calculate:
            return Layout()
        try:
            cells = self._book.sheet_by_name(sheet)
        except Exception as error:
            raise damaged(self.file, "workbook", error) from None
        uncalculated = {
            column: [
                row for row, cell in enumerate(cells.col(column)) if (cell.ctype, cell.value) == (xlrd.XL_CELL_TEXT, "")
            ]
            for column in range(cells.ncols if cannot_calculate else 0)
        }
        merges = [Merge(top, left, below - 1, beyond - 1) for top, below, left, beyond in cells.merged_cells]
        return Layout(merges, {column: rows for column, rows in uncalculated.items() if rows})
