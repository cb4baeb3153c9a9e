"""What a column's title and cells suggest."""

import re
from collections.abc import Iterable

import polars as pl

from pmmodel.common.display import shortened
from pmmodel.common.names import word_key
from pmmodel.reading.dates import looks_like_date

_BARE_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
_DATE_TITLE = (
    "date|datum|dato|fecha|year|jahr|år$|since|commis|inbetrieb|^cod$|operation(al)?$|built|finish|complet|replaced|"
    "(hand|take)over|installed|createdon|istende"
)
_SAMPLE = 300


def is_written_date(text: str) -> bool:
    """Unlike a year or a serial, it can be nothing else."""
    text = text.strip()
    return 6 <= len(text) <= 40 and not _BARE_NUMBER.fullmatch(text) and looks_like_date(text)


def holds_dates(cells: pl.Series) -> bool:
    values = cells.drop_nulls().unique(maintain_order=True).head(_SAMPLE).to_list()
    says_so = is_titled(cells.name, _DATE_TITLE)
    dated = sum(
        looks_like_date(text) if says_so or re.fullmatch(r"(19|20)\d{6}", text) else is_written_date(text)
        for text in values
    )
    return dated > 0 and 2 * dated >= len(values)


def is_titled(title: str, pattern: str) -> bool:
    """The pattern is sought in the title's letters and digits alone, in lower case."""
    return bool(re.search(pattern, word_key(title)))


def titled(titles: Iterable[str], pattern: str) -> list[str]:
    return [title for title in titles if is_titled(title, pattern)]


def distinct(cells: pl.Series) -> list[str]:
    """The commonest first. An empty cell is ""."""
    counts = cells.alias("text").fill_null("").value_counts()
    return counts.sort("count", "text", descending=[True, False])["text"].to_list()


def examples(cells: pl.Series, most: int = 3) -> str:
    return ", ".join(shortened(text, 30) for text in cells.drop_nulls().unique(maintain_order=True).head(most))


def with_examples(cells: pl.Series) -> str:
    return f"{cells.name} ({examples(cells) or 'empty'})"


def loose_ids(cells: pl.Series) -> pl.Series:
    """`loose_id` of each."""
    return cells.str.to_lowercase().str.extract_all(r"\d+|\p{L}+").list.join(" ")
