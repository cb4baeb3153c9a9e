"""Tables with named and typed columns: Parquet files, frames and the results of queries."""

from collections.abc import Mapping, Sequence

import polars as pl

from pmmodel.reading.grid import ERROR_CELL, MAX_ROWS, Grid, damaged, head_of, require_at_most

_DAYS = (-719_162, 2_932_896)  # from 1970 to 0001-01-01 and to 9999-12-31


def parquet_grid(data: bytes, file: str, partitions: Mapping[str, str | None]) -> Grid:
    """`partitions` are the columns that the file's folders state, as in farm=North/."""
    try:
        require_at_most(file, pl.scan_parquet(data).select(pl.len()).collect().item(), MAX_ROWS, "rows")
        frame = pl.read_parquet(data)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged(file, "Parquet file", error) from None
    stated = (pl.lit(value, pl.String).alias(name) for name, value in partitions.items() if name not in frame.columns)
    return typed_grid(frame.with_columns(stated).get_columns(), "Parquet")


def typed_grid(columns: Sequence[pl.Series], form: str) -> Grid:
    """Each value becomes the one text that can only be read as that value."""
    cells = pl.DataFrame(
        {f"column_{place}": pl.Series([column.name]).append(_as_text(column)) for place, column in enumerate(columns)}
    )
    numbers = frozenset(place for place, column in enumerate(columns) if column.dtype.is_numeric())
    return Grid(form, head_of(cells), cells.clone, first_row=0, typed_numbers=numbers)


def _as_text(column: pl.Series) -> pl.Series:
    dtype = column.dtype
    if dtype.is_float() or dtype.is_decimal():
        return column.cast(pl.String).str.replace(r"\.0+$", "")
    if dtype == pl.Date or (isinstance(dtype, pl.Datetime) and dtype.time_unit != "ns"):
        # A database's `infinity` has no text, so it becomes the placeholder that means the same.
        day = {"us": 86_400_000_000, "ms": 86_400_000}[dtype.time_unit] if isinstance(dtype, pl.Datetime) else 1
        return column.to_physical().clip(_DAYS[0] * day, _DAYS[1] * day).cast(dtype).cast(pl.String)
    if dtype == pl.List(pl.String):
        return column.list.join(",")
    if dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Duration):
        return pl.select(pl.when(column.is_not_null()).then(pl.lit(ERROR_CELL))).to_series()
    return column.cast(pl.String)
