"""Limits on waits that have none of their own, as for a network share or a server that has frozen."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

DEADLINE_STATUS = 124  # as that of `timeout`

_process_is_ours = threading.Event()


def within(seconds: float, wait: Callable[[], T], what: str) -> T:
    """No thread can be stopped, so one that overruns is left behind."""
    outcome = Future[T]()

    def run() -> None:
        try:
            outcome.set_result(wait())
        except BaseException as error:
            outcome.set_exception(error)

    (thread := threading.Thread(target=run, name="limited wait", daemon=True)).start()
    thread.join(seconds)
    if not outcome.done():
        raise TimeoutError(f"{what} did not answer within {seconds:g} s")
    return outcome.result()


def own_the_process() -> None:
    """Say that this process does nothing but our work, so that a deadline may end it."""
    _process_is_ours.set()


@contextmanager
def deadline(seconds: float, on_overrun: Callable[[bool], None]) -> Iterator[None]:
    """`on_overrun` is called from another thread, and told whether the process will end when it returns."""

    def overrun() -> None:
        ends = _process_is_ours.is_set()
        try:
            on_overrun(ends)
        finally:
            if ends:
                os._exit(DEADLINE_STATUS)  # no exception reaches a thread that waits inside a library

    timer = threading.Timer(seconds, overrun)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
