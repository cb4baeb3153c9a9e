"""Keep libraries' start-up from dwarfing a small run. Only for the command's own process."""

import atexit
import gc
import sys


def calm_garbage_collector() -> None:
    """Imports make a million lasting objects, which the collector would search again and again, and at exit."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)


def import_pyomo_lightly() -> None:
    """Pyomo imports most of SciPy if it finds that Numba has imported any. Unseen, it waits until it needs it.

    Call this before any thread starts.
    """
    import scipy

    del sys.modules["scipy"]
    try:
        import pyomo.common.dependencies  # noqa: F401
    finally:
        sys.modules["scipy"] = scipy
