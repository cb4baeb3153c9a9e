"""Months as whole numbers (year × 12 + month − 1), so that ages and horizons are plain differences."""

import re
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import polars as pl

from pmmodel.common.problems import InputError, Problem

Month = int


def month_of(day: date) -> Month:
    return day.year * 12 + day.month - 1


def first_day(month: Month) -> date:
    return date(month // 12, calendar_month(month), 1)


def calendar_month(month: Month) -> int:
    return month % 12 + 1


def label(month: Month) -> str:
    return f"{month // 12:04}-{calendar_month(month):02}"


def parse_month(month: str | date, option: str = "--month") -> Month:
    text = f"{month:%Y-%m}" if isinstance(month, date) else str(month)
    match = re.fullmatch(r"(19[7-9]\d|20\d\d)-(0?[1-9]|1[0-2])(?:-[0-3]\d)?", text.strip())
    if match is None:
        raise InputError(Problem(option, f"{text!r} is not a month from 1970 to 2099", "write it as YYYY-MM"))
    return int(match[1]) * 12 + int(match[2]) - 1


def month_at(moment: datetime | None, timezone: str) -> Month:
    """The month in `timezone` at that moment, or now."""
    return month_of((moment or datetime.now(UTC)).astimezone(ZoneInfo(timezone)))


def month_to_plan(month: str | date | None, timezone: str, moment: datetime | None = None) -> Month:
    return parse_month(month) if month is not None else month_at(moment, timezone)


def months_to_plan(month: str | None, through: str | None, timezone: str, moment: datetime | None = None) -> range:
    first = month_to_plan(month, timezone, moment)
    last = parse_month(through, "--through") if through is not None else first
    if last < first:
        cause = f"{label(last)} is before the first month to plan, {label(first)}"
        raise InputError(Problem("--through", cause, "give the first month with --month"))
    return range(first, last + 1)


def to_months(dates: pl.Expr) -> pl.Expr:
    return dates.dt.year().cast(pl.Int64) * 12 + dates.dt.month().cast(pl.Int64) - 1


def to_dates(months: pl.Expr) -> pl.Expr:
    return pl.date(months // 12, months % 12 + 1, 1)
