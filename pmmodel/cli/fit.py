"""pmmodel fit"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pmmodel.cli.options import AsJson, picture_folder, read_project
from pmmodel.common.problems import InputError, Problem
from pmmodel.present.console import tell, tell_warnings

if TYPE_CHECKING:
    from pmmodel.pipeline.stages import Records


def _heading(of: str) -> object:
    return Option(metavar="HEADING", help=f"With --lifetimes: the column of {of}.")


def fit(
    project: Annotated[Path | None, Argument(metavar="[PROJECT]", help="The project file.")] = None,
    month: Annotated[str | None, Option(metavar="YYYY-MM", help="Use records before this month. Default: now.")] = None,
    lifetimes: Annotated[Path | None, Option(metavar="FILE", help="Fit a table of lifetimes instead.")] = None,
    assume_original: Annotated[
        bool, Option("--assume-original", help="Undated parts in place at records_since are the turbine's first.")
    ] = False,
    out: Annotated[Path | None, picture_folder("out/fit, beside the input")] = None,
    as_json: AsJson = False,
    time: Annotated[str | None, _heading("ages at failure, or when last seen")] = None,
    event: Annotated[str | None, _heading("marks of which parts failed")] = None,
    entry: Annotated[str | None, _heading("ages at which watching began")] = None,
    count: Annotated[str | None, _heading("numbers of parts that each row stands for")] = None,
    after: Annotated[str | None, _heading("ages at the last inspection before a failure")] = None,
    failed: Annotated[
        list[str] | None, Option(metavar="VALUE", help="A mark that means failed. May be given several times.")
    ] = None,
    all_failed: Annotated[bool, Option("--all-failed", help="Every row of the table is a failure.")] = False,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The table's sheet in a workbook.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The table's decimal mark.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The table's code page, such as cp1250.")] = None,
) -> None:
    """Learn lifetimes from the fleet's own history. Changes no project file."""
    from pmmodel.learning.lifetime_file import Layout, fit_file
    from pmmodel.present import lifetimes as present

    def stated(**options: str | None) -> dict[str, str]:
        return {name: value for name, value in options.items() if value is not None}

    columns = stated(time=time, event=event, entry=entry, count=count, after=after)
    layout = Layout(columns, failed or [], all_failed, stated(sheet=sheet, decimal=decimal, encoding=encoding))
    if lifetimes is not None and project is None:
        found = fit_file(lifetimes, layout)
        tell_warnings(
            *([f"{lifetimes}: {text}" for text in texts] for texts in (found.reading.warnings, found.reading.notices))
        )
        print(json.dumps(present.file_facts(found), indent=2) if as_json else present.file_text(found), flush=True)
        if out or not as_json:
            save_plot(lambda folder: present.save_file_plot(found, folder), out or lifetimes.parent / "out" / "fit")
    elif project is not None and lifetimes is None:
        from pmmodel.learning.fitting import fit_fleet

        if layout != Layout():
            raise InputError(
                Problem("pmmodel fit", "options about a table's columns need --lifetimes", "leave them out")
            )
        records = read_history(project, month)
        fits, warnings = fit_fleet(records.fleet, records.project.settings, assume_original)
        tell_warnings(warnings)
        is_learned = records.project.settings.lifetimes == "learned"
        print(
            json.dumps(present.fleet_facts(fits), indent=2) if as_json else present.fleet_text(fits, is_learned),
            flush=True,
        )
        save_plot(lambda folder: present.save_fleet_plot(fits, folder), out or project.parent / "out" / "fit")
    else:
        raise InputError(Problem("pmmodel fit", "it needs one input", "give either a project file or --lifetimes FILE"))


def read_history(project: Path, month: str | None) -> "Records":
    from pmmodel.records.plausibility import warnings_about

    records = read_project(project, month)
    parts = [(name, slot) for name, model in records.fleet.models.items() for slot in range(len(model.components))]
    tell_warnings(warnings_about(records.fleet, parts if records.project.settings.lifetimes == "learned" else ()))
    if not records.project.settings.replacements:
        raise InputError(Problem(project.name, "there is no replacement log", "add one under [replacements]"))
    return records


def save_plot(save: Callable[[Path], Path], folder: Path) -> None:
    try:
        tell(f"Plot: {save(folder)}")
    except OSError as error:
        tell(f"Warning: no plot, since {folder} cannot be written ({error.strerror}); choose another with --out.")
