"""All that the store asks of a disk or a bucket. Keys are paths within the output folder."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple, Protocol

SCRATCH = ".scratch"  # where no dashboard looks

Out = str | Path
"""An output folder: a path, or s3://BUCKET/PREFIX."""


class Entry(NamedTuple):
    size: int
    version: str


class Conflict(Exception):
    """Another writer has replaced the file since it was seen."""


class Place(Protocol):
    """Every file is written whole, or not at all."""

    def address(self, key: str = "") -> Out: ...

    def read(self, key: str) -> tuple[bytes, str] | None:
        """The file and its version."""

    def list(self, folder: str) -> dict[str, Entry]:
        """Every file below `folder`."""

    def write(self, key: str, data: bytes) -> None: ...

    def swap(self, key: str, data: bytes, version: str | None) -> None:
        """Write only over that version, or for None only where there is no file; else raise `Conflict`."""

    def delete(self, keys: Iterable[str]) -> None: ...

    def lock(self, on_wait: Callable[[], None]) -> AbstractContextManager[None]:
        """Keep other writers out, where that is possible. It dies with its process."""

    def adding(
        self, folder: str, files: dict[str, bytes], is_whole: Callable[[], bool]
    ) -> AbstractContextManager[None]:
        """Fill `folder` with these files, the last one last, or with those of a racing writer; never with a mix."""

    def being_added(self) -> set[str]:
        """The folders that some writer may be within `adding` for. What dead writers left is cleared."""


def content(place: Place, key: str) -> bytes | None:
    return found[0] if (found := place.read(key)) else None
