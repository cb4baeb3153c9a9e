"""Fetch what a source names: files, objects in a bucket, the result of a query, or a caller's frame."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from pmmodel.common.decoding import read_bytes, unreadable
from pmmodel.common.patterns import PathPattern, names_several
from pmmodel.common.problems import InputError, Problem
from pmmodel.common.s3 import is_s3
from pmmodel.reading.bucket import Bucket
from pmmodel.reading.database import run_query
from pmmodel.reading.formats import grids_of
from pmmodel.reading.grid import Grid
from pmmodel.reading.remedies import Remedies
from pmmodel.reading.typed import typed_grid
from pmmodel.settings.sources import Location, Source

Origin = Location | Path | pl.DataFrame


@dataclass(frozen=True)
class Content:
    """One file of a source, or all of it."""

    name: str
    sha256: str
    grids: Iterable[Grid]
    fixed: dict[str, str] = field(default_factory=dict)  # the columns that its path states


def fetch(origin: Origin, source: Source, remedies: Remedies) -> Iterator[Content]:
    if isinstance(origin, pl.DataFrame):
        if not origin.width:
            raise InputError(Problem(source.path, "it has no columns", "pass a table with named columns"))
        grid = typed_grid(origin.get_columns(), "frame")
        yield Content(source.path, _digest(grid, grid.load()), [grid])
    elif isinstance(origin, Location) and source.database:
        form, columns = run_query(source.database, source.query or "", origin, source.timeout_seconds)
        grid = typed_grid(columns, form)
        # A database returns the same rows in any order.
        yield Content(origin.name, _digest(grid, (cells := grid.load()).sort(cells.columns)), [grid])
    else:
        for name, read, fixed in _files(origin, source.path):
            data = read()
            stated = re.findall(r"([^/=]+)=([^/]*)(?=/)", name)
            partitions = {key: None if text == "__HIVE_DEFAULT_PARTITION__" else unquote(text) for key, text in stated}
            grids = grids_of(data, name, source, remedies, partitions if name != source.path else {})
            yield Content(name, hashlib.sha256(data).hexdigest(), grids, fixed)


def _digest(grid: Grid, cells: pl.DataFrame) -> str:
    return hashlib.sha256((repr(grid.head[0]) + cells.write_csv()).encode()).hexdigest()


def _files(origin: Location | Path, path: str) -> Iterator[tuple[str, Callable[[], bytes], dict[str, str]]]:
    """The name of each, a way to read it, and the columns that its path states."""
    pattern = PathPattern.of(path)
    if isinstance(origin, Location) and is_s3(path):
        bucket = Bucket(path)
        if bucket.has(path):
            yield path, partial(bucket.read, path), {}
            return
        names, read = bucket.names_below(pattern.base), bucket.read
    else:
        folder, local = (origin.folder, path) if isinstance(origin, Location) else (Path(), str(origin))
        if not names_several(folder, local):
            yield path, partial(read_bytes, folder / local, path), {}
            return
        pattern = PathPattern.of(local)
        try:
            names = list(pattern.names_below(folder))
        except OSError as error:
            raise unreadable(error, folder / pattern.base, path) from None

        def read(address: str) -> bytes:
            return read_bytes(folder / address, address)

    if any(name.startswith("_delta_log/") for name in names):
        cause = "it is a Delta table, whose files also hold rows that have been deleted"
        raise InputError(Problem(path, cause, "export the table as plain Parquet"))
    if not (chosen := pattern.select(names)):
        raise InputError(Problem(path, "there is no such file", "check the path, and whether the export has run"))
    for name, fixed in chosen.items():
        yield pattern.base + name, partial(read, pattern.base + name), fixed
