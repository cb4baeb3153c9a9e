"""Processes that end with the one that started them, even if that is killed and can stop nothing."""

import multiprocessing
import os
import threading
from collections.abc import Callable


def end_with_parent() -> None:
    """For a child of `multiprocessing`; elsewhere it does nothing."""
    if parent := multiprocessing.parent_process():
        end_after(parent.join)


def end_after(wait: Callable[[], object]) -> None:
    def watch() -> None:
        wait()
        os._exit(1)

    threading.Thread(target=watch, name="lifeline", daemon=True).start()
