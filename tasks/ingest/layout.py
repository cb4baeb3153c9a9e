"""Find the header in a grid, and tell data rows from titles, units, totals and notes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from pmmodel.tasks.ingest.dates import looks_like_date
from pmmodel.tasks.ingest.grid import Grid, Row
from pmmodel.tasks.ingest.headers import Column
from pmmodel.tasks.names import word_key
from pmmodel.tasks.problems import InputError, Problem, nearest, some
from pmmodel.tasks.settings.sources import Source

Schema = Sequence[Column]

_EDGE_ROWS = 40
_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|summa|gesamt\w*|insgesamt|i alt|totaal|totale|count)\b")
_NOTE = re.compile(r"(?i)[*#`©(]|(notes?|source|quelle|kilde|exported|generated|printed|page|end of)\b")
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|-|units?|text|date|months?|years?|[dmy./ -]{6,}")


@dataclass(frozen=True)
class Header:
    grid: Grid
    schema: Schema
    index: int
    places: dict[str, list[int]]  # the cells that match each column found

    @property
    def cells(self) -> Row:
        return self.grid.head[self.index]

    @property
    def missing(self) -> list[str]:
        return [column.name for column in self.schema if column.required and column.name not in self.places]

    @property
    def merit(self) -> tuple[bool, int]:
        return not self.missing and len(self.places) >= min(2, _required(self.schema)), len(self.places)

    def find(self, name: str) -> list[int]:
        return _exactly(self.cells, name) or self.places.get(name, [])


def _required(schema: Schema) -> int:
    """A schema with no required column but the id needs one more, unless it is the register's."""
    return 2 if any(column.name == "as_of" for column in schema) else 1


def _exactly(cells: Row, name: str) -> list[int]:
    same = [i for i, cell in enumerate(cells) if cell.strip() == name.strip()]
    return same or [i for i, cell in enumerate(cells) if cell.strip() and word_key(cell) == word_key(name)]


def _match(cells: Row, schema: Schema, source: Source) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for name, headers in source.columns.items():
        found = [_exactly(cells, header) for header in headers]
        if all(found) and any(column.name == name for column in schema):
            places[name] = [place for same in found for place in same]
    taken = {place for found in places.values() for place in found}
    for column in schema:
        if column.name not in source.columns:
            ranks = {i: column.rank(cell) for i, cell in enumerate(cells) if 0 < len(cell) < 100 and i not in taken}
            if best := max(ranks.values(), default=0):
                places[column.name] = [i for i, rank in ranks.items() if rank == best]
    return places


def find_header(grids: Iterable[Grid], schemas: Sequence[Schema], source: Source) -> Header:
    """The first row that names the most columns, in the first sheet that has the required ones."""
    best: Header | None = None
    for grid in grids:
        if best and best.merit[0] and grid.delimiter is None:
            break
        for index, cells in enumerate(grid.head):
            if not any(re.search(r"[^\W\d]", cell) for cell in cells):
                continue
            for schema in schemas:
                header = Header(grid, schema, index, _match(cells, schema, source))
                if best is None or _standing(header) > _standing(best):
                    best = header
            if best and best.merit[0] and best.merit[1] > 2 and best.grid is grid and index >= best.index + 20:
                break
        if best and best.merit[0] and (grid.delimiter is None or best.merit[1] > 1):
            break
    if best is None:
        raise InputError(Problem(source.path, "there is no header row", "put the names of the columns above them"))
    if problems := list(_header_problems(best, source)):
        raise InputError(*problems)
    return best


def _standing(header: Header) -> tuple[bool, int, int]:
    """Among rows that match nothing, the one with the most words is the likeliest header to quote."""
    words = 0 if header.places else sum(bool(cell.strip()) and not re.search(r"\d", cell) for cell in header.cells)
    return *header.merit, words


