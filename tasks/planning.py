"""Tasks that make the plan."""

from contextlib import AbstractContextManager, nullcontext

from prefect import task

from pmmodel.learning.knowledge import Knowledge
from pmmodel.outputs.forecast import Forecast
from pmmodel.pipeline import stages
from pmmodel.pipeline.runners import Runner, Workers
from pmmodel.pipeline.stages import EarlierPlans, Records
from pmmodel.planning import coordinate
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.situation import Situation
from pmmodel.planning.solve import Batch, Solved
from pmmodel.planning.tables import ModelTables
from pmmodel.store.cache import Cache
from pmmodel.tasks.options import OPTIONS, Folder, folder


@task(task_run_name="learn lifetimes", **OPTIONS)
def learn_lifetimes(records: Records, earlier: EarlierPlans) -> Knowledge:
    """Settle the lifetimes to plan with and the doubt about them, and estimate ages that no record gives."""
    return stages.learn_lifetimes(records, earlier)


@task(task_run_name="compute tables", **OPTIONS)
def compute_tables(
    records: Records, known: Knowledge, out: Folder = None, workers: Workers | None = None
) -> ModelTables:
    """Compute each model's c and b tables, or take them from the cache in `out`."""
    with _or_threads(workers) as execute:
        return stages.compute_tables(records, known, Cache(folder(records, out)), execute)


@task(task_run_name="gather commitments", **OPTIONS)
def gather_commitments(records: Records, known: Knowledge, tables: ModelTables, earlier: EarlierPlans) -> Situation:
    """Work out what is fixed already: pinned visits, parts on order, and this year's spending."""
    return stages.gather_commitments(records, known, tables, earlier)


@task(task_run_name="divide turbines", **OPTIONS)
def divide_turbines(records: Records, situation: Situation) -> list[Batch]:
    """Cut the fleet into batches that carry all they need to any worker."""
    return stages.divide_turbines(records, situation)


@task(task_run_name="coordinate fleet", **OPTIONS)
def coordinate_fleet(situation: Situation, solved: list[Solved], workers: Workers | None = None) -> FleetPlan:
    """Tune the fleet's rule, and place all turbines' visits by it, within the limits."""
    with _or_threads(workers) as execute:
        return coordinate.coordinate_fleet(situation, solved, execute)


@task(task_run_name="forecast spending", **OPTIONS)
def forecast_spending(records: Records, plan: FleetPlan, workers: Workers | None = None) -> Forecast | None:
    """Simulate the plan, and running to failure, to end of life. None if the project asks for no forecast."""
    with _or_threads(workers) as execute:
        return stages.forecast(records, plan, execute)


def _or_threads(workers: Workers | None) -> AbstractContextManager[Workers]:
    return Workers(Runner("threads")) if workers is None else nullcontext(workers)
