"""The output folder, on a disk or on S3.

A run is stored in full under `runs/`, then committed in the index (see `index`), then copied (see `copies`).
"""

import errno
import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

from pmmodel.common.display import some
from pmmodel.common.months import Month, label
from pmmodel.common.problems import InputError, Problem
from pmmodel.store.address import full_address, place_of
from pmmodel.store.cache import parquet_bytes
from pmmodel.store.copies import REPORTS, settle
from pmmodel.store.index import Index
from pmmodel.store.place import Conflict, Out
from pmmodel.store.run import MANIFEST, DamagedRun, Run, as_json, run_folder
from pmmodel.store.shrinkage import Manifest, refuse_shrunken

T = TypeVar("T")
U = TypeVar("U")
Tell = Callable[[str], None]

_HELD: ContextVar[tuple[str, ...]] = ContextVar("folders_locked", default=())
_STARTED_FROM: ContextVar[dict[str, str] | None] = ContextVar("months_at_start", default=None)


class Overtaken(Exception):
    """Another run has been published since this one read its records."""


class Store:
    def __init__(self, out: Out) -> None:
        self.place = place_of(out)
        self.out = self.place.address()

    @contextmanager
    def locked(self, tell: Tell) -> Iterator[None]:
        """On a disk, one writer at a time. The holder may take the lock again."""
        if (address := full_address(self.out)) in _HELD.get():
            yield
            return
        with self.place.lock(lambda: tell(f"Waiting for another run that is writing to {self.out}")):
            held = _HELD.set((*_HELD.get(), address))
            try:
                yield
            finally:
                _HELD.reset(held)

    def in_turn(self, read: Callable[[], T], publish: Callable[[T], U], tell: Tell) -> U:
        """Read, then publish under the lock. Both start again if another run comes between, as it may know more.

        Bad input must leave the folder untouched, which is why `read` comes before the lock.
        """
        waits: list[str] = []

        def tell_of_wait(text: str) -> None:
            waits.append(text)
            tell(text)

        while True:
            waits.clear()
            months, records = self.months(), read()
            with self.locked(tell_of_wait):
                if waits or self.months() != months:
                    months, records = self.months(), read()
                started = _STARTED_FROM.set(months)
                try:
                    return publish(records)
                except Overtaken:
                    tell(f"Another run has published to {self.out} meanwhile; starting again")
                finally:
                    _STARTED_FROM.reset(started)

    def months(self) -> dict[str, str]:
        """The id of the newest run of each plan month."""
        return Index(self.place).months

    def latest_id(self) -> str | None:
        return max(self.months().values(), default=None)

    def warnings(self, now: Month) -> list[str]:
        """Where `latest/` is not what its readers take it for."""
        index, found = Index(self.place), []
        if (newest := index.newest) is None:
            return []
        if newest > label(now + 1):  # next month may be planned ahead
            found.append(
                f"latest/ shows the future month {newest}, and runs for earlier months will not move it back. "
                f"`pmmodel runs withdraw {newest}` takes it away, and `pmmodel compare` tries a what-if"
            )
        if index.held_files:
            found.append(
                f"Still showing an older plan, being open in another program or read-only: {some(index.held_files)}. "
                f"The current files are in {self.place.address(run_folder(index.months[newest]))}. "
                "Close the old ones, and the next run replaces them"
            )
        return found

    def require_current_tables(self) -> None:
        """A person can be told that a workbook is old. A dashboard cannot, so that is a failure."""
        if held := [key for key in Index(self.place).held_files if key.rpartition("/")[2] not in REPORTS]:
            raise OSError(
                errno.EBUSY,
                f"the run is stored, but {some(held)} in {self.out} cannot be replaced. "
                "Close the program that has it open, or allow writing there, and run again",
            )

    def open(self, run_id: str) -> Run:
        return Run.open(self.place, run_id)

    def run_of(self, month: Month) -> Run | None:
        run_id = self.months().get(label(month))
        return self.complete_run(run_id) if run_id else None

    def complete_run(self, run_id: str) -> Run | None:
        with suppress(DamagedRun):
            run = self.open(run_id)
            for name in run.manifest["files"]:
                run.read(name)
            return run
        return None

    def previous_id(self, month: Month) -> str | None:
        return Index(self.place).previous_id(label(month))

    def previous(self, month: Month) -> Run | None:
        """The plan of the newest earlier month. Planning on without it would silently forget its orders."""
        if (run_id := self.previous_id(month)) is None:
            return None
        if run := self.complete_run(run_id):
            return run
        remedy = f"restore it, or plan that month again with --month {run_id[:7]}"
        folder = self.place.address(run_folder(run_id))
        raise InputError(Problem(str(folder), "the previous plan is missing or damaged", remedy))

    def refuse_shrunken(self, month: Month, manifest: Manifest) -> None:
        before, latest = self.last_run(month), self.last_run()
        refuse_shrunken(manifest, before.manifest if before else None, latest.manifest if latest else None)

    def last_run(self, up_to: Month | None = None) -> Run | None:
        """The newest published one that can be opened. Its tables are not checked."""
        for month, run_id in reversed(self.months().items()):
            if up_to is None or month <= label(up_to):
                with suppress(DamagedRun):
                    return self.open(run_id)
        return None

    def settled(self) -> Index:
        """The index, once all that a crash or an earlier release left undone is done. Needs the lock."""
        return index if (index := Index(self.place)).is_settled else settle(self.place)

    def publish(self, run: Run, reports: dict[str, bytes], accept_changes: bool = False) -> Run:
        """Store `run`, unless it is there already, and commit it. Needs the lock."""
        while True:
            with suppress(Conflict), ExitStack() as stack:
                self._check(run, Index(self.place), accept_changes)
                stored = self.complete_run(run.run_id) or stack.enter_context(self._adding(run, reports))
                index = self.settled()
                self._check(run, index, accept_changes=True)
                index.commit(label(run.month), run.run_id)
                break
        settle(self.place)
        return stored

    def _check(self, run: Run, index: Index, accept_changes: bool) -> None:
        month = label(run.month)
        if index.months.get(month) != run.run_id and _STARTED_FROM.get() not in (None, index.months):
            raise Overtaken
        if (previous := index.previous_id(month)) != run.manifest["previous_run_id"]:
            if _STARTED_FROM.get() is not None:
                raise Overtaken
            cause = (
                f"run {run.run_id} does not follow on from {previous or 'an empty folder'}, so orders would be wrong"
            )
            raise InputError(Problem(str(self.out), cause, "plan the month again from this folder's earlier plans"))
        if not accept_changes:
            self.refuse_shrunken(run.month, run.manifest)

    @contextmanager
    def _adding(self, run: Run, reports: dict[str, bytes]) -> Iterator[Run]:
        files = {f"{name}.parquet": parquet_bytes(table) for name, table in run.tables.items()} | reports
        manifest = run.manifest | {"files": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}}
        files[MANIFEST] = as_json(manifest)
        with self.place.adding(run_folder(run.run_id), files, lambda: self.complete_run(run.run_id) is not None):
            stored = self.open(run.run_id)
            is_ours = stored.manifest["files"] == manifest["files"]
            yield Run(stored.manifest, self.place, run.tables) if is_ours else stored
