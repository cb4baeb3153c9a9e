"""The `pmmodel` command. Each command imports what it needs, so that the others start quickly."""

import os
import signal
import sys
from typing import Annotated

import typer
from typer import Option

from pmmodel.cli import backtest, check, compare, evaluate, explain, fit, init, paper, plan, runs, serve
from pmmodel.common.display import printable
from pmmodel.common.panics import panics_as_errors
from pmmodel.common.problems import InputError
from pmmodel.common.startup import calm_garbage_collector, leave_cores_to_workers, return_freed_arrays
from pmmodel.common.version import VERSION
from pmmodel.common.waiting import own_the_process

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    init.init,
    check.check,
    plan.plan,
    serve.serve,
    explain.explain,
    compare.compare,
    evaluate.evaluate,
    fit.fit,
    backtest.backtest,
    paper.paper,
):
    app.command()(command)
app.add_typer(runs.runs, name="runs")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pmmodel {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Plan when to replace which major component of which wind turbine, at the least expected cost."""


def main() -> None:
    """Exit status: 0 done, 2 the user's input or settings are wrong, 124 past the deadline, 1 anything else."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    calm_garbage_collector()
    leave_cores_to_workers()
    return_freed_arrays()
    own_the_process()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that servers and workers are stopped too
    try:
        with panics_as_errors():
            app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if os.environ.get("PMMODEL_DEBUG"):
            raise
        hint = "" if isinstance(error, OSError) else " Set PMMODEL_DEBUG=1 to see where."
        sys.exit(printable(f"Stopped: {error} ({type(error).__name__}).{hint}"))
