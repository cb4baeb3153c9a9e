"""pmmodel plan"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Option

from pmmodel.cli.options import OutFolder, PlanMonth, ProjectFile
from pmmodel.common.startup import import_pyomo_lightly
from pmmodel.present.console import tell_warnings

if TYPE_CHECKING:
    from pmmodel.pipeline.runners import RunnerName
    from pmmodel.store.run import Run

MethodChoice = StrEnum("MethodChoice", ["finite-life", "paper"])
SolverChoice = StrEnum("SolverChoice", ["highs", "direct"])
RunnerChoice = StrEnum("RunnerChoice", ["threads", "processes", "dask"])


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
    accept_changes: Annotated[
        bool, Option("--accept-changes", help="Publish although an input has lost most of its rows.")
    ] = False,
) -> None:
    """Plan the fleet and publish the schedule."""
    from pmmodel.common.months import months_to_plan
    from pmmodel.pipeline.outcome import Failures
    from pmmodel.pipeline.runners import Runner
    from pmmodel.settings.load import load_project

    with Failures(project, out).reported(month):
        loaded = load_project(project, method and method.value, solver and solver.value)
    months, folder = months_to_plan(month, through, loaded.settings.timezone), out or loaded.default_out
    where = Runner(cast("RunnerName | None", runner and runner.value), workers, dask_address)
    if no_prefect:
        import_pyomo_lightly()
        from pmmodel.pipeline.monthly import plan_month

        runs = (plan_month(loaded, planned, folder, where, accept_changes) for planned in months)
    else:
        from pmmodel.flows.launch import plan_through_prefect

        runs = plan_through_prefect(loaded, months, folder, where, accept_changes)
    for run in runs:
        _show_run(run, folder)


def _show_run(run: "Run", out: Path) -> None:
    from pmmodel.common.months import month_at
    from pmmodel.present.agenda import split_warnings
    from pmmodel.present.summary import as_text
    from pmmodel.store.folder import Store
    from pmmodel.store.index import Index
    from pmmodel.store.run import run_folder

    store = Store(out)
    is_latest = store.latest_id() == run.run_id
    folder = "latest" if is_latest and not Index(store.place).held_files else run_folder(run.run_id)
    tables, report, workbook = (store.place.address(folder + name) for name in ("", "/report.html", "/schedule.xlsx"))
    print(as_text(run), end="\n\n", flush=True)
    now = month_at(None, run.manifest["settings"]["timezone"])
    new, known = split_warnings(run)
    tell_warnings(new + store.warnings(now), run.manifest["notices"])
    tell_warnings(f"(as last month) {warning}" for warning in known)
    print(f"Tables: {tables}" + ("" if is_latest else " (a later month stays the latest)"))
    if run.manifest["settings"]["report"]:
        print(f"Report: {report}\nWorkbook: {workbook}")
