"""Each turbine's rating, from a column in kW or MW, or from the name of its type."""

import re
from typing import NamedTuple

import polars as pl

from pmmodel.drafting.register_draft import COLUMNS, rating_columns
from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.traits import examples, is_titled
from pmmodel.reading.numbers import AmbiguousNumbers, read_numbers

_LARGEST_MW = 25


class Ratings(NamedTuple):
    title: str | None  # the column that they come from
    mw: pl.Series


def choose_ratings(table: TableDraft, types: str | None) -> Ratings:
    found = next(filter(None, (_stated(table, title) for title in table.free(rating_columns(table.export)))), None)
    for name in ("rated_kw", "rated_mw"):
        table.ignore_column(COLUMNS[name], "It is not the rating of one turbine in that unit")
    if found:
        return found
    if types:
        by_name = {name: _in_name(name) for name in table.rows[types].drop_nulls().unique()}
        if any(by_name.values()):
            return Ratings(types, table.rows[types].replace_strict(by_name, default=None, return_dtype=pl.Float64))
    return Ratings(None, pl.Series([None] * table.rows.height, dtype=pl.Float64))


def _stated(table: TableDraft, title: str) -> Ratings | None:
    cells = table.rows[title]
    bare = cells.str.replace(r"(?i) ?[km]w$", "")
    try:
        numbers = read_numbers(bare, None, table.export.point_is_usual)
    except AmbiguousNumbers:  # 2,300 is 2.3 MW either way, but the reader must be told how
        is_comma = bool(bare.str.contains(",", literal=True).any()) == is_titled(title, "mw")
        table.set("decimal", "," if is_comma else ".", f"So that {examples(cells, 1)} in {title} is a turbine's rating")
        numbers = read_numbers(bare, "," if is_comma else ".", True)
    if not len(stated := numbers.filter(numbers > 0).sort()):
        return None
    is_kw = stated[len(stated) // 2] > _LARGEST_MW or (is_titled(title, "kw") and stated[len(stated) // 2] >= 10)
    mw = (numbers / (1000 if is_kw else 1)).set((numbers <= 0).fill_null(False), None)
    if (mw > _LARGEST_MW).any():
        return None
    if bare.equals(cells) and numbers.null_count() == cells.null_count() and not (numbers < 0).any():
        unit = "kW" if is_kw else "MW"
        table.name_column(f"rated_{unit.lower()}", title, f"In {unit}, by their size: {examples(cells)}")
    return Ratings(title, mw)


def _in_name(name: str) -> float | None:
    """As in V90-2.0, SWT-3.6-120, N131/3000 or V47-660."""
    if found := re.search(r"(?i)(?<![\d.])(\d\d?[.,]\d\d?)(?![\d.])|(?<![\d.,])(\d\d?) ?MW", name):
        return mw if 0 < (mw := float((found[1] or found[2]).replace(",", "."))) <= _LARGEST_MW else None
    found = re.search(r"\d[/ -]+([1-9]\d\d0|[3-9]\d0)\b", name)
    return int(found[1]) / 1000 if found else None
