"""What moved since the previous plan month, and why."""

from typing import Any

import polars as pl

from pmmodel.common.months import first_day
from pmmodel.planning.identity import settings_of
from pmmodel.planning.orders import expected_age
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings
from pmmodel.store.run import Run
from pmmodel.store.schema import TABLES

_COMPARED = ["status", "visit_month", "components", "model", "farm", "end_of_life", "moved_by", "fixed_by"]
_FLEET_LIMITS = ("farm_capacity", "fleet_capacity", "budget", "mobilisation", "change_cost", "solver_gap")


def changes_table(
    settings: Settings, fleet: Fleet, schedule: pl.DataFrame, components: pl.DataFrame, previous: Run | None
) -> pl.DataFrame:
    if previous is None:
        return TABLES["changes"].empty()
    before = previous.table("schedule").select("turbine_id", pl.col(_COMPARED).name.prefix("previous_"))
    both = schedule.select("turbine_id", *_COMPARED).join(before, on="turbine_id", how="full", coalesce=True)

    def differs(name: str) -> pl.Expr:
        return pl.col(name).ne_missing(pl.col(f"previous_{name}"))

    def either(name: str, *values: str) -> pl.Expr:
        return pl.col(name).is_in(values).fill_null(False) | pl.col(f"previous_{name}").is_in(values).fill_null(False)

    both = both.filter(differs("status") | differs("visit_month") | differs("components"))
    both = both.join(_age_news(fleet, components, previous, both["turbine_id"]), on="turbine_id", how="left")
    now, then = pl.col("visit_month"), pl.col("previous_visit_month")
    came, left = pl.col("previous_status").is_null(), pl.col("status").is_null()
    change = {
        "added": came,
        "removed": left,
        "new_visit": then.is_null() & now.is_not_null(),
        "visit_dropped": then.is_not_null() & now.is_null(),
        "moved_earlier": now < then,
        "moved_later": now > then,
        "components_changed": differs("components"),
        "status_changed": pl.lit(True),
    }
    reason = {
        "turbine came": came,
        "turbine left": left,
        "turbine reached end of life": (pl.col("status") == "past_end_of_life")
        & (pl.col("end_of_life") >= first_day(previous.month)),
        "turbine commissioned": pl.col("previous_status") == "not_commissioned",
        "replacement recorded": pl.col("replaced"),
        "visit overdue": then < first_day(fleet.month),
        "parameters changed": differs("model") | differs("farm") | _parameters_changed(settings, previous),
        "age corrected": pl.col("aged_otherwise"),
        "end of life changed": differs("end_of_life"),
        "pinned work": either("fixed_by", "pinned"),
        "fleet limits": either("moved_by", *_FLEET_LIMITS),
        "lead time": either("moved_by", "lead_time", "ordered"),
        "near tie": pl.lit(True),
    }
    return both.with_columns(change=_first_true(change), reason=_first_true(reason)).sort("turbine_id")


def _first_true(cases: dict[str, pl.Expr]) -> pl.Expr:
    return pl.coalesce(pl.when(condition).then(pl.lit(name)) for name, condition in cases.items())


def _age_news(fleet: Fleet, components: pl.DataFrame, previous: Run, turbines: pl.Series) -> pl.DataFrame:
    """Whether each turbine's parts did anything but grow older."""
    before = previous.table("components").select("turbine_id", "component", before="age_months")
    parts = components.filter(pl.col("turbine_id").is_in(turbines.implode())).join(
        before, on=["turbine_id", "component"]
    )
    expected = expected_age(fleet, previous, pl.col("before"), pl.col("age_source") == "age_record")
    replaced = (pl.col("age_months") < expected) & (pl.col("age_source") == "replacement")
    return parts.group_by("turbine_id").agg(
        replaced=replaced.any(), aged_otherwise=(pl.col("age_months") != expected).any()
    )


def _parameters_changed(settings: Settings, previous: Run) -> pl.Expr:
    now, then = settings.model_dump(mode="json"), settings_of(previous).model_dump(mode="json")

    def changed(section: str) -> list[str]:
        names = now[section].keys() | then[section].keys()
        return [name for name in names if _differ(now[section].get(name), then[section].get(name))]

    everywhere = any(_differ(now[key], then[key]) for key in ("method", "discount_rate", "min_months_left", "fleet"))
    return pl.lit(everywhere) | pl.col("model").is_in(changed("models")) | pl.col("farm").is_in(changed("farms"))


def _differ(now: Any, then: Any) -> bool:
    if isinstance(now, dict) and isinstance(then, dict):
        return any(_differ(now.get(key), then.get(key)) for key in (now.keys() | then.keys()) - {"aliases"})
    return bool(now != then)
