"""A caller's own table, from any library, as a Polars frame."""

import sys
from typing import Any

import polars as pl

from pmmodel.common.problems import InputError, Problem


def as_frame(table: Any, name: str) -> pl.DataFrame:
    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        return table.lazy().collect()
    if (pandas := sys.modules.get("pandas")) and isinstance(table, pandas.DataFrame):
        return _from_pandas(table, name)
    if hasattr(table, "__arrow_c_stream__") or hasattr(table, "__arrow_c_array__"):
        return pl.DataFrame(table)
    cause = f"a {type(table).__name__} is not a table"
    raise InputError(Problem(name, cause, "pass a Polars, pandas or Arrow table; files are named in the project"))


def _from_pandas(table: Any, name: str) -> pl.DataFrame:
    """A named index is a column, and a column of mixed objects is text."""
    if any(level is not None and level not in table.columns for level in table.index.names):
        table = table.reset_index()
    if len(repeated := table.columns[table.columns.duplicated()]):
        raise InputError(Problem(name, f"two columns are called {repeated[0]!r}", "rename or drop one"))
    columns = {}
    for title, cells in table.items():
        if cells.dtype == object or str(cells.dtype).startswith("period"):
            columns[str(title)] = pl.Series(
                [None if blank else _text(cell) for cell, blank in zip(cells, cells.isna(), strict=True)],
                dtype=pl.String,
            )
        else:
            columns[str(title)] = pl.Series(cells)
    return pl.DataFrame(columns)


def _text(cell: object) -> str:
    if isinstance(cell, list | tuple):
        return ",".join(map(str, cell))
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
