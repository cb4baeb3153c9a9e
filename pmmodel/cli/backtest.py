"""pmmodel backtest"""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from pmmodel.cli.fit import read_history, save_plot
from pmmodel.cli.options import AsJson, ProjectFile, picture_folder
from pmmodel.present.console import tell_warnings


def backtest(
    project: ProjectFile,
    first: Annotated[
        str | None,
        Option("--from", metavar="YYYY-MM", help="The first forecast's first month. Default: a year into the log."),
    ] = None,
    month: Annotated[str | None, Option(metavar="YYYY-MM", help="Use records before this month. Default: now.")] = None,
    out: Annotated[Path | None, picture_folder("out/backtest, beside the project file")] = None,
    as_json: AsJson = False,
) -> None:
    """Forecast each past year's failures from the records known then, and compare with the log."""
    from pmmodel.common.months import parse_month
    from pmmodel.learning.backtest import run_backtest
    from pmmodel.present import backtest as present

    start = None if first is None else parse_month(first, "--from")
    records = read_history(project, month)
    found = run_backtest(records.fleet, records.project.settings, start)
    tell_warnings(found.warnings)
    print(json.dumps(present.as_json(found), indent=2) if as_json else present.as_text(found), flush=True)
    save_plot(lambda folder: present.save_plot(found, folder), out or project.parent / "out" / "backtest")
