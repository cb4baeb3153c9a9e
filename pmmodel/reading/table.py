"""The one reader of input tables. Every row of a file ends up used, left out for a reason, or bad."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.names import id_key
from pmmodel.common.problems import InputError, Problem
from pmmodel.reading.account import Reading
from pmmodel.reading.columns import Column
from pmmodel.reading.data_rows import data_rows
from pmmodel.reading.dates import AmbiguousDates, DateReader
from pmmodel.reading.grid import open_source
from pmmodel.reading.header import Schema, find_header
from pmmodel.reading.misread_signs import misread_signs
from pmmodel.reading.numbers import AmbiguousNumbers, read_numbers
from pmmodel.reading.remedies import Remedies
from pmmodel.settings.sources import Source

_LOCAL_TIME = r"[T ]\d\d?:\d\d(:\d\d([.,]\d+)?)?$"


class Table:
    """The rows of a file that are still in play: `row`, and a column for each one in the schema.

    A fault is noted with `reject`, and its row stays until `drop_rejected`, so that one pass finds them all.
    """

    def __init__(
        self,
        origin: Path | pl.DataFrame,
        source: Source,
        schemas: Sequence[Schema],
        timezone: str = "UTC",
        remedies: Remedies | None = None,
    ) -> None:
        self.source, self.zone, self.remedies = source, ZoneInfo(timezone), remedies or Remedies()
        sha256, grids = open_source(origin, source, self.remedies)
        header, other_sheets = find_header(grids, schemas, source, self.remedies)
        self.header, body = header, header.grid.load().slice(header.index + 1)
        self.reading = Reading(
            file=source.path,
            sha256=sha256,
            form=header.grid.form,
            encoding=header.grid.encoding,
            header_row=header.index + header.grid.first_row,
            columns={name: " + ".join(map(header.title, places)) for name, places in header.places.items()},
            unused_columns=[header.title(place) for place in header.unused],
            rows_read=body.height,
            has_dates=bool(header.holding("date")),
        )
        self._body = body
        self._rejected: set[int] = set()
        self.rows = self.unfiltered = data_rows(body, header, source, self.reading)
        self._filter()
        self._reject_broken_rows()
        in_use = body[self.rows["row"] - self.reading.header_row - 1] if self.rows.height < body.height else body
        self.reading.warnings += misread_signs(header, in_use, source, other_sheets, self.remedies)
        if (encoding := header.grid.encoding) and not encoding.startswith("utf") and not source.encoding:
            remedy = self.remedies.state("encoding", '"…"')
            self.reading.notices.append(f"not Unicode, so read as {encoding}; if names look wrong, {remedy}")

    def has(self, name: str) -> bool:
        return name in self.header.places

    def unused_cells(self) -> Iterator[tuple[str, pl.Series]]:
        """The title of each column that is neither ours nor filtered on, with its cells in the rows in play."""
        filtered = {place for name in self.source.filtered for place in self.header.find(name)}
        places = self.rows["row"] - self.reading.header_row - 1
        for place in self.header.unused:
            if place not in filtered:
                yield self.header.title(place), self._body.to_series(place).gather(places)

    def leave_out(self, condition: pl.Expr, reason: str) -> int:
        """Account for rows that are not wrong, but not wanted. Returns how many."""
        unwanted = self.rows.select(condition.fill_null(False) & ~self._is_rejected()).to_series()
        if number := int(unwanted.sum()):
            self.reading.left_out[reason] += number
            self.rows = self.rows.filter(~unwanted)
        return number

    def reject(self, condition: pl.Expr, shown: str | pl.Expr, cause: str, remedy: str) -> None:
        if not self.rows.select(condition.any()).item():
            return
        value = pl.format("'{}'", pl.col(shown).str.slice(0, 80)) if isinstance(shown, str) else shown
        if (ids := self.header.id_column) and not (isinstance(shown, str) and shown == ids.name):
            whose = pl.format("({} {})", pl.lit(ids.identifies), ids.name)
            value = pl.concat_str(value, whose, separator=" ", ignore_nulls=True)
        for row, text in self.rows.filter(condition).select("row", value.alias("value")).iter_rows():
            self._rejected.add(row)
            self.reading.bad_rows.append(Problem(self.source.path, cause, remedy, row, text))

    def require(self, name: str) -> None:
        self.reject(pl.col(name).is_null(), name, f"{name} is empty", "fill it in, or remove the row")

    def drop_rejected(self) -> pl.DataFrame:
        """The rows that remain count as used."""
        if self._rejected:
            self.reading.left_out["bad"] += len(self._rejected)
            self.rows = self.rows.filter(~self._is_rejected())
            self._rejected = set()
        self.reading.rows_used = self.rows.height
        return self.rows

    def lookup(self, name: str, function: Callable[[str], object], dtype: type[pl.DataType]) -> pl.Expr:
        """`function` of each distinct text in a column."""
        texts = self.rows[name].drop_nulls().unique()
        values = pl.Series([function(text) for text in texts], dtype=dtype)
        return pl.col(name).replace_strict(texts, values, default=None, return_dtype=dtype)

    def read_dates(self, name: str, placeholder_remedy: str | None = "enter the real date") -> None:
        """Add `<name>_date`. Without `placeholder_remedy`, a placeholder reads as blank."""
        day_text = pl.col(name).str.replace(_LOCAL_TIME, "")
        texts = self.rows.select(day_text).to_series()
        wanted = texts.drop_nulls().unique().sort()
        reader = DateReader(self.zone, self.source.date_order, self.header.grid.days_since_1904)
        try:
            days, order = reader.read(wanted, self.unfiltered.select(day_text).to_series().drop_nulls().unique())
        except AmbiguousDates as doubt:
            raise self._failure(name, doubt, self.remedies.state("date_order", '"dmy" or "mdy"')) from None
        self.reading.date_order = order or self.reading.date_order
        known = {
            f"{name}_date": pl.Series([day.date for day in days.values()], dtype=pl.Date),
            "note": pl.Series([day.note for day in days.values()], dtype=pl.String),
        }
        self.rows = self.rows.with_columns(
            texts.replace_strict(wanted, values, default=None, return_dtype=values.dtype).alias(column)
            for column, values in known.items()
        )
        placeholder = pl.col("note").eq_missing("placeholder")
        unreadable = pl.col(name).is_not_null() & pl.col(f"{name}_date").is_null() & ~placeholder
        self.reject(
            unreadable,
            name,
            f"{name} is not one readable date",
            "write one date, such as 2024-03-31; a value that means none can be listed under `blank`",
        )
        if placeholder_remedy:
            self.reject(placeholder, name, f"{name} is a placeholder, not a real date", placeholder_remedy)
        notes = dict(self.rows["note"].drop_nulls().value_counts().iter_rows())
        if years := notes.get("year only"):
            self.reading.notices.append(f"{name} is only a year in {count(years, 'row')}, taken as 1 July")
        if moved := notes.get("zone moved the month"):
            self.reading.warnings.append(
                f"{name} falls in another month in the project's time zone ({self.zone.key}) in "
                f"{count(moved, 'row')}; set `timezone` to the fleet's own"
            )

    def read_numbers(self, name: str, low: float, high: float) -> None:
        """Add `<name>_number`."""
        grid = self.header.grid
        decimal = self.source.decimal
        try:
            numbers = read_numbers(self.rows[name], decimal, grid.delimiter in (",", None))
        except AmbiguousNumbers as doubt:
            raise self._failure(name, doubt, self.remedies.state("decimal", '"," or "."')) from None
        self.rows = self.rows.with_columns(numbers.alias(f"{name}_number"))
        number, remedy = pl.col(f"{name}_number"), f"give a number from {low:g} to {high:g}"
        self.reject(pl.col(name).is_not_null() & number.is_null(), name, f"{name} is not a number", remedy)
        self.reject(number < low, name, f"{name} is negative", remedy)
        self.reject(number > high, name, f"{name} is over the limit", remedy)

    def _failure(self, name: str, doubt: Exception, remedy: str) -> InputError:
        problem = Problem(self.source.path, f"the column {self.reading.columns[name]!r} {doubt}", remedy)
        return InputError(problem, *self.reading.bad_rows)

    def _is_rejected(self) -> pl.Expr:
        return pl.col("row").is_in(sorted(self._rejected)) if self._rejected else pl.lit(False)

    def _filter(self) -> None:
        titles = [pl.col(name) == title for name, title in self.reading.columns.items() if " + " not in title]
        if titles:
            self.leave_out(pl.all_horizontal(titles), "repeated header")
        self.unfiltered = self.rows
        source = self.source
        rules = [(name, values, True) for name, values in source.keep.items()]
        for name, values, wanted in rules + [(name, values, False) for name, values in source.drop.items()]:
            cells = self.unfiltered.get_column(f"filter:{name}").str.to_lowercase().unique()
            if absent := [value for value in values if wanted and id_key(value) not in cells]:
                self.reading.warnings.append(
                    f"no row has {name} = {some(map(repr, absent))}; it has {some(cells.sort())}"
                )
            listed = pl.col(f"filter:{name}").str.to_lowercase().is_in([id_key(value) for value in values])
            # A row with too many cells has its values in the wrong columns, so no filter can judge it.
            self.leave_out((listed != wanted) & ~pl.col("overflow"), f"filter on {name}")
        for patterns, wanted in ((source.keep_matching, True), (source.drop_matching, False)):
            for name, pattern in patterns.items():
                found = pl.col(f"filter:{name}").str.contains(f"(?i){pattern}")
                self.leave_out((found != wanted) & ~pl.col("overflow"), f"filter on {name}")

    def _reject_broken_rows(self) -> None:
        remedy = "put quotes around a value that contains the separator, or name the extra column"
        self.reject(pl.col("overflow"), pl.lit(None, pl.String), "the row has more cells than the header", remedy)
        for column in self.header.schema:
            if column.never_a_date and self.has(column.name):
                shifted = pl.col(column.name).str.contains(r"^(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})$")
                remedy = "check whether the row is short of a cell"
                self.reject(shifted, column.name, f"{column.name} is a date", remedy)
        if ids := self.header.id_column:
            self._reject_spoiled_ids(ids)
        self.drop_rejected()

    def _reject_spoiled_ids(self, column: Column) -> None:
        name, ids = column.name, pl.col(column.name)
        self.require(name)
        is_error = ids.str.contains(r"^#(ERROR|N/A|REF!|VALUE!|NAME\?)$|^NaN$")
        self.reject(is_error, name, f"{name} is an error value", "enter the id")
        rounded = ids.str.contains(r"^\d([.,]\d+[eE]\+?|[eE]\+)\d\d$")
        if self.header.grid.form.startswith("sheet"):
            rounded |= _stored_as_numbers(self.rows[name])
        remedy = "export the ids again with their column formatted as text"
        self.reject(rounded, name, "a spreadsheet has rounded this long id", remedy)


def _stored_as_numbers(ids: pl.Series) -> pl.Expr:
    """Long ids that have been through a float, which keeps about 16 digits: all of them then survive another."""
    long = ids.filter(ids.str.contains(r"^[1-9]\d{16,}$"))
    as_floats = (
        f"{float(text):.0f}" == text or repr(float(text)).replace(".", "").partition("e")[0] == text.rstrip("0")
        for text in long
    )
    return pl.col(ids.name).is_in(long.implode()) if len(long) and all(as_floats) else pl.lit(False)
