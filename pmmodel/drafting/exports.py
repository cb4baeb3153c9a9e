"""The tables in a user's files, under their own headings, before anything is known about them."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from pmmodel.common.decoding import read_bytes
from pmmodel.common.names import tidy
from pmmodel.common.patterns import PathPattern, names_several
from pmmodel.common.problems import InputError, Problem, in_sheet
from pmmodel.drafting.traits import holds_dates, is_titled, is_written_date
from pmmodel.reading.formats import grids_of
from pmmodel.reading.grid import Grid, Row
from pmmodel.reading.header import Header
from pmmodel.reading.merged_cells import fill_merged
from pmmodel.reading.non_data_rows import NOTE, TOTAL, UNIT, ruled_lines
from pmmodel.reading.remedies import Remedies
from pmmodel.records import findings, headers, stock
from pmmodel.settings.sources import Source

_KNOWN = (*headers.REGISTER, *headers.LOG, headers.AGE, *findings.COLUMNS, *stock.COLUMNS)
_USUAL_WORDS = "date|datum|dato|status|name|number|nummer|text|finish|order|auftrag|betrieb|leistung"
_HEADER_ROWS, _EDGE_ROWS = 60, 40
_USUAL_CODE_PAGE = "cp1252"


@dataclass(eq=False)
class Export:
    path: str  # as the project file will have it
    sheet: str | None  # if the file has several
    cells: pl.DataFrame  # tidy text, under the file's titles
    point_is_usual: bool
    encoding_in_doubt: bool = False
    turbine_in_name: str | None = None  # the title under which `cells` has the id from the file's name

    @property
    def name(self) -> str:
        return in_sheet(Path(self.path).name, self.sheet)

    @property
    def label(self) -> str:
        """The words that its maker chose for it."""
        return re.sub(r"[\W_]+", " ", f"{Path(self.path).stem} {self.sheet or ''}").lower()

    @property
    def is_foreign(self) -> bool:
        """Whether its titles are in a language of which nothing is known."""
        return not any(
            is_titled(title, _USUAL_WORDS) or any(column.rank(title) for column in _KNOWN)
            for title in self.cells.columns
        )

    @cached_property
    def dates(self) -> list[str]:
        return [cells.name for cells in self.cells.iter_columns() if holds_dates(cells)]

    @cached_property
    def texts(self) -> list[str]:
        """The columns that have words."""
        others = self.cells.drop(self.dates).iter_columns()
        return [cells.name for cells in others if cells.str.contains(r"\p{L}").any()]


def open_exports(paths: Sequence[Path], folder: Path) -> tuple[list[Export], list[str]]:
    """Also says which files of a folder hold no table. A file that was named itself must hold one."""
    exports, notes, problems = list[Export](), list[str](), list[Problem]()
    files = {file.resolve(): (file, file == path) for path in paths for file in _files(path)}
    for file, is_named in files.values():
        try:
            exports += _tables(file, _from(folder, file))
        except InputError as error:
            if is_named:
                problems += error.problems
            else:
                notes.append(f"{file} is not used: {error.problems[0].cause}")
    if problems:
        raise InputError(*problems)
    return exports, notes


def _files(path: Path) -> list[Path]:
    if not names_several(Path(), str(path)):
        return [path]
    pattern = PathPattern.of(str(path))
    if not Path(pattern.base).is_dir() or not (names := pattern.select(pattern.names_below(Path()))):
        raise InputError(Problem(str(path), "there is no such file", "check the path"))
    return [Path(pattern.base + name) for name in names]


def _from(folder: Path, file: Path) -> str:
    """Relative, so that the project and its exports can move together, unless they are far apart."""
    whole = file.parent.resolve() / file.name
    if whole.anchor != folder.resolve().anchor:
        return whole.as_posix()
    relative = Path(os.path.relpath(whole, folder.resolve()))
    return (whole if relative.parts.count("..") > 2 else relative).as_posix()


def _tables(file: Path, path: str) -> list[Export]:
    data, in_doubt = read_bytes(file, str(file)), False
    try:
        grids = list(grids_of(data, str(file), Source(path=path), Remedies(), {}))
    except InputError as error:
        if not (in_doubt := "code page" in error.problems[0].remedy):
            raise
        grids = list(grids_of(data, str(file), Source(path=path, encoding=_USUAL_CODE_PAGE), Remedies(), {}))
    if grids and grids[0].delimiter:
        grids = [max(grids, key=_evenness)]
    exports = [
        Export(path, grid.sheet if len(grids) > 1 else None, cells, grid.point_is_usual, in_doubt)
        for grid in grids
        if (cells := _titled_cells(grid, str(file))) is not None
    ]
    if not exports:
        raise InputError(Problem(str(file), "it has no rows below a header", "export the table with its headings"))
    return exports


def _evenness(grid: Grid) -> tuple[int, int]:
    """The right delimiter cuts most rows into the same number of cells."""
    widths = Counter(len(row) for row in grid.head if len(row) > 1)
    return max(((rows, width) for width, rows in widths.items()), default=(0, 0))


def _header_likeness(row: Row) -> tuple[int, int]:
    """How many of our columns it names, if several, and its number of words. A row with a date is a record."""
    words = {cell.strip() for cell in row if re.search(r"[^\W\d]", cell) and len(cell) < 100}
    if any(map(is_written_date, row)):
        return 0, 0
    known = sum(any(column.rank(word) for column in _KNOWN) for word in words)
    return known if known > 1 else 0, len(words)


def _titled_cells(grid: Grid, file: str) -> pl.DataFrame | None:
    likeness = [_header_likeness(row) for row in grid.head[: _HEADER_ROWS if grid.first_row else 1]]
    if not likeness or max(likeness) == (0, 0):
        return None
    # A second header, in another language, may name more of our columns than the first.
    best = max(likeness)
    index = next(place for place, own in enumerate(likeness) if own == best or (own[0] and own[1] >= best[1]))
    titles = {place: " ".join(cell.split()) for place, cell in enumerate(grid.head[index]) if cell.strip()}
    body = grid.load().slice(index + 1)
    if grid.delimiter:
        body = body.filter(~ruled_lines(body, Header(file, grid, [], index, {}, {})))
    elif grid.layout and (merges := grid.layout().merges):
        body, continues = fill_merged(body, index + 1, merges, list(titles), [])
        body = body if continues is None else body.filter(~continues)
    cells = pl.DataFrame(tidy(body.to_series(place)).alias(title) for place, title in _distinct(titles))
    is_header = pl.all_horizontal(pl.col(name) == name for name in cells.columns[:2]).fill_null(False)
    cells = _without_edges(cells.filter(pl.any_horizontal(pl.all().is_not_null()), ~is_header))
    return cells if cells.height else None


def _distinct(titles: dict[int, str]) -> Iterator[tuple[int, str]]:
    """Polars takes * and ^…$ for patterns. The reader finds a title whatever its signs."""
    seen = Counter[str]()
    for place, title in titles.items():
        title = title.lstrip("^*") or "unnamed"
        seen[title] += 1
        yield place, title if seen[title] == 1 else f"{title} ({seen[title]})"


def _without_edges(cells: pl.DataFrame) -> pl.DataFrame:
    """Second headers and units at the top, and totals and notes at the foot."""
    first, last = 0, cells.height
    for place, row in enumerate(cells.head(_EDGE_ROWS).fill_null("").rows()):
        if any(map(is_written_date, row)):
            break
        if _header_likeness(list(row))[0] or all(UNIT.fullmatch(cell) for cell in row if cell):
            first = place + 1
    for row in reversed(cells.slice(first).tail(_EDGE_ROWS).rows()):
        start, *rest = filter(None, row)
        is_prose = not rest and cells.width > 1 and len(start.split()) > 3
        if any(map(is_written_date, rest)) or not (TOTAL.match(start) or NOTE.match(start) or is_prose):
            break
        last -= 1
    return cells[first:last]
