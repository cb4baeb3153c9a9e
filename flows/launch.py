"""Start the Prefect flow from the command line."""

import gc
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module

from pmmodel.common.months import Month, label
from pmmodel.common.startup import import_pyomo_lightly
from pmmodel.flows.prefect_setup import configured_server, keep_quiet, use_server
from pmmodel.flows.servers import temporary_server
from pmmodel.pipeline.outcome import Failures
from pmmodel.pipeline.retries import retried
from pmmodel.pipeline.runners import Runner
from pmmodel.present.console import tell
from pmmodel.settings.load import Project
from pmmodel.store.address import full_address
from pmmodel.store.folder import Store
from pmmodel.store.place import Out
from pmmodel.store.run import Run

_NEEDED_LATER = (
    "pmmodel.flows.monthly",
    "fastapi",
    "prefect.flow_engine",
    "prefect.task_engine",
    "pmmodel.model.milp",
    "pmmodel.fleet.exact",
    "pmmodel.present.report.page",
    "pmmodel.present.report.workbook",
)


def plan_through_prefect(
    project: Project, months: range, out: Out, runner: Runner, accept_changes: bool = False
) -> Generator[Run, None, None]:
    """One flow run for each month."""
    keep_quiet()
    with Failures(project, out).reported(months[0]):
        server = temporary_server()  # it takes a second to learn whether the user has one
        if configured_server():
            server.stop()
            import_pyomo_lightly()
        else:
            with ThreadPoolExecutor(1) as meanwhile:
                starting = meanwhile.submit(server.start)
                try:
                    _get_ready(project, months[0], out, accept_changes)
                    use_server(starting.result())
                except BaseException:
                    server.stop()  # which ends the wait for it
                    raise
    from pmmodel.flows.monthly import monthly_plan

    gc.freeze()  # what the imports made, so that collecting is quick
    for month in months:
        (run_id,) = monthly_plan(
            str(project.path),
            month=label(month),
            out=full_address(out),
            method=project.settings.method,
            solver=project.settings.solver,
            runner=runner.name,
            workers=runner.workers,
            dask_address=runner.dask_address,
            accept_changes=accept_changes,
        )
        gc.collect()  # Prefect's objects refer to each other, and hold all the run's tables
        yield Store(out).open(run_id)


def _get_ready(project: Project, month: Month, out: Out, accept_changes: bool) -> None:
    """Nobody will look at a temporary server, so bad input need not wait for it to start."""
    import_pyomo_lightly()
    from pmmodel.pipeline.stages import check_exports, read_records
    from pmmodel.pipeline.warm_up import warm_up

    records = retried(read_records)(project, month)
    if not accept_changes:
        retried(check_exports)(records, out)
    del records
    tell("Starting Prefect's temporary server; --no-prefect does without it.")
    with suppress(Exception):  # it only saves time
        warm_up(project)
    for module in _NEEDED_LATER:
        import_module(module)
