"""Find the header of a table, among a file's sheets, delimiters and first rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pmmodel.common.display import some
from pmmodel.common.names import word_key
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.reading.columns import Column
from pmmodel.reading.grid import Grid, Row
from pmmodel.reading.remedies import Remedies
from pmmodel.settings.sources import Source

Schema = Sequence[Column]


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
    def suffices(self) -> bool:
        return not self.missing and not self.missing_groups

    @property
    def missing_groups(self) -> set[str]:
        groups = {column.one_of for column in self.schema if column.one_of}
        return groups - {column.one_of for column in self.schema if column.name in self.places}

    @property
    def id_column(self) -> Column | None:
        return next((column for column in self.schema if column.identifies and column.name in self.places), None)

    def find(self, name: str) -> list[int]:
        return _exactly(self.cells, name) or self.places.get(name, [])

    def holding(self, kind: str) -> list[int]:
        return [place for column in self.schema if column.holds == kind for place in self.places.get(column.name, [])]

    def title(self, place: int) -> str:
        return " ".join(self.cells[place].split())

    @property
    def unused(self) -> list[int]:
        used = {place for places in self.places.values() for place in places}
        return [place for place, cell in enumerate(self.cells) if cell.strip() and place not in used]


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


def find_header(
    grids: Iterable[Grid], schemas: Sequence[Schema], source: Source, remedies: Remedies
) -> tuple[Header, list[str]]:
    """The first row that names the most columns, in the first sheet that will do; and other such sheets."""
    best: Header | None = None
    others = []
    for grid in grids:
        if (header := max(_candidates(grid, schemas, source), key=_standing, default=None)) is None:
            continue
        if best and best.suffices and grid.delimiter is None:
            others += [grid.form] if header.suffices and len(header.places) >= min(2, len(best.places)) else []
        elif best is None or _standing(header) > _standing(best):
            best = header
        if best.suffices and grid.delimiter and len(best.places) > 1:
            break
    if best is None:
        raise InputError(Problem(source.path, "there is no header row", "put the names of the columns above them"))
    if problems := [*_header_problems(best, schemas, source, remedies), *_earlier_table(best, schemas, source)]:
        raise InputError(*problems)
    return best, others


def _candidates(grid: Grid, schemas: Sequence[Schema], source: Source) -> Iterator[Header]:
    """Rows of words, down to 20 rows below the first that is clearly a header."""
    last = len(grid.head)
    for index, cells in enumerate(grid.head):
        if index <= last and any(re.search(r"[^\W\d]", cell) for cell in cells):
            for schema in schemas:
                yield (header := Header(grid, schema, index, _match(cells, schema, source)))
                if header.suffices and len(header.places) > 1:
                    last = min(last, index + 20)


def _standing(header: Header) -> tuple[bool, int, int]:
    """Among rows that match nothing, the one with the most words is the likeliest header to quote."""
    words = 0 if header.places else sum(bool(cell.strip()) and not re.search(r"\d", cell) for cell in header.cells)
    return header.suffices, len(header.places), words


def _earlier_table(header: Header, schemas: Sequence[Schema], source: Source) -> Iterator[Problem]:
    """All above the header is passed over as titles, so it must not be records."""
    for other in _candidates(header.grid, schemas, source) if header.index else ():
        below = header.grid.head[other.index + 1 : header.index]
        places = other.holding("date") + other.holding("number")
        if other.suffices and any(re.match(r"\s*\d", row[p]) for row in below for p in places if p < len(row)):
            cause = f"it holds two tables, with headers in rows {other.index + 1} and {header.index + 1}"
            yield Problem(source.path, cause, "put them under one header, or in two files")
            return


def _header_problems(
    header: Header, schemas: Sequence[Schema], source: Source, remedies: Remedies
) -> Iterable[Problem]:
    file, names = source.path, [column.name for column in header.schema]
    present = [" ".join(cell.split()) for cell in header.cells if cell.strip()]
    found = f"row {header.index + header.grid.first_row} has {some(map(repr, present), 25)}"
    for name, wanted in source.columns.items():
        if name not in names:
            yield Problem(file, f"`columns` names {name!r}, which this table does not have", nearest(name, names))
        elif len(wanted) > 1 and not header.schema[names.index(name)].identifies:
            yield Problem(file, f"`columns` lists several columns for {name}", "name one")
        for title in wanted:
            if title and not _exactly(header.cells, title):
                yield Problem(file, f"there is no column {title!r}; {found}", nearest(title, present))
    for name in header.missing:
        if not any(source.columns.get(name, [])):
            remedy = f"add it, or {remedies.name_column(name)}"
            yield Problem(file, f"there is no column for {name}; {found}", remedy)
    for group in sorted(header.missing_groups) if not header.missing else []:
        usual = [column.name for column in schemas[0] if column.required and column.name not in header.places]
        remedy = "add one of " + some(column.name for column in header.schema if column.one_of == group)
        remedy += f", or the columns {' and '.join(usual)}" if usual else ""
        yield Problem(file, f"there is no column of {group}; {found}", remedy)
    for name, places in header.places.items():
        if len(places) > len(source.columns.get(name, [name])):
            titles = " and ".join(repr(header.cells[place]) for place in places)
            remedy = f"rename one, or {remedies.name_column(name)}"
            yield Problem(file, f"{name} could be the column {titles}", remedy)
    for name in source.filtered:
        if len(header.find(name)) != 1:
            yield Problem(file, f"a filter needs one column {name!r}; {found}", nearest(name, present))
