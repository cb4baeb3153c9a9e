"""The monthly run without Prefect: the stages of `pmmodel.flows.monthly`, one after another."""

from pmmodel.common.months import Month, month_at
from pmmodel.pipeline import stages
from pmmodel.pipeline.outcome import Failures, notify_success
from pmmodel.pipeline.retries import retried
from pmmodel.pipeline.runners import Runner, Workers
from pmmodel.planning.coordinate import FleetPlan, coordinate_fleet
from pmmodel.planning.solve import solving
from pmmodel.present.console import tell
from pmmodel.present.report import Reports
from pmmodel.settings.load import Project
from pmmodel.store.cache import Cache
from pmmodel.store.folder import Store
from pmmodel.store.place import Out
from pmmodel.store.run import Run


def plan_month(project: Project, month: Month, out: Out, runner: Runner, accept_changes: bool = False) -> Run:
    """Plan and publish one month. A run that is already stored is published again as it is."""

    def publish(records: stages.Records) -> Run:
        if not accept_changes:
            retried(stages.check_exports)(records, out)
        earlier = retried(stages.read_earlier_plans)(records, out)
        if earlier.same:
            return retried(stages.publish_run)(earlier.same, Reports(), out, accept_changes)
        run, plan = _plan(records, earlier, Cache(out), runner)
        return retried(stages.publish_run)(run, stages.write_reports(run, plan), out, accept_changes)

    with Failures(project, out).reported(month):
        published = Store(out).in_turn(lambda: retried(stages.read_records)(project, month), publish, tell)
        of_folder = retried(Store(out).warnings)(month_at(None, project.settings.timezone))
    notify_success(project, published, of_folder)
    return published


def plan_in_memory(project: Project, month: Month, published: Out | None, runner: Runner) -> Run:
    """The run that would follow the plans in `published`. Nothing is written."""
    records = retried(stages.read_records)(project, month)
    earlier = retried(stages.read_earlier_plans)(records, published)
    return _plan(records, earlier, Cache(published, read_only=True), runner)[0]


def _plan(records: stages.Records, earlier: stages.EarlierPlans, cache: Cache, runner: Runner) -> tuple[Run, FleetPlan]:
    known = stages.learn_lifetimes(records, earlier)
    with Workers(runner) as workers:
        tables = retried(stages.compute_tables)(records, known, cache, workers)
        situation = stages.gather_commitments(records, known, tables, earlier)
        solved = workers(solving(stages.divide_turbines(records, situation)))
        plan = coordinate_fleet(situation, solved, workers)
        forecast = stages.forecast(records, plan, workers)
    return stages.build_run(records, plan, forecast), plan
