"""What makes two runs the same run."""

from typing import Any

from pmmodel.common.months import label
from pmmodel.common.version import VERSION
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings
from pmmodel.store.cache import digest
from pmmodel.store.run import Run


def plan_key(settings: Settings, fleet: Fleet) -> str:
    """All in the project that decides the visits."""
    deciding = settings.model_dump(mode="json", exclude={"solver", "report", "forecast_months"})
    return digest(VERSION, fleet.month, deciding, [reading.sha256 for reading in fleet.readings])


def run_id(settings: Settings, fleet: Fleet, previous: Run | None) -> str:
    """The previous plan is an input too: orders carry over from it, and `changes` compares with it."""
    facts = (settings.solver, settings.report, settings.forecast_months, previous and previous.run_id)
    return f"{label(fleet.month)}-{digest(plan_key(settings, fleet), *facts)[:12]}"


def settings_of(run: Run) -> Settings:
    """A setting that the run's release did not have takes its default, which is how that release behaved."""
    return Settings.model_validate(_stated(run.manifest["settings"]), strict=False, extra="ignore")


def _stated(value: Any) -> Any:
    """Without the empty defaults, some of which a project file may not state."""
    if isinstance(value, dict):
        return {key: _stated(inner) for key, inner in value.items() if inner not in (None, [])}
    return [_stated(inner) for inner in value] if isinstance(value, list) else value
