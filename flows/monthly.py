"""The Prefect flow that deployments and the command line start."""

from pathlib import Path
from typing import Literal

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run

from pmmodel.flows.orchestration import PrefectSteps
from pmmodel.flows.pipeline import plan_month
from pmmodel.flows.runners import Runner
from pmmodel.tasks.display import printable
from pmmodel.tasks.months import label, month_at, months_to_plan
from pmmodel.tasks.problems import InputError
from pmmodel.tasks.publish.store import Store
from pmmodel.tasks.settings.load import load_project
from pmmodel.tasks.summary import as_markdown, headlines


def _run_name() -> str:
    given = flow_run.parameters
    path = Path(given["project"])
    try:
        month = given.get("month") or label(
            month_at(flow_run.scheduled_start_time, load_project(path).settings.timezone)
        )
    except (InputError, OSError):
        month = "bad project file"  # the flow itself says what is wrong
    through = f" to {given['through']}" if given.get("through") else ""
    return f"{path.absolute().parent.name} {path.stem}: {month}{through}"


@flow(name="pmmodel-plan", flow_run_name=_run_name, persist_result=False)
def monthly_plan(
    project: str,
    month: str | None = None,
    through: str | None = None,
    out: str | None = None,
    method: Literal["finite-life", "paper"] | None = None,
    solver: Literal["highs", "direct"] | None = None,
    runner: Literal["threads", "processes", "dask"] | None = None,
    workers: int | None = None,
    dask_address: str | None = None,
) -> list[str]:
    """Plan and publish a month, and return the run ids. The parameters are those of `pmmodel plan`.

    Without `month`, it is the month for which the run was scheduled, in the project's time zone.
    """
    steps, log, run_ids = PrefectSteps(), get_run_logger(), []
    loaded = steps.run("read the project file", lambda: load_project(project, method, solver))
    for planned in months_to_plan(month, through, loaded.settings.timezone, flow_run.scheduled_start_time):
        folder = Path(out) if out else loaded.default_out
        run = plan_month(loaded, planned, folder, steps, Runner(runner, workers, dask_address))
        for line in headlines(run):
            log.info("%s", printable(line))
        for warning in run.manifest["warnings"] + Store(folder).future_warning(
            month_at(None, loaded.settings.timezone)
        ):
            log.warning("%s", printable(warning))
        create_markdown_artifact(as_markdown(run), key="pmmodel-summary", description=f"Plan for {label(planned)}")
        run_ids.append(run.run_id)
    return run_ids
