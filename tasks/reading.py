"""Tasks that read what a run starts from."""

from datetime import date
from pathlib import Path

from prefect import task
from prefect.runtime import flow_run

from pmmodel.common.months import month_to_plan
from pmmodel.model.tables import Method, Solver
from pmmodel.pipeline import stages
from pmmodel.pipeline.stages import EarlierPlans, Records
from pmmodel.settings.load import load_project
from pmmodel.tasks.options import OPTIONS, Folder, folder


@task(task_run_name="read records", **OPTIONS)
def read_records(
    project: str | Path, month: str | date | None = None, method: Method | None = None, solver: Solver | None = None
) -> Records:
    """Read and check a project's input tables, for `month` or the month for which the flow run was scheduled."""
    loaded = load_project(project, method, solver)
    return stages.read_records(loaded, month_to_plan(month, loaded.settings.timezone, flow_run.scheduled_start_time))


@task(task_run_name="check exports", **OPTIONS)
def check_exports(records: Records, out: Folder = None) -> None:
    """Refuse an input that has lost most of its rows, before any planning. `publish_run` would refuse it too."""
    stages.check_exports(records, folder(records, out))


@task(task_run_name="read earlier plans", **OPTIONS)
def read_earlier_plans(records: Records, out: Folder = None) -> EarlierPlans:
    """Find the previous month's plan, and this very run if it has been made before."""
    return stages.read_earlier_plans(records, folder(records, out))
