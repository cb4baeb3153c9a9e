"""An output folder on S3. Nothing can be locked or renamed there, so writers rely on conditional writes."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import UTC, datetime, timedelta
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZipFile

from pmmodel.common.problems import InputError, Problem
from pmmodel.common.s3 import Link, explain_failure
from pmmodel.store.place import SCRATCH, Conflict, Entry

_LONGEST_UPLOAD = timedelta(days=1)
_SHOWN_IN_A_BROWSER = {".html": "text/html; charset=utf-8", ".json": "application/json"}


class Bucket:
    def __init__(self, address: str) -> None:
        self._link = Link(address)
        self._store, self._prefix = self._link.store, f"{self._link.key}/" if self._link.key else ""
        self._address = address.strip().rstrip("/")

    def address(self, key: str = "") -> str:
        return f"{self._address}/{key}".rstrip("/")

    def read(self, key: str) -> tuple[bytes, str] | None:
        with suppress(FileNotFoundError), self._errors():
            found = self._link.get(self._prefix + key)
            version = str(found.meta["e_tag"])
            return bytes(found.bytes()), version
        return None

    def list(self, folder: str) -> dict[str, Entry]:
        return {key: Entry(facts["size"], facts["e_tag"]) for key, facts in self._objects(folder).items()}

    def _objects(self, folder: str) -> dict[str, Any]:
        with self._errors():
            listed = self._store.list(self._prefix + folder).collect()
        return {facts["path"].removeprefix(self._prefix): facts for facts in listed}

    def write(self, key: str, data: bytes) -> None:
        self._put(key, data, "overwrite")

    def swap(self, key: str, data: bytes, version: str | None) -> None:
        self._put(key, data, {"e_tag": version} if version else "create")

    def _put(self, key: str, data: bytes, mode: Any) -> None:
        kind = _SHOWN_IN_A_BROWSER.get(PurePosixPath(key).suffix, "application/octet-stream")
        store = self._link.store_for(len(data))
        with self._errors():
            store.put(self._prefix + key, data, mode=mode, use_multipart=False, attributes={"Content-Type": kind})

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            with suppress(FileNotFoundError), self._errors():
                self._store.delete(self._prefix + key)

    def lock(self, on_wait: Callable[[], None]) -> AbstractContextManager[None]:
        return nullcontext()

    @contextmanager
    def adding(self, folder: str, files: dict[str, bytes], is_whole: Callable[[], bool]) -> Iterator[None]:
        """Two writers of one run may differ in their bytes. The first to upload all in one archive decides them."""
        claim = f"{SCRATCH}/{folder}.zip"
        try:
            self.swap(claim, _packed(files), None)
        except Conflict:
            if (earlier := self.read(claim)) is None:
                raise
            files = _unpacked(earlier[0])
        if not is_whole():  # a writer that has finished has also removed its archive
            for name, data in files.items():
                self.write(f"{folder}/{name}", data)
        yield
        self.delete([claim])

    def being_added(self) -> set[str]:
        claims, oldest = self._objects(SCRATCH), datetime.now(UTC) - _LONGEST_UPLOAD
        dead = {key for key, facts in claims.items() if facts["last_modified"] < oldest}
        self.delete(dead)
        return {key.removeprefix(f"{SCRATCH}/").removesuffix(".zip") for key in claims.keys() - dead}

    @contextmanager
    def _errors(self) -> Iterator[None]:
        from obstore import exceptions

        try:
            yield
        except (exceptions.AlreadyExistsError, exceptions.PreconditionError):
            raise Conflict from None
        except (exceptions.BaseError, OSError, ValueError) as error:
            cause = explain_failure(error)
            if "NoSuchBucket" in cause:
                raise InputError(Problem(self._address, "there is no such bucket", "create it first")) from None
            if isinstance(error, FileNotFoundError):
                raise FileNotFoundError(cause) from None
            if isinstance(error, ValueError | exceptions.InvalidPathError):
                raise InputError(Problem(self._address, cause, "correct the address")) from None
            if isinstance(error, exceptions.PermissionDeniedError | exceptions.UnauthenticatedError):
                remedy = "set AWS_* keys that may list, read, write and delete there"
                raise InputError(Problem(self._address, f"access is denied: {cause}", remedy)) from None
            raise ConnectionError(f"{self._address}: {cause}") from None


def _packed(files: dict[str, bytes]) -> bytes:
    with ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def _unpacked(data: bytes) -> dict[str, bytes]:
    with ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
