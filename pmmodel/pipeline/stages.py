"""The stages of a monthly run, in order. Each hands the library only what it needs of the project.

`pmmodel.tasks` has each as a Prefect task, and `monthly.plan_month` runs them without Prefect.
Their results are attrs classes: Prefect would search a dataclass, and draw an edge for each object shared.
"""

from contextlib import suppress

from attrs import frozen

from pmmodel.common.months import Month
from pmmodel.common.problems import InputError
from pmmodel.learning import knowledge
from pmmodel.learning.knowledge import Knowledge
from pmmodel.outputs.assemble import assemble_run
from pmmodel.outputs.forecast import Forecast, forecast_spending
from pmmodel.pipeline.outcome import record_success
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.fixed_work import pinned_visits
from pmmodel.planning.identity import run_id
from pmmodel.planning.limits import Limits
from pmmodel.planning.lost_findings import LostFindings
from pmmodel.planning.situation import Situation
from pmmodel.planning.solve import Batch, batch_turbines
from pmmodel.planning.tables import ModelTables, model_tables
from pmmodel.planning.work import Executor, in_this_thread
from pmmodel.present.console import tell
from pmmodel.present.report import Reports, render_reports
from pmmodel.records.fleet import Fleet, read_fleet
from pmmodel.settings.load import Project
from pmmodel.store.cache import Cache
from pmmodel.store.folder import Store
from pmmodel.store.place import Out
from pmmodel.store.run import DamagedRun, Run


@frozen
class Records:
    """A project's input tables at the start of a plan month, read and checked."""

    project: Project
    fleet: Fleet
    limits: Limits


@frozen
class EarlierPlans:
    previous: Run | None  # of the newest earlier month
    same_month: Run | None  # the run that is published for this one
    same: Run | None  # this very run, if it has been made before


def read_records(project: Project, month: Month) -> Records:
    fleet = read_fleet(project, month)
    limits = Limits.of(project, fleet)
    if fleet.pins:
        pinned_visits(fleet, limits)  # refuses pins that break a limit
    return Records(project, fleet, limits)


def check_exports(records: Records, out: Out) -> None:
    """Refuse shrunken inputs before any planning. `publish_run` would refuse them too."""
    inputs = [vars(reading) for reading in records.fleet.readings]
    facts: dict[str, object] = {"settings": records.project.settings.model_dump(mode="json"), "inputs": inputs}
    store, month = Store(out), records.fleet.month
    with suppress(DamagedRun):  # `read_earlier_plans` deals with that
        facts |= LostFindings.of(records.fleet, store.last_run(month - 1), store.last_run(month)).facts
    store.refuse_shrunken(month, facts)


def read_earlier_plans(records: Records, out: Out | None) -> EarlierPlans:
    if out is None:
        return EarlierPlans(None, None, None)
    store = Store(out)
    previous, same_month = store.previous(records.fleet.month), store.run_of(records.fleet.month)
    identity = run_id(records.project.settings, records.fleet, previous, same_month)
    return EarlierPlans(
        previous,
        same_month,
        same_month if same_month and same_month.run_id == identity else store.complete_run(identity),
    )


def learn_lifetimes(records: Records, earlier: EarlierPlans) -> Knowledge:
    return knowledge.learn_lifetimes(records.fleet, records.project.settings, earlier.previous)


def compute_tables(records: Records, known: Knowledge, cache: Cache, execute: Executor = in_this_thread) -> ModelTables:
    return model_tables(known, records.limits, records.project.settings.method, cache, execute)


def gather_commitments(records: Records, known: Knowledge, tables: ModelTables, earlier: EarlierPlans) -> Situation:
    return Situation.of(known, records.limits, tables, earlier.previous, earlier.same_month)


def situation_of(records: Records, earlier: EarlierPlans, cache: Cache) -> Situation:
    """The three stages above, in this thread."""
    known = learn_lifetimes(records, earlier)
    return gather_commitments(records, known, compute_tables(records, known, cache), earlier)


def divide_turbines(records: Records, situation: Situation) -> list[Batch]:
    return batch_turbines(situation, records.project.settings.solver)


def forecast(records: Records, plan: FleetPlan, execute: Executor) -> Forecast | None:
    return forecast_spending(plan, records.project.settings.forecast_months, execute)


def build_run(records: Records, plan: FleetPlan, forecast: Forecast | None) -> Run:
    run = assemble_run(records.project, plan, forecast)
    situation = plan.situation
    lost = LostFindings.of(records.fleet, situation.previous, situation.same_month)
    first = lost.warnings(records.fleet) + (_orders_unseen(records) if situation.previous is None else [])
    run.manifest["warnings"][:0] = run.manifest["new_warnings"][:0] = first
    run.manifest |= lost.facts
    return run


def _orders_unseen(records: Records) -> list[str]:
    """For a plan that follows no other, although the project's own folder has one that parts were ordered on."""
    project, settings = records.project, records.project.settings
    has_leads = any(part.lead_months for model in settings.models.values() for part in model.components.values())
    if has_leads and settings.orders is None and settings.fleet.assume_orders_placed and project.path.is_file():
        with suppress(InputError, OSError):
            if earlier := Store(project.default_out).previous_id(records.fleet.month):
                return [
                    f"This output folder has no earlier plan, so this one knows nothing of the parts ordered on the "
                    f"plan for {earlier[:7]} in {project.default_out}. For a what-if, use `pmmodel compare`"
                ]
    return []


def write_reports(run: Run, plan: FleetPlan) -> Reports:
    return render_reports(run, plan.situation) if run.manifest["settings"]["report"] else Reports()


def publish_run(run: Run, reports: Reports, out: Out, accept_changes: bool = False) -> Run:
    store = Store(out)
    with store.locked(tell):
        published = store.publish(run, reports.files, accept_changes)
        store.require_current_tables()
        record_success(store, published)
    return published
