"""pmmodel fit"""

import json
from pathlib import Path
from typing import Annotated, cast

from typer import Argument, Option

from pmmodel.cli.options import AsJson, read_project
from pmmodel.common.problems import InputError, Problem
from pmmodel.present.console import tell, tell_warnings


def fit(
    project: Annotated[Path | None, Argument(metavar="[PROJECT]", help="The project file.")] = None,
    month: Annotated[str | None, Option(metavar="YYYY-MM", help="Use records before this month. Default: now.")] = None,
    lifetimes: Annotated[
        Path | None, Option(metavar="FILE", help="Fit a table of time, event and entry instead.")
    ] = None,
    assume_original: Annotated[
        bool, Option("--assume-original", help="Undated parts in place at records_since are the turbine's first.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For the plots. Default: out/fit, beside the input.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Learn lifetimes from the fleet's own history. Changes no project file."""
    from pmmodel.learning import estimate
    from pmmodel.present import lifetimes as present

    if project is not None and lifetimes is None:
        records = read_project(project, month)
        if not records.project.settings.replacements:
            cause = "there is no replacement log to learn from"
            raise InputError(Problem(project.name, cause, "add one under [replacements]"))
        fits, warnings = estimate.fit_fleet(records.fleet, assume_original)
    elif lifetimes is not None and project is None:
        fits, warnings = estimate.fit_file(lifetimes)
    else:
        raise InputError(Problem("pmmodel fit", "it needs one input", "give either a project file or --lifetimes FILE"))
    tell_warnings(warnings)
    print(json.dumps(present.as_json(fits), indent=2) if as_json else present.as_text(fits), flush=True)
    folder = out or cast(Path, project or lifetimes).parent / "out" / "fit"
    if out or project or not as_json:
        try:
            tell(f"Plot: {present.save_plot(fits, folder)}")
        except OSError as error:
            tell(f"Warning: no plot, since {folder} cannot be written ({error.strerror}); choose another with --out.")
