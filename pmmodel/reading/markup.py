"""Tables in web pages and XML files, which many programs export under the name .xls."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from pmmodel.common.problems import InputError, Problem
from pmmodel.reading.grid import (
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_SHEET_CELLS,
    Grid,
    Layout,
    Merge,
    damaged,
    head_of,
    require_at_most,
)
from pmmodel.reading.workbooks import chosen_sheets
from pmmodel.reading.xml import attribute, local_name, parse_xml

_HTML = re.compile(r"(?i)<(!doctype html|html|table|head|body|meta|style|div)[\s>]")
_XML = re.compile(r"<[?!]|<[\w:.-]+(\s[^<>]*)?>\s*<")


@dataclass
class _Sheet:
    """Filled cell by cell."""

    file: str
    columns: dict[int, dict[int, str]] = field(default_factory=dict)
    layout: Layout = field(default_factory=Layout)

    def put(self, row: int, column: int, text: str, down: int = 0, across: int = 0) -> None:
        if text.strip():
            self.columns.setdefault(column, {})[row] = text
        if down or across:
            self.layout.merges.append(Merge(row, column, row + down, column + across))

    def grids(self, form: str, **facts: Any) -> Iterator[Grid]:
        if not self.columns:
            return
        width, height = max(self.columns) + 1, max(max(column) for column in self.columns.values()) + 1
        require_at_most(self.file, width, MAX_COLUMNS, "columns")
        require_at_most(self.file, height, MAX_ROWS, "rows")
        require_at_most(self.file, width * height, MAX_SHEET_CELLS, "cells in one table")
        texts = (list(map(self.columns.get(place, {}).get, range(height))) for place in range(width))
        cells = pl.DataFrame([pl.Series(str(place), column, pl.String) for place, column in enumerate(texts)])
        yield Grid(form, head_of(cells), cells.clone, layout=lambda: self.layout, **facts)


def is_markup(text: str) -> bool:
    start = text[:4000].lstrip()
    return start.startswith("<") and bool(_HTML.search(start) or _XML.match(start))


def markup_grids(text: str, encoding: str, file: str, wanted: str | None) -> list[Grid]:
    start = text[:4000]
    is_html = re.search(r"(?i)<(html|tr)[\s>]", start) or ("<?xml" not in start and _HTML.search(start))
    if is_html and not re.search(r"<(\w+:)?Workbook\b", start):
        grids, form = list(_web_tables(text, file, wanted)), "a web page (HTML)"
    else:
        root, form = parse_xml(text.lstrip().encode(), file, "utf-8"), "an XML file"
        grids = list(_sheets(root, file, wanted) if local_name(root.tag) == "Workbook" else _records(root, file))
    if not grids:
        raise InputError(Problem(file, f"it is {form} without a table", "export the table as xlsx or CSV"))
    return [replace(grid, encoding=encoding) for grid in grids]


def _number(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch(r"\d{1,9}", text.strip()) and int(text) else default


def _web_tables(text: str, file: str, wanted: str | None) -> Iterator[Grid]:
    """They go by the names `table 1`, `table 2` and so on."""
    from lxml import etree

    parser = etree.HTMLParser(encoding="utf-8", no_network=True, remove_comments=True, huge_tree=True)
    text = re.sub(r"(?i)</(html|body)\s*>", "", text)  # or the parser would drop a page that follows another
    if (page := etree.fromstring(text.encode(), parser)) is None:
        return
    if len(re.findall(r"(?i)<table[\s>]", text)) > len(re.findall(r"(?i)</table", text)):
        raise damaged(file, "web page (HTML)", ValueError("a table has no end"))
    etree.strip_elements(page, "script", "style", with_tail=False)
    for line_break in page.iter("br"):
        line_break.tail = " " + (line_break.tail or "")
    tables = {f"table {number}": table for number, table in enumerate(page.iter("table"), start=1)}
    for name in chosen_sheets(list(tables), wanted, file) if tables else []:
        sheet, covered_until = _Sheet(file), dict[int, int]()
        for row, cells in enumerate(tables[name].xpath("tr | thead/tr | tbody/tr | tfoot/tr | form/tr")):
            column = 0
            for cell in cells.iterchildren("td", "th"):
                while covered_until.get(column, -1) >= row:
                    column += 1
                down, across = (_number(cell.get(span), 1) - 1 for span in ("rowspan", "colspan"))
                require_at_most(file, column + across, MAX_COLUMNS, "columns")
                only_frames = len(cell) and cell.find(".//table") is not None
                sheet.put(row, column, "" if only_frames else "".join(cell.itertext()).strip(), down, across)
                covered_until |= dict.fromkeys(range(column, column + across + 1), row + down)
                column += across + 1
        yield from sheet.grids(f"HTML {name}", sheet=name if len(tables) > 1 else None, point_is_usual=False)


def _sheets(book: Any, file: str, wanted: str | None) -> Iterator[Grid]:
    """Excel's XML Spreadsheet 2003."""
    sheets = {attribute(sheet, "Name") or "": sheet for sheet in book.iter("{*}Worksheet")}
    since_1904 = book.find("{*}ExcelWorkbook/{*}Date1904") is not None
    for name in chosen_sheets(list(sheets), wanted, file):
        if wanted is None and "Hidden" in sheets[name].findtext("{*}WorksheetOptions/{*}Visible", ""):
            continue
        sheet, row = _Sheet(file), 0
        for cells in sheets[name].iterfind("{*}Table/{*}Row"):
            row, column = _number(attribute(cells, "Index"), row + 1), 0
            for cell in cells.iterchildren("{*}Cell"):
                column = _number(attribute(cell, "Index"), column + 1)
                down, across = (_number(attribute(cell, f"Merge{way}"), 0) for way in ("Down", "Across"))
                value = cell.find("{*}Data")
                text = "" if value is None else "".join(value.itertext())
                if not text and attribute(cell, "Formula") and (value is None or attribute(value, "Type") != "String"):
                    sheet.layout.uncalculated.setdefault(column - 1, []).append(row - 1)
                sheet.put(row - 1, column - 1, text, down, across)
                column += across
            row += _number(attribute(cells, "Span"), 0)
        yield from sheet.grids(f"XML sheet {name!r}", sheet=name, counts_from_1904=lambda: since_1904)


def _records(root: Any, file: str) -> Iterator[Grid]:
    """An element for each row, with an element or attribute for each of its filled cells."""
    while len(root) == 1 and any(len(inner) for inner in root[0]):
        root = root[0]
    sheet, places = _Sheet(file), dict[str, int]()
    for row, record in enumerate(root, start=1):
        if record.tag != root[0].tag:
            return
        cells = [*record.items(), *((cell.tag, cell.text or "") for cell in record if not len(cell))]
        if len(dict(cells)) < len(cells):
            return
        for name, text in cells:
            sheet.put(row, places.setdefault(local_name(name), len(places)), text)
    for name, place in places.items():
        sheet.put(0, place, name)
    yield from sheet.grids("XML records", first_row=0)
