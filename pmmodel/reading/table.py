"""The one reader of input tables. Every row of a file ends up used, left out for a reason, or bad."""

from collections.abc import Callable, Iterator, Sequence
from zoneinfo import ZoneInfo

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.names import id_key, loose_id
from pmmodel.common.problems import InputError, Problem
from pmmodel.reading.columns import Column
from pmmodel.reading.dates import WHOLE_DATE, YEAR_RANGE, AmbiguousDates, DateReader
from pmmodel.reading.header import Schema
from pmmodel.reading.numbers import AmbiguousNumbers, read_numbers
from pmmodel.reading.origins import Origin
from pmmodel.reading.pieces import Pieces
from pmmodel.reading.remedies import Remedies
from pmmodel.settings.sources import Location, Source

LOCAL_TIME = r"[T ]\d\d?:\d\d(:\d\d([.,]\d+)?)?$"


class Table:
    """The rows of a file that are still in play: `row`, and a column for each one in the schema.

    A fault is noted with `reject`, and its row stays until `drop_rejected`, so that one pass finds them all.
    `sift` leaves out the rows that are of no interest, before any fault is looked for in them.
    """

    def __init__(
        self,
        origin: Origin,
        source: Source,
        schemas: Sequence[Schema],
        timezone: str = "UTC",
        remedies: Remedies | None = None,
        sift: Callable[["Table"], None] | None = None,
    ) -> None:
        self.source = source.model_copy(update={"path": origin.name}) if isinstance(origin, Location) else source
        self.zone, self.remedies = ZoneInfo(timezone), remedies or Remedies()
        self._pieces = Pieces(origin, self.source, schemas, self.remedies)
        self.header, self.reading = self._pieces.headers[0], self._pieces.reading
        self._ids = next((column for column in self.header.schema if column.identifies and self.has(column.name)), None)
        self._rejected: set[int] = set()
        self._originals: dict[int, int] = {}  # of the rows that `repeat` has added
        self.rows = self.unfiltered = self._pieces.rows()
        self._filter()
        self._fill_fixed()
        if sift:
            sift(self)
        self._reject_broken_rows()

    def has(self, name: str) -> bool:
        return any(header.has(name) for header in self._pieces.headers)

    def unused_cells(self, where: pl.Expr | None = None) -> list[pl.Series]:
        """Each column that is neither ours nor filtered on, under its title, in the rows in play."""
        rows = self.rows if where is None else self.rows.filter(where)
        return self._pieces.unused_cells(self._in_file(rows))

    def repeat(self, times: pl.Expr) -> None:
        """Let each row stand for several, told apart by `copy` from 1. Each gets a `row` of its own, as a key."""
        rows = self.rows.with_columns(copy=pl.int_ranges(1, times + 1)).explode("copy")
        is_added = pl.col("copy") > 1
        keys = pl.when(is_added).then(self.reading.header_row + self.reading.rows_read + is_added.cum_sum())
        self._originals = dict(rows.select(keys.alias("key"), "row").drop_nulls().iter_rows())
        self.rows = rows.with_columns(row=keys.otherwise("row").cast(pl.Int64))

    def _in_file(self, rows: pl.DataFrame) -> pl.Series:
        return rows["row"].replace(self._originals) if self._originals else rows["row"]

    def _count(self) -> int:
        return self._in_file(self.rows).n_unique() if self._originals else self.rows.height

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
        if (ids := self._ids) and not (isinstance(shown, str) and shown == ids.name):
            whose = pl.format("({} {})", pl.lit(ids.identifies), ids.name)
            value = pl.concat_str(value, whose, separator=" ", ignore_nulls=True)
        faulty = self.rows.filter(condition).select("row", value.alias("value"))
        self._rejected.update(faulty["row"])
        for row, text in (
            faulty.with_columns(self._in_file(faulty)).unique("row", keep="first", maintain_order=True).rows()
        ):
            self.reading.bad_rows.append(self._pieces.problem(cause, remedy, row, text))

    def require(self, name: str) -> None:
        self.reject(pl.col(name).is_null(), name, f"{name} is empty", "fill it in, or remove the row")

    def drop_rejected(self) -> pl.DataFrame:
        """The rows that remain count as used."""
        if self._rejected:
            before, self.rows = self._count(), self.rows.filter(~self._is_rejected())
            self.reading.left_out["bad"] += before - self._count()
            self._rejected = set()
        self.reading.rows_used = self._count()
        return self.rows

    def lookup(self, name: str, function: Callable[[str], object], dtype: type[pl.DataType]) -> pl.Expr:
        """`function` of each distinct text in a column."""
        texts = self.rows[name].drop_nulls().unique()
        values = pl.Series([function(text) for text in texts], dtype=dtype)
        return pl.col(name).replace_strict(texts, values, default=None, return_dtype=dtype)

    def read_dates(self, name: str, placeholder_remedy: str | None = "enter the real date") -> None:
        """Add `<name>_date`. Without `placeholder_remedy`, a placeholder reads as blank."""
        stated = self.rows[name].drop_nulls().unique()
        texts = stated.str.replace(LOCAL_TIME, "")
        wanted = texts.unique().sort()
        reader = DateReader(self.zone, self.source.date_order)
        try:
            days, order = reader.read(wanted, _days_in(self.unfiltered[name]))
        except AmbiguousDates as doubt:
            raise self._failure(name, doubt, self.remedies.state("date_order", '"dmy" or "mdy"')) from None
        self.reading.date_order = order or self.reading.date_order
        places = self.rows[name].replace_strict(
            stated, wanted.search_sorted(texts), default=None, return_dtype=pl.UInt32
        )
        known = {
            f"{name}_date": pl.Series([day.date for day in days.values()], dtype=pl.Date),
            "note": pl.Series([day.note for day in days.values()], dtype=pl.String),
        }
        self.rows = self.rows.with_columns(values.gather(places).alias(column) for column, values in known.items())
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
            is_range = pl.col(name).str.contains(f"(?i)^{YEAR_RANGE.pattern}$") & (pl.col("note") == "year only")
            if ranges := self.rows.filter(is_range).height:
                self.reading.notices.append(
                    f"{name} is a range of years in {count(ranges, 'row')}, taken as its middle"
                )
            if years > ranges:
                self.reading.notices.append(f"{name} is only a year in {count(years - ranges, 'row')}, taken as 1 July")
        if moved := notes.get("zone moved the month"):
            self.reading.warnings.append(
                f"{name} falls in another month in the project's time zone ({self.zone.key}) in "
                f"{count(moved, 'row')}; set `timezone` to the fleet's own"
            )

    def numbers(self, name: str) -> pl.Series:
        """Null where a cell holds none."""
        having = [header for header in self._pieces.headers if name in header.places]
        is_typed = all(header.places[name][0] in header.grid.typed_numbers for header in having)
        decimal = "." if is_typed else self.source.decimal
        try:
            return read_numbers(self.rows[name], decimal, all(header.grid.point_is_usual for header in having))
        except AmbiguousNumbers as doubt:
            raise self._failure(name, doubt, self.remedies.state("decimal", '"," or "."')) from None

    def read_numbers(self, name: str, low: float, high: float) -> None:
        """Add `<name>_number`."""
        self.rows = self.rows.with_columns(self.numbers(name).alias(f"{name}_number"))
        number, remedy = pl.col(f"{name}_number"), f"give a number from {low:g} to {high:g}"
        self.reject(pl.col(name).is_not_null() & number.is_null(), name, f"{name} is not a number", remedy)
        self.reject(number < low, name, f"{name} is negative", remedy)
        self.reject(number > high, name, f"{name} is over the limit", remedy)

    def _failure(self, name: str, doubt: Exception, remedy: str) -> InputError:
        problem = Problem(
            self.source.path, f"the column {self.reading.columns[name]!r} {doubt}", remedy, sheet=self.reading.sheet
        )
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

    def _fill_fixed(self) -> None:
        """A value from the settings or the path stands where the file has none."""
        for column in self.header.schema:
            if column.name in self.header.fixed:
                own, fixed = pl.col(column.name), pl.col(f"fixed:{column.name}")
                if column.identifies:
                    cause = f"the row names another {column.identifies} than the one stated for the file"
                    remedy = f'correct either, or ignore the column: columns = {{ {column.name} = "" }}'
                    spelled = [self.lookup(name, loose_id, pl.String) for name in (column.name, f"fixed:{column.name}")]
                    self.reject(spelled[0] != spelled[1], column.name, cause, remedy)
                self.rows = self.rows.with_columns(own.fill_null(fixed))
                self.unfiltered = self.unfiltered.with_columns(own.fill_null(fixed))

    def _reject_broken_rows(self) -> None:
        remedy = "put quotes around a value that contains the separator, or name the extra column"
        self.reject(pl.col("overflow"), pl.lit(None, pl.String), "the row has more cells than the header", remedy)
        for column in self.header.schema:
            if column.never_a_date and self.has(column.name):
                shifted = pl.col(column.name).str.contains(f"^({WHOLE_DATE.pattern})$")
                remedy = "check whether the row is short of a cell"
                self.reject(shifted, column.name, f"{column.name} is a date", remedy)
        if self._ids:
            self._reject_spoiled_ids(self._ids)
        self.drop_rejected()

    def _reject_spoiled_ids(self, column: Column) -> None:
        name, ids = column.name, pl.col(column.name)
        self.require(name)
        is_error = ids.str.contains(r"^#(ERROR|N/A|REF!|VALUE!|NAME\?)$|^NaN$")
        self.reject(is_error, name, f"{name} is an error value", "enter the id")
        rounded = ids.str.contains(r"^\d([.,]\d+[eE]\+?|[eE]\+)\d\d$")
        if any(header.grid.sheet for header in self._pieces.headers):
            rounded |= _stored_as_numbers(self.rows[name])
        remedy = "export the ids again with their column formatted as text"
        self.reject(rounded, name, "a spreadsheet has rounded this long id", remedy)


def _days_in(cells: pl.Series) -> Iterator[str]:
    """Worked out only if asked for."""
    yield from cells.drop_nulls().unique().str.replace(LOCAL_TIME, "").unique()


def _stored_as_numbers(ids: pl.Series) -> pl.Expr:
    """Long ids that have been through a float, which keeps about 16 digits: all of them then survive another."""
    long = ids.filter(ids.str.contains(r"^[1-9]\d{16,}$"))
    as_floats = (
        f"{float(text):.0f}" == text or repr(float(text)).replace(".", "").partition("e")[0] == text.rstrip("0")
        for text in long
    )
    return pl.col(ids.name).is_in(long.implode()) if len(long) and all(as_floats) else pl.lit(False)
