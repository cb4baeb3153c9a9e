"""A run's heavy work as Prefect tasks, on the task runner that suits it."""

from contextlib import nullcontext
from typing import Any

from prefect.context import FlowRunContext, TaskRunContext
from prefect.task_runners import ProcessPoolTaskRunner, ThreadPoolTaskRunner
from prefect.utilities.callables import get_call_parameters

from pmmodel.common.lifeline import end_with_parent
from pmmodel.pipeline.runners import Runner, RunnerName, Workers
from pmmodel.planning.work import Job, Work
from pmmodel.tasks.jobs import TASKS


class TaskWorkers(Workers):
    """The runner asked for; else the flow's own, if its caller gave it one; else one of the right size.

    A flow's task runner is fixed before it starts, when the size of the work is not yet known.
    """

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        context = FlowRunContext.get()
        assert context is not None
        is_callers = type(context.task_runner) is not ThreadPoolTaskRunner and runner == Runner()
        self._callers = context.task_runner if is_callers else None

    def stays_here(self, work: Work[Any, Any]) -> bool:
        return self._callers is None and super().stays_here(work)

    def start(self, name: RunnerName) -> Any:
        if self._callers is not None:
            return self._callers
        if name == "threads":
            return self.enter_context(ThreadPoolTaskRunner(max_workers=self.runner.size))
        if name == "processes":
            return self.enter_context(ProcessPoolTaskRunner(max_workers=self.runner.size, initializer=end_with_parent))
        from prefect_dask.task_runners import DaskTaskRunner

        return self.enter_context(DaskTaskRunner(address=self.enter_context(self.runner.dask_cluster())))

    def submit(self, pool: Any, work: Work[Job, Any], job: Job) -> Any:
        task, parent = TASKS[work.function], TaskRunContext.get()
        # Prefect would send the parent task's arguments, the whole fleet and these pools, along with every job.
        with parent.model_copy(update={"parameters": {}}) if parent else nullcontext():
            return pool.submit(task, get_call_parameters(task.fn, (job,), {}))
