"""What several commands take, and how they read it."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pmmodel.common.problems import InputError, Problem
from pmmodel.present.console import tell_warnings

if TYPE_CHECKING:
    from pmmodel.pipeline.stages import Records

ProjectFile = Annotated[Path, Argument(metavar="PROJECT", help="The project file, such as fleet.toml.")]
PlanMonth = Annotated[str | None, Option(metavar="YYYY-MM", help="The month to plan. Default: now.")]
OutFolder = Annotated[
    Path | None,
    Option(metavar="DIR", help="The output folder, or s3://BUCKET/PREFIX. Default: out, beside the project file."),
]


def _local(folder: Path | None) -> Path | None:
    if folder and re.match(r"[A-Za-z][\w+.-]+:(/|$)", str(folder)):
        raise InputError(Problem("--out", "pictures cannot be written to an address", "give a folder on this machine"))
    return folder


def picture_folder(default: str) -> Any:
    return Option(metavar="DIR", callback=_local, help=f"For the pictures. Default: {default}.")


AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def read_project(project: Path, month: str | None, method: str | None = None, quietly: bool = False) -> "Records":
    from pmmodel.common.months import month_to_plan
    from pmmodel.pipeline.stages import read_records
    from pmmodel.records.plausibility import notices_about
    from pmmodel.settings.hints import NOT_YOURS
    from pmmodel.settings.load import load_project

    loaded = load_project(project, method)
    records = read_records(loaded, month_to_plan(month, loaded.settings.timezone))
    if loaded.settings.starting_values:
        tell_warnings([NOT_YOURS])
    if not quietly:
        tell_warnings(records.limits.warnings, notices_about(records.fleet))
    return records


def check_project(project: Path, month: str | None) -> "Records":
    """Tells of all that a plan would warn of in the same records, which takes learning their lifetimes."""
    from pmmodel.learning.knowledge import learn_lifetimes

    records = read_project(project, month)
    tell_warnings(learn_lifetimes(records.fleet, records.project.settings, None).warnings)
    return records
