"""Where heavy work runs: threads, processes or Dask."""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import islice
from multiprocessing import get_context
from typing import Any, Literal, get_args

from pmmodel.common.lifeline import end_with_parent
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.planning.work import Job, Result, Work, in_this_thread
from pmmodel.present.console import progress_bar, tell

RunnerName = Literal["threads", "processes", "dask"]

_AHEAD_ON_A_CLUSTER = 64
_WORTH_PROCESSES = 20.0  # seconds; a pool takes several to start


@dataclass(frozen=True)
class Runner:
    name: RunnerName | None = None
    workers: int | None = None
    dask_address: str | None = None

    def __post_init__(self) -> None:
        if self.name is not None and self.name not in get_args(RunnerName):
            raise InputError(Problem("runner", f"{self.name!r} is unknown", nearest(self.name, get_args(RunnerName))))
        if self.dask_address and self.name not in (None, "dask"):
            raise InputError(Problem("--dask-address", f"it cannot go with --runner {self.name}", "leave one out"))
        if (self.dask_address or self.name == "dask") and find_spec("prefect_dask") is None:
            raise InputError(
                Problem("--runner dask", "Dask is not installed", "install pmmodel with its extra: pmmodel[dask]")
            )

    @property
    def size(self) -> int:
        return self.workers or (
            len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        )

    def name_for(self, work: Work[Any, Any]) -> RunnerName:
        """Compiled loops run side by side in threads. Only long work in Python is worth starting processes for."""
        pays = work.python_seconds > _WORTH_PROCESSES and min(self.size, work.count) > 1
        return self.name or ("dask" if self.dask_address else "processes" if pays else "threads")

    @contextmanager
    def dask_cluster(self) -> Iterator[str]:
        """The address given, or that of a cluster on this machine alone."""
        import logging

        from distributed import Client, LocalCluster

        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        if self.dask_address is None:
            options: dict[str, Any] = {
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
                "silence_logs": logging.CRITICAL,
            }
            with LocalCluster(n_workers=self.size, threads_per_worker=1, **options) as cluster:  # type: ignore[no-untyped-call]
                yield cluster.scheduler_address
            return
        try:
            with Client(self.dask_address, timeout=10, set_as_default=False) as client:  # type: ignore[no-untyped-call]
                if not client.nthreads():
                    tell(f"Waiting for a worker to join the Dask scheduler at {self.dask_address}")
        except (OSError, ValueError):
            raise InputError(
                Problem(
                    "--dask-address",
                    f"no Dask scheduler answers at {self.dask_address}",
                    "start one, or correct the address",
                )
            ) from None
        yield self.dask_address


class Workers(ExitStack):
    """An `Executor` over a runner. Each pool is started when it is first needed, and lasts until this is closed."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.runner, self._pools = runner, dict[RunnerName, Any]()

    def __call__(self, work: Work[Job, Result]) -> Iterator[Result]:
        if self.stays_here(work):
            return _with_progress(work, in_this_thread(work))
        return (future.result() for future in self.finished(work))

    def stays_here(self, work: Work[Any, Any]) -> bool:
        """Other threads would gain nothing, and Ctrl-C could not reach the solver there."""
        return self.runner.name_for(work) == "threads" and (work.count <= 1 or work.python_seconds > 0)

    def finished(self, work: Work[Any, Any]) -> Iterator[Any]:
        """The futures, in order. Only a few wait at a time: memory stays flat, and a failure stops the rest."""
        name, waiting = self.runner.name_for(work), deque[Any]()
        if work.count and name not in self._pools:
            self._pools[name] = self.start(name)
        ahead = _AHEAD_ON_A_CLUSTER if self.runner.dask_address else 2 * self.runner.size

        def futures() -> Iterator[Any]:
            jobs = iter(work.jobs)
            for _ in range(work.count):
                waiting.extend(
                    self.submit(self._pools[name], work, job) for job in islice(jobs, ahead + 1 - len(waiting))
                )
                waiting[0].result()
                yield waiting.popleft()

        return _with_progress(work, futures())

    def start(self, name: RunnerName) -> Any:
        if name == "threads":
            return self.enter_context(ThreadPoolExecutor(self.runner.size))
        if name == "processes":  # Polars hangs after a fork
            return self.enter_context(ProcessPoolExecutor(self.runner.size, get_context("spawn"), end_with_parent))
        from distributed import Client

        address = self.enter_context(self.runner.dask_cluster())
        client = self.enter_context(Client(address, set_as_default=False))  # type: ignore[no-untyped-call]
        return self.enter_context(client.get_executor(pure=False))

    def submit(self, pool: Any, work: Work[Job, Any], job: Job) -> Any:
        return pool.submit(work.function, job)


def _with_progress(work: Work[Any, Any], results: Iterator[Result]) -> Iterator[Result]:
    with progress_bar(work.title, work.count) as advance:
        for result in results:
            advance(1)
            yield result
