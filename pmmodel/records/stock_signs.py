"""Say what a stock list was taken to mean, where its own columns may mean something else."""

import polars as pl

from pmmodel.common.display import count, shortened, some
from pmmodel.reading.table import Table

PIECES = r"(?i)^(.*\d) ?(ea|each|pcs?|pce|pieces?|st|stk|stück|stuks|uds?|units?|x)\.?$"
ON_ITS_WAY = r"(?i)^(on order|ordered|in transit|back.?order(ed)?|bestellt|unterwegs|bestilt)$"
_FIGURE = r"^[+-]?\d[\d.,'’ ]*([eE][+-]?\d+)?-?( ?\p{L}{1,8}\.?)?$"  # with or without a unit


def holds_numbers(cells: pl.Series) -> bool:
    filled = cells.str.strip_chars().replace("", None).drop_nulls()
    return len(filled) > 0 and 2 * filled.str.contains(_FIGURE).sum() >= len(filled)


def note_assumptions(stock: Table) -> None:
    reading, unused = stock.reading, stock.unused_cells()
    is_date = r"^\s*\d\d?\.\d\d?\.\d{4}"
    numeric = [cells for cells in unused if holds_numbers(cells) and not cells.str.contains(is_date).any()]
    listed = some((f"{cells.name!r} ({_examples(cells)})" for cells in numeric), 5)
    if numeric and stock.has("quantity"):
        reading.notices.append(f"the quantity is {reading.columns['quantity']!r}, and not the numbers in {listed}")
    elif numeric and "quantity" not in stock.source.columns:
        reading.warnings.append(
            f"each row counts as one part, though there are numbers in {listed}. If one of these is the quantity, "
            f'{stock.remedies.name_column("quantity")}; if none is, write quantity = "" there'
        )
    if stock.has("quantity") and (blanks := stock.rows["quantity"].null_count()):
        reading.notices.append(f"quantity is empty in {count(blanks, 'row')}, taken as 1")

    if not (undated := stock.rows["available"].null_count()):
        return
    taken = f"the parts in {count(undated, 'row')} have no date, and are taken to be on the shelf"
    coming = [
        own.name for own in stock.unused_cells(pl.col("available").is_null()) if own.str.contains(ON_ITS_WAY).any()
    ]
    if coming:
        reading.warnings.append(f"{taken}, though {coming[0]!r} says that some are on order; give those their date")
    elif stock.has("available"):
        reading.warnings.append(f"{taken}; give a part that is still on order its date")
    else:
        reading.notices.append(taken)


def _examples(cells: pl.Series) -> str:
    return ", ".join(shortened(text.strip(), 15) for text in cells.drop_nulls().unique(maintain_order=True).head(3))
