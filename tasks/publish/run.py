"""One run: its identity, its manifest and its tables."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from pmmodel import __version__
from pmmodel.tasks.cache import digest
from pmmodel.tasks.ingest.fleet import Fleet
from pmmodel.tasks.months import Month, label, parse_month
from pmmodel.tasks.problems import InputError, Problem

FORMAT_VERSION = 1
MANIFEST = "manifest.json"


class DamagedRun(Exception):
    """A stored file is missing or is not what its manifest says."""


@dataclass(frozen=True)
class Run:
    """Tables are read from `folder` when first needed."""

    manifest: dict[str, Any]
    folder: Path
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)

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

    def read(self, name: str) -> bytes:
        path = self.folder / name
        if not path.is_file():
            raise DamagedRun(f"{path} is missing")
        data = path.read_bytes()
        if name != MANIFEST and hashlib.sha256(data).hexdigest() != self.manifest["files"][name]:
            raise DamagedRun(f"{path} has been changed or damaged")
        return data

    def table(self, name: str) -> pl.DataFrame:
        if name not in self.tables:
            self.tables[name] = pl.read_parquet(self.read(f"{name}.parquet"))
        return self.tables[name]


def require_known_format(stored: dict[str, Any], path: Path) -> None:
    if stored["format_version"] > FORMAT_VERSION:
        cause = f"written by a newer pmmodel (format {stored['format_version']})"
        raise InputError(Problem(str(path), cause, "upgrade pmmodel, or use another output folder"))


def plan_key(fleet: Fleet) -> str:
    """All in the project that decides the visits."""
    settings = fleet.project.settings.model_dump(mode="json", exclude={"solver", "report", "forecast_months"})
    return digest(__version__, fleet.month, settings, [reading.sha256 for reading in fleet.readings])


def run_id(fleet: Fleet, previous: Run | None) -> str:
    """The previous plan is an input too: orders carry over from it, and `changes` compares with it."""
    settings = fleet.project.settings
    facts = digest(
        plan_key(fleet), settings.solver, settings.report, settings.forecast_months, previous and previous.run_id
    )
    return f"{label(fleet.month)}-{facts[:12]}"


def as_json(value: object) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()
