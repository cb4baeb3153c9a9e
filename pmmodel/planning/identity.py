"""What makes two runs the same run."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any

from pmmodel.common.months import label
from pmmodel.common.version import VERSION
from pmmodel.planning.lost_findings import LostFindings
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import FleetSettings, Settings
from pmmodel.store.cache import digest
from pmmodel.store.run import Run

NOT_OF_THE_PLAN = {"solver", "report", "forecast_months", "notify", "deadline_minutes"}


def plan_key(settings: Settings, fleet: Fleet) -> str:
    """All in the project that decides the visits."""
    deciding = settings.model_dump(mode="json", exclude=NOT_OF_THE_PLAN)
    return digest(VERSION, fleet.month, deciding, [reading.sha256 for reading in fleet.readings])


def run_id(settings: Settings, fleet: Fleet, previous: Run | None, same_month: Run | None = None) -> str:
    """The previous plan is an input too: orders carry over from it, and `changes` compares with it.

    So is the solver's version, since each may stop at another of the plans that are within the gap.
    """
    facts: tuple[object, ...] = (
        settings.solver,
        settings.report,
        settings.forecast_months,
        previous and previous.run_id,
    )
    facts += (forgets_orders(settings.fleet, same_month), library_versions()["highspy"])
    facts += tuple(LostFindings.of(fleet, previous, same_month).vanished.rows())  # a stored run would not name them
    return f"{label(fleet.month)}-{digest(plan_key(settings, fleet), *facts)[:12]}"


def forgets_orders(settings: FleetSettings, same_month: Run | None) -> bool:
    """Whether this run, or an earlier one of its month, takes nothing as ordered on the word of earlier plans."""
    if same_month is None or not settings.assume_orders_placed:
        return not settings.assume_orders_placed
    manifest = same_month.manifest
    return bool(manifest.get("orders_forgotten", not manifest["settings"]["fleet"]["assume_orders_placed"]))


@cache
def library_versions() -> dict[str, str]:
    """Of those that compute the plan."""
    names = ("highspy", "numba", "numpy", "polars", "pyomo", "scipy")
    return {"python": platform.python_version()} | {name: version(name) for name in names}


def settings_of(run: Run) -> Settings:
    """A setting that the run's release did not have takes its default, which is how that release behaved."""
    return Settings.model_validate(_stated(run.manifest["settings"]), strict=False, extra="ignore")


def _stated(value: Any) -> Any:
    """Without the empty defaults, some of which a project file may not state."""
    if isinstance(value, dict):
        return {key: _stated(inner) for key, inner in value.items() if inner not in (None, [])}
    return [_stated(inner) for inner in value] if isinstance(value, list) else value
