"""The `pmmodel` command. Each command imports what it needs, so that the others start quickly."""

import json
import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer
from typer import Argument, Option

from pmmodel import __version__
from pmmodel.flows.console import tell, tell_doubts
from pmmodel.flows.startup import calm_garbage_collector, import_pyomo_lightly
from pmmodel.tasks.display import count, printable
from pmmodel.tasks.problems import InputError, Problem, describe

if TYPE_CHECKING:
    from pmmodel.flows.runners import RunnerName
    from pmmodel.tasks.ingest.fleet import Fleet
    from pmmodel.tasks.publish.run import Run

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

MethodChoice = StrEnum("MethodChoice", ["finite-life", "paper"])
SolverChoice = StrEnum("SolverChoice", ["highs", "direct"])
RunnerChoice = StrEnum("RunnerChoice", ["threads", "processes", "dask"])

ProjectFile = Annotated[Path, Argument(metavar="PROJECT", help="The project file, such as fleet.toml.")]
PlanMonth = Annotated[str | None, Option(metavar="YYYY-MM", help="The month to plan. Default: now.")]
OutFolder = Annotated[
    Path | None, Option(metavar="DIR", help="The output folder. Default: out, beside the project file.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pmmodel {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Plan when to replace which major component of which wind turbine, at the least expected cost."""


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write the example project, commented, to edit."""
    from pmmodel.tasks.example import write_example

    path = write_example(folder)
    print(f"Wrote a synthetic example. Plan it with: pmmodel plan {path}")


@app.command()
def check(project: ProjectFile, month: PlanMonth = None) -> None:
    """Read the inputs and list every problem. Writes nothing."""
    from pmmodel.tasks.ingest.fleet import BadRecords
    from pmmodel.tasks.ingest.reading import describe_reading

    try:
        fleet = _read(project, month)
    except InputError as error:
        for reading in error.readings if isinstance(error, BadRecords) else []:
            print(describe_reading(reading), end="\n\n")
        print(describe(error.problems), file=sys.stderr)
        raise typer.Exit(2) from None
    for reading in fleet.readings:
        print(describe_reading(reading), end="\n\n")
    if fleet.bad_rows:
        print(describe(fleet.bad_rows), file=sys.stderr)
    print(f"Ready to plan {count(fleet.turbines.height, 'turbine')}, {fleet.running.sum():,} of them running.")


@app.command()
def plan(
    project: ProjectFile,
    month: PlanMonth = None,
    through: Annotated[str | None, Option(metavar="YYYY-MM", help="Plan every month up to this one.")] = None,
    out: OutFolder = None,
    method: Annotated[MethodChoice | None, Option(help="Instead of the project's.")] = None,
    solver: Annotated[SolverChoice | None, Option(help="Instead of the project's.")] = None,
    runner: Annotated[RunnerChoice | None, Option(help="Where solves run. Default: by the size of the job.")] = None,
    workers: Annotated[int | None, Option(min=1, metavar="N", help="Default: one for each core.")] = None,
    dask_address: Annotated[str | None, Option(metavar="ADDRESS", help="Join this Dask scheduler.")] = None,
    no_prefect: Annotated[
        bool, Option("--no-prefect", help="The same steps and outputs, with no orchestrator.")
    ] = False,
) -> None:
    """Plan the fleet and publish the schedule."""
    from pmmodel.flows.runners import PlainSteps, Runner
    from pmmodel.tasks.months import months_to_plan
    from pmmodel.tasks.settings.load import load_project

    loaded = load_project(project, method and method.value, solver and solver.value)
    months, folder = months_to_plan(month, through, loaded.settings.timezone), out or loaded.default_out
    import_pyomo_lightly()
    where = Runner(cast("RunnerName | None", runner and runner.value), workers, dask_address)
    if no_prefect:
        from pmmodel.flows.pipeline import plan_month

        runs = (plan_month(loaded, planned, folder, PlainSteps(), where) for planned in months)
    else:
        from pmmodel.flows.launch import plan_through_prefect

        runs = plan_through_prefect(loaded, months, folder, where)
    for run in runs:
        _show_run(run, folder)


def _show_run(run: "Run", out: Path) -> None:
    from pmmodel.tasks.months import month_at
    from pmmodel.tasks.publish.store import Store
    from pmmodel.tasks.summary import as_text

    is_latest = Store(out).latest_id() == run.run_id
    folder = out / "latest" if is_latest else run.folder
    print(as_text(run), end="\n\n", flush=True)
    now = month_at(None, run.manifest["settings"]["timezone"])
    tell_doubts(run.manifest["warnings"] + Store(out).future_warning(now), run.manifest["notices"])
    print(f"Tables: {folder}" + ("" if is_latest else " (a later month stays the latest)"))
    if run.manifest["settings"]["report"]:
        print(f"Report: {folder / 'report.html'}\nWorkbook: {folder / 'schedule.xlsx'}")


@app.command()
def serve(
    project: ProjectFile,
    out: OutFolder = None,
    cron: Annotated[str, Option(help="When to plan, in the project's time zone.")] = "0 6 1 * *",
    port: Annotated[int | None, Option(min=1, max=65535, help="Of the local server. Default: 4200, if free.")] = None,
) -> None:
    """Plan again every month, until stopped."""
    from pmmodel.flows.prefect_setup import keep_quiet

    fleet = _read(project, None)
    keep_quiet()
    from pmmodel.flows.serve import serve as serve_project

    serve_project(fleet.project, out, cron, port)


@app.command()
def explain(
    project: ProjectFile,
    turbine: Annotated[str, Argument(metavar="TURBINE")],
    month: PlanMonth = None,
    failed: Annotated[
        list[str] | None, Option(metavar="COMPONENT", help="This part has just failed. Repeatable.")
    ] = None,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Show one turbine's plan and why, or what to do now that a part has failed."""
    from pmmodel.tasks.explain import explain_turbine
    from pmmodel.tasks.explain_text import as_text

    fleet = _read(project, month, quietly=True)
    facts = explain_turbine(fleet, turbine, failed or [], out or fleet.project.default_out)
    tell_doubts(facts["warnings"])
    print(json.dumps(facts, indent=2) if as_json else as_text(facts))


@app.command()
def evaluate(
    project: ProjectFile,
    month: PlanMonth = None,
    paths: Annotated[
        int | None, Option(min=2, max=100_000_000, metavar="N", help="Default: by the fleet's size.")
    ] = None,
    seed: Annotated[int, Option(metavar="N")] = 0,
    as_json: AsJson = False,
) -> None:
    """Simulate what each policy costs the fleet, to end of life."""
    from pmmodel.tasks.evaluate import compare_policies

    comparison = compare_policies(_read(project, month, method="finite-life"), paths, seed)
    tell_doubts([], comparison.notices)
    print(json.dumps(comparison.as_dict(), indent=2) if as_json else comparison.as_text())


@app.command()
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
    from pmmodel.tasks.fit import estimate, present

    if project is not None and lifetimes is None:
        fits, warnings = estimate.fit_fleet(_read(project, month), assume_original)
    elif lifetimes is not None and project is None:
        fits, warnings = estimate.fit_file(lifetimes)
    else:
        raise InputError(Problem("pmmodel fit", "it needs one input", "give either a project file or --lifetimes FILE"))
    tell_doubts(warnings)
    print(json.dumps(present.as_json(fits), indent=2) if as_json else present.as_text(fits), flush=True)
    folder = out or cast(Path, project or lifetimes).parent / "out" / "fit"
    if out or project or not as_json:
        try:
            tell(f"Plot: {present.save_plot(fits, folder)}")
        except OSError as error:
            tell(f"Warning: no plot, since {folder} cannot be written ({error.strerror}); choose another with --out.")


@app.command()
def paper(out: Annotated[Path, Option(metavar="DIR", help="For the figures.")] = Path("out/paper")) -> None:
    """Compute the paper's results beside its printed values, and draw its figures."""
    from pmmodel.tasks.paper_figures import save_figures
    from pmmodel.tasks.paper_results import as_text

    print(as_text(), flush=True)
    print("\nFigures: " + ", ".join(map(str, save_figures(out))))


def _read(project: Path, month: str | None, method: str | None = None, quietly: bool = False) -> "Fleet":
    from pmmodel.tasks.check import checked_fleet
    from pmmodel.tasks.doubts import notices_about, warnings_about
    from pmmodel.tasks.months import months_to_plan
    from pmmodel.tasks.settings.load import load_project

    loaded = load_project(project, method)
    fleet = checked_fleet(loaded, months_to_plan(month, None, loaded.settings.timezone)[0])
    if not quietly:
        tell_doubts(warnings_about(fleet), notices_about(fleet))
    return fleet


def main() -> None:
    """Exit status: 0 done, 2 the user's input or settings are wrong, 1 anything else."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    calm_garbage_collector()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that servers and workers are stopped too
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if os.environ.get("PMMODEL_DEBUG"):
            raise
        hint = "" if isinstance(error, OSError) else " Set PMMODEL_DEBUG=1 to see where."
        sys.exit(printable(f"Stopped: {error} ({type(error).__name__}).{hint}"))


if __name__ == "__main__":
    main()
