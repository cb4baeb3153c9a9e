"""What moved since the previous plan month, and why."""

from typing import Any

import polars as pl

from pmmodel.common.months import first_day
from pmmodel.planning.identity import settings_of
from pmmodel.planning.pool import kinds
from pmmodel.planning.previous import expected_age
from pmmodel.planning.situation import Situation
from pmmodel.settings.project import Settings
from pmmodel.store.run import Run
from pmmodel.store.schema import TABLES

_COMPARED = ["status", "visit_month", "components", "model", "farm", "end_of_life", "moved_by", "fixed_by", "hold"]
_COMPARED += ["standing_since"]
_DONE_EARLY_MONTHS = 12
_FLEET_LIMITS = ("farm_capacity", "fleet_capacity", "budget", "mobilisation", "change_cost", "solver_gap")
_IN_WORDS = {
    "farm_capacity": "the farm's capacity",
    "fleet_capacity": "the fleet's capacity",
    "budget": "the yearly budget",
    "change_cost": "the cost of changing a visit",
}
_FIRST_FORMAT_WITH_BIDS = 3
_NAMED = 3  # of the turbines that share a crane


def changes_table(
    settings: Settings, situation: Situation, schedule: pl.DataFrame, components: pl.DataFrame
) -> pl.DataFrame:
    fleet, previous = situation.fleet, situation.previous
    if previous is None:
        return TABLES["changes"].empty()
    before = previous.scan("schedule").select("turbine_id", pl.col(_COMPARED).name.prefix("previous_"))
    after = schedule.lazy().select("turbine_id", *_COMPARED, limited=pl.Series(situation.limits.limited))
    both = after.join(before, on="turbine_id", how="full", coalesce=True)

    def differs(name: str) -> pl.Expr:
        return pl.col(name).ne_missing(pl.col(f"previous_{name}"))

    def either(name: str, *values: str) -> pl.Expr:
        return pl.col(name).is_in(values).fill_null(False) | pl.col(f"previous_{name}").is_in(values).fill_null(False)

    both = both.filter(differs("status") | differs("visit_month") | differs("components") | differs("standing_since"))
    both = both.join(_part_news(situation, components, previous), on="turbine_id", how="left")
    now, then = pl.col("visit_month"), pl.col("previous_visit_month")
    came, left = pl.col("previous_status").is_null(), pl.col("status").is_null()
    learned = _models_learned_anew(situation, previous) if settings.lifetimes == "learned" else []
    was_near = then < first_day(fleet.month + _DONE_EARLY_MONTHS)
    change = {
        "added": came,
        "removed": left,
        "failed_before_visit": was_near & pl.col("planned_part_failed"),
        "visit_done": was_near & pl.col("all_planned_replaced"),
        "given_up": differs("status") & (pl.col("status") == "give_up"),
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
        "turbine stopped": differs("standing_since") & pl.col("standing_since").is_not_null(),
        "replacement recorded": pl.col("replaced"),
        "finding": pl.col("new_finding"),
        "hold": differs("hold") | either("moved_by", "hold"),
        "visit overdue": then < first_day(fleet.month),
        "parameters changed": differs("model") | differs("farm") | _parameters_changed(settings, previous),
        "age corrected": pl.col("aged_otherwise"),
        "end of life changed": differs("end_of_life"),
        "lifetimes learned": pl.col("model").is_in(learned) | pl.col("estimated_anew"),
        "orders or spares": _supply_matters(situation),
        "pinned work": either("fixed_by", "pinned"),
        "new release": pl.col("limited") & (previous.manifest["format_version"] < _FIRST_FORMAT_WITH_BIDS),
        "fleet limits": either("moved_by", *_FLEET_LIMITS),
        "lead time": either("moved_by", "lead_time", "crane_lead", "ordered"),
        "near tie": pl.lit(True),
    }
    changes = both.with_columns(change=_first_true(change), reason=_first_true(reason))
    changes = changes.join(_crane_company(schedule), on=["farm", "visit_month"], how="left")
    changes = changes.with_columns(detail=pl.when(pl.col("reason") == "fleet limits").then(_which_limit()))
    changes = changes.with_columns(farm=pl.coalesce("farm", "previous_farm"))
    return changes.select(TABLES["changes"].empty().columns).sort("turbine_id").collect(engine="streaming")


def _supply_matters(situation: Situation) -> pl.Expr:
    """An order that was placed as the previous plan asked is no news, and nor is one far ahead of both visits."""
    fleet, now, then = situation.fleet, pl.col("visit_month"), pl.col("previous_visit_month")
    in_time = (pl.col("only_planned_parts") & (pl.col("last_arrival") <= then)).fill_null(False)
    is_late = (pl.col("last_arrival") > then).fill_null(False)
    is_near = pl.min_horizontal(now, then) <= first_day(fleet.month + int(situation.limits.lead_months.max(initial=0)))
    came_forward = (now < then) & (pl.col("last_arrival") < then)
    matters = is_late | (is_near & (~in_time | came_forward))
    return pl.col("supplied_otherwise") & matters & (fleet.stock is not None or situation.limits.has_pool)


def _crane_company(schedule: pl.DataFrame) -> pl.LazyFrame:
    """The first few turbines of each campaign, those with a finding first: their visits draw the others."""
    by_mobilisation = (pl.col("moved_by") == "mobilisation").any().over("farm", "visit_month")
    visits = schedule.lazy().drop_nulls("visit_month").filter(by_mobilisation)
    first = pl.col("turbine_id").sort_by(pl.col("alarmed") == "", "turbine_id").head(_NAMED + 1)
    return visits.group_by("farm", "visit_month").agg(company=first, visits=pl.len())


