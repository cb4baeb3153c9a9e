"""Numbers, lists and users' text, as a person reads them."""

import heapq
import re
from collections.abc import Iterable, Mapping

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """One line that cannot steer a terminal."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[object], most: int = 8, total: int | None = None) -> str:
    """With a `total`, `names` need only be the first few."""
    listed = [str(name) for name in names]
    more = (len(listed) if total is None else total) - most
    return ", ".join(listed[:most]) + (f" and {more:,} more" if more > 0 else "")


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def commonest(counts: Mapping[str, int], most: int = 8) -> str:
    first = heapq.nsmallest(most, counts.items(), key=lambda pair: (-pair[1], pair[0]))
    return some((f"{shortened(text)} ({number:,})" for text, number in first), most, len(counts))


def money(amount: float) -> str:
    if abs(amount) >= 100 or amount == 0:
        return f"{amount:,.0f}"
    return f"{amount:,.1f}" if abs(amount) >= 1 else f"{amount:.2g}"


def roughly(amount: float) -> str:
    """Two significant digits, which is what a simulated figure can bear."""
    rounded = float(f"{amount:.2g}") + 0.0
    return f"{rounded:,.0f}" if abs(rounded) >= 10 else f"{rounded:.2g}"


def percent(chance: float) -> str:
    """Rounding must not make a chance look like a certainty."""
    return "under 1%" if chance < 0.005 else "over 99%" if chance >= 0.995 else f"{chance:.0%}"


def aligned(rows: list[list[str]], text_columns: int) -> list[str]:
    """A plain table whose first columns hold text and whose others hold numbers."""
    columns = []
    for place, cells in enumerate(zip(*rows, strict=True)):
        texts = [printable(cell) for cell in cells]
        pad, width = str.ljust if place < text_columns else str.rjust, max(map(len, texts))
        columns.append([pad(text, width) for text in texts])
    return ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]