def _header_problems(header: Header, source: Source) -> Iterable[Problem]:
    file, names = source.path, [column.name for column in header.schema]
    present = [" ".join(cell.split()) for cell in header.cells if cell.strip()]
    found = f"row {header.index + header.grid.first_row} has {some(map(repr, present), 25)}"
    for name, wanted in source.columns.items():
        if name not in names:
            yield Problem(file, f"`columns` names {name!r}, which this table does not have", nearest(name, names))
        elif len(wanted) > 1 and name != "turbine_id":
            yield Problem(file, f"`columns` lists several columns for {name}", "name one")
        for title in wanted:
            if title and not _exactly(header.cells, title):
                yield Problem(file, f"there is no column {title!r}; {found}", nearest(title, present))
    for name in header.missing:
        if not any(source.columns.get(name, [])):
            remedy = f'add it, or name yours in the project file: columns = {{ {name} = "…" }}'
            yield Problem(file, f"there is no column for {name}; {found}", remedy)
    if not header.missing and not header.merit[0]:
        remedy = "add columns component and age_months, or one column for each component"
        yield Problem(file, f"there is no column of ages; {found}", remedy)
    for name, places in header.places.items():
        if len(places) > len(source.columns.get(name, [name])):
            titles = " and ".join(repr(header.cells[place]) for place in places)
            remedy = f'rename one, or choose in the project file: columns = {{ {name} = "…" }}'
            yield Problem(file, f"{name} could be the column {titles}", remedy)
    for name in {*source.keep, *source.drop, *source.keep_matching, *source.drop_matching}:
        if len(header.find(name)) != 1:
            yield Problem(file, f"a filter needs one column {name!r}; {found}", nearest(name, present))


def furniture(body: pl.DataFrame, header: Header) -> dict[int, str]:
    """The rows at either end of `body` that are not data, by their place in it, each with its text.

    A row that might be a turbine with a fault stays in, to be reported as a bad row.
    """
    ids = header.places.get("turbine_id", [0])[0]
    values: dict[str, list[int]] = {column.holds: [] for column in header.schema}
    for column in header.schema:
        values[column.holds] += header.places.get(column.name, [])
    dates, numbers = values.get("date", []), values.get("number", [])

    def rows(start: int) -> list[Row]:
        return [[(cell or "").strip() for cell in row] for row in body.slice(start, _EDGE_ROWS).iter_rows()]

    def is_dated(row: Row) -> bool:
        return any(looks_like_date(row[place]) for place in dates)

    top, skipped = rows(0), dict[int, str]()
    for index, row in enumerate(top):
        if is_dated(row) or any(re.search(r"\d", row[place]) for place in numbers):
            break
        if _is_second_header(row, header):
            above = [i for i in range(index) if i in skipped or not _shares_shape(top[i][ids], top[index + 1 :], ids)]
            skipped |= {i: _quote(top[i]) for i in [*above, index]}

    start = max(0, body.height - _EDGE_ROWS)
    foot = rows(start)
    for index in range(len(foot) - 1, -1, -1):
        row = foot[index]
        filled = [cell for cell in row if cell]
        earlier = [other for other in top[: start + index] + foot[:index] if not _TOTAL.match(other[ids])]
        if not filled or _shares_shape(row[ids], earlier, ids):
            break
        is_total = any(_TOTAL.match(cell) for cell in (filled[0], row[ids])) or (
            not row[ids] and any(map(_TOTAL.fullmatch, filled))
        )
        longest_id = max((len(other[ids].split()) for other in earlier if all(other[:2]) or is_dated(other)), default=1)
        is_prose = len(filled) == 1 and len(filled[0].split()) > max(3, longest_id + 1)
        has_date_cell = is_dated(row) or (
            len(filled) > 1 and any(re.search(r"[^\W\d]", row[p]) for p in dates if row[p] != filled[0])
        )
        if has_date_cell and not re.fullmatch(r"(?i)\w+:|totals?", filled[0]):
            break
        if not (is_total or is_prose or _NOTE.match(filled[0])):
            break
        skipped[start + index] = _quote(row)
    return skipped


def _is_second_header(row: Row, header: Header) -> bool:
    """The same columns in another language, or a row of units."""
    cells = [(column, row[place]) for column in header.schema for place in header.places.get(column.name, [])]
    filled = [cell for cell in row if cell]
    translated = sum(bool(column.rank(cell)) for column, cell in cells) >= min(2, len(cells))
    only_words = len(filled) >= 6 and sum(bool(re.match(r"\d", cell)) for cell in filled) == 0
    return (
        translated
        or all(map(_UNIT.fullmatch, filled))
        or (only_words and not any(re.search(r"\d", c) for _, c in cells) and all(c for _, c in cells))
    )


def _shares_shape(text: str, rows: list[Row], ids: int) -> bool:
    """Whether `text` is built like the ids in `rows`: the same but for its digits."""
    shape = re.sub(r"\d+", "0", text.lower())
    return "0" in shape and any(re.sub(r"\d+", "0", row[ids].lower()) == shape for row in rows)


def _quote(row: Row) -> str:
    return " | ".join(" ".join(cell.split()) for cell in row if cell)[:60]
