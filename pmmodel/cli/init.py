"""pmmodel init"""

import sys
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

from pmmodel.cli.options import check_project
from pmmodel.common.display import count, printable, shortened
from pmmodel.common.problems import InputError, Problem
from pmmodel.present.console import tell

if TYPE_CHECKING:
    from pmmodel.drafting.model_groups import Site

SiteChoice = StrEnum("SiteChoice", ["onshore", "offshore"])
_MOST_LINES = 12


def init(
    folder: Annotated[Path, Argument(metavar="DIR")],
    more_files: Annotated[list[Path] | None, Argument(hidden=True)] = None,
    files: Annotated[
        list[Path] | None,
        Option("--from", metavar="FILE …", help="Your own exports: a register, and any logs, findings and stock."),
    ] = None,
    site: Annotated[
        SiteChoice | None, Option(help="For the starting values. Default: what the register says, or else onshore.")
    ] = None,
) -> None:
    """Draft a project from your own exports, or write the example. Also writes a prefect.yaml that deploys it."""
    from pmmodel.settings.example import write_example
    from pmmodel.settings.load import load_project

    if files:
        _draft(folder, [*files, *(more_files or [])], cast("Site | None", site and site.value))
    elif more_files or site:
        raise InputError(Problem("init", "your exports are not named", "write it as `pmmodel init DIR --from FILE …`"))
    else:
        path = write_example(folder)
        _write_deployment(path, load_project(path).settings.timezone)
        print(f"Wrote a synthetic example. Plan it with: pmmodel plan {path}")


def _write_deployment(project: Path, timezone: str) -> None:
    from pmmodel.settings.example import DEPLOYMENT, deployment_text
    from pmmodel.settings.load import project_label

    if (deployment := project.parent / DEPLOYMENT).exists():
        tell(f"Note: {deployment} exists already, and is left as it is.")
    else:
        text = deployment_text(project_label(project.absolute()), str(project.resolve()), timezone)
        deployment.write_text(text, encoding="utf-8")


def _draft(folder: Path, files: list[Path], site: "Site | None") -> None:
    from pmmodel.drafting.project import draft_project
    from pmmodel.drafting.sections import nobody

    has_terminal = bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())
    draft = draft_project(folder, files, site, _ask if has_terminal else nobody)
    _write_deployment(draft.path, "UTC")
    _show([f"{line}." for line in draft.found])
    print(f"\nWrote {draft.path}. Read its guesses: each has its evidence beside it.", flush=True)
    if draft.questions:
        print(f"Before it can be planned, answer {count(len(draft.questions), 'question')} in it:")
        _show([f"  {number}. {shortened(text, 230)}" for number, text in enumerate(draft.questions, 1)])
        return
    try:
        fleet = check_project(draft.path, None).fleet
    except InputError as error:
        print(f"It cannot be planned yet, since there is more to put right.\n\n{error}")
        return
    turbines = f"{count(fleet.turbines.height, 'turbine')}, {fleet.running.sum():,} of them running"
    print(f"Ready to plan {turbines}: pmmodel plan {draft.path} --no-prefect")


def _show(lines: list[str]) -> None:
    more = [f"  and {len(lines) - _MOST_LINES:,} more"] * (len(lines) > _MOST_LINES)
    print("\n".join(map(printable, lines[:_MOST_LINES] + more)))


def _ask(question: str, answers: Sequence[str]) -> int | None:
    print(file=sys.stderr)
    for line in [question, *(f"  {number}. {answer}" for number, answer in enumerate(answers, 1))]:
        tell(line)
    while True:
        print(f"Type 1 to {len(answers)}, or only Enter if you do not know: ", end="", file=sys.stderr, flush=True)
        if not (typed := sys.stdin.readline().strip().lower()):
            return None
        for place, answer in enumerate(answers):
            if typed in (str(place + 1), answer.lower()):
                return place
