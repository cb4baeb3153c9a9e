"""Parquet files keyed by what they were computed from."""

import hashlib
import io
import json
from collections.abc import Callable
from pathlib import Path

import polars as pl

from pmmodel.store.atomic import replace_file

ALGORITHM_VERSION = 1
"""Part of every cache key and run id. Raise it with any change to the numbers."""


def digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps([ALGORITHM_VERSION, *facts], default=repr).encode()).hexdigest()


class Cache:
    """A file's name holds its key and the hash of its bytes, so a damaged file is noticed before it is parsed."""

    def __init__(self, out: Path | None, *, read_only: bool = False) -> None:
        self.out, self.read_only = out, read_only

    def get(self, kind: str, facts: object, compute: Callable[[], pl.DataFrame]) -> pl.DataFrame:
        if self.out is None:
            return compute()
        folder, stem = self.out / "cache", f"{kind}-{digest(facts)[:24]}"
        for path in folder.glob(f"{stem}-*.parquet"):
            if path.name == _name(stem, data := path.read_bytes()):
                return pl.read_parquet(data)
            if not self.read_only:
                path.unlink()
        frame = compute()
        if not self.read_only:
            data = parquet_bytes(frame)
            replace_file(self.out, folder / _name(stem, data), data)
        return frame


def _name(stem: str, data: bytes) -> str:
    return f"{stem}-{hashlib.sha256(data).hexdigest()[:16]}.parquet"


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue()
