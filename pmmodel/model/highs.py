"""HiGHS through Pyomo, safely from any thread."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy
from pyomo.contrib.solver.solvers.highs import Highs

# Pyomo redirects the process's output during a solve, and two solves at once hang.
SOLVER_LOCK = threading.RLock()


class SolverError(RuntimeError):
    """The solver's answer cannot be trusted, so nothing is planned from it."""


@contextmanager
def _stoppable() -> Iterator[None]:
    """A signal's handler runs in a callback from HiGHS, which swallows its exception and reports a solver error."""
    stops = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers: dict[int, Any] = {stop: own for stop in stops if callable(own := signal.getsignal(stop))}
    raised = list[BaseException]()

    def remember(stop: int, frame: Any) -> None:
        try:
            handlers[stop](stop, frame)
        except BaseException as error:
            raised.append(error)
            raise

    try:
        for number in handlers:
            signal.signal(number, remember)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if raised:
            raise raised[0]


class _OneThread(Highs):  # type: ignore[misc]
    """HiGHS keeps the thread count of the calling thread's first solve, and refuses any other until it is reset."""

    def solve(self, model: Any, **options: Any) -> Any:
        highspy.Highs.resetGlobalScheduler(True)
        try:
            with _stoppable():
                return super().solve(model, **options)
        finally:
            highspy.Highs.resetGlobalScheduler(True)


def quiet_highs(**options: Any) -> Any:
    """A persistent solver that leaves it to the caller to judge and load a result."""
    solver = _OneThread()
    solver.config.load_solutions = False
    solver.config.raise_exception_on_nonoptimal_result = False
    solver.config.solver_options.update({"output_flag": False, "threads": 1, **options})
    return solver


def never_update(solver: Any, but: str = "") -> None:
    """Skip Pyomo's search of the model for changes before each solve."""
    updates = solver.config.auto_updates
    for name in updates:
        updates[name] = name == but
