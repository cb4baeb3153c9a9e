"""The files of one source as one run of rows, each of which can be traced back."""

import hashlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.problems import Problem
from pmmodel.reading.account import Reading
from pmmodel.reading.data_rows import Body, read_body
from pmmodel.reading.header import Header, Schema
from pmmodel.reading.header_search import HeaderSearch
from pmmodel.reading.misread_signs import misread_signs
from pmmodel.reading.origins import Origin, fetch
from pmmodel.reading.remedies import Remedies
from pmmodel.settings.sources import Source


class Pieces:
    """Row numbers are the first file's own, and run on through the others."""

    def __init__(self, origin: Origin, source: Source, schemas: Sequence[Schema], remedies: Remedies) -> None:
        self.source, self.bodies, hashes = source, list[Body](), dict[str, str]()
        for content in fetch(origin, source, remedies):
            search = HeaderSearch(content.name, schemas, source, source.fixed | content.fixed, remedies)
            header, other_sheets = search.find(content.grids)
            schemas, body = [header.schema], read_body(header, source)
            body.warnings += misread_signs(header, body.cells, source, other_sheets, remedies)
            if (
                (encoding := header.grid.encoding)
                and not source.encoding
                and ("utf" not in encoding or " " in encoding)
            ):
                remedy = remedies.state("encoding", '"…"')
                body.notices.append(f"not Unicode, so read as {encoding}; if names look wrong, {remedy}")
            self.bodies.append(body)
            hashes[content.name] = content.sha256
        self.headers = [body.header for body in self.bodies]
        first = self.headers[0]
        self.is_one = first.file == source.path
        self._starts = list(accumulate((body.cells.height for body in self.bodies), initial=first.row + 1))
        self.reading = Reading(
            file=source.path,
            sha256=hashes[first.file] if self.is_one else hashlib.sha256(repr(hashes).encode()).hexdigest(),
            form=first.grid.form if self.is_one else f"{count(len(hashes), 'file')}, the first as {first.grid.form}",
            encoding=first.grid.encoding,
            header_row=first.row,
            columns={
                name: " + ".join(map(header.title, places))
                for header in [*self.headers, first]
                for name, places in header.places.items()
            },
            unused_columns=list(
                dict.fromkeys(header.title(place) for header in self.headers for place in header.unused)
            ),
            rows_read=self._starts[-1] - self._starts[0],
            left_out=sum((body.left_out for body in self.bodies), Counter()),
            has_dates=any(header.holding("date") for header in self.headers),
            sheet=first.grid.sheet if self.is_one else None,
            notices=self._said_once(lambda body: body.notices),
            warnings=self._said_once(lambda body: body.warnings),
        )

    def _said_once(self, texts_of: Callable[[Body], Iterable[str]], most: int = 8) -> list[str]:
        files: dict[str, list[str]] = {}
        for body in self.bodies:
            for text in texts_of(body):
                files.setdefault(text, []).append(body.header.file)
        texts = [text if self.is_one else f"in {some(names, 3)}: {text}" for text, names in files.items()]
        return texts if self.is_one or len(texts) <= most else [*texts[:most], f"and {len(texts) - most:,} more such"]

    def rows(self) -> pl.DataFrame:
        shifts = [start - header.row - 1 for start, header in zip(self._starts, self.headers, strict=False)]
        rows = [
            body.rows.with_columns(body.rows["row"] + shift) for body, shift in zip(self.bodies, shifts, strict=True)
        ]
        return rows[0] if len(rows) == 1 else pl.concat(rows, rechunk=True)

    def problem(self, cause: str, remedy: str, row: int, value: str | None) -> Problem:
        place = bisect_right(self._starts, row) - 1
        header = self.headers[place]
        return Problem(header.file, cause, remedy, row - self._starts[place] + header.row + 1, value, header.grid.sheet)

    def unused_cells(self, rows: pl.Series) -> list[pl.Series]:
        """Those rows of each column that is neither ours nor filtered on, under its title."""
        places = rows - self._starts[0]
        is_all = len(rows) == self._unused.height and places.is_sorted() and places.n_unique() == len(rows)
        return [cells if is_all else cells.gather(places) for cells in self._unused.get_columns()[1:]]

    @cached_property
    def _unused(self) -> pl.DataFrame:
        def unused(header: Header, cells: pl.DataFrame) -> pl.DataFrame:
            places = sorted(set(header.unused) - header.used(self.source))
            return pl.DataFrame({"": cells.to_series()} | {header.title(p): cells.to_series(p) for p in places})

        return pl.concat((unused(body.header, body.cells) for body in self.bodies), how="diagonal")
