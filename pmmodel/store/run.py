"""One run: its identity, its manifest and its tables."""

import hashlib
import json
from typing import Any

import polars as pl

from pmmodel.common.months import Month, parse_month
from pmmodel.common.problems import InputError, Problem
from pmmodel.store.place import Out, Place, content
from pmmodel.store.schema import TABLES

FORMAT_VERSION = 3
MANIFEST = "manifest.json"


class DamagedRun(Exception):
    """A stored file is missing or is not what its manifest says."""


class Run:
    """The plan of one month: its `tables`, `warnings`, `manifest` and `run_id`. `folder` is None until published."""

    def __init__(
        self, manifest: dict[str, Any], place: Place | None, tables: dict[str, pl.DataFrame] | None = None
    ) -> None:
        self.manifest, self.place, self._loaded = manifest, place, tables or {}

    def __repr__(self) -> str:
        return f"<Run {self.run_id}>"

    @classmethod
    def open(cls, place: Place, run_id: str) -> "Run":
        key = f"{run_folder(run_id)}/{MANIFEST}"
        try:
            manifest = json.loads(content(place, key) or b"")
            require_known_format(manifest, place.address(key))
        except (ValueError, KeyError, TypeError) as error:
            raise DamagedRun(f"{place.address(key)} is missing or damaged") from error
        return cls(manifest, place)

    @property
    def folder(self) -> Out | None:
        return self.place.address(run_folder(self.run_id)) if self.place else None

    @property
    def run_id(self) -> str:
        return str(self.manifest["run_id"])

    @property
    def month(self) -> Month:
        return parse_month(self.manifest["plan_month"])

    @property
    def warnings(self) -> list[str]:
        """What to check before acting on the plan."""
        return list(self.manifest["warnings"])

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Every table, by name."""
        return {name: self.table(name) for name in TABLES}

    def read(self, name: str) -> bytes:
        assert self.place is not None
        key = f"{run_folder(self.run_id)}/{name}"
        if (data := content(self.place, key)) is None:
            raise DamagedRun(f"{self.place.address(key)} is missing")
        if name != MANIFEST and hashlib.sha256(data).hexdigest() != self.manifest["files"][name]:
            raise DamagedRun(f"{self.place.address(key)} has been changed or damaged")
        return data

    def table(self, name: str) -> pl.DataFrame:
        """Read when first needed. What was added since the run's release is there too, and empty."""
        if name not in self._loaded:
            self._loaded[name] = self.scan(name).collect()
        return self._loaded[name]

    def scan(self, name: str) -> pl.LazyFrame:
        """`table`, for a query that needs only a part of it and keeps none."""
        if name in self._loaded:
            return self._loaded[name].lazy()
        file, nothing = f"{name}.parquet", pl.LazyFrame(schema={"run_id": pl.String})
        return TABLES[name].widen(pl.scan_parquet(self.read(file)) if file in self.manifest["files"] else nothing)


def run_folder(run_id: str) -> str:
    return f"runs/{run_id}"


def require_known_format(stored: dict[str, Any], path: Out) -> None:
    if stored["format_version"] > FORMAT_VERSION:
        cause = f"written by a newer pmmodel (format {stored['format_version']})"
        raise InputError(Problem(str(path), cause, "upgrade pmmodel, or use another output folder"))


def as_json(value: object) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()
