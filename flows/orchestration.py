"""The pipeline's steps as Prefect tasks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from pmmodel.flows.runners import RETRY_DELAYS, Runner, in_order, may_pass

T = TypeVar("T")


class _Sealed:
    """Hides a result from Prefect, which would search every frame and list in it for futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _perform(work: Callable[[], Any]) -> _Sealed:
    return _Sealed(work())


def _is_worth_retrying(task: Any, task_run: Any, state: Any) -> bool:
    return may_pass(state.data)


def _task(kind: str, name: str) -> Task[..., _Sealed]:
    # Tables have their own cache, keyed by content; Prefect's would hash whole frames.
    return Task(
        _perform,
        name=kind,
        task_run_name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS),
        retry_delay_seconds=RETRY_DELAYS,
        retry_condition_fn=_is_worth_retrying,
    )


class PrefectSteps:
    def run(self, name: str, step: Callable[[], T]) -> T:
        result: T = _task(name.partition(" for ")[0], name)(step).value
        return result

    def fan_out(self, names: Sequence[str], batches: Sequence[Callable[[], T]], runner: Runner) -> Iterator[T]:
        with ExitStack() as stack:
            pool: TaskRunner[Any]
            if runner.name == "dask":
                from prefect_dask.task_runners import DaskTaskRunner

                pool = DaskTaskRunner(address=stack.enter_context(runner.dask_cluster()))
            elif runner.name == "processes":
                pool = ProcessPoolTaskRunner(max_workers=runner.workers)
            else:
                pool = ThreadPoolTaskRunner(max_workers=runner.workers)
            stack.enter_context(pool)
            submissions = (
                pool.submit(_task("solve turbines", name), {"work": batch}).result
                for name, batch in zip(names, batches, strict=True)
            )
            for sealed in in_order(submissions, runner):
                yield sealed.value
