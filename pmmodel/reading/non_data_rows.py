"""Tell data rows from second headers, units, totals and notes."""

import re

import polars as pl

from pmmodel.reading.dates import looks_like_date
from pmmodel.reading.grid import Row
from pmmodel.reading.header import Header

_EDGE_ROWS = 40
TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|summa|gesamt\w*|insgesamt|i alt|totaal|totale|count)\b")
NOTE = re.compile(r"(?i)[*#`©(]|(notes?|source|quelle|kilde|exported|generated|printed|page|end of)\b")
_RULE = re.compile(r"[-=_+:|\s\u2500-\u257f]{3,}")
UNIT = re.compile(r"(?i)[(\[].*[)\]]|-|units?|text|date|months?|years?|[dmy./ -]{6,}")


def ruled_lines(body: pl.DataFrame, header: Header) -> pl.Series:
    """Rows drawn with dashes, and what a printed list has outside its frame of bars: the title of each page."""
    first, second = body.to_series(0), body.to_series(1)
    # A line starts in the first cell, or after the frame's bar.
    is_framed = header.grid.delimiter == "|" and not header.cells[0].strip()
    suspects = first.str.contains(r"^\s*[-=_+:─━┌├└]{2}").fill_null(False)
    if is_framed:
        suspects |= (first.is_not_null() | second.str.contains(r"^\s*:?[-=]")).fill_null(False)
    if not suspects.any():
        return suspects
    ruled = [
        bool(_RULE.fullmatch("".join(filter(None, row)))) or (is_framed and not any(row[1:]))
        for row in body.filter(suspects).iter_rows()
    ]
    return suspects.scatter(suspects.arg_true(), ruled)


def non_data_rows(body: pl.DataFrame, header: Header) -> dict[int, Row]:
    """The rows at either end of `body` that are not data, by their place in it, each with its cells.

    A row that might be a record with a fault stays in, to be reported as a bad row.
    """
    ids = header.places[header.id_column.name][0] if header.id_column else 0
    dates, numbers = header.holding("date"), header.holding("number")

    def rows(start: int) -> list[Row]:
        return [[(cell or "").strip() for cell in row] for row in body.slice(start, _EDGE_ROWS).iter_rows()]

    def is_dated(row: Row) -> bool:
        return any(looks_like_date(row[place]) for place in dates)

    top, skipped = rows(0), dict[int, Row]()
    for index, row in enumerate(top):
        if is_dated(row) or any(re.search(r"\d", row[place]) for place in numbers):
            break
        if _is_second_header(row, header):
            above = [i for i in range(index) if i in skipped or not _shares_shape(top[i][ids], top[index + 1 :], ids)]
            skipped |= {i: top[i] for i in [*above, index]}

    start = max(0, body.height - _EDGE_ROWS)
    foot = rows(start)
    for index in range(len(foot) - 1, -1, -1):
        row = foot[index]
        filled = [cell for cell in row if cell]
        earlier = [other for other in top[: start + index] + foot[:index] if not TOTAL.match(other[ids])]
        if not filled or _shares_shape(row[ids], earlier, ids):
            break
        is_total = any(TOTAL.match(cell) for cell in (filled[0], row[ids])) or (
            not row[ids] and any(map(TOTAL.fullmatch, filled))
        )
        longest_id = max((len(other[ids].split()) for other in earlier if all(other[:2]) or is_dated(other)), default=1)
        is_prose = len(filled) == 1 and len(filled[0].split()) > max(3, longest_id + 1)
        has_date_cell = is_dated(row) or (
            len(filled) > 1 and any(re.search(r"[^\W\d]", row[p]) for p in dates if row[p] != filled[0])
        )
        if has_date_cell and not re.fullmatch(r"(?i)\w+:|totals?", filled[0]):
            break
        if not (is_total or is_prose or NOTE.match(filled[0])):
            break
        skipped[start + index] = row
    return skipped


def _is_second_header(row: Row, header: Header) -> bool:
    """The same columns in another language, or a row of units."""
    cells = [(column, row[place]) for column in header.schema for place in header.places.get(column.name, [])]
    filled = [cell for cell in row if cell]
    translated = sum(bool(column.rank(cell)) for column, cell in cells) >= min(2, len(cells))
    only_words = len(filled) >= 6 and sum(bool(re.match(r"\d", cell)) for cell in filled) == 0
    return (
        translated
        or all(map(UNIT.fullmatch, filled))
        or (only_words and not any(re.search(r"\d", c) for _, c in cells) and all(c for _, c in cells))
    )


def _shares_shape(text: str, rows: list[Row], ids: int) -> bool:
    """Whether `text` is built like the ids in `rows`: the same but for its digits."""
    shape = re.sub(r"\d+", "0", text.lower())
    return "0" in shape and any(re.sub(r"\d+", "0", row[ids].lower()) == shape for row in rows)
