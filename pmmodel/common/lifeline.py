"""Processes that end with the one that started them, even if that is killed and can stop nothing.

`python lifeline.py MODULE ARGUMENT…` runs a module until its standard input, a pipe from the parent, is closed.
"""

import multiprocessing
import os
import runpy
import sys
import threading
from collections.abc import Callable

from pmmodel.common.startup import calm_garbage_collector


def end_with_parent() -> None:
    """For a child of `multiprocessing`; elsewhere it does nothing."""
    if parent := multiprocessing.parent_process():
        _end_after(parent.join)


def command_for(module: str, *arguments: str) -> list[str]:
    """To be started with `stdin=PIPE`."""
    return [sys.executable, "-P", __file__, module, *arguments]


def _end_after(wait: Callable[[], object]) -> None:
    def watch() -> None:
        wait()
        os._exit(1)

    threading.Thread(target=watch, name="lifeline", daemon=True).start()


if __name__ == "__main__":
    _end_after(lambda: os.read(0, 1))
    calm_garbage_collector()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
