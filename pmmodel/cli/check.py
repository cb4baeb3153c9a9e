"""pmmodel check"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmmodel.cli.options import PlanMonth, ProjectFile, check_project
from pmmodel.common.display import count
from pmmodel.common.problems import InputError, Problem, describe
from pmmodel.present.console import tell

if TYPE_CHECKING:
    from pmmodel.reading.account import Reading

_FIRST_LINE = "The full list from `pmmodel check`\n"

ListFile = Annotated[
    Path | None,
    typer.Option("--list", metavar="FILE", help="Write every problem, and every text matched or ignored, to FILE."),
]


def check(project: ProjectFile, month: PlanMonth = None, list_file: ListFile = None) -> None:
    """Say how the inputs are read, and what is wrong with them."""
    from pmmodel.reading.account import describe_reading
    from pmmodel.records.fleet import BadRecords

    try:
        fleet = check_project(project, month).fleet
        readings, problems = fleet.readings, fleet.bad_rows
    except InputError as error:
        fleet, readings, problems = None, error.readings if isinstance(error, BadRecords) else [], list(error.problems)
    for reading in readings:
        print(describe_reading(reading), end="\n\n", flush=True)
    if problems:
        print(describe(problems), file=sys.stderr)
    if list_file:
        _write_list(list_file, problems, readings)
    if fleet is None:
        raise typer.Exit(2)
    print(f"Ready to plan {count(fleet.turbines.height, 'turbine')}, {fleet.running.sum():,} of them running.")


def _write_list(path: Path, problems: Sequence[Problem], readings: Sequence["Reading"]) -> None:
    """Only an earlier list is overwritten."""
    from pmmodel.reading.account import list_texts

    parts = [describe(problems, whole=True) if problems else "No problems.", *filter(None, map(list_texts, readings))]
    try:
        if path.is_file():
            with path.open(encoding="utf-8", errors="replace") as earlier:
                if earlier.read(len(_FIRST_LINE)) not in (_FIRST_LINE, ""):
                    raise InputError(Problem(str(path), "it exists, and is no earlier list", "choose another name"))
        path.write_text("\n".join([_FIRST_LINE, *parts, ""]), encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        raise InputError(Problem(str(path), f"cannot write there: {error.strerror}", "choose another name")) from None
    tell(f"The full list is in {path}.")
