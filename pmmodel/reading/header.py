"""The header of a table: which of a row's cells name our columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pmmodel.common.names import word_key
from pmmodel.common.problems import Problem
from pmmodel.reading.columns import Column
from pmmodel.reading.grid import Grid, Row
from pmmodel.settings.sources import Source

Schema = Sequence[Column]


@dataclass(frozen=True)
class Header:
    file: str
    grid: Grid
    schema: Schema
    index: int
    places: dict[str, list[int]]  # the cells that match each column found
    fixed: Mapping[str, str]  # columns that the settings or the file's path state

    @property
    def cells(self) -> Row:
        return self.grid.head[self.index]

    @property
    def row(self) -> int:
        return self.index + self.grid.first_row

    def has(self, name: str) -> bool:
        return name in self.places or name in self.fixed

    @property
    def missing(self) -> list[str]:
        return [column.name for column in self.schema if column.required and not self.has(column.name)]

    @property
    def missing_groups(self) -> set[str]:
        groups = {column.one_of for column in self.schema if column.one_of}
        return groups - {column.one_of for column in self.schema if column.name in self.places}

    @property
    def suffices(self) -> bool:
        return bool(self.places) and not self.missing and not self.missing_groups

    @property
    def id_column(self) -> Column | None:
        return next((column for column in self.schema if column.identifies and column.name in self.places), None)

    def find(self, name: str) -> list[int]:
        return exactly(self.cells, name) or self.places.get(name, [])

    def holding(self, kind: str) -> list[int]:
        return [place for column in self.schema if column.holds == kind for place in self.places.get(column.name, [])]

    def title(self, place: int) -> str:
        return " ".join(self.cells[place].split())

    @property
    def unused(self) -> list[int]:
        used = {place for places in self.places.values() for place in places}
        return [place for place, cell in enumerate(self.cells) if cell.strip() and place not in used]

    def used(self, source: Source) -> set[int]:
        """By us or by a filter."""
        return {place for places in (*self.places.values(), *map(self.find, source.filtered)) for place in places}

    def problem(self, cause: str, remedy: str) -> Problem:
        return Problem(self.file, cause, remedy, sheet=self.grid.sheet)


def exactly(cells: Row, name: str) -> list[int]:
    same = [i for i, cell in enumerate(cells) if cell.strip() and cell.strip() == name.strip()]
    return same or [i for i, cell in enumerate(cells) if cell.strip() and word_key(cell) == word_key(name)]