def _which_limit() -> pl.Expr:
    others = pl.col("company").list.set_difference(pl.concat_list("turbine_id")).list.head(_NAMED).list.join(", ")
    more = pl.when(pl.col("visits") > _NAMED + 1).then(pl.format(" and {} more", pl.col("visits") - _NAMED - 1))
    for_crane = pl.col("moved_by") == "mobilisation"
    cases = pl.when(for_crane & (pl.col("visits") > 1)).then("shares the crane with " + others + more.fill_null(""))
    cases_alone = {
        "has a crane of its own": for_crane & pl.col("visit_month").is_not_null(),
        "too little work to call a crane": for_crane,
        **{words: pl.col("moved_by") == limit for limit, words in _IN_WORDS.items()},
        "no longer shares a crane": pl.col("previous_moved_by") == "mobilisation",
        "no limit moves it any more": pl.lit(True),
    }
    return pl.coalesce(cases, _first_true(cases_alone))


def _first_true(cases: dict[str, pl.Expr]) -> pl.Expr:
    return pl.coalesce(pl.when(condition).then(pl.lit(name)) for name, condition in cases.items())


def _part_news(situation: Situation, components: pl.DataFrame, previous: Run) -> pl.LazyFrame:
    """Whether each turbine's parts did anything but grow older."""
    parts = components.lazy().join(previous.scan("components"), on=["turbine_id", "component"], suffix="_then")
    fleet = situation.fleet
    parts = parts.join(_new_failures(situation, previous), on=["turbine_id", "component"], how="left")
    age, source = pl.col("age_months"), pl.col("age_source")
    expected = expected_age(fleet, previous, pl.col("age_months_then"), source == "age_record")
    replaced = (age < expected) & (source == "replacement")
    arrival = pl.col("on_order_for")
    supplied_otherwise = arrival.ne_missing(pl.col("on_order_for_then"))

    def differs(*names: str) -> pl.Expr:
        return pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"{name}_then")) for name in names).any()

    return parts.group_by("turbine_id").agg(
        replaced=replaced.any(),
        all_planned_replaced=(replaced | ~pl.col("replace_at_visit_then")).all(),
        planned_part_failed=(pl.col("has_failed") & pl.col("replace_at_visit_then")).any(),
        aged_otherwise=((age != expected) & (source != "estimated")).any(),
        estimated_anew=((age != expected) & (source == "estimated")).any(),
        new_finding=differs("finding_since", "months_to_failure"),
        supplied_otherwise=supplied_otherwise.any(),
        only_planned_parts=(~supplied_otherwise | (pl.col("replace_at_visit_then") & arrival.is_not_null())).all(),
        last_arrival=arrival.filter(supplied_otherwise).max(),
    )


def _new_failures(situation: Situation, previous: Run) -> pl.LazyFrame:
    """The parts that have failed since the previous plan, whether or not they have been replaced."""
    fleet, names = situation.fleet, pl.Series([part for _, part in kinds(situation.fleet)])
    logged = fleet.replacements.filter("failed", pl.col("month") >= previous.month)
    turbines, slots = pl.concat(own.select("turbine", "slot") for own in (logged, fleet.failures)).unique().to_numpy().T
    failed = {
        "turbine_id": fleet.turbines["turbine_id"].gather(turbines),
        "component": names[situation.kinds[turbines, slots]],
    }
    known = (
        previous.scan("schedule")
        .drop_nulls("standing_since")
        .select("turbine_id", component=pl.col("failed").str.split(","))
    )
    return (
        pl.LazyFrame(failed).join(known.explode("component"), on=list(failed), how="anti").with_columns(has_failed=True)
    )


def _models_learned_anew(situation: Situation, previous: Run) -> list[str]:
    planned = {
        "lifetimes": ["shape", "scale_months"],
        "variants": ["variant", "shape", "scale_months"],
        "site_factors": ["farm", "factor"],
    }
    changed = set[str]()
    for name, columns in planned.items():
        now, then = (
            own.select("model", "component", *columns) for own in (situation.known.tables[name], previous.table(name))
        )
        if name == "site_factors":  # a factor of 1 is the same as none, and one that has gone is a change
            now, then = (own.filter(pl.col("factor") != 1) for own in (now, then))
            changed.update(then.join(now, on=now.columns, how="anti")["model"])
        changed.update(now.join(then, on=now.columns, how="anti")["model"])
    return sorted(changed)


def _parameters_changed(settings: Settings, previous: Run) -> pl.Expr:
    now, then = settings.model_dump(mode="json"), settings_of(previous).model_dump(mode="json")

    def changed(section: str) -> list[str]:
        names = now[section].keys() | then[section].keys()
        return [name for name in names if _differ(now[section].get(name), then[section].get(name))]

    overall = "method", "repairs", "lifetimes", "discount_rate", "min_months_left", "fleet", "farm_defaults"
    everywhere = any(_differ(now[key], then[key]) for key in overall)
    return pl.lit(everywhere) | pl.col("model").is_in(changed("models")) | pl.col("farm").is_in(changed("farms"))


def _differ(now: Any, then: Any) -> bool:
    if isinstance(now, dict) and isinstance(then, dict):
        return any(_differ(now.get(key), then.get(key)) for key in (now.keys() | then.keys()) - {"aliases"})
    return bool(now != then)
