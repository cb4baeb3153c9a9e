"""Dates and numbers, as text."""

from datetime import date
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from pmmodel.reading.dates import AmbiguousDates, DateReader
from pmmodel.reading.numbers import AmbiguousNumbers, read_numbers


def days(*texts, order=None, zone="UTC"):
    return [day.date for day in DateReader(ZoneInfo(zone), order).read(texts)[0].values()]


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-15", "2024/3/15", "2024.03.15", "20240315", "2024-03-15 00:00:00", "2024-03-15T10:20:30.5Z"),
        *("2024-03-15T10:20+01:00", "2024-03-15 10:20:30 +0100", "2024-03-15 10:20 CET", "15.03.2024", "15.3.24"),
        *("15/03/2024", "3/15/2024 1:30 PM", "3/15/24", "15-03-2024", "15 Mar 2024", "15-Mar-24", "March 15th, 2024"),
        *(
            "Friday, March 15, 2024",
            "15. März 2024",
            "15 de marzo de 2024",
            "45366",
            "45366.75",
            "\uff12\uff10\uff12\uff14-03-15",
        ),
    ],
)
def test_ways_to_write_a_day(text):
    assert days(text) == [date(2024, 3, 15)]


@pytest.mark.parametrize("text", ["2024-03", "2024/3", "03/2024", "3.2024", "202403", "Mar 2024", "Mar-24", "2024M03"])
def test_ways_to_write_a_month(text):
    assert days(text) == [date(2024, 3, 1)]


def test_a_year_is_its_middle():
    assert days("2019", "2019.0") == [date(2019, 7, 1)] * 2


@pytest.mark.parametrize(
    "text",
    [
        *("1900-01-01", "31.12.1899", "1970-01-01", "9999-12-31", "2099-12-31", "0000-00-00", "0", "1905-07-11"),
        *("2024-02-30", "2024-13-01", "2024-03-15; 2024-04-01", "1999/2020", "2019-13", "Mar-Apr 2024", "15-Mar"),
        *("1 and 2 March 2024", "soon", "NaN", "12", "2024-03-15T25:00Z", "ca. 2015", "2025.1", "2015.5", "jui 2024"),
    ],
)
def test_what_is_no_date_is_not_guessed(text):
    assert days(text) == [None]


def test_the_whole_column_settles_the_order():
    assert days("01/02/2024", "13/02/2024")[0] == date(2024, 2, 1)
    assert days("01/02/2024", "02/13/2024")[0] == date(2024, 1, 2)
    assert days("01.02.2024") == [date(2024, 2, 1)]
    assert days("02/02/2024") == [date(2024, 2, 2)]
    assert days("01/02/2024", "13/02/2024", order="mdy") == [date(2024, 1, 2), None]


@pytest.mark.parametrize("texts", [["01/02/2024"], ["13/02/2024", "02/13/2024"], ["15-03-14"]])
def test_an_unsettled_order_is_refused(texts):
    with pytest.raises(AmbiguousDates):
        days(*texts)


def test_a_time_with_a_zone_is_taken_in_the_projects():
    assert days("2024-03-31T23:30Z", zone="Europe/Copenhagen") == [date(2024, 4, 1)]
    assert days("2024-03-31T23:30", zone="Europe/Copenhagen") == [date(2024, 3, 31)]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["12", "12.0", "1.2e1", "\uff11\uff12"], [12] * 4),
        (["12,5", "1.100"], [12.5, 1100]),
        (["12.5", "1,100"], [12.5, 1100]),
        (["1\u00a0100,5", "1'100"], [1100.5, 1100]),
        (["NaN", "inf", "n/a", "about 3", "1e999", "1,2,3", "-4"], [None] * 6 + [-4]),
    ],
)
def test_numbers(texts, expected):
    assert read_numbers(pl.Series(texts), None, point_is_usual=False).to_list() == expected


def test_an_unsettled_decimal_mark_is_refused():
    with pytest.raises(AmbiguousNumbers):
        read_numbers(pl.Series(["1,100", "5"]), None, point_is_usual=True)
    assert read_numbers(pl.Series(["1,100"]), ",", point_is_usual=True).to_list() == [1.1]
    assert read_numbers(pl.Series(["1.100"]), None, point_is_usual=True).to_list() == [1.1]
