"""Fan the solves out on the task runner that suits the job."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect.context import FlowRunContext
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from pmmodel.common.lifeline import end_with_parent
from pmmodel.pipeline.runners import Runner
from pmmodel.planning.solve import Batch


@contextmanager
def task_runner_for(batches: list[Batch], runner: Runner) -> Iterator[Runner]:
    """Within this, `submit` goes to the runner asked for; else to the caller's own; else to one of the right size.

    A flow's task runner is fixed before it starts, when the size of the job is not yet known.
    """
    context = FlowRunContext.get()
    assert context is not None
    is_callers_own = type(context.task_runner) is not ThreadPoolTaskRunner and runner == Runner()
    runner = runner.suited_to(batches)
    with ExitStack() as stack:
        pool: TaskRunner[Any]
        if is_callers_own:
            yield runner
            return
        if runner.name == "dask":
            from prefect_dask.task_runners import DaskTaskRunner

            pool = DaskTaskRunner(address=stack.enter_context(runner.dask_cluster()))
        elif runner.name == "processes":
            pool = ProcessPoolTaskRunner(max_workers=runner.workers, initializer=end_with_parent)
        else:
            pool = ThreadPoolTaskRunner(max_workers=runner.workers)
        stack.enter_context(context.model_copy(update={"task_runner": stack.enter_context(pool)}))
        yield runner
