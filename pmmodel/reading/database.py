"""The result of a query, over a connection that can only read."""

import math
import os
import re
import sqlite3
import time
import uuid
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import polars as pl

from pmmodel.common.problems import InputError, Problem, needs_extra
from pmmodel.common.secrets import reveal, scheme_of, scrub
from pmmodel.common.waiting import within
from pmmodel.reading.grid import ERROR_CELL, MAX_ROWS, require_at_most
from pmmodel.settings.sources import Location

_NO_SQL = r"(?:\s|--[^\n]*+|/\*(?s:.*?)\*/)"
_ONE_SELECT = "give one SELECT that runs as it stands; the connection can only read"
_LOCK_SECONDS = 30
_GRACE_SECONDS = 5  # for the server to say why it gave up
_NOT_UNICODE = (
    "ask for such a column as convert_from(convert(convert_to(NAME, 'SQL_ASCII'), 'WIN1252', 'UTF8'), 'SQL_ASCII'), "
    "with the encoding that it is really in"
)
# The driver moves PostgreSQL's day 0 from 2000 to 1970, and `infinity` then wraps round to the far past.
_INFINITY: dict[object, tuple[int, int]] = {
    pl.Date: (-(2**31) - 1 + 10_957, 2**31 - 1),
    pl.Datetime: (-(2**63) - 1 + 10_957 * 86_400_000_000, 2**63 - 1),
}
_MAY_PASS = (
    "Connection refused|timeout expired|timed out|closed the connection|terminating connection|starting up|"
    "shutting down|too many clients|Temporary failure|conflict with recovery"
)


def run_query(database: str, query: str, location: Location, seconds: float) -> tuple[str, list[pl.Series]]:
    """The kind of database, and the columns. An error that may pass is an OSError, so that it is retried."""
    file = location.name
    address = reveal(database, file).strip()
    scheme = scheme_of(address)
    if scheme not in ("postgresql", "postgres", "sqlite"):
        cause = f"{scheme}:// databases are not supported" if scheme else "`database` is not an address"
        raise InputError(Problem(file, cause, "give postgresql://USER@HOST/NAME or sqlite:///PATH"))
    if not re.match(rf"(?i)(?:{_NO_SQL}|\()*+(select|with|values|table)\b", query):
        raise InputError(Problem(file, "the query is not a SELECT", _ONE_SELECT))
    try:
        if scheme == "sqlite":
            return "SQLite query", _from_sqlite(address, query, location, seconds)
        # The server's own limits are no use if it has frozen, or the link to it is cut.
        ask = partial(_from_postgres, address, query, file, seconds)
        return "PostgreSQL query", within(seconds + _GRACE_SECONDS, ask, f"{file}: the database")
    except _Refused as refusal:
        said, remedy = refusal.args
    # Raised out here, the error does not carry the driver's own, which may quote the address.
    passing, said = re.search(_MAY_PASS, said), " ".join(scrub(said, address).split())[:500]
    if re.search("lock timeout|55P03|database is locked", said):
        raise TimeoutError(f"{file}: another session has locked a table that it reads; end that session")
    if re.search("statement timeout|57014|^interrupted$", said):
        raise TimeoutError(f"{file}: the database stopped it ({said}); timeout_seconds is {seconds:g}")
    if "invalid byte sequence" in said:
        remedy = _NOT_UNICODE
    if passing:
        raise ConnectionError(f"{file}: {said}")
    raise InputError(Problem(file, f"the database says: {said}", remedy))


class _Refused(Exception):
    """What the driver said, and the remedy."""


def _from_sqlite(address: str, query: str, location: Location, seconds: float) -> list[pl.Series]:
    stated = unquote(address.partition("://")[2].partition("?")[0]).removeprefix("/")
    paths = [path for path in (location.folder / stated, Path("/") / stated) if path.is_file()]
    if not paths:
        remedy = "write sqlite:/// and then its whole path, or its path from the project file"
        raise InputError(Problem(location.name, "there is no SQLite file at that address", remedy))
    # `as_uri` would make a host of the server in a Windows share's path, and SQLite refuses that.
    whole = quote(os.fsencode(paths[0].resolve().as_posix()), safe="/:")
    uri, end = f"file://{'' if whole.startswith('/') else '/'}{whole}?mode=ro", time.monotonic() + seconds
    try:
        with closing(sqlite3.connect(uri, timeout=min(seconds / 2, _LOCK_SECONDS), uri=True)) as connection:
            # A read-only file would still allow ATTACH, and with it VACUUM INTO, which write others.
            connection.set_authorizer(
                lambda act, *_: sqlite3.SQLITE_DENY if act == sqlite3.SQLITE_ATTACH else sqlite3.SQLITE_OK
            )
            connection.set_progress_handler(lambda: time.monotonic() > end, 100_000)
            cursor = connection.execute(query)
            rows = cursor.fetchmany(MAX_ROWS + 1)
    except (sqlite3.Error, ValueError) as error:
        raise _Refused(str(error), _ONE_SELECT) from None
    require_at_most(location.name, len(rows), MAX_ROWS, "rows or more")
    return [_loosely_typed(about[0], [row[place] for row in rows]) for place, about in enumerate(cursor.description)]


