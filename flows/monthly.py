"""The Prefect flow that deployments and the command line start."""

from pathlib import Path
from typing import Any, Literal

from prefect import flow, get_run_logger
from prefect.runtime import flow_run

from pmmodel import tasks
from pmmodel.common.months import label, month_at, months_to_plan
from pmmodel.common.problems import InputError
from pmmodel.flows.task_runners import task_runner_for
from pmmodel.pipeline.retries import retried
from pmmodel.pipeline.runners import Runner, fan_out
from pmmodel.pipeline.stages import EarlierPlans, Records
from pmmodel.present.console import tell
from pmmodel.present.report import Reports
from pmmodel.settings.load import load_project
from pmmodel.store.folder import Store
from pmmodel.store.run import Run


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
    project: str | Path,
    month: str | None = None,
    through: str | None = None,
    out: str | Path | None = None,
    method: Literal["finite-life", "paper"] | None = None,
    solver: Literal["highs", "direct"] | None = None,
    runner: Literal["threads", "processes", "dask"] | None = None,
    workers: int | None = None,
    dask_address: str | None = None,
) -> list[str]:
    """Plan and publish a month, and return the run ids. The parameters are those of `pmmodel plan`.

    Without `month`, it is the month for which the run was scheduled, in the project's time zone.
    """
    loaded, where, run_ids = retried(load_project)(project, method, solver), Runner(runner, workers, dask_address), []
    folder = Path(out) if out else loaded.default_out
    for planned in map(label, months_to_plan(month, through, loaded.settings.timezone, flow_run.scheduled_start_time)):
        # Bad input must leave `out` untouched, so the records are read before it is locked.
        records = tasks.read_records(project, planned, method, solver)
        with Store(folder).locked(_tell_and_log):
            if records.are_outdated:  # or old records could overwrite a racing run's newer plan
                records = tasks.read_records(project, planned, method, solver)
            earlier = tasks.read_earlier_plans(records, folder)
            run, reports = (earlier.same, Reports()) if earlier.same else _plan(records, earlier, folder, where)
            run = tasks.publish_run(records, run, reports, folder)
        tasks.announce_run(records, run, folder)
        run_ids.append(run.run_id)
    return run_ids


def _plan(records: Records, earlier: EarlierPlans, out: Path, runner: Runner) -> tuple[Run, Reports]:
    known = tasks.learn_lifetimes(records, earlier)
    tables = tasks.compute_tables(records, known, out)
    situation = tasks.gather_commitments(records, known, tables, earlier)
    batches = tasks.divide_turbines(records, situation)
    with task_runner_for(batches, runner) as sized:
        solved: list[Any] = fan_out(batches, tasks.solve_turbines.submit, sized)  # futures, which Prefect resolves
    plan = tasks.coordinate_fleet(situation, solved)
    forecast = tasks.forecast_spending(records, plan)
    run = tasks.build_run(records, plan, forecast)
    return run, tasks.write_reports(run, plan)


def _tell_and_log(text: str) -> None:
    tell(text)
    get_run_logger().info("%s", text)
