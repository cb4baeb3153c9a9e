"""Start the Prefect flow from the command line."""

from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path

from pmmodel.common.months import label
from pmmodel.flows.prefect_setup import configured_server, keep_quiet, temporary_server
from pmmodel.pipeline.retries import retried
from pmmodel.pipeline.runners import Runner
from pmmodel.pipeline.stages import read_records
from pmmodel.present.console import tell
from pmmodel.settings.load import Project
from pmmodel.store.folder import Store
from pmmodel.store.run import Run


def plan_through_prefect(project: Project, months: range, out: Path, runner: Runner) -> Generator[Run, None, None]:
    """One flow run for each month."""
    keep_quiet()
    with ExitStack() as stack:
        if configured_server() is None:
            # Nobody will look at this server, so bad input need not wait for it to start.
            retried(read_records)(project, months[0])
            tell("Starting Prefect's temporary server; --no-prefect does without it.")
            stack.enter_context(temporary_server())
        from pmmodel.flows.monthly import monthly_plan

        for month in months:
            (run_id,) = monthly_plan(
                str(project.path),
                month=label(month),
                out=str(out.absolute()),
                method=project.settings.method,
                solver=project.settings.solver,
                runner=runner.name,
                workers=runner.workers,
                dask_address=runner.dask_address,
            )
            yield Run.open(Store(out).folder(run_id))