def _loosely_typed(name: str, values: list[Any]) -> pl.Series:
    """In SQLite each value has a type of its own."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float}:
        return pl.Series(name, values, pl.Float64 if float in kinds else pl.Int64, strict=False)
    if kinds != {str}:
        values = [
            value
            if isinstance(value, str | None)
            else ERROR_CELL
            if isinstance(value, bytes)
            else str(value).removesuffix(".0")
            for value in values
        ]
    return pl.Series(name, values, pl.String)


def _from_postgres(address: str, query: str, file: str, seconds: float) -> list[pl.Series]:
    try:
        import adbc_driver_postgresql.dbapi as driver
    except ImportError:
        raise needs_extra(file, "PostgreSQL", "postgres") from None
    import pyarrow as pa

    address = "postgresql://" + address.partition("://")[2]
    address += ("&" if "?" in address else "?") + "client_encoding=UTF8"  # the driver takes all text for that
    if "connect_timeout=" not in address:
        address += "&connect_timeout=30"
    remedy = "check the address, user and password in `database`"
    try:
        # The driver prepares the query, which refuses a second statement; and nothing is ever committed.
        with closing(driver.connect(address, autocommit=False)) as connection, closing(connection.cursor()) as cursor:
            remedy = _ONE_SELECT
            cursor.execute("SET TRANSACTION READ ONLY")
            for limit, most in {"statement_timeout": seconds, "lock_timeout": min(seconds / 2, _LOCK_SECONDS)}.items():
                cursor.execute(f"SET LOCAL {limit} = {math.ceil(1000 * most)}")
            cursor.execute(re.sub(rf";(?:{_NO_SQL}|;)*+$", "", query) + "\n")
            reader, batches, rows = cursor.fetch_record_batch(), [], 0
            for batch in reader:
                batches.append(batch)
                require_at_most(file, rows := rows + len(batch), MAX_ROWS, "rows or more")
            table = pa.Table.from_batches(batches, reader.schema)
    except (driver.Error, pa.ArrowException, OSError, ValueError) as error:
        raise _Refused(str(error), remedy) from None
    if not table.num_columns:
        raise _Refused("there are no columns", _ONE_SELECT)
    return [
        _from_arrow(about, column).alias(about.name) for about, column in zip(table.schema, table.columns, strict=True)
    ]


def _from_arrow(about: Any, column: Any) -> pl.Series:
    """The driver hands over as raw text or bytes the types that Arrow lacks."""
    import pyarrow as pa

    kind = (about.metadata or {}).get(b"ADBC:postgresql:typname", b"").decode()
    if isinstance(column.type, pa.BaseExtensionType):
        kind = kind or column.type.extension_name.removeprefix("arrow.")
        column = pa.chunked_array([chunk.storage for chunk in column.chunks], column.type.storage_type)
    if kind == "uuid":
        return pl.Series([raw and str(uuid.UUID(bytes=raw)) for raw in column.to_pylist()], dtype=pl.String)
    if kind and pa.types.is_binary(column.type):  # citext and the like are text underneath
        with suppress(pa.ArrowInvalid):
            if not (texts := pl.Series(column.cast(pa.string()))).str.contains(r"[\x00-\x08]").any():
                return texts
    if pa.types.is_interval(column.type):
        return pl.Series([ERROR_CELL if filled else None for filled in column.is_valid().to_pylist()], dtype=pl.String)
    values = pl.Series(column)
    if endless := _INFINITY.get(values.dtype.base_type()):
        return values.to_physical().replace(*endless).cast(values.dtype)
    if kind == "numeric":
        whole = values.str.replace(r"\.0+$", "").cast(pl.Int128, strict=False)  # long ids would not survive a float
        return whole if whole.null_count() == values.null_count() else values.cast(pl.Float64, strict=False)
    return values
