"""What is wrong with a user's input, on one screen or in full."""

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
_SCREEN_LINES, _MOST_KINDS, _MOST_LINES_OF_A_KIND = 36, 8, 8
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
        return describe(self.problems)


def describe(problems: Iterable[Problem], whole: bool = False) -> str:
    """Problems of one kind stand together, with one remedy. Unless `whole`, only the commonest are spelled out."""
    listed = list(problems)
    kinds = _kinds(listed)
    # A fault of a whole file comes before bad rows, which it may explain.
    commonest = sorted(range(len(kinds)), key=lambda place: (kinds[place][0].row is not None, -len(kinds[place])))
    shown = [kinds[place] for place in sorted(commonest if whole else commonest[:_MOST_KINDS])]
    room = None if whole else min(_MOST_LINES_OF_A_KIND, max(1, _SCREEN_LINES // max(1, len(shown)) - 3))
    lines, is_cut = [f"{count(len(listed), 'problem')} in the input:"], False
    for kind in shown:
        own, left = _causes(kind, room) if kind[0].row is None else _rows(kind, room)
        lines += ["", *own, *[f"  and {left:,} more"] * bool(left), f"  To fix: {kind[0].remedy}."]
        is_cut |= bool(left)
    if others := len(listed) - sum(map(len, shown)):
        lines += ["", f"And {count(others, 'more problem')}, of {count(len(kinds) - len(shown), 'other kind')}."]
    if others or is_cut:
        lines += ["", "`pmmodel check PROJECT --list FILE` writes them all to a file."]
    return "\n".join(map(printable, lines))


def _kinds(problems: list[Problem]) -> list[list[Problem]]:
    """Bad rows are of one kind by cause and file, unless many files share the cause; other faults by their remedy."""
    files: dict[tuple[str, str], set[str]] = {}
    for problem in problems:
        files.setdefault((problem.cause, problem.remedy), set()).add(_place(problem))
    kinds: dict[tuple[str, ...], list[Problem]] = {}
    for problem in problems:
        file = _place(problem) if len(files[problem.cause, problem.remedy]) <= 2 else ""
        key = (problem.remedy,) if problem.row is None else (problem.remedy, problem.cause, file)
        kinds.setdefault(key, []).append(problem)
    return list(kinds.values())


def _causes(problems: list[Problem], room: int | None) -> tuple[list[str], int]:
    """The lines, and how many they leave out."""
    lines = list(dict.fromkeys(f"{_place(problem)}: {problem.cause}" for problem in problems))
    shown = lines if room is None else lines[: room + 1]
    return shown, len(lines) - len(shown)


def _rows(problems: list[Problem], room: int | None) -> tuple[list[str], int]:
    """The lines, and how many rows they leave out. What many rows have in common is said once."""
    files = list(dict.fromkeys(map(_place, problems)))
    alike: dict[str, list[Problem]] = {}
    for problem in problems:
        alike.setdefault(_WHOSE.sub("", problem.value or ""), []).append(problem)
    lines, left = [f"{some(files, 3)}: {problems[0].cause}"], len(problems)
    for value, own in sorted(alike.items(), key=lambda pair: -len(pair[1])):
        for entry, number in _entries(value, own, len(files) > 1, whole=room is None):
            if room is not None and len(lines) > 1 and len(lines) - 1 + len(entry) > room:
                return lines, left
            lines += entry
            left -= number
    return lines, 0


def _entries(value: str, alike: list[Problem], name_files: bool, whole: bool) -> Iterator[tuple[list[str], int]]:
    """Lines that belong together, and the number of problems that they stand for."""
    if len(alike) <= _FEW or (whole and name_files):
        for problem in alike:
            where = f"{_place(problem)}, " * name_files + f"row {problem.row}"
            yield [f"  {where}" + (f": {problem.value}" if problem.value else "")], 1
        return
    rows = sorted({(_place(problem), problem.row or 0) for problem in alike})
    runs = ([row for _, (_, row) in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1][1] - pair[0]))
    spans = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    where = f"rows {some(spans, len(spans) if whole else 10)}"
    if name_files:
        where = f"the first is row {rows[0][1]} of {rows[0][0]}"
    heading = f"  {count(len(rows), 'row')}" + (f": {value}" if value else "")
    yield [heading, *textwrap.wrap(where, 120, initial_indent="    ", subsequent_indent="    ")], len(alike)


def _place(problem: Problem) -> str:
    return in_sheet(problem.file, problem.sheet)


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
