"""How the last attempt ended, and which scheduled months have been started but not published."""

import json
from contextlib import suppress
from datetime import UTC, datetime

from pmmodel.common.months import Month, label, parse_month
from pmmodel.store.folder import Store
from pmmodel.store.place import content
from pmmodel.store.run import as_json

STATUS, _DUE = "status.json", ".due"


def write_status(store: Store, month: Month, *, run_id: str | None = None, cause: str | None = None) -> None:
    status = {
        "state": "ok" if cause is None else "failed",
        "plan_month": label(month),
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "cause": cause,
        "run_id": run_id,
    }
    store.place.write(STATUS, as_json(status))


def has_failed(store: Store) -> bool:
    with suppress(ValueError, KeyError, TypeError):
        return bool(json.loads(content(store.place, STATUS) or b"")["state"] == "failed")
    return False


def mark_due(store: Store, month: Month) -> None:
    """Before a scheduled attempt, since a killed one can leave no word."""
    store.place.write(f"{_DUE}/{label(month)}.due", b"")


def clear_due(store: Store, month: Month) -> None:
    store.place.delete([f"{_DUE}/{label(month)}.due"])


def due_months(store: Store) -> set[Month]:
    return {parse_month(key[len(_DUE) + 1 :][:7]) for key in store.place.list(_DUE) if key.endswith(".due")}
