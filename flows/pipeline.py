"""The monthly run, written once: records → ages → tables → cost curves → plan → published run."""

from pathlib import Path

from pmmodel.curve import Choices
from pmmodel.flows.console import progress_bar, tell
from pmmodel.flows.runners import HIGHS_SECONDS, Runner, Steps
from pmmodel.tasks.assemble import assemble_run, write_run
from pmmodel.tasks.cache import Cache
from pmmodel.tasks.check import checked_fleet
from pmmodel.tasks.coordinate import Inputs, coordinate
from pmmodel.tasks.display import count
from pmmodel.tasks.forecast import forecast
from pmmodel.tasks.ingest.fleet import Fleet
from pmmodel.tasks.months import Month, label
from pmmodel.tasks.prepare import prepare
from pmmodel.tasks.publish.run import Run, run_id
from pmmodel.tasks.publish.store import Store
from pmmodel.tasks.report import render_reports
from pmmodel.tasks.settings.load import Project
from pmmodel.tasks.solve import divide_work
from pmmodel.tasks.tables import paper_tables


def plan_month(project: Project, month: Month, out: Path, steps: Steps, runner: Runner) -> Run:
    """Plan and publish one month. A run that is already stored is published again as it is."""

    def read_records() -> Fleet:
        return steps.run(f"read the records for {label(month)}", lambda: checked_fleet(project, month))

    # Bad input must leave `out` untouched, so the records are read before it is locked.
    stamps, fleet = project.input_stamps(), read_records()
    store = Store(out)

    def look_back() -> tuple[Run | None, Run | None]:
        store.repair()
        previous = store.previous(month)
        return previous, store.complete_run(run_id(fleet, previous))

    with store.locked(tell):
        if project.input_stamps() != stamps:  # or old records could overwrite a racing run's newer plan
            fleet = read_records()
        previous, stored = steps.run("read earlier plans", look_back)
        run = stored or _new_run(fleet, previous, store, steps, runner)
        steps.run("publish", lambda: store.commit(run))
    return run


def _new_run(fleet: Fleet, previous: Run | None, store: Store, steps: Steps, runner: Runner) -> Run:
    cache = Cache(store.out)
    inputs, model_tables = steps.run(
        "compute the model tables", lambda: (prepare(fleet, previous, cache), paper_tables(fleet, cache))
    )
    own = _solve_turbines(inputs, steps, runner)
    plan = steps.run("apply the fleet's limits", lambda: coordinate(inputs, own))
    outlook = steps.run("forecast", lambda: forecast(inputs, plan))
    run = steps.run("build the tables", lambda: assemble_run(inputs, plan, model_tables, outlook, previous, store))
    reports = steps.run("draw the report", lambda: render_reports(run, inputs)) if fleet.project.settings.report else {}
    return steps.run("write the run", lambda: write_run(run, reports, store))


def _solve_turbines(inputs: Inputs, steps: Steps, runner: Runner) -> Choices:
    solver = inputs.fleet.project.settings.solver
    work = divide_work(inputs.groups, inputs.tables, inputs.orders.waits, solver)
    highs_solves = work.solves if solver == "highs" else 0
    runner = runner.sized_for(highs_solves)
    minutes = highs_solves * HIGHS_SECONDS / 60 / (runner.workers or 1)
    if minutes >= 1:
        tell(
            f"HiGHS will take about {minutes:,.0f} min for {work.solves:,} distinct turbines. "
            "--solver direct gives the same plan in seconds."
        )
    names = [
        f"solve batch {n} of {len(work.batches)} ({count(len(batch), 'turbine')})"
        for n, batch in enumerate(work.batches, 1)
    ]
    results = []
    with progress_bar("Solving turbines", work.solves) as advance:
        for result, batch in zip(steps.fan_out(names, work.batches, runner), work.batches, strict=True):
            results.append(result)
            advance(len(batch))
    return work.gather(results)
