"""How every task is run."""

from typing import Any

from prefect.cache_policies import NO_CACHE

from pmmodel.pipeline.retries import RETRY_DELAYS, may_pass
from pmmodel.pipeline.stages import Records
from pmmodel.store.place import Out

Folder = Out | None
"""An output folder, or s3://BUCKET/PREFIX. None is `out`, beside the project file."""


def _is_worth_retrying(task: Any, task_run: Any, state: Any) -> bool:
    return may_pass(state.data)


# Tables have their own cache, keyed by content; Prefect's would hash whole frames.
OPTIONS: dict[str, Any] = {
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": len(RETRY_DELAYS),
    "retry_delay_seconds": RETRY_DELAYS,
    "retry_condition_fn": _is_worth_retrying,
}


def folder(records: Records, out: Folder) -> Out:
    return records.project.default_out if out is None else out
