"""An output folder on a disk. Files are written under a scratch name and renamed, by one writer at a time."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pmmodel.common.problems import InputError, Problem
from pmmodel.store.place import SCRATCH, Entry

_ANY_VERSION = "locked"  # under the lock, no file can change unseen
LONGEST_WAIT_SECONDS = 3600.0


class Disk:
    def __init__(self, root: Path) -> None:
        self.root = root

    def address(self, key: str = "") -> Path:
        return self.root / key

    def read(self, key: str) -> tuple[bytes, str] | None:
        try:
            return (self.root / key).read_bytes(), _ANY_VERSION
        except (FileNotFoundError, NotADirectoryError):
            return None

    def list(self, folder: str) -> dict[str, Entry]:
        entries = {}
        for parent, _, names in os.walk(self.root / folder):
            prefix = Path(parent).relative_to(self.root).as_posix()
            for name in names:
                with suppress(FileNotFoundError):
                    entries[f"{prefix}/{name}"] = Entry(Path(parent, name).stat().st_size, _ANY_VERSION)
        return entries

    def write(self, key: str, data: bytes) -> None:
        try:
            self._write(key, data)
        except FileNotFoundError:  # a writer that took the lock has just swept the draft away
            self._write(key, data)

    def _write(self, key: str, data: bytes) -> None:
        draft = self._scratch_path()
        try:
            write_new(draft, data)
            move_into_place(draft, self.root / key)
        finally:
            draft.unlink(missing_ok=True)

    def swap(self, key: str, data: bytes, version: str | None) -> None:
        self.write(key, data)

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            (self.root / key).unlink(missing_ok=True)
            if key.count("/") > 1:
                with suppress(OSError):  # unless it is empty
                    (self.root / key).parent.rmdir()

    @contextmanager
    def lock(self, on_wait: Callable[[], None]) -> Iterator[None]:
        try:
            self.root.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            cause = f"cannot be the output folder: {error.strerror}"
            raise InputError(Problem(str(self.root), cause, "give another with --out")) from None
        lock = FileLock(self.root / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            try:
                lock.acquire(timeout=LONGEST_WAIT_SECONDS)
            except Timeout:
                waited = f"{LONGEST_WAIT_SECONDS / 60:g} minutes"
                raise TimeoutError(f"another run has been writing to {self.root} for {waited}; end it") from None
        try:
            shutil.rmtree(self.root / SCRATCH, ignore_errors=True)
            yield
        finally:
            lock.release()

    @contextmanager
    def adding(self, folder: str, files: dict[str, bytes], is_whole: Callable[[], bool]) -> Iterator[None]:
        draft, damaged, target = self._scratch_path(), self._scratch_path(), self.root / folder
        try:
            draft.mkdir()
            for name, data in files.items():
                write_new(draft / name, data)
            _sync_folder(draft)
            if target.exists():
                move_into_place(target, damaged)
            move_into_place(draft, target)
        finally:
            for leftover in (draft, damaged):
                shutil.rmtree(leftover, ignore_errors=True)
        yield

    def being_added(self) -> set[str]:
        return set()

    def _scratch_path(self) -> Path:
        (self.root / SCRATCH).mkdir(parents=True, exist_ok=True)
        return self.root / SCRATCH / uuid.uuid4().hex


def write_new(path: Path, data: bytes) -> None:
    with path.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def move_into_place(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
    _sync_folder(target.parent)


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
