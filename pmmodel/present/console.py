"""Results go to standard output; progress and warnings to standard error. Users' text stays text."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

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
    if not sys.stderr.isatty():
        yield _progress_lines(title, total)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # Pyomo swallows all output during a solve, so the bar needs its own handle on the terminal.
    with os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding) as terminal:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(
            *columns, console=Console(file=terminal), transient=True, redirect_stdout=False, redirect_stderr=False
        ) as bar:
            task = bar.add_task(title, total=total)
            yield lambda done: bar.advance(task, done)


def _progress_lines(title: str, total: int) -> Callable[[int], None]:
    done, last_line = 0, time.monotonic()

    def advance(steps: int) -> None:
        nonlocal done, last_line
        done += steps
        if time.monotonic() - last_line >= SECONDS_BETWEEN_LINES:
            tell(f"{title}: {done:,} of {total:,}")
            last_line = time.monotonic()

    return advance
