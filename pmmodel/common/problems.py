"""What is wrong with a user's input, said once and in full."""

import difflib
import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from pmmodel.common.display import count, printable, some

MISSED = "Past forecasts missed"  # how the warning of that begins
WRONG_PRICE = "price_per_mwh looks a thousand times off"  # how the one warning begins that spoils every figure

_FEW = 5
_WHOSE = re.compile(r"(^| )\([a-z]+ [^']*\)$")  # as in "'soon' (turbine T1)"


@dataclass(frozen=True)
class Problem:
    """One fault. `row` counts as a spreadsheet does, and from 1 in a Parquet file or a frame."""

    file: str
    cause: str
    remedy: str
    row: int | None = None
    value: str | None = None
    sheet: str | None = None


class InputError(Exception):
    """The user's files or settings are wrong. `problems` has every fault found; trying again will not help."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return describe(self.problems, rows_shown=50)


def describe(problems: Iterable[Problem], rows_shown: int | None = None) -> str:
    """Problems of one kind in one file stand together, with their rows and one remedy."""
    listed = list(problems)
    order = {kind: place for place, kind in enumerate(dict.fromkeys(map(_kind, listed)))}
    lines = [f"{count(len(listed), 'problem')} in the input:"]
    for (file, cause, remedy), group in groupby(sorted(listed, key=lambda p: order[_kind(p)]), _kind):
        rows = list(_rows([problem for problem in group if problem.row is not None], whole=rows_shown is None))
        lines += ["", f"{file}: {cause}", *rows[:rows_shown]]
        if rows_shown is not None and len(rows) > rows_shown:
            lines.append(f"  and {len(rows) - rows_shown:,} more; `pmmodel check` lists them all")
        lines.append(f"  To fix: {remedy}.")
    return "\n".join(map(printable, lines))


def _rows(problems: list[Problem], whole: bool) -> Iterator[str]:
    """What many rows have in common is said once."""
    alike: dict[str, list[Problem]] = {}
    for problem in problems:
        alike.setdefault(_WHOSE.sub("", problem.value or ""), []).append(problem)
    for value, own in alike.items():
        if len(own) <= _FEW:
            yield from (f"  row {p.row}" + (f": {p.value}" if p.value else "") for p in own)
            continue
        numbers = sorted({problem.row or 0 for problem in own})
        runs = ([row for _, row in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
        spans = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
        listed = f"rows {some(spans, len(spans) if whole else 10)}"
        yield f"  {count(len(numbers), 'row')}" + (f": {value}" if value else "")
        yield from textwrap.wrap(listed, 120, initial_indent="    ", subsequent_indent="    ")


def _kind(problem: Problem) -> tuple[str, str, str]:
    return in_sheet(problem.file, problem.sheet), problem.cause, problem.remedy


def in_sheet(file: str, sheet: str | None) -> str:
    return file if sheet is None else f"{file}, sheet {sheet!r}"


def nearest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name."""
    listed = list(known)
    close = difflib.get_close_matches(name, listed, n=1)
    return f"use {close[0]!r}, if that is what you meant" if close else f"use one of {some(listed, 30)}"


def needs_extra(file: str, what: str, extra: str) -> InputError:
    remedy = f"install pmmodel with its extra: pmmodel[{extra}]"
    return InputError(Problem(file, f"the driver for {what} is not installed", remedy))
