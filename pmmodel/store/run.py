"""One run: its identity, its manifest and its tables."""

import hashlib
import json
from pathlib import Path
from typing import Any

import polars as pl

from pmmodel.common.months import Month, parse_month
from pmmodel.common.problems import InputError, Problem
from pmmodel.store.schema import TABLES

FORMAT_VERSION = 1
MANIFEST = "manifest.json"


class DamagedRun(Exception):
    """A stored file is missing or is not what its manifest says."""


class Run:
    """The plan of one month: its `tables`, `warnings`, `manifest` and `run_id`. `folder` is None until published."""

    def __init__(
        self, manifest: dict[str, Any], folder: Path | None, tables: dict[str, pl.DataFrame] | None = None
    ) -> None:
        self.manifest, self.folder, self._loaded = manifest, folder, tables or {}

    def __repr__(self) -> str:
        return f"<Run {self.run_id}>"

    @classmethod
    def open(cls, folder: Path) -> "Run":
        try:
            manifest = json.loads((folder / MANIFEST).read_bytes())
        except (FileNotFoundError, ValueError) as error:
            raise DamagedRun(f"{folder / MANIFEST} is missing or damaged") from error
        require_known_format(manifest, folder / MANIFEST)
        return cls(manifest, folder)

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
        assert self.folder is not None
        path = self.folder / name
        if not path.is_file():
            raise DamagedRun(f"{path} is missing")
        data = path.read_bytes()
        if name != MANIFEST and hashlib.sha256(data).hexdigest() != self.manifest["files"][name]:
            raise DamagedRun(f"{path} has been changed or damaged")
        return data

    def table(self, name: str) -> pl.DataFrame:
        """Read when first needed. What was added since the run's release is there too, and empty."""
        if name not in self._loaded:
            file = f"{name}.parquet"
            stored = pl.read_parquet(self.read(file)) if file in self.manifest["files"] else pl.DataFrame()
            self._loaded[name] = TABLES[name].widen(stored)
        return self._loaded[name]


def require_known_format(stored: dict[str, Any], path: Path) -> None:
    if stored["format_version"] > FORMAT_VERSION:
        cause = f"written by a newer pmmodel (format {stored['format_version']})"
        raise InputError(Problem(str(path), cause, "upgrade pmmodel, or use another output folder"))


def as_json(value: object) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()
