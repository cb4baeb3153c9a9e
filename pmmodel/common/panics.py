"""A library written in Rust, such as Polars, panics with an error that `except Exception` does not catch."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def panics_as_errors() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # each library has a class of its own
            raise
        raise RuntimeError(f"a library panicked: {error}") from error
