"""`latest/` and `history/` follow from the index, so whatever a crash leaves undone there can be redone."""

import errno
import re
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

import polars as pl

from pmmodel.store.cache import parquet_bytes
from pmmodel.store.index import Index
from pmmodel.store.place import Conflict, Place, content
from pmmodel.store.run import MANIFEST, DamagedRun, Run, run_folder
from pmmodel.store.schema import TABLES
from pmmodel.store.spec import TableSpec

REPORTS = ("report.html", "schedule.xlsx")
_RUN_FILES = [*(f"{name}.parquet" for name in TABLES), *REPORTS, MANIFEST]
_OUT_OF_DATE = "latest/{} is out of date.txt"
_IN_USE = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)  # as Windows and network shares say it
_MOST_ROUNDS = 100


def settle(place: Place) -> Index:
    """Bring the copies in line with the commit, and again if another writer commits meanwhile."""
    doubtful: set[str] = set()
    for _ in range(_MOST_ROUNDS):
        # Listed before the index is read, so that no copy can be swapped for one of an earlier commit.
        copies, index = _Copies(place), Index(place)
        doubtful |= index.unsettled | index.held_months | ({index.newest} if index.newest else set())
        with suppress(Conflict):
            index.point_at_newest()
            copies.follow(index, doubtful)
            copies.label_old_reports(index)
            index.mark_settled(copies.held, doubtful)
            if (after := Index(place)).months == index.months and not after.unsettled:
                return after
    raise ConnectionError(f"{place.address()} refuses every conditional write")


class _Copies:
    def __init__(self, place: Place) -> None:
        self.place, self.found = place, place.list("latest") | place.list("history")
        self.held: set[str] = set()

    def follow(self, index: Index, doubtful: set[str]) -> None:
        if index.newest is None:
            self._drop_from_latest(kept=[])
        copied = {found[1] for key in self.found if (found := re.fullmatch(r"history/\w+/(\d{4}-\d\d)\.parquet", key))}
        for month in sorted(index.months.keys() | copied, reverse=True):
            keys = {name: f"history/{name}/{month}.parquet" for name in TABLES}
            if month in doubtful and month not in index.months:
                self._delete(keys.values())
                continue
            if month not in doubtful and index.has_current_columns:
                keys = {name: key for name, key in keys.items() if key not in self.found}
            files = self._files(index.months.get(month)) if keys else None
            if files and month == index.newest:
                for name, data in files.items():
                    self._put(f"latest/{name}", data)
                self._drop_from_latest(kept=files)
            for name, key in keys.items():
                if files:  # a table that the run's release did not have is empty
                    self._put(key, _widened(name, files.get(f"{name}.parquet") or parquet_bytes(TABLES[name].empty())))
                elif key in self.found:
                    with self._unless_held(key):
                        if copy := content(self.place, key):
                            self._put(key, _widened(name, copy))

    def label_old_reports(self, index: Index) -> None:
        """Whoever opens the folder sees no notification."""
        for name in REPORTS:
            if f"latest/{name}" in self.held and index.newest:
                note = (
                    f"{name} was open in another program or read-only, so it still shows an older plan.\n"
                    f"The current plan is in {self.place.address(run_folder(index.months[index.newest]))}\n"
                )
                self._put(_OUT_OF_DATE.format(name), note.encode(errors="replace"))
            else:
                with suppress(OSError):
                    self.place.delete(self.found.keys() & {_OUT_OF_DATE.format(name)})

    def _files(self, run_id: str | None) -> dict[str, bytes] | None:
        """None for a run that is pruned or damaged. Its copies are then all that is left of it."""
        with suppress(DamagedRun):
            if run_id:
                run = Run.open(self.place, run_id)
                return {name: run.read(name) for name in [*run.manifest["files"], MANIFEST]}
        return None

    def _drop_from_latest(self, kept: Container[str]) -> None:
        self._delete(f"latest/{name}" for name in _RUN_FILES if name not in kept)

    def _delete(self, keys: Iterable[str]) -> None:
        for key in self.found.keys() & keys:
            with self._unless_held(key):
                self.place.delete([key])

    def _put(self, key: str, data: bytes) -> None:
        found = self.found.get(key)
        with self._unless_held(key):
            if not (found and found.size == len(data) and content(self.place, key) == data):
                self.place.swap(key, data, found.version if found else None)

    @contextmanager
    def _unless_held(self, key: str) -> Iterator[None]:
        """A copy that cannot be replaced holds up neither the other copies nor the next month."""
        try:
            yield
        except OSError as error:
            if error.errno not in _IN_USE:
                raise
            self.held.add(key)


@cache
def _columns(spec: TableSpec) -> set[str]:
    return set(spec.widen(pl.LazyFrame()).collect_schema())


def _widened(name: str, data: bytes) -> bytes:
    """With today's columns, so that one query reads all months. A file that has others too is left as it is."""
    with suppress(pl.exceptions.PolarsError):
        if set(pl.read_parquet_schema(data)) < _columns(TABLES[name]):
            return parquet_bytes(TABLES[name].widen(pl.scan_parquet(data)).collect())
    return data
