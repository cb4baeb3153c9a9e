"""Dates as people and spreadsheets write them. One that could mean two months is never guessed."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from pmmodel.settings.sources import DateOrder

Note = Literal["year only", "zone moved the month", "placeholder"]

_MONTH_NAMES = (
    "january januar janvier enero januari jänner",
    "february februar février febrero februari",
    "march märz mrz marts mars marzo maart",
    "april avril abril",
    "may mai maj mayo mei",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto augusti augustus",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_TIME = re.compile(
    r"(?:t|,? +)(\d{1,2})(?::(\d\d)(?::\d\d(?:[.,]\d+)?)?|(?=\s*[ap]m))\s*([ap]m)?"
    r"\s*(?:(z|utc|gmt)?\s*(?:([+-])(\d\d):?(\d\d)?)?|(?:[cew]es?t|bst|[ecmp][sd]t))$"
)
WHOLE_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*day)?\.?,? +")
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
YEAR_RANGE = re.compile(r"(\d{4}) ?(?:[/&+,–—-]|to|bis|til|and|und) ?(\d{4}|1[3-9]|[2-9]\d|00)")  # 2011/12 is a month
_MOST_YEARS_APART = 5  # more is rather a farm that was rebuilt
_SPREADSHEET_DAY_0 = date(1899, 12, 30)
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")


class Day(NamedTuple):
    date: date | None
    note: Note | None = None


class AmbiguousDates(Exception):
    """The column does not show its order of day and month, and it matters."""


@dataclass(frozen=True)
class DateReader:
    zone: ZoneInfo
    order: DateOrder | None = None

    def read(self, texts: Iterable[str], rest_of_column: Iterable[str] = ()) -> tuple[dict[str, Day], DateOrder | None]:
        """Each text's day, and the order of day and month if any text needed one."""
        readings = {text: self._readings(text) for text in texts}
        ordered = {text: days for text, days in readings.items() if isinstance(days, dict)}
        order = self.order if ordered else None
        if ordered and order is None:
            others = {text: days for text in rest_of_column if isinstance(days := self._readings(text), dict)}
            order = _settle(ordered, others)
        return {
            text: days.get(order or "dmy", Day(None)) if isinstance(days, dict) else days
            for text, days in readings.items()
        }, order

    def _readings(self, original: str) -> Day | dict[DateOrder, Day]:
        """The day, or the day under each order that gives one."""
        if iso := _ISO.fullmatch(original):
            return self._day(iso[1], iso[2], iso[3])
        text = original if original.isascii() else unicodedata.normalize("NFKC", original)
        text = _WEEKDAY.sub("", text.lower().strip("' "))
        time = _TIME.search(text)
        text = text[: time.start()] if time else text
        if numbers := _THREE_NUMBERS.fullmatch(text):
            first, _, second, third = numbers.groups()
            if len(first) == 4:
                return self._day(first, second, third, time)
            fields = {
                "dmy": (third, second, first),
                "mdy": (third, first, second),
                "ymd": (first, second, third),
            }
            days = {order: self._day(*fields[order], time) for order in _ORDERS}
            return {order: day for order, day in days.items() if day != Day(None)} or Day(None)
        if found := re.fullmatch(r"(\d{4})(?:[.,]0+)?", text):
            day = self._day(found[1], "7", "1")
            return Day(day.date, day.note or "year only")
        if found := YEAR_RANGE.fullmatch(text):
            return _middle_of(int(found[1]), found[2])
        if found := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text):
            return _plausible(_SPREADSHEET_DAY_0 + timedelta(int(found[1])))
        if re.fullmatch(r"\d{4}\.\d", text):  # a fraction of a year, or October with its 0 lost
            return Day(None)
        if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?|(\d{4})[./m-](\d\d?)|(\d\d?)[./-](\d{4})", text):
            return self._day(found[1] or found[4] or found[7], found[2] or found[5] or found[6], found[3] or "1", time)
        if re.fullmatch(r"0[0./-]*|-(1|9+)([.,]0+)?", text):
            return Day(None, "placeholder")
        return self._with_month_name(text, time)

    def _with_month_name(self, text: str, time: re.Match[str] | None) -> Day:
        words = re.findall(r"\d+|[^\W\d]+|[^\w\s,./'-]", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", text))
        names, numbers = [w for w in words if not w.isdecimal()], [w for w in words if w.isdecimal()]
        if len(names) != 1 or len(names[0]) < 3:
            return Day(None)
        months = [str(i) for i, known in enumerate(_MONTH_NAMES, 1) if f" {names[0]}" in f" {known}"]
        if len(months) == 1 and len(numbers) == 2:
            year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
            return self._day(year, months[0], day, time)
        # "Jan-24" is how spreadsheets show a month; "24-Jan" has no year.
        if len(months) == 1 and len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"\w+-\d\d", text)):
            return self._day(numbers[0], months[0], "1")
        return Day(None)

    def _day(self, year: str, month: str, day: str, time: re.Match[str] | None = None) -> Day:
        if year == "0000":
            return Day(None, "placeholder")
        if len(year) not in (2, 4) or len(day) > 2:
            return Day(None)
        century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
        try:
            written = _plausible(date(century + int(year), int(month), int(day)))
            if written.date is None or time is None or not (time[4] or time[5]):
                return written
            hour = int(time[1]) % 12 + 12 * (time[3] == "pm") if time[3] else int(time[1])
            offset = timedelta(hours=int(time[6] or 0), minutes=int(time[7] or 0))
            zone = timezone(-offset if time[5] == "-" else offset)
            moment = datetime(written.date.year, int(month), int(day), hour, int(time[2] or 0), tzinfo=zone)
        except ValueError:
            return Day(None)
        local = moment.astimezone(self.zone).date()
        return Day(local, "zone moved the month" if local.month != moment.month else None)


def _middle_of(first: int, last: str) -> Day:
    apart = int(last) - first if len(last) == 4 else (int(last) - first) % 100
    if not (0 <= apart <= _MOST_YEARS_APART and 1940 <= first < 2090):
        return Day(None)
    return Day(date(first + (apart + 1) // 2, 1 if apart % 2 else 7, 1), "year only")


def _plausible(day: date) -> Day:
    real = 1940 <= day.year < 2099 and day != date(1970, 1, 1)
    return Day(day) if real else Day(None, "placeholder")


def _settle(used: dict[str, dict[DateOrder, Day]], unused: dict[str, dict[DateOrder, Day]]) -> DateOrder:
    column = used | unused
    orders = [order for order in _ORDERS if all(order in days for days in column.values())]
    if not orders:
        day_first = next((text for text, days in column.items() if "mdy" not in days), "")
        month_first = next((text for text, days in column.items() if "dmy" not in days), "")
        raise AmbiguousDates(f"mixes orders of day and month, as in {day_first!r} and {month_first!r}")
    if "dmy" in orders and all(re.match(r"\d+\.", text) for text in column):
        return "dmy"  # nobody writes the month first with points
    if len(orders) > 1 and "ymd" in orders and not any(re.match(r"\d\d-\d\d-\d\d\b", text) for text in column):
        orders.remove("ymd")  # nor a short year first without dashes
    for text, days in used.items():
        months = {f"{day.date:%Y-%m}" for order, day in days.items() if order in orders and day.date}
        if len(months) > 1:
            raise AmbiguousDates(f"does not show the order of day and month: {text!r} is {' or '.join(sorted(months))}")
    return orders[0]


def looks_like_date(text: str) -> bool:
    return DateReader(ZoneInfo("UTC"))._readings(text) != Day(None)
