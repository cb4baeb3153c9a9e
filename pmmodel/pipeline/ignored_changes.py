"""Why a changed setting has no effect, or less than one might think."""

from collections.abc import Iterator
from typing import Any

from pmmodel.common.display import count
from pmmodel.pipeline.stages import Records
from pmmodel.planning.identity import NOT_OF_THE_PLAN

_ONLY_IF_SCHEDULED = ("crane_lead_months", "work_days", "capacity_factor", "price_per_mwh", "rated_mw")
_OVERRIDDEN_BY = {"life_months": "end_of_life", "rated_mw": "rated_mw"}  # a column of the register


def ignored_changes(base: Records, changed: Records, settings: list[dict[str, Any]]) -> dict[str, str]:
    """By key, for those that can be told without simulating."""
    reasons = {change["key"]: _reason(base, changed, change) for change in settings}
    return {key: reason for key, reason in reasons.items() if reason}


def _reason(base: Records, changed: Records, change: dict[str, Any]) -> str | None:
    key, settings = change["key"], changed.project.settings
    steps, model = key.split("."), _model_of(changed, key)
    if change["before"] == change["after"]:
        return "it has that value already"
    if steps[0] in {*NOT_OF_THE_PLAN, "cost_unit"}:
        return "it changes how a plan is made or shown, and not what it decides"
    if not settings.is_scheduled and (steps[0] == "cranes" or set(steps[-2:]) & set(_ONLY_IF_SCHEDULED)):
        return 'it counts only under repairs = "scheduled"'
    if steps[-1] == "fits" and (settings.lifetimes != "learned" or changed.fleet.variants is None):
        return 'it counts only under lifetimes = "learned", with records that name variants'
    if model is not None and not changed.fleet.turbines.filter(model=model).height:
        return f"no turbine is of model {model}"
    if (
        model is not None
        and (column := _OVERRIDDEN_BY.get(steps[-1]))
        and not _turbines_moved(base, changed, model, column)[0]
    ):
        remedy = f"--set 'turbines.columns.{column}=\"\"'"
        return (
            f"the register's {column} overrides it. Change that in a copy of the register, or ignore it with {remedy}"
        )
    return None


def limits_of_the_answer(base: Records, changed: Records, settings: list[dict[str, Any]]) -> Iterator[str]:
    for key in (change["key"] for change in settings):
        if (column := _OVERRIDDEN_BY.get(key.split(".")[-1])) and (model := _model_of(changed, key)):
            moved, turbines = _turbines_moved(base, changed, model, column)
            if 0 < moved < turbines:
                yield f"{key} moves only {moved:,} of {count(turbines, 'turbine')}; the register's {column} holds"
    keys = [change["key"].split(".") for change in settings]
    if not changed.limits.is_scheduled and any(key[0] == "orders" or key[-1] == "spares" for key in keys):
        yield (
            "Under immediate repairs a failure never waits for its part, so a free spare is valued only for the "
            'planned work that it brings forward. Set repairs = "scheduled" to count the standstill that it saves'
        )
    if base.limits.is_scheduled != changed.limits.is_scheduled:
        yield "The two sides count different costs, since only scheduled repairs add lost production by themselves"


def _model_of(records: Records, key: str) -> str | None:
    return max((name for name in records.fleet.models if key.startswith(f"models.{name}.")), key=len, default=None)


def _turbines_moved(base: Records, changed: Records, model: str, column: str) -> tuple[int, int]:
    """How many of the model's turbines have another value in that column, and how many it has."""
    before, after = (own.fleet.turbines.filter(model=model).select("key", column) for own in (base, changed))
    return after.join(before, on=after.columns, how="anti", nulls_equal=True).height, after.height
