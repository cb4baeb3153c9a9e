"""Find the header of a table, among a file's sheets, delimiters and first rows."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from pmmodel.common.display import some
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.reading.columns import Column
from pmmodel.reading.dates import WHOLE_DATE, looks_like_date
from pmmodel.reading.grid import CALCULATE, Grid, Row
from pmmodel.reading.header import Header, Schema, exactly
from pmmodel.reading.merged_cells import with_merged_head
from pmmodel.reading.remedies import Remedies
from pmmodel.settings.sources import Source


@dataclass(frozen=True)
class HeaderSearch:
    file: str
    schemas: Sequence[Schema]
    source: Source
    fixed: Mapping[str, str]
    remedies: Remedies

    def find(self, grids: Iterable[Grid]) -> tuple[Header, list[str]]:
        """The first row that names the most columns, in the first sheet that holds such a table; and other sheets."""
        found: list[Header] = []
        for grid in grids:
            if header := self._best_in(grid):
                found.append(header)
                if grid.delimiter and header.suffices and len(header.places) > 1:
                    break
        if not found:
            raise InputError(Problem(self.file, "there is no header row", "put the names of the columns above them"))
        best = max(found, key=_standing if found[0].grid.delimiter else self._sheet_standing)
        others = [other for other in found if other is not best and not other.grid.delimiter]
        if problems := [*self._problems(best, others), *self._earlier_table(best)]:
            if best.grid.layout and best.grid.layout().uncalculated and not best.suffices:
                problems.append(best.problem("it holds formulas that were never calculated", CALCULATE))
            raise InputError(*problems)
        enough = min(2, len(best.places))
        return best, [other.grid.form for other in others if other.suffices and len(other.places) >= enough]

    def _best_in(self, grid: Grid) -> Header | None:
        best = max(self._candidates(grid), key=_standing, default=None)
        # Sub-headings below the header leave columns without a title of their own.
        may_have_tiers = best and (not best.suffices or any(self._names_more(best)))
        if best and may_have_tiers and (filled := with_merged_head(grid)):
            return max([best, *self._candidates(filled)], key=_standing)
        return best

    def _names_more(self, header: Header) -> Iterator[bool]:
        for cells in header.grid.head[header.index + 1 : header.index + 3]:
            yield any(not header.has(column.name) and any(map(column.rank, cells)) for column in header.schema)

    def _candidates(self, grid: Grid) -> Iterator[Header]:
        """Rows of words, down to 20 rows below the first that is clearly a header."""
        last = len(grid.head) if grid.first_row else 0
        for index, cells in enumerate(grid.head):
            if index > last:
                return
            if any(re.search(r"[^\W\d]", cell) for cell in cells):
                for schema in self.schemas:
                    yield (
                        header := Header(self.file, grid, schema, index, self._match(grid, index, schema), self.fixed)
                    )
                    if header.suffices and len(header.places) + len(self.fixed) > 1:
                        last = min(last, index + 20)

    def _match(self, grid: Grid, index: int, schema: Schema) -> dict[str, list[int]]:
        cells, places = grid.head[index], dict[str, list[int]]()
        for name, headers in self.source.columns.items():
            found = [exactly(cells, header) for header in headers]
            if all(found) and any(column.name == name for column in schema):
                places[name] = [place for same in found for place in same]
        taken = {place for found in places.values() for place in found}
        free = {place: cell for place, cell in enumerate(cells) if 0 < len(cell) < 100 and place not in taken}
        for column in schema:
            if column.name not in self.source.columns and not column.only_if_named:
                ranks = {place: rank for place, cell in free.items() if (rank := column.rank(cell))}
                ranks = {
                    place: rank
                    for place, rank in ranks.items()
                    if rank > Column.BORROWED
                    or column.holds != "date"
                    or _may_hold_dates(grid.head[index + 1 :], place)
                }
                if ranks:
                    places[column.name] = [place for place, rank in ranks.items() if rank == max(ranks.values())]
        return places

    def _sheet_standing(self, header: Header) -> tuple[bool | int, ...]:
        """Equal for all sheets that hold such a table. A glossary names one column in a row, and has no figures."""
        is_header, *rest = _standing(header)
        titles = [title for wanted in self.source.columns.values() for title in wanted if title]
        has_titles = all(exactly(header.cells, title) for title in titles)
        below, figures = header.grid.head[header.index + 1 :], header.holding("date") + header.holding("number")
        has_records = not _filled_below(below, figures) or _has_figures(below, figures)
        texts = _filled_below(below[:3], header.holding("text"))
        lists_ids = bool(texts) and _with_digits(texts) == len(texts)
        return (True, has_titles, len(header.places) > 1 or lists_ids, has_records) if is_header else (False, *rest)

    def _earlier_table(self, header: Header) -> Iterator[Problem]:
        """All above the header is passed over as titles, so it must not be records."""
        for other in self._candidates(header.grid) if header.index else ():
            below = header.grid.head[other.index + 1 : header.index]
            if other.suffices and _has_figures(below, other.holding("date") + other.holding("number"), r"\d"):
                cause = f"it holds two tables, with headers in rows {other.index + 1} and {header.index + 1}"
                yield header.problem(cause, "put them under one header, or in two files")
                return

    def _problems(self, header: Header, other_sheets: list[Header]) -> Iterator[Problem]:
        source, problem, name_column = self.source, header.problem, self.remedies.name_column
        columns = {column.name: column for column in header.schema}
        present = [" ".join(cell.split()) for cell in header.cells if cell.strip()]
        found = (f"row {header.row}" if header.row else "it") + f" has {some(map(repr, present), 25)}"
        sheets = some(repr(other.grid.sheet) for other in other_sheets)
        elsewhere = f"; to read another sheet ({sheets}), " + self.remedies.state("sheet", '"…"') if sheets else ""
        for name in self.fixed:
            if name not in columns:
                yield problem(f"a value is stated for {name!r}, which this table does not have", nearest(name, columns))
        for name, wanted in source.columns.items():
            if name not in columns:
                yield problem(f"`columns` names {name!r}, which this table does not have", nearest(name, columns))
            elif len(wanted) > 1 and not (columns[name].identifies or columns[name].may_be_joined):
                yield problem(f"`columns` lists several columns for {name}", "name one")
            for title in wanted:
                if title and not exactly(header.cells, title):
                    yield problem(f"there is no column {title!r}; {found}", nearest(title, present) + elsewhere)
        for name in header.missing:
            if not any(source.columns.get(name, [])):
                instead = f", or {columns[name].instead}" if columns[name].instead and not source.database else ""
                yield problem(
                    f"there is no column for {name}; {found}", f"add it, or {name_column(name)}{instead}{elsewhere}"
                )
        if not header.places and not header.missing and not header.missing_groups:
            remedy = f"name one of {some(name for name in columns if name not in self.fixed)} under `columns`"
            yield problem(f"none of its columns is known; {found}", remedy + elsewhere)
        for group in sorted(header.missing_groups) if not header.missing else []:
            usual = [column.name for column in self.schemas[0] if column.required and not header.has(column.name)]
            remedy = "add one of " + some(column.name for column in header.schema if column.one_of == group)
            remedy += f", or the columns {' and '.join(usual)}" if usual else ""
            yield problem(f"there is no column of {group}; {found}", remedy + elsewhere)
        for name, places in header.places.items():
            if len(places) > len(source.columns.get(name, [name])):
                titles = [header.title(place) for place in places]
                remedy = "rename one" + (f", or {name_column(name)}" if len(set(titles)) > 1 else "")
                yield problem(f"{name} could be the column {' and '.join(map(repr, titles))}", remedy)
        for name in source.filtered:
            if len(same := header.find(name)) != 1:
                yield problem(
                    f"a filter needs one column {name!r}; {found}", "rename one" if same else nearest(name, present)
                )


def _standing(header: Header) -> tuple[bool, bool, int, int]:
    """Among rows that match nothing, the one with the most words is the likeliest header to quote."""
    is_record = _is_record(header)
    words = 0 if header.places else _filled(header.cells) - _with_digits(header.cells)
    return header.suffices and not is_record, not is_record, len(header.places), words


def _is_record(header: Header) -> bool:
    """A value may happen to be one of our names, such as a street called Windpark; the real header is then above."""
    cells = header.cells
    if len(header.places) > 1 or not header.places or (header.suffices and not any(map(WHOLE_DATE.match, cells))):
        return False
    above = header.grid.head[: header.index]
    return any(_filled(row) >= _filled(cells) and _with_digits(row) < _with_digits(cells) for row in above)


def _filled(cells: Row) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _with_digits(cells: Row) -> int:
    return sum(bool(re.search(r"\d", cell)) for cell in cells)


def _filled_below(rows: list[Row], places: list[int]) -> list[str]:
    return [cell for row in rows for place in places if place < len(row) and (cell := row[place].strip())]


def _has_figures(rows: list[Row], places: list[int], start: str = r"(\w+\.?[ -])?-?\d") -> bool:
    return any(re.match(start, cell) for cell in _filled_below(rows, places))


def _may_hold_dates(rows: list[Row], place: int) -> bool:
    cells = _filled_below(rows, [place])
    return not cells or any(looks_like_date(cell) and len(cell) > 3 for cell in cells)
