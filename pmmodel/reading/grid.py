"""A table in any format as rows of text cells, numbered as a spreadsheet would show them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from pmmodel.common.problems import InputError, Problem

MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000
MAX_SHEET_CELLS = 100_000_000
HEAD_ROWS = 200
ERROR_CELL = "#ERROR"
CALCULATE = "open the workbook in a spreadsheet program and save it, or write values in place of formulas"

Row = list[str]


class Merge(NamedTuple):
    """Cells that show the value of the first. Places count from 0, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Layout:
    """What a sheet shows besides the values that it stores."""

    merges: list[Merge] = field(default_factory=list)
    uncalculated: dict[int, list[int]] = field(default_factory=dict)  # the rows of such formulas, by column
    is_known: bool = True

    def from_column(self, first: int) -> "Layout":
        merges = [merge._replace(left=merge.left - first, right=merge.right - first) for merge in self.merges]
        return Layout(merges, {column - first: rows for column, rows in self.uncalculated.items()}, self.is_known)


@dataclass(frozen=True)
class Grid:
    """One way to read a file: a sheet, or a choice of delimiter. What is costly to find out is a function."""

    form: str
    head: list[Row]  # the first rows, in which to look for the header
    load: Callable[[], pl.DataFrame]  # all rows, from row 1
    delimiter: str | None = None
    encoding: str | None = None
    has_quotes: bool = False
    first_row: int = 1  # named columns are row 0
    sheet: str | None = None
    point_is_usual: bool = True  # so that 1.234 needs no further evidence
    typed_numbers: frozenset[int] = frozenset()  # the columns whose decimal mark is ours
    layout: Callable[[], Layout] | None = None
    ends_with_values: bool = False  # so no row of formulas without results follows the last one loaded
    counts_from_1904: Callable[[], bool] | None = None


def head_of(cells: pl.DataFrame) -> list[Row]:
    return [[cell or "" for cell in row] for row in cells.head(HEAD_ROWS).iter_rows()]


def require_at_most(file: str, number: int, limit: int, what: str) -> None:
    if number > limit:
        cause = f"it has {number:,} {what}, over the limit of {limit:,}"
        raise InputError(Problem(file, cause, "export only the rows and columns needed"))


def damaged(file: str, form: str, error: BaseException) -> InputError:
    detail = str(error).strip().partition("\n")[0]
    remedy = "save it again, without a password; a file that is still being copied looks like this too"
    return InputError(Problem(file, f"not a readable {form} ({detail})", remedy))
