"""What is wrong with a user's input, said once and in full."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from pmmodel.common.display import count, printable, some


@dataclass(frozen=True)
class Problem:
    """One fault. `row` counts as a spreadsheet does, and from 1 in a Parquet file or a frame."""

    file: str
    cause: str
    remedy: str
    row: int | None = None
    value: str | None = None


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
        rows = [problem for problem in group if problem.row is not None]
        lines += ["", f"{file}: {cause}"]
        lines += [f"  row {p.row}" + (f": {p.value}" if p.value else "") for p in rows[:rows_shown]]
        if rows_shown is not None and len(rows) > rows_shown:
            lines.append(f"  and {len(rows) - rows_shown:,} more rows; `pmmodel check` lists them all")
        lines.append(f"  To fix: {remedy}.")
    return "\n".join(map(printable, lines))


def _kind(problem: Problem) -> tuple[str, str, str]:
    return problem.file, problem.cause, problem.remedy


def nearest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name."""
    listed = list(known)
    close = difflib.get_close_matches(name, listed, n=1)
    return f"use {close[0]!r}, if that is what you meant" if close else f"use one of {some(listed, 30)}"


def needs_extra(file: str, what: str, extra: str) -> InputError:
    remedy = f"install pmmodel with its extra: pmmodel[{extra}]"
    return InputError(Problem(file, f"the driver for {what} is not installed", remedy))
