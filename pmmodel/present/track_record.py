"""What a run may claim, given how its forecasts for the past few years would have fared."""

import re
from typing import Any

import polars as pl

from pmmodel.common.display import count, roughly
from pmmodel.common.problems import MISSED, WRONG_PRICE
from pmmodel.present.starting_values import starting_values_notice
from pmmodel.store.run import Run

Record = dict[str, Any] | None
"""The manifest's `track_record`."""

_VERDICTS = {
    "held": "The plan's forecasts for the last {years} would have held",
    "missed": "The plan's forecasts for the last {years} would have missed",
    "too_wide": "The plan's forecasts for the last {years} were too unsure to be tested",
    "too_few_failures": "The last {years} had too few failures to test the plan's forecasts",
}


def record_of(run: Run) -> Record:
    return run.manifest.get("track_record")


def has_missed(record: Record) -> bool:
    return record is not None and record["verdict"] == "missed"


def claims_ranges(record: Record) -> bool:
    return record is None or not has_missed(record) or record["ranges_widened"]


def as_claimed(run: Run, name: str) -> pl.DataFrame:
    """A table of the forecast, with its ranges blank unless they are claimed."""
    table = run.table(name)
    ranges = [] if claims_ranges(record_of(run)) else [own for own in table if re.search(r"p[19]0_|bad_year", own.name)]
    return table.with_columns(pl.lit(None, own.dtype).alias(own.name) for own in ranges)


def record_sentence(record: Record) -> str:
    if record is None:
        return "The plan's forecasts are untested, since that takes a year of replacement log."
    if record["verdict"] not in _VERDICTS:
        return "The plan's forecasts are untested, since too many replacements do not say whether the part had failed."
    actual = ", ".join(f"{year['actual']:,.0f}" for year in record["years"])
    expected = ", ".join(roughly(round(year["expected"], 1)) for year in record["years"])
    verdict = _VERDICTS[record["verdict"]].format(years=count(len(record["years"]), "year").removeprefix("1 "))
    return f"{verdict}: year by year, {actual} parts failed, against {expected} forecast."


def banners(run: Run) -> dict[str, str]:
    """The warnings that bear on every figure, each with the words in which it leads the first screen."""
    leading = {WRONG_PRICE: "Do not act on this plan: {}.", MISSED: "{}."}
    found = {own: form.format(own) for start, form in leading.items() for own in run.warnings if own.startswith(start)}
    return {notice: notice for notice in starting_values_notice(run)} | found
