"""Where batches of turbines are solved: threads, processes or Dask."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any, Literal, Protocol, TypeVar, get_args

from pmmodel.common.lifeline import end_with_parent
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.planning.solve import Batch, Solved, solve_turbines
from pmmodel.present.console import progress_bar, tell


class Future(Protocol):
    def result(self) -> object: ...


F = TypeVar("F", bound=Future)
RunnerName = Literal["threads", "processes", "dask"]

HIGHS_SECONDS = 0.006  # a turbine, on one core
_WORTH_PROCESSES = 25.0  # seconds of solving; a pool takes several to start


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

    def suited_to(self, batches: Sequence[Batch]) -> "Runner":
        """Fill in what was left open, and announce a long wait."""
        solves = sum(len(batch) for batch in batches if batch.solver == "highs")
        runner = self.sized_for(solves)
        if (minutes := solves * HIGHS_SECONDS / 60 / (runner.workers or 1)) >= 1:
            tell(
                f"HiGHS will take about {minutes:,.0f} min for {solves:,} distinct turbines. "
                "--solver direct gives the same plan in seconds."
            )
        return runner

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


def fan_out(batches: Sequence[Batch], submit: Callable[[Batch], F], runner: Runner) -> list[F]:
    """The finished futures, in order. Only a few wait at a time: memory stays flat, and a failure stops the rest."""
    ahead, futures = 256 if runner.dask_address else 4 * (runner.workers or 1), list[F]()
    with progress_bar("Solving turbines", sum(map(len, batches))) as advance:
        for done, batch in enumerate(batches):
            futures += map(submit, batches[len(futures) : done + ahead + 1])
            futures[done].result()
            advance(len(batch))
    return futures


def solve_all(batches: Sequence[Batch], runner: Runner) -> list[Solved]:
    """Without Prefect."""
    runner = runner.suited_to(batches)
    with ExitStack() as stack:
        pool: Executor
        if runner.name == "dask":
            from distributed import Client

            client = stack.enter_context(Client(stack.enter_context(runner.dask_cluster()), set_as_default=False))  # type: ignore[no-untyped-call]
            pool = client.get_executor(pure=False)
        elif runner.name == "processes":
            pool = ProcessPoolExecutor(runner.workers, get_context("spawn"), end_with_parent)  # Polars hangs on fork
        else:
            pool = ThreadPoolExecutor(runner.workers)
        stack.enter_context(pool)
        return [
            future.result() for future in fan_out(batches, lambda batch: pool.submit(solve_turbines, batch), runner)
        ]
