"""Ways to save rows of text. `merges` are (top, left, bottom, right) from 0; their other cells are left empty."""

import csv
import io
import zipfile
from html import escape

import polars as pl
import xlsxwriter
import xlwt


def _cells(rows, merges):
    """Each stored cell, with how far it spans down and across."""
    spans = {(top, left): (bottom - top, right - left) for top, left, bottom, right in merges}
    covered = {
        (r + i, c + j) for (r, c), (down, across) in spans.items() for i in range(down + 1) for j in range(across + 1)
    }
    return [
        [
            (c, value, *spans.get((r, c), (0, 0)))
            for c, value in enumerate(row)
            if (r, c) in spans or (r, c) not in covered
        ]
        for r, row in enumerate(rows)
    ]


def as_csv(rows, separator=","):
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
    return text.getvalue()


def as_printed_list(rows, page=2):
    lines = ["|" + "|".join(f"{cell:<12}" for cell in row) + "|" for row in rows]
    rule, text = "-" * len(lines[0]), ""
    for start in range(1, max(2, len(lines)), page):
        text += "\n".join(
            [f"05.01.2026   List   {start}", rule, lines[0], f"|{rule[2:]}|", *lines[start : start + page], rule]
        )
        text += "\n\f"
    return text


def as_parquet(rows):
    pl.DataFrame(rows[1:], dict.fromkeys(rows[0], pl.String), orient="row").write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def as_xlsx(rows, merges=(), since_1904=False, before=None, margin=0):
    """A text that starts with = is a formula. `before` are the rows of an earlier sheet."""
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"date_1904": since_1904, "in_memory": True}) as book:
        if before:
            first = book.add_worksheet("Read me")
            for number, row in enumerate(before):
                first.write_row(number, 0, row)
        sheet = book.add_worksheet("Data")
        for r, row in enumerate(_cells(rows, merges), start=margin):
            for c, value, down, across in row:
                if down or across:
                    sheet.merge_range(r, c + margin, r + down, c + margin + across, value)
                else:
                    sheet.write(r, c + margin, value)
    return buffer.getvalue()


def as_xls(rows, merges=(), since_1904=False):
    book = xlwt.Workbook()
    book.dates_1904, sheet = since_1904, book.add_sheet("Data")
    for r, row in enumerate(_cells(rows, merges)):
        for c, value, down, across in row:
            stored = xlwt.Formula(value[1:]) if str(value).startswith("=") else value
            if down or across:
                sheet.write_merge(r, r + down, c, c + across, stored)
            else:
                sheet.write(r, c, stored)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_html(rows, merges=()):
    body = "".join(
        "<tr>"
        + "".join(f"<td rowspan={down + 1} colspan={across + 1}>{escape(value)}" for _, value, down, across in row)
        for row in _cells(rows, merges)
    )
    return f"<html><body><table><tr><td><h1>Report</h1><table>{body}</table></table></body></html>"


def as_xml(rows, merges=(), since_1904=False):
    def cell(column, value, down, across):
        data = f'<Data ss:Type="String">{escape(str(value))}</Data>'
        return f'<Cell ss:Index="{column + 1}" ss:MergeDown="{down}" ss:MergeAcross="{across}">{data}</Cell>'

    body = "".join(f"<Row>{''.join(cell(*own) for own in row if own[1] != '')}</Row>" for row in _cells(rows, merges))
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    epoch = "<ExcelWorkbook><Date1904/></ExcelWorkbook>" * since_1904
    sheet = f'<Worksheet ss:Name="Data"><Table>{body}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">{epoch}{sheet}</Workbook>'


def as_ods(rows, merges=()):
    body = ""
    for row, stored in zip(rows, _cells(rows, merges), strict=True):
        cells = ["<table:covered-table-cell/>"] * len(row)
        for c, value, down, across in stored:
            spans = f'table:number-rows-spanned="{down + 1}" table:number-columns-spanned="{across + 1}"'
            text = f"<text:p>{escape(value)}</text:p>"
            cells[c] = f'<table:table-cell office:value-type="string" {spans}>{text}</table:table-cell>'
        body += f"<table:table-row>{''.join(cells)}</table:table-row>"
    spaces = " ".join(
        f'xmlns:{own}="urn:oasis:names:tc:opendocument:xmlns:{own}:1.0"' for own in ("office", "table", "text")
    )
    sheet = f'<office:spreadsheet><table:table table:name="Data">{body}</table:table></office:spreadsheet>'
    sheet = f"<office:body>{sheet}</office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{sheet}</office:document-content>",
        }
    )


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


WITH_MERGES = [as_xlsx, as_xls, as_html, as_xml, as_ods]
