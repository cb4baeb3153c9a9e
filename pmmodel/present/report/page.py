"""report.html: one file that needs no network."""

import json
from collections.abc import Callable, Iterator
from importlib.resources import files
from typing import Any

import polars as pl
from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from pmmodel.common.display import count, money, percent, roughly
from pmmodel.common.months import first_day, parse_month, to_months
from pmmodel.planning.situation import Situation
from pmmodel.present import savings
from pmmodel.present.agenda import LIMITS, Listed, alarms, next_year, note, order_by, split_warnings
from pmmodel.present.decisions import decisions
from pmmodel.present.finance import finance
from pmmodel.present.report.curves import NEARLY_AS_GOOD, page_curves
from pmmodel.present.report.folds import TIMELINE_MONTHS, budget_rows, parts_needed, riskiest, stock_rows, timeline
from pmmodel.present.report.survival import survival_panels
from pmmodel.present.summary import reminders
from pmmodel.present.track_record import banners, claims_ranges, record_of
from pmmodel.records.ages import AGE_SOURCES
from pmmodel.store.run import Run

MAX_TURBINES = 8000
DECISIONS_SHOWN, MAX_DECISIONS = 4, 200


def render_page(run: Run, situation: Situation) -> bytes:
    environment = Environment(
        loader=FunctionLoader(_asset), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"money": money, "roughly": roughly, "percent": percent, "counted": count}
    environment.filters["month"] = lambda day: f"{day:%b %Y}" if day else "none"
    schedule, changes = run.table("schedule"), run.table("changes")
    data = {
        "month": run.month,
        "unit": run.manifest["settings"]["cost_unit"],
        "limits": LIMITS,
        "ageSources": [source.replace("_", " ") for source in AGE_SOURCES],
        **_turbines(run, situation),
    }
    page = environment.get_template("report.html").render(
        **_first_screens(run),
        run=run.manifest,
        settings=run.manifest["settings"],
        unit=data["unit"],
        plan_month=first_day(run.month),
        last_month=first_day(run.month + 11),
        previous_month=first_day(parse_month(previous[:7])) if (previous := run.manifest["previous_run_id"]) else None,
        year=next_year(run, MAX_TURBINES),
        alarms=Listed.of(alarms(run), MAX_TURBINES),
        reminders=list(reminders(run)),
        stock=stock_rows(run),
        has_levels=run.table("stock_levels").height > 0,
        lifetimes=survival_panels(run),
        turbines=schedule.height,
        listed=min(schedule.height, MAX_TURBINES),
        changes=changes.sort(pl.min_horizontal("visit_month", "previous_visit_month"), "turbine_id", nulls_last=True),
        reasons=changes["reason"].value_counts().sort("count", "reason", descending=[True, False]).rows(),
        budget=budget_rows(run),
        spares=parts_needed(run),
        timeline=timeline(run),
        timeline_months=[first_day(run.month + ahead) for ahead in range(TIMELINE_MONTHS)],
        risks=riskiest(run),
        limits=list(_limits(run.manifest["settings"])),
        nearly=NEARLY_AS_GOOD,
        models=situation.fleet.models,
        style=Markup(_asset("report.css")),
        script=Markup(_asset("report.js")),
        # With no "<" left, no text can end the script element or open a comment in it.
        data=Markup(json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")),
    )
    return page.encode()


def _asset(name: str) -> str:
    return (files("pmmodel.present.report") / "assets" / name).read_text(encoding="utf-8")


def _first_screens(run: Run) -> dict[str, Any]:
    leading = banners(run)
    new, known = ([own for own in listed if own not in leading] for listed in split_warnings(run))
    working = run.table("schedule").filter(pl.col("standing_since").is_null(), status="planned")
    return {
        "banners": leading.values(),
        "claims_ranges": claims_ranges(record_of(run)),
        "decisions": decisions(run, MAX_DECISIONS),
        "decisions_shown": DECISIONS_SHOWN,
        "next_visit": next(iter(working.bottom_k(1, by=["visit_month", "turbine_id"]).to_dicts()), None),
        "new_warnings": new,
        "known_warnings": known,
        "finance": finance(run),
        "outlook": _outlook(run),
    }


def _outlook(run: Run) -> dict[str, Any] | None:
    if (facts := run.manifest["forecast"]) is None:
        return None
    settings = run.manifest["settings"]
    return {
        "sentence": savings.saving_sentence(facts, settings["cost_unit"], record_of(run)),
        "payback": savings.payback(facts),
        "savings": savings.savings(facts, settings["cost_unit"]),
        "ranges": savings.about_ranges(facts, bool(settings["discount_rate"]), record_of(run)),
        "longer_lives": savings.longer_lives(facts),
        "break_even": savings.break_even(facts),
    }


def _by_year(caps: float | dict[str, float], unit: str) -> str:
    if not isinstance(caps, dict):
        return f"{money(caps)} {unit} a year"
    years = {year: "any other year" if year == "default" else year for year in sorted(caps)}
    return ", ".join(f"{money(caps[year])} {unit} in {name}" for year, name in years.items())


def _limits(settings: dict[str, Any]) -> Iterator[str]:
    unit = settings["cost_unit"]
    words: dict[str, Callable[[Any], Any]] = {
        "max_visits_per_month": lambda most: f"at most {count(most, 'visit')} a month",
        "max_visit_cost_per_year": lambda caps: f"planned work of at most {_by_year(caps, unit)}",
        "change_cost": lambda cost: cost and f"a visit due soon moves only to gain {money(cost)} {unit}",
        "mobilisation_cost": lambda cost: cost and f"{money(cost)} {unit} to bring the crane",
        "crane_lead_months": lambda months: months and f"cranes are booked {count(months, 'month')} ahead",
        "covered_until": lambda month: f"covered through {month}",
        "closed_months": lambda months: months and f"closed in months {', '.join(map(str, months))}",
    }
    others = "Any other farm" if settings["farms"] else "Each farm", settings["farm_defaults"]
    for name, terms in [("Whole fleet", settings["fleet"]), *settings["farms"].items(), others]:
        if said := [text for key, say in words.items() if terms.get(key) is not None and (text := say(terms[key]))]:
            yield f"{name}: {'; '.join(said)}."


def _turbines(run: Run, situation: Situation) -> dict[str, Any]:
    """The most urgent turbines as columns, with their parts and curves."""
    schedule = run.table("schedule").with_row_index("turbine")
    urgency = pl.col("alarmed") == "", "months_to_visit", pl.col("objective").is_null(), "turbine"
    rows = schedule.lazy().sort(urgency, nulls_last=True).head(MAX_TURBINES).collect()
    part = pl.concat_list(
        "age_months",
        (pl.col("failure_risk_12m") * 1000).round().cast(pl.Int64),
        pl.col("age_source").replace_strict(AGE_SOURCES, range(len(AGE_SOURCES))),
        pl.col("replace_at_visit").cast(pl.Int64),
        pl.col("replace_if_on_site").cast(pl.Int64),
        pl.col("finding_since").is_not_null().cast(pl.Int64),
    )
    parts = (
        run.table("components")
        .filter(pl.col("turbine_id").is_in(rows["turbine_id"].implode()))
        .group_by("turbine_id")
        .agg(parts=part)
    )
    rows = rows.join(parts, on="turbine_id", how="left", maintain_order="left")
    shared = run.table("campaigns").filter(pl.col("visits") > 1, pl.col("mobilisation_cost") > 0)
    rows = rows.join(
        shared.select("farm", visit_month="month", sharesCrane=True),
        ["farm", "visit_month"],
        "left",
        maintain_order="left",
    )
    curves, which = page_curves(situation, rows["turbine"].to_numpy(), rows["months_to_visit"].fill_null(0).to_numpy())
    columns = rows.select(
        "farm",
        "model",
        "status",
        "parts",
        "hold",
        "overdue",
        "sharesCrane",
        note(),
        id="turbine_id",
        left="months_left",
        stopped=to_months(pl.col("standing_since")),
        visit=to_months(pl.col("visit_month")),
        order=to_months(order_by()),
        cost=pl.col("visit_cost").round_sig_figs(7),
        own=to_months(pl.col("unconstrained_month")),
        moved="moved_by",
        moveCost=pl.col("move_cost").round_sig_figs(3),
        limitsCost=pl.col("all_limits_cost").round_sig_figs(3),
    )
    # Written out here, so that the page rounds each cost one way.
    shown = pl.Series("costText", ["" if cost is None else money(cost) for cost in rows["visit_cost"]])
    names = {name: model.names for name, model in situation.fleet.models.items()}
    return {
        "turbines": columns.with_columns(shown).to_dict(as_series=False) | {"curve": which},
        "curves": curves,
        "partNames": list(names.items()),
    }
