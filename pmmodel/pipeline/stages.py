"""The stages of a monthly run, in order. Each hands the library only what it needs of the project.

`pmmodel.tasks` has each as a Prefect task, and `monthly.plan_month` runs them without Prefect.
Their results are attrs classes: Prefect would search a dataclass, and draw an edge for each object shared.
"""

from pathlib import Path

from attrs import frozen

from pmmodel.common.months import Month
from pmmodel.learning import knowledge
from pmmodel.learning.knowledge import Knowledge
from pmmodel.planning.assemble import assemble_run
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.fixed_work import pinned_visits
from pmmodel.planning.forecast import Forecast, forecast_spending
from pmmodel.planning.identity import run_id
from pmmodel.planning.limits import Limits
from pmmodel.planning.situation import Situation
from pmmodel.planning.solve import Batch, batch_turbines
from pmmodel.planning.tables import ModelTables, model_tables
from pmmodel.present.console import tell
from pmmodel.present.report import Reports, render_reports
from pmmodel.records.fleet import Fleet, read_fleet
from pmmodel.settings.load import Project
from pmmodel.store.cache import Cache
from pmmodel.store.folder import Store
from pmmodel.store.run import Run


@frozen
class Records:
    """A project's input tables at the start of a plan month, read and checked."""

    project: Project
    fleet: Fleet
    limits: Limits
    stamps: list[tuple[int, int] | None]

    @property
    def are_outdated(self) -> bool:
        """Whether an input file has been written since."""
        return self.project.input_stamps() != self.stamps


@frozen
class EarlierPlans:
    previous: Run | None  # of the newest earlier month
    same: Run | None  # this very run, if it has been made before


def read_records(project: Project, month: Month) -> Records:
    stamps, fleet = project.input_stamps(), read_fleet(project, month)
    limits = Limits.of(project, fleet)
    if fleet.pins:
        pinned_visits(fleet, limits)  # refuses pins that break a limit
    return Records(project, fleet, limits, stamps)


def read_earlier_plans(records: Records, out: Path | None) -> EarlierPlans:
    if out is None:
        return EarlierPlans(None, None)
    store = Store(out)
    previous = store.previous(records.fleet.month)
    return EarlierPlans(previous, store.complete_run(run_id(records.project.settings, records.fleet, previous)))


def learn_lifetimes(records: Records, earlier: EarlierPlans) -> Knowledge:
    return knowledge.learn_lifetimes(records.fleet, records.project.settings, earlier.previous)


def compute_tables(records: Records, known: Knowledge, cache: Cache) -> ModelTables:
    return model_tables(known.fleet, records.limits, records.project.settings.method, cache)


def gather_commitments(records: Records, known: Knowledge, tables: ModelTables, earlier: EarlierPlans) -> Situation:
    return Situation.of(known, records.limits, tables, earlier.previous)


def divide_turbines(records: Records, situation: Situation) -> list[Batch]:
    return batch_turbines(situation, records.project.settings.solver)


def forecast(records: Records, plan: FleetPlan) -> Forecast | None:
    return forecast_spending(plan, records.project.settings.forecast_months)


def build_run(records: Records, plan: FleetPlan, forecast: Forecast | None) -> Run:
    return assemble_run(records.project, plan, forecast)


def write_reports(run: Run, plan: FleetPlan) -> Reports:
    return render_reports(run, plan.situation) if run.manifest["settings"]["report"] else Reports()


def publish_run(run: Run, reports: Reports, out: Path) -> Run:
    store = Store(out)
    with store.locked(tell):
        return store.publish(run, reports.files)
