"""Where steps and batches run. This is the plain way; `orchestration` has Prefect's."""

import errno
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any, Literal, Protocol, TypeVar

from pmmodel.flows.console import tell
from pmmodel.tasks.problems import InputError, Problem

T = TypeVar("T")
RunnerName = Literal["threads", "processes", "dask"]

RETRY_DELAYS = [1.0, 4.0, 15.0]
HIGHS_SECONDS = 0.006  # a turbine, on one core
_WORTH_PROCESSES = 25.0  # seconds of solving; a pool takes several to start
_LASTING = (
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EFBIG,
    errno.EROFS,
    errno.EACCES,
    errno.EPERM,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EEXIST,
)


def may_pass(error: BaseException) -> bool:
    """Only an I/O error is worth another try, and not a full or forbidden disk."""
    return isinstance(error, OSError) and error.errno not in _LASTING


@dataclass(frozen=True)
class Runner:
    name: RunnerName | None = None
    workers: int | None = None
    dask_address: str | None = None

    def __post_init__(self) -> None:
        if self.dask_address and self.name not in (None, "dask"):
            raise InputError(Problem("--dask-address", f"it cannot go with --runner {self.name}", "leave one out"))
        if (self.dask_address or self.name == "dask") and find_spec("prefect_dask") is None:
            raise InputError(
                Problem("--runner dask", "Dask is not installed", "install pmmodel with its extra: pmmodel[dask]")
            )

    def sized_for(self, highs_solves: int) -> "Runner":
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        seconds = highs_solves * HIGHS_SECONDS
        workers = self.workers or (cores if self.name else min(cores, max(2, int(seconds / 10))))
        by_size: RunnerName = "processes" if seconds > _WORTH_PROCESSES and workers > 1 else "threads"
        name = self.name or ("dask" if self.dask_address else by_size)
        # HiGHS solves take turns within a process, so more threads only get in each other's way.
        return replace(self, name=name, workers=1 if name == "threads" and highs_solves else workers)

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
            with LocalCluster(n_workers=self.workers, threads_per_worker=1, **options) as cluster:  # type: ignore[no-untyped-call]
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


class Steps(Protocol):
    def run(self, name: str, step: Callable[[], T]) -> T:
        """Run one step, again after an I/O error that may pass."""

    def fan_out(self, names: Sequence[str], batches: Sequence[Callable[[], T]], runner: Runner) -> Iterator[T]:
        """Run the batches side by side, and yield their results in order."""


class PlainSteps:
    def run(self, name: str, step: Callable[[], T]) -> T:
        for delay in RETRY_DELAYS:
            try:
                return step()
            except OSError as error:
                if not may_pass(error):
                    raise
                tell(f"Could not {name} ({error}); trying again in {delay:g} s")
                time.sleep(delay)
        return step()

    def fan_out(self, names: Sequence[str], batches: Sequence[Callable[[], T]], runner: Runner) -> Iterator[T]:
        with ExitStack() as stack:
            pool: Executor
            if runner.name == "dask":
                from distributed import Client

                client = stack.enter_context(Client(stack.enter_context(runner.dask_cluster()), set_as_default=False))  # type: ignore[no-untyped-call]
                pool = client.get_executor(pure=False)
            elif runner.name == "processes":
                pool = ProcessPoolExecutor(runner.workers, get_context("spawn"))  # Polars hangs after a fork
            else:
                pool = ThreadPoolExecutor(runner.workers)
            stack.enter_context(pool)
            yield from in_order((pool.submit(batch).result for batch in batches), runner)


def in_order(submissions: Iterator[Callable[[], T]], runner: Runner) -> Iterator[T]:
    """Keep a few batches ahead of the results, so that memory stays flat and a failure stops the rest."""
    ahead, waiting = 256 if runner.dask_address else 4 * (runner.workers or 1), []
    for result in submissions:
        waiting.append(result)
        if len(waiting) > ahead:
            yield waiting.pop(0)()
    for result in waiting:
        yield result()
