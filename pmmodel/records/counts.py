"""Rows of a register that stand for several turbines."""

import re
from collections.abc import Iterator

import polars as pl

from pmmodel.common.display import count
from pmmodel.common.names import word_key
from pmmodel.reading.grid import MAX_ROWS, require_at_most
from pmmodel.reading.table import Table

MAX_TURBINES_IN_A_ROW = 10_000
COUNT_TITLE = (
    "^(count|qty|quantity|anzahl|antal|turbines|wtgs|units|ptnum)$|(turbines?|wtgs?|units?)(count|qty|quantity)$|"
    "^(no|nr|num|number|n|total|count|anzahl|antal)(of|der)?(wind)?(turbines|wtgs|units|machines|wea|anlagen|møller)$|"
    "^(anlagen|wea)anzahl$"
)


def expand_counts(table: Table) -> pl.Series:
    """Such a row's turbines are called ID-1, ID-2 and so on. Returns the keys of those rows."""
    number = pl.col("count_number")
    table.read_numbers("count", 0, MAX_TURBINES_IN_A_ROW)
    table.require("count")
    table.reject(number % 1 != 0, "count", "count is not a whole number", "count the turbines")
    table.drop_rejected()
    table.leave_out(number == 0, "count is 0")
    require_at_most(table.source.path, int(table.rows["count_number"].sum()), MAX_ROWS, "turbines by its counts")
    if several := table.rows.filter(number > 1)["key"].to_list():
        table.reading.notices.append(f"the turbines of {count(len(several), 'row')} are called ID-1, ID-2 and so on")
    if (
        table.rows.filter(number > 1, number == pl.len().over("farm"), pl.col("farm").is_not_null()).height
        > len(several) / 2
    ):
        table.reading.warnings.append(
            f"{table.reading.columns['count']!r} looks like the farm's total, repeated on each turbine's row, yet each "
            'row is planned as that many turbines; if so, set columns = { count = "" }'
        )
    table.repeat(number.cast(pl.Int64))
    ids = pl.when(number > 1).then(pl.format("{}-{}", "turbine_id", "copy")).otherwise("turbine_id")
    table.rows = table.rows.with_columns(turbine_id=ids, key=ids.str.to_lowercase())
    table.reject(pl.col("key").is_duplicated(), "turbine_id", "duplicate turbine_id", "give either row another id")
    return pl.Series(several, dtype=pl.String)


def unused_counts(register: Table) -> Iterator[str]:
    """Some registers repeat the farm's total on every turbine's row, so only the user can say what a count means."""
    for cells in register.unused_cells() if "count" not in register.source.columns else []:
        if re.search(COUNT_TITLE, word_key(re.sub(r"\(.*\)", "", cells.name).replace("#", "no"))):
            numbers = cells.str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)
            if (numbers > 1).any():
                yield (
                    f"each row is planned as one turbine, though {cells.name!r} is up to {numbers.sort()[-1]:,.0f}. If "
                    f'a row stands for that many, add columns = {{ count = "{cells.name}" }}; if the column repeats '
                    'the farm\'s total, add columns = { count = "" }'
                )
