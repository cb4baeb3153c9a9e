"""Which run each month has, as `latest.json` and `history.json` say. Swapping one of the two is a commit.

`latest.json` commits the newest month, and `history.json` an older month or a withdrawal. That file also says which
copies may lag behind: those of its `unsettled` months, and all of them if `columns` is another release's. Under
`held` are the copies that could not be replaced, as when a workbook is open in Excel, and the months to copy again.
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pmmodel.common.problems import InputError, Problem
from pmmodel.store.cache import digest
from pmmodel.store.place import Place
from pmmodel.store.run import FORMAT_VERSION, DamagedRun, Run, as_json, require_known_format, run_folder
from pmmodel.store.schema import TABLES

LATEST, HISTORY = "latest.json", "history.json"
_COLUMNS = digest({name: [field.name for field in spec.fields] for name, spec in TABLES.items()})[:12]


@dataclass(frozen=True)
class _File:
    key: str
    facts: dict[str, Any]  # empty if there is no file
    version: str | None


class Index:
    """As it stood when read. A write raises `Conflict` if its file has changed since."""

    def __init__(self, place: Place) -> None:
        self._place, self._history = place, _read(place, HISTORY)
        while True:  # until both files are of one moment
            self._latest, history = _read(place, LATEST), _read(place, HISTORY)
            if history == self._history:
                break
            self._history = history
        months: dict[str, str] = dict(history.facts["months"]) if history.facts else _found_months(place)
        self.unsettled: set[str] = set(history.facts.get("unsettled", ()))
        self._held: dict[str, list[str]] = history.facts.get("held", {})
        self.held_files, self.held_months = self._held.get("files", []), set(self._held.get("months", ()))
        if (pointer := self._latest.facts) and pointer["plan_month"] not in self.unsettled - months.keys():
            months[pointer["plan_month"]] = pointer["run_id"]
        self.months = dict(sorted(months.items()))

    @property
    def newest(self) -> str | None:
        return max(self.months, default=None)

    @property
    def has_current_columns(self) -> bool:
        return self._history.facts.get("columns") == _COLUMNS and not self._held

    @property
    def is_settled(self) -> bool:
        """Whether all that follows from the last commit has been done, or found to be held up."""
        return self._history.facts == _history(self.months, self._held) and self._latest.facts == _pointer(self.months)

    def previous_id(self, month: str) -> str | None:
        return max((run_id for planned, run_id in self.months.items() if planned < month), default=None)

    def commit(self, month: str, run_id: str) -> None:
        """Needs a settled index, or the month that only `latest.json` names would be forgotten."""
        if month >= (self.newest or month):
            self._swap(self._latest, _pointer({month: run_id}))
        else:
            self._swap(self._history, _history(self.months | {month: run_id}, self._held) | {"unsettled": [month]})

    def withdraw(self, month: str) -> None:
        """Needs a settled index."""
        others = {planned: run_id for planned, run_id in self.months.items() if planned != month}
        self._swap(self._history, _history(others, self._held) | {"unsettled": [month]})

    def point_at_newest(self) -> None:
        if self.months:
            self._swap(self._latest, _pointer(self.months))
        elif self._latest.facts:
            self._place.delete([LATEST])

    def mark_settled(self, held_files: set[str], doubtful: set[str]) -> None:
        held = {"files": sorted(held_files), "months": sorted(doubtful)} if held_files else {}
        if self.months or self._history.facts:
            self._swap(self._history, _history(self.months, held))

    def _swap(self, file: _File, facts: dict[str, Any]) -> None:
        if facts != file.facts:
            self._place.swap(file.key, as_json(facts), file.version)


def _pointer(months: dict[str, str]) -> dict[str, Any]:
    if not months:
        return {}
    run_id = months[month := max(months)]
    return {"format_version": FORMAT_VERSION, "run_id": run_id, "plan_month": month, "path": run_folder(run_id)}


def _history(months: dict[str, str], held: dict[str, list[str]]) -> dict[str, Any]:
    facts = {"format_version": FORMAT_VERSION, "months": dict(sorted(months.items())), "columns": _COLUMNS}
    return facts | ({"held": held} if held else {})


def _read(place: Place, key: str) -> _File:
    if (found := place.read(key)) is None:
        return _File(key, {}, None)
    try:
        facts = json.loads(found[0])
        require_known_format(facts, place.address(key))
        months = {facts["plan_month"]: facts["run_id"]} if key == LATEST else facts["months"]
        if not all(re.fullmatch(r"\d{4}-\d\d-\w+", run_id) for run_id in months.values()):
            raise ValueError(key)
    except (ValueError, KeyError, TypeError, AttributeError):
        remedy = "restore or delete it; the runs are safe"
        raise InputError(Problem(str(place.address(key)), "the file is damaged", remedy)) from None
    return _File(key, facts, found[1])


def _found_months(place: Place) -> dict[str, str]:
    """Without history.json, the last run written for each month that has been published."""
    published = {key.rpartition("/")[2].removesuffix(".parquet") for key in place.list("history")}
    runs = []
    for run_id in {key.split("/")[1] for key in place.list("runs")} if published else ():
        with suppress(DamagedRun):
            runs += [Run.open(place, run_id)] if run_id[:7] in published else []
    return {run.run_id[:7]: run.run_id for run in sorted(runs, key=lambda run: run.manifest["created"])}
