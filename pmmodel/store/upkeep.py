"""List, withdraw and prune the runs of an output folder."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from pmmodel.common.months import Month, label, month_of
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.store.cache import CACHE
from pmmodel.store.copies import settle
from pmmodel.store.folder import Store, Tell
from pmmodel.store.place import Conflict, Entry
from pmmodel.store.run import MANIFEST, DamagedRun, run_folder
from pmmodel.store.status import clear_due


@dataclass(frozen=True)
class Listed:
    plan_month: str
    run_id: str
    state: str  # latest, published, replaced, withdrawn; pruned if only its history is left; damaged
    created: str | None
    pmmodel_version: str | None
    bytes: int


@dataclass(frozen=True)
class Pruned:
    run_ids: list[str]
    cache_files: int
    bytes: int


def published_months(store: Store, wanted: str | None = None) -> dict[str, str]:
    """Refuses a folder with no plan, or none for `wanted`."""
    if not (months := store.months()):
        remedy = "give the output folder of `pmmodel plan`"
        raise InputError(Problem(str(store.out), "nothing is published here", remedy))
    if wanted is not None and wanted not in months:
        raise InputError(
            Problem(str(store.out), f"no plan for {wanted} is published here", nearest("", reversed(months)))
        )
    return months


def list_runs(store: Store) -> list[Listed]:
    months, stored, listed = store.months(), _stored_runs(store), []
    for run_id in stored.keys() | months.values():
        month, files, manifest = run_id[:7], stored.get(run_id, {}), None
        with suppress(DamagedRun):
            manifest = store.open(run_id).manifest
        if manifest is None or any(f"{run_folder(run_id)}/{name}" not in files for name in manifest["files"]):
            state = "damaged" if files else "pruned"
        elif months.get(month) == run_id:
            state = "latest" if month == max(months) else "published"
        else:
            state = "replaced" if month in months else "withdrawn"
        created, version = (manifest["created"], manifest["pmmodel_version"]) if manifest else (None, None)
        listed.append(Listed(month, run_id, state, created, version, sum(file.size for file in files.values())))
    return sorted(listed, key=lambda run: (run.plan_month, run.created or ""))


def withdraw(store: Store, month: Month, tell: Tell) -> str:
    """Take a month out of `latest` and `history`, and return its run's id. The run stays until it is pruned."""
    published_months(store, label(month))
    with store.locked(tell):
        while True:
            index = store.settled()
            run_id = published_months(store, label(month))[label(month)]
            if run_id == store.latest_id():
                store.previous(month)  # refuses if there is no whole run to go back to
            with suppress(Conflict):
                index.withdraw(label(month))
                break
        settle(store.place)
    clear_due(store, month)
    store.require_current_tables()
    return run_id


def prune(store: Store, keep_months: int | None, dry_run: bool, tell: Tell) -> Pruned:
    """Delete the cache, the runs that no month names, and those before the last `keep_months` published months."""
    if not _stored_runs(store):
        published_months(store)  # a mistyped folder must not lose a `cache` of its own
    with store.locked(tell):
        # In this order, a run that is being published is seen as being added or as committed.
        stored, busy = _stored_runs(store), store.place.being_added()
        months = store.months() if dry_run else settle(store.place).months
        # Months planned ahead do not count: this month may be planned again, and then needs the one before.
        past = [month for month in months if month < label(month_of(datetime.now(UTC)))]
        oldest = min(past[-keep_months:], default="") if keep_months else ""
        kept = {run_id for month, run_id in months.items() if month >= oldest}
        run_ids = sorted(run_id for run_id in stored.keys() - kept if run_folder(run_id) not in busy)
        cache = {key: file for key, file in store.place.list(CACHE).items() if key.endswith(".parquet")}
        files = {key: file for run_id in run_ids for key, file in stored[run_id].items()} | cache
        if not dry_run:
            store.place.delete(sorted(files, key=lambda key: not key.endswith(MANIFEST)))
    return Pruned(run_ids, len(cache), sum(file.size for file in files.values()))


def _stored_runs(store: Store) -> dict[str, dict[str, Entry]]:
    runs: dict[str, dict[str, Entry]] = defaultdict(dict)
    for key, file in store.place.list("runs").items():
        if found := re.match(r"runs/(\d{4}-\d\d-[0-9a-f]+)/", key):
            runs[found[1]][key] = file
    return dict(runs)
