"""HiGHS through Pyomo, safely from any thread."""

import threading
from typing import Any

import highspy
from pyomo.contrib.solver.solvers.highs import Highs

# Pyomo redirects the process's output during a solve, and two solves at once hang.
SOLVER_LOCK = threading.RLock()


class SolverError(RuntimeError):
    """The solver's answer cannot be trusted, so nothing is planned from it."""


class _OneThread(Highs):  # type: ignore[misc]
    """HiGHS keeps the thread count of the calling thread's first solve, and refuses any other until it is reset."""

    def solve(self, model: Any, **options: Any) -> Any:
        highspy.Highs.resetGlobalScheduler(True)
        try:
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
