"""Read merged cells as a spreadsheet would show them."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from pmmodel.reading.grid import Grid, Merge


def with_merged_head(grid: Grid) -> Grid | None:
    """For a header in two tiers, some of whose cells span both."""
    head = [list(row) for row in grid.head]
    for top, left, bottom, _ in grid.layout().merges if grid.layout else []:
        for row in head[top + 1 : bottom + 1]:
            if 0 <= left < len(row):
                row[left] = head[top][left]
    return replace(grid, head=head) if head != grid.head else None


def fill_merged(
    body: pl.DataFrame, first: int, merges: Iterable[Merge], used: Collection[int], numbers: Collection[int]
) -> tuple[pl.DataFrame, pl.Series]:
    """The body, which starts at row `first`, and its rows that only continue a record or are one long title.

    Across columns only a number carries over: text that spans them is a title.
    """
    origins: dict[int, np.ndarray] = {}
    across: dict[tuple[int, int], list[int]] = {}
    is_covered, is_title = np.zeros((2, body.height), bool)
    for top, left, bottom, right in merges:
        if not 0 <= left < body.width or bottom < first:
            continue
        rows = range(body.height)[max(0, top - first) : bottom - first + 1]
        is_covered[rows.start + (top >= first) : rows.stop] |= left in used
        if len(used) > 1 and left <= min(used) and right >= max(used):
            is_title[rows.start : rows.stop] = True
        if top >= first and bottom > top:
            if left not in origins:
                origins[left] = np.arange(body.height)
            origins[left][rows.start : rows.stop] = rows.start
        for other in numbers if top >= first and left in numbers else ():
            if left < other <= right:
                across.setdefault((left, other), []).extend(rows)
    columns = body.get_columns()
    continues = pl.Series(is_covered)
    for place in used:
        continues &= ~columns[place].str.contains(r"\S").fill_null(False)
    for place, origin in origins.items():
        columns[place] = columns[place].gather(origin)
    for (left, other), places in across.items():
        columns[other] = columns[other].clone().scatter(sorted(places), columns[left].gather(sorted(places)))
    return pl.DataFrame(columns), continues | pl.Series(is_title)
