"""Results go to standard output; progress and warnings to standard error. Users' text stays text."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import Event, Thread
from typing import TextIO

from pmmodel.common.display import printable

SECONDS_BETWEEN_LINES = 15.0


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def tell_warnings(warnings: Iterable[str], notices: Iterable[str] = ()) -> None:
    for notice in notices:
        tell(f"Note: {notice}.")
    for warning in warnings:
        tell(f"Warning: {warning}{'' if warning.endswith('?') else '.'}")


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar. Without a terminal, a long step writes a line now and then."""
    with ExitStack() as stack:
        stream = sys.stderr
        # Pyomo swallows all output during a solve, so progress needs its own handle.
        with suppress(OSError, AttributeError):
            stream = stack.enter_context(os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding))
        yield stack.enter_context((_bar if stream.isatty() else _lines)(title, total, stream))


@contextmanager
def _bar(title: str, total: int, terminal: TextIO) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns, console = (*Progress.get_default_columns(), MofNCompleteColumn()), Console(file=terminal)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.advance(task, done)


@contextmanager
def _lines(title: str, total: int, log: TextIO) -> Iterator[Callable[[int], None]]:
    steps, ended = list[int](), Event()

    def write() -> None:
        while not ended.wait(SECONDS_BETWEEN_LINES):
            print(f"{title}: {sum(steps):,} of {total:,} done", file=log, flush=True)

    (writer := Thread(target=write, name="progress", daemon=True)).start()
    try:
        yield steps.append
    finally:
        ended.set()
        writer.join()
