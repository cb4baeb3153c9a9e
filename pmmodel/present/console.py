"""Results go to standard output; progress and warnings to standard error. Users' text stays text."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from pmmodel.common.display import printable


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def tell_warnings(warnings: Iterable[str], notices: Iterable[str] = ()) -> None:
    for notice in notices:
        tell(f"Note: {notice}.")
    for warning in warnings:
        tell(f"Warning: {warning}{'' if warning.endswith('?') else '.'}")


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar. Without a terminal there is no bar."""
    if not sys.stderr.isatty():
        yield lambda _: None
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
