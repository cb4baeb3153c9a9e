"""Parquet files keyed by what they were computed from."""

import hashlib
import io
import json
from collections import defaultdict
from functools import cached_property

import polars as pl

from pmmodel.store.address import place_of
from pmmodel.store.place import Out, content

CACHE = "cache"
ALGORITHM_VERSION = 4
"""Part of every cache key and run id. Raise it with any change to the numbers."""


def digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps([ALGORITHM_VERSION, *facts], default=repr).encode()).hexdigest()


class Cache:
    """A file's name holds its key and the hash of its bytes, so a damaged file is noticed before it is parsed."""

    def __init__(self, out: Out | None, *, read_only: bool = False) -> None:
        self.place, self.read_only = None if out is None else place_of(out), read_only

    @cached_property
    def _keys(self) -> dict[str, set[str]]:
        """By their stems."""
        keys = defaultdict(set)
        for key in self.place.list(CACHE) if self.place else ():
            keys[key.rpartition("-")[0]].add(key)
        return keys

    def find(self, kind: str, facts: object) -> pl.DataFrame | None:
        if self.place is not None:
            for key in list(self._keys[stem := _stem(kind, facts)]):
                if key == _name(stem, data := content(self.place, key) or b""):
                    return pl.read_parquet(data)
                if not self.read_only:
                    self.place.delete([key])
        return None

    def put(self, kind: str, facts: object, frame: pl.DataFrame) -> None:
        if self.place is not None and not self.read_only:
            stem, data = _stem(kind, facts), parquet_bytes(frame)
            self.place.write(key := _name(stem, data), data)
            self._keys[stem].add(key)


def _stem(kind: str, facts: object) -> str:
    return f"{CACHE}/{kind}-{digest(facts)[:24]}"


def _name(stem: str, data: bytes) -> str:
    return f"{stem}-{hashlib.sha256(data).hexdigest()[:16]}.parquet"


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue()
