"""What a schedule has left undone: months that are due but not published, and runs that died unseen."""

from datetime import UTC, datetime, time, timedelta
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.states import Crashed, Failed
from prefect.utilities.asyncutils import run_coro_as_sync

from pmmodel.common.months import Month, first_day, label, month_at, parse_month
from pmmodel.store.folder import Store
from pmmodel.store.status import due_months


def missing_months(store: Store, cron: str | None, timezone: str, moment: datetime) -> list[Month]:
    """Those since the newest published month in which `cron` has come by `moment`, or a scheduled run has failed.

    A month that is older than a published one is given up, so it cannot hold up the rest for ever.
    """
    now, failed = month_at(moment, timezone), due_months(store)
    published = [month for month in map(parse_month, store.months()) if month <= now]
    newest = max(published, default=min(failed, default=now))
    later = range(newest + 1, now + 1)
    passed = {month for month in later if cron and _has_come(cron, timezone, month, moment)}
    return sorted(passed | {month for month in failed if newest <= month <= now})


def is_stale(store: Store, month: Month, moment: datetime, now: Month) -> bool:
    """Whether a run that was scheduled for `moment` comes too late to plan `month`.

    It would replace a plan that people have acted on with one from later records, or fill a month that was given up.
    """
    if month < now:
        return any(label(month) <= published <= label(now) for published in store.months())
    run = store.last_run(month)
    return run is not None and run.month == month and datetime.fromisoformat(run.manifest["created"]) > moment


def _has_come(cron: str, timezone: str, month: Month, moment: datetime) -> bool:
    from prefect.server.schemas.schedules import CronSchedule  # the scheduler's own reading of it

    start = datetime.combine(first_day(month), time(), ZoneInfo(timezone))
    dates: Any = run_coro_as_sync(CronSchedule(cron=cron, timezone=timezone).get_dates(n=1, start=start))
    return any(first <= moment and month_at(first, timezone) == month for first in dates)


def mark_failed(run_id: UUID | str, cause: str) -> None:
    """For a run whose process is about to end without Prefect's knowledge."""
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(run_id, Failed(message=cause), force=True)


def clear_dead_runs(deployment_id: UUID | str, longest: timedelta) -> None:
    """Mark as crashed the deployment's runs that have been under way for longer than that."""
    under_way = FlowRunFilter.model_validate({"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}})
    ours = DeploymentFilter.model_validate({"id": {"any_": [deployment_id]}})
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(deployment_filter=ours, flow_run_filter=under_way):
            if run.state and datetime.now(UTC) - run.state.timestamp >= longest:
                client.set_flow_run_state(run.id, Crashed(message="Its process has gone."), force=True)
