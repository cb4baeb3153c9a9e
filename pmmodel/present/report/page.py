"""report.html: one file that needs no network."""

import json
from collections.abc import Callable, Iterator
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import polars as pl
from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from pmmodel.common.display import count, money, percent, roughly
from pmmodel.common.months import first_day, parse_month, to_months
from pmmodel.planning.situation import Situation
from pmmodel.present import savings
from pmmodel.present.agenda import LIMITS, SPENDING, alarms, next_year, note, order_by
from pmmodel.present.report.curves import NEARLY_AS_GOOD, page_curves
from pmmodel.present.report.survival import survival_panels
from pmmodel.present.summary import reminders
from pmmodel.records.ages import AGE_SOURCES
from pmmodel.store.run import Run

MAX_TURBINES = 8000
TIMELINE_MONTHS, TIMELINE_FARMS = 36, 20


def render_page(run: Run, situation: Situation) -> bytes:
    environment = Environment(
        loader=FunctionLoader(_asset), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"money": money, "roughly": roughly, "percent": percent, "counted": count}
    environment.filters["month"] = lambda day: f"{day:%b %Y}" if day else "none"
    schedule, changes = run.table("schedule"), run.table("changes")
    budget, spares = run.table("budget").filter(pl.col("farm").is_null()), _spares(run)
    data = {
        "month": run.month,
        "unit": run.manifest["settings"]["cost_unit"],
        "limits": LIMITS,
        "ageSources": [source.replace("_", " ") for source in AGE_SOURCES],
        "spending": SPENDING,
        "timeline": _timeline(run),
        "budget": budget.drop("run_id", "plan_month", "farm").to_dicts(),
        "spares": spares,
        **_turbines(run, situation),
    }
    page = environment.get_template("report.html").render(
        run=run.manifest,
        settings=run.manifest["settings"],
        unit=data["unit"],
        plan_month=first_day(run.month),
        last_month=first_day(run.month + 11),
        previous_month=first_day(parse_month(previous[:7])) if (previous := run.manifest["previous_run_id"]) else None,
        year=next_year(run),
        alarms=alarms(run),
        reminders=list(reminders(run)),
        outlook=_outlook(run),
        spending=SPENDING,
        stock=run.table("stock").filter(pl.col("lead_months") > 0).to_dicts(),
        lifetimes=survival_panels(run),
        most_rows=MAX_TURBINES,
        turbines=schedule.height,
        listed=min(schedule.height, MAX_TURBINES),
        changes=changes.sort(pl.min_horizontal("visit_month", "previous_visit_month"), "turbine_id", nulls_last=True),
        reasons=changes["reason"].value_counts().sort("count", "reason", descending=[True, False]).rows(),
        budget=data["budget"],
        spares=spares,
        has_timeline=bool(data["timeline"]),
        risks=_riskiest(run),
        limits=list(_limits(run.manifest["settings"])),
        nearly=NEARLY_AS_GOOD,
        models=situation.fleet.models,
        style=Markup(_asset("report.css")),
        script=Markup(_asset("report.js")),
        plotly=Markup(_plotly()),
        # With no "<" left, no text can end the script element or open a comment in it.
        data=Markup(json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")),
    )
    return page.encode()


def _asset(name: str) -> str:
    return (files("pmmodel.present.report") / "assets" / name).read_text(encoding="utf-8")


def _plotly() -> str:
    """The library's own bundle, found without the cost of importing it."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _outlook(run: Run) -> dict[str, Any] | None:
    if (facts := run.manifest["forecast"]) is None:
        return None
    settings = run.manifest["settings"]
    return {
        "savings": savings.savings(facts, settings["cost_unit"]),
        "ranges": savings.about_ranges(facts, bool(settings["discount_rate"])),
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
        "closed_months": lambda months: months and f"closed in months {', '.join(map(str, months))}",
    }
    for name, terms in [("Whole fleet", settings["fleet"]), *settings["farms"].items()]:
        if said := [text for key, say in words.items() if terms.get(key) is not None and (text := say(terms[key]))]:
            yield f"{name}: {'; '.join(said)}."


def _timeline(run: Run) -> list[tuple[Any, ...]]:
    campaigns = run.table("campaigns").filter(pl.col("month") < first_day(run.month + TIMELINE_MONTHS))
    farms = (
        campaigns.group_by("farm").agg(pl.col("visits").sum()).sort("visits", "farm", descending=[True, False])["farm"]
    )
    others = pl.lit(f"({len(farms) - TIMELINE_FARMS:,} other farms)")
    farm = pl.when(pl.col("farm").is_in(farms.head(TIMELINE_FARMS).implode())).then("farm").otherwise(others)
    totals = campaigns.group_by(farm, to_months(pl.col("month"))).agg(
        pl.col("visits", "visit_cost", "mobilisation_cost").sum()
    )
    return totals.sort("farm", "month").rows()


def _spares(run: Run) -> list[dict[str, Any]]:
    by_year = run.scan("forecast").group_by("component", year=pl.col("month").dt.year(), maintain_order=True)
    totals = by_year.agg(
        failures=pl.col("expected_failures").sum(), preventive=pl.col("expected_preventive_replacements").sum()
    ).collect(engine="streaming")
    return totals.sort("year", maintain_order=True).group_by("component", maintain_order=True).agg(pl.all()).to_dicts()


def _riskiest(run: Run) -> list[dict[str, Any]]:
    order: dict[str, Any] = {"by": ["failure_risk_12m", "turbine_id", "component"]}
    parts = run.scan("components").top_k(10, **order, reverse=[False, True, True]).collect(engine="streaming")
    turbines = run.table("schedule").select("turbine_id", "farm", "visit_month")
    return parts.join(turbines, on="turbine_id").sort(**order, descending=[True, False, False]).to_dicts()


def _turbines(run: Run, situation: Situation) -> dict[str, Any]:
    """The most urgent turbines as columns, with their parts and curves."""
    schedule = run.table("schedule").with_row_index("turbine")
    urgency = pl.col("alarmed") == "", "months_to_visit", pl.col("objective").is_null(), "turbine"
    rows = schedule.sort(urgency, nulls_last=True).head(MAX_TURBINES)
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
