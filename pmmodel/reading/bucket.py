"""Files in an S3 bucket, by their whole addresses."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pmmodel.common.decoding import require_readable_size
from pmmodel.common.problems import InputError, Problem
from pmmodel.common.s3 import Link, explain_failure


class Bucket:
    def __init__(self, address: str) -> None:
        self._link = Link(address)

    def has(self, address: str) -> bool:
        if not _key(address) or address.endswith("/") or re.search(r"[*?{]", address):
            return False
        with _explained(address):
            try:
                self._link.store.head(_key(address))
            except FileNotFoundError:
                return False
        return True

    def names_below(self, folder: str) -> list[str]:
        with _explained(folder):
            listed = self._link.store.list(_key(folder) or None).collect()
        sizes = {own["path"].removeprefix(_key(folder)).lstrip("/"): own["size"] for own in listed}
        folders = {name[:cut] for name in sizes for cut, sign in enumerate(name) if sign == "/"}
        # Consoles mark a folder with an empty object.
        return [name for name, size in sizes.items() if size or (name and name not in folders)]

    def read(self, address: str) -> bytes:
        with _explained(address):
            found = self._link.get(_key(address))
            require_readable_size(found.meta["size"], address)
            return bytes(found.bytes())


def _key(address: str) -> str:
    return "/".join(address.strip().split("/")[3:]).strip("/")


@contextmanager
def _explained(address: str) -> Iterator[None]:
    """An error that may pass becomes an OSError, so that it is retried."""
    from obstore.exceptions import BaseError, InvalidPathError

    try:
        yield
    except (BaseError, FileNotFoundError, ValueError) as error:
        said = explain_failure(error)
        if isinstance(error, FileNotFoundError | ValueError | InvalidPathError) or re.search(r"\b40[0134] [A-Z]", said):
            remedy = "check the address, the AWS_* variables and the right to list and read"
            raise InputError(Problem(address, f"S3 says: {said}", remedy)) from None
        raise ConnectionError(f"{address}: {said}") from None
