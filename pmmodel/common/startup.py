"""Settings that save time and memory, but are a whole process's: only for the processes that are our own."""

import atexit
import ctypes
import gc
import os
import sys


def calm_garbage_collector() -> None:
    """Imports make a million lasting objects, which the collector would search again and again, and at exit."""
    gc.set_threshold(1_000_000, 20, 20)
    atexit.register(gc.freeze)


def leave_cores_to_workers() -> None:
    """Our matrices are small, and OpenBLAS's idle threads spin. Call this before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def return_freed_arrays() -> None:
    """The C library would keep those of up to 32 MB for later, although Polars has its own store of memory."""
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        set_option(mmap_threshold, 4 << 20)
        set_option(trim_threshold, 16 << 20)


def import_pyomo_lightly() -> None:
    """Pyomo imports most of SciPy if it finds that Numba has imported any. Unseen, it waits until it needs it.

    No other thread may be using SciPy. Numba comes first: deep in our imports, it would take twice as long.
    """
    import numba  # noqa: F401
    import scipy

    del sys.modules["scipy"]
    try:
        import pyomo.common.dependencies  # noqa: F401
    finally:
        sys.modules["scipy"] = scipy
