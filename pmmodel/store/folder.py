"""The output folder.

A run is written in full under a scratch name and renamed into `runs/`. Replacing `latest.json` commits it
(`history.json`, for a month older than the latest). `latest/` and `history/` are copies that follow from those
two files, so whatever a crash leaves undone, `repair` can redo.
"""

import hashlib
import json
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pmmodel.common.months import Month, label
from pmmodel.common.problems import InputError, Problem
from pmmodel.store import atomic
from pmmodel.store.cache import parquet_bytes
from pmmodel.store.run import FORMAT_VERSION, MANIFEST, DamagedRun, Run, as_json, require_known_format

REPORTS = ("report.html", "schedule.xlsx")

_HELD: ContextVar[tuple[Path, ...]] = ContextVar("folders_locked", default=())


class Store:
    def __init__(self, out: Path) -> None:
        self.out = out
        self._unsettled = out / ".unsettled"  # names a month whose copies may lag behind the commit

    @contextmanager
    def locked(self, tell: Callable[[str], None]) -> Iterator[None]:
        """One writer at a time. The holder may take the lock again, and it dies with its process."""
        if self.out.resolve() in _HELD.get():
            yield
            return
        try:
            self.out.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            cause = f"cannot be the output folder: {error.strerror}"
            raise InputError(Problem(str(self.out), cause, "give another with --out")) from None
        lock = FileLock(self.out / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            tell(f"Waiting for another run that is writing to {self.out}")
            lock.acquire()
        held = _HELD.set((*_HELD.get(), self.out.resolve()))
        try:
            yield
        finally:
            _HELD.reset(held)
            lock.release()

    def folder(self, run_id: str) -> Path:
        return self.out / "runs" / run_id

    def latest_id(self) -> str | None:
        return str(pointer["run_id"]) if (pointer := self._read("latest.json")) else None

    def months(self) -> dict[str, str]:
        """The id of the newest run of each plan month."""
        months: dict[str, str] = index["months"] if (index := self._read("history.json")) else self._found_months()
        latest = self._read("latest.json")
        return dict(sorted((months | ({latest["plan_month"]: latest["run_id"]} if latest else {})).items()))

    def _found_months(self) -> dict[str, str]:
        """Without history.json, the last run written for each month that has been published."""
        runs = []
        for folder in (self.out / "runs").glob("*"):
            with suppress(DamagedRun):
                runs.append(Run.open(folder))
        runs.sort(key=lambda run: run.manifest["created"])
        published = {path.stem for path in (self.out / "history").glob("*/*.parquet")}
        return {label(run.month): run.run_id for run in runs if label(run.month) in published}

    def future_warning(self, now: Month) -> list[str]:
        """Next month may be planned ahead, but a far one would hide each real run from dashboards."""
        if (newest := max(self.months(), default="")) <= label(now + 1):
            return []
        return [
            f"latest/ shows the future month {newest}, and runs for earlier months will not move it back. "
            "Use another --out for what-ifs; the manual's page on operation says how to withdraw a month"
        ]

    def run_of(self, month: Month) -> Run | None:
        run_id = self.months().get(label(month))
        return self.complete_run(run_id) if run_id else None

    def complete_run(self, run_id: str) -> Run | None:
        with suppress(DamagedRun):
            run = Run.open(self.folder(run_id))
            for name in run.manifest["files"]:
                run.read(name)
            return run
        return None

    def previous(self, month: Month) -> Run | None:
        """The plan of the newest earlier month. Planning on without it would silently forget its orders."""
        if (run_id := self._previous_id(month)) is None:
            return None
        if run := self.complete_run(run_id):
            return run
        remedy = f"restore it, or plan that month again with --month {run_id[:7]}"
        raise InputError(Problem(str(self.folder(run_id)), "the previous plan is missing or damaged", remedy))

    def _previous_id(self, month: Month) -> str | None:
        return max((run_id for planned, run_id in self.months().items() if planned < label(month)), default=None)

    def publish(self, run: Run, reports: dict[str, bytes]) -> Run:
        """Store `run`, unless it is there already, and commit it. Needs the lock."""
        if (previous := self._previous_id(run.month)) != run.manifest["previous_run_id"]:
            cause = (
                f"run {run.run_id} does not follow on from {previous or 'an empty folder'}, so orders would be wrong"
            )
            raise InputError(Problem(str(self.out), cause, "plan the month again from this folder's earlier plans"))
        self.repair()
        is_stored = run.folder == self.folder(run.run_id)
        stored = run if is_stored else self.complete_run(run.run_id) or self._add(run, reports)
        self._commit(stored)
        return stored

    def _add(self, run: Run, reports: dict[str, bytes]) -> Run:
        files = {f"{name}.parquet": parquet_bytes(table) for name, table in run.tables.items()} | reports
        hashes = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        folder = self.folder(run.run_id)
        run = Run(run.manifest | {"files": hashes}, folder, run.tables)
        draft = atomic.scratch_path(self.out)
        try:
            draft.mkdir()
            for name, data in (files | {MANIFEST: as_json(run.manifest)}).items():
                atomic.write_new(draft / name, data)
            atomic.sync_folder(draft)
            if folder.exists():  # damaged, or it would have been used
                atomic.move_into_place(folder, atomic.scratch_path(self.out))
            atomic.move_into_place(draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return run

    def _commit(self, run: Run) -> None:
        months, month = self.months(), label(run.month)
        self._put(self._unsettled, month.encode())
        if month >= max(months, default=month):
            self._write_history(months)  # so that the month which `latest.json` names now is not forgotten
            pointer = {"format_version": FORMAT_VERSION, "run_id": run.run_id, "plan_month": month}
            self._put(self.out / "latest.json", as_json(pointer | {"path": f"runs/{run.run_id}"}))
        else:
            self._write_history(months | {month: run.run_id})
        self.repair()

    def repair(self) -> None:
        """Bring the copies in line with the commit."""
        shutil.rmtree(self.out / ".scratch", ignore_errors=True)
        months, latest = self.months(), self.latest_id()
        unsettled = self._unsettled.read_text() if self._unsettled.exists() else None
        for month, run_id in reversed(months.items()):
            with suppress(DamagedRun):  # an old run may have been pruned; its copies then stay as they are
                self._copy(Run.open(self.folder(run_id)), month, run_id == latest, month == unsettled)
        self._write_history(months)
        self._unsettled.unlink(missing_ok=True)

    def _copy(self, run: Run, month: str, is_latest: bool, unsettled: bool) -> None:
        for name in [*run.manifest["files"], MANIFEST]:
            targets = [self.out / "latest" / name] if is_latest else []
            if name.endswith(".parquet"):
                kept = self.out / "history" / name.removesuffix(".parquet") / f"{month}.parquet"
                targets += [kept] if is_latest or unsettled or not kept.exists() else []
            data = run.read(name) if targets else b""
            for target in targets:
                self._put(target, data)
        for name in REPORTS:
            if is_latest and name not in run.manifest["files"]:
                (self.out / "latest" / name).unlink(missing_ok=True)

    def _write_history(self, months: dict[str, str]) -> None:
        if months:
            self._put(
                self.out / "history.json",
                as_json({"format_version": FORMAT_VERSION, "months": dict(sorted(months.items()))}),
            )

    def _put(self, target: Path, data: bytes) -> None:
        if not (target.is_file() and target.stat().st_size == len(data) and target.read_bytes() == data):
            atomic.replace_file(self.out, target, data)

    def _read(self, name: str) -> dict[str, Any] | None:
        path = self.out / name
        try:
            stored: dict[str, Any] = json.loads(path.read_bytes())
            require_known_format(stored, path)
            ids = [stored["run_id"]] if name == "latest.json" else stored["months"].values()
            if not all(re.fullmatch(r"\d{4}-\d\d-\w+", run_id) for run_id in ids):
                raise ValueError(name)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, KeyError, TypeError):
            raise InputError(
                Problem(str(path), "the file is damaged", "restore or delete it; the runs are safe")
            ) from None
        return stored
