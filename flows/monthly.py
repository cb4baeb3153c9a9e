"""The Prefect flow that deployments and the command line start."""

import re
from collections.abc import Callable
from contextvars import copy_context
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, Literal

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.runtime import deployment, flow_run

from pmmodel import tasks
from pmmodel.common.display import some
from pmmodel.common.months import Month, label, months_to_plan
from pmmodel.common.waiting import DEADLINE_STATUS, own_the_process, within
from pmmodel.flows.recovery import clear_dead_runs, is_stale, mark_failed, missing_months
from pmmodel.flows.task_runners import TaskWorkers
from pmmodel.pipeline.outcome import Failures, name_of
from pmmodel.pipeline.retries import retried
from pmmodel.pipeline.runners import Runner
from pmmodel.pipeline.stages import EarlierPlans, Records
from pmmodel.pipeline.tidying import tidy_up
from pmmodel.planning.solve import solving
from pmmodel.present.console import tell
from pmmodel.present.report import Reports
from pmmodel.settings.load import load_project
from pmmodel.store.folder import Store
from pmmodel.store.place import Out
from pmmodel.store.run import Run
from pmmodel.store.status import mark_due

_LONGEST_RUN = timedelta(hours=12)
_SERVER_SECONDS = 30


def _run_name() -> str:
    given = flow_run.parameters
    month = label(Failures(given["project"], None).month_of(given.get("month") or flow_run.scheduled_start_time))
    through = f" to {given['through']}" if given.get("through") else ""
    which = "any missing up to " if given.get("only_missing") else ""
    return f"{name_of(Path(given['project']))}: {which}{month}{through}"


def _report_crash(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """A killed run cannot speak for itself, so `serve` or the worker calls this. One that met its deadline has."""
    if flow_run.deployment_id and not re.search(rf"code:? {DEADLINE_STATUS}\b", state.message or ""):
        given = flow_run.parameters
        failures = Failures(given["project"], given.get("out"), is_scheduled=True)
        failures.report(given.get("month") or flow_run.expected_start_time, state.message or "The run crashed")


@flow(name="pmmodel-plan", flow_run_name=_run_name, persist_result=False, on_crashed=[_report_crash])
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
    accept_changes: bool = False,
    cron: str | None = None,
    only_missing: bool = False,
) -> list[str]:
    """Plan and publish a month, and return the run ids. Most parameters are those of `pmmodel plan`.

    Without `month`, it is the month for which the run was scheduled, in the project's time zone. Given the `cron` of
    that schedule, earlier months that it has missed come first. With `only_missing`, a month that is published or not
    yet due is left alone, so that such a run can try again every day. A scheduled run that starts late does not replace
    a month that has been published meanwhile.
    """
    moment, makes_up = flow_run.scheduled_start_time, month is None and (cron is not None or only_missing)
    failures, run_ids = Failures(project, out, is_scheduled=makes_up or deployment.id is not None), []
    if deployment.id:  # Prefect starts a process for each such run
        own_the_process()
    failures.before_ending = _failing_in_prefect()
    with failures.reported(month or moment):
        store, where, now = Store(failures.out), Runner(runner, workers, dask_address), failures.month_of(None)

        def is_wanted(planned: Month) -> bool:
            is_asked_for = month is not None or not failures.is_scheduled
            return is_asked_for or not retried(is_stale)(store, planned, moment, now)

        if makes_up and not only_missing and failures.may_create_out and is_wanted(failures.month_of(moment)):
            retried(mark_due)(store, failures.month_of(moment))
        loaded = retried(load_project)(project, method, solver)
        timezone = loaded.settings.timezone
        months = [] if makes_up and only_missing else list(months_to_plan(month, through, timezone, moment))
        if makes_up:
            months = sorted({*retried(missing_months)(store, cron, timezone, moment), *months})
        if stale := [planned for planned in months if not is_wanted(planned)]:
            _tell_and_log(f"Leaving {some(map(label, stale))} alone: a plan has been published since this run was due")
        if not (months := [planned for planned in months if planned not in stale]):
            retried(tidy_up)(loaded, store, now)
    if only_missing and deployment.id:
        clear_dead_runs(deployment.id, _LONGEST_RUN)
    for planned in months:
        if context := FlowRunContext.get():
            context.run_results.clear()  # known by their addresses, which the next month's objects may get
        with failures.reported(planned):
            read = partial(tasks.read_records, project, label(planned), method, solver)
            records, run = store.in_turn(read, partial(_publish, store.out, where, accept_changes), _tell_and_log)
        with failures.in_time(planned):
            tasks.announce_run(records, run, store.out)
        run_ids.append(run.run_id)
    return run_ids


def _failing_in_prefect() -> Callable[[str], None]:
    """For the deadline's thread, which knows neither this run nor its server."""
    context, run_id = copy_context(), flow_run.id
    return lambda cause: within(_SERVER_SECONDS, partial(context.run, mark_failed, run_id, cause), "Prefect's server")


def _publish(out: Out, runner: Runner, accept_changes: bool, records: Records) -> tuple[Records, Run]:
    if not accept_changes:
        tasks.check_exports(records, out)
    earlier = tasks.read_earlier_plans(records, out)
    run, reports = (earlier.same, Reports()) if earlier.same else _plan(records, earlier, out, runner)
    return records, tasks.publish_run(records, run, reports, out, accept_changes)


def _plan(records: Records, earlier: EarlierPlans, out: Out, runner: Runner) -> tuple[Run, Reports]:
    known = tasks.learn_lifetimes(records, earlier)
    with TaskWorkers(runner) as workers:
        tables = tasks.compute_tables(records, known, out, workers)
        situation = tasks.gather_commitments(records, known, tables, earlier)
        batches = tasks.divide_turbines(records, situation)
        solved = list(workers.finished(solving(batches)))  # a future of `tasks.solve_turbines` for each
        plan = tasks.coordinate_fleet(situation, solved, workers)
        forecast = tasks.forecast_spending(records, plan, workers)
    run = tasks.build_run(records, plan, forecast)
    return run, tasks.write_reports(run, plan)


def _tell_and_log(text: str) -> None:
    tell(text)
    get_run_logger().info("%s", text)
