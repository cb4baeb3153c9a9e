"""schedule.xlsx: this month's decisions, each farm's crane calls, the figures for finance, and then the lists."""

import re

import polars as pl

from pmmodel.common.months import first_day
from pmmodel.present.agenda import SPENDING, alarms, parts_of, work_list
from pmmodel.present.decisions import decisions
from pmmodel.present.report.xlsx import Sheet, write_xlsx
from pmmodel.present.starting_values import starting_values_notice
from pmmodel.present.summary import headlines
from pmmodel.present.track_record import as_claimed
from pmmodel.store.run import Run

MAX_ROWS, MAX_DECISIONS, MAX_CRANE_SHEETS = 100_000, 1000, 100

_TURBINE = {"turbine_id": "Turbine", "farm": "Farm"}
_VISIT = {"visit_month": "Visit month", "order_by": "Order by"}
_ENDS = {"": "", "p10_": ", P10", "p90_": ", P90"}


def _this_month(run: Run) -> Sheet:
    rows: list[tuple[object, ...]] = [("First", None, "", notice, "") for notice in starting_values_notice(run)]
    for own in decisions(run, MAX_DECISIONS):
        rows += [(own.title, row.deadline, row.subject, row.action, row.stake) for row in own.rows]
        if more := own.total - len(own.rows):
            rows.append((own.title, None, "", f"{more:,} more are in the other sheets.", ""))
    titles = {"list": "List", "deadline": "By", "subject": "For", "action": "What to do", "stake": "At stake"}
    return pl.DataFrame(rows, dict.fromkeys(titles, pl.String) | {"deadline": pl.Date}, orient="row"), titles


def _crane_sheets(run: Run) -> tuple[dict[str, Sheet], int]:
    """For the farms whose next call is soonest, with the number of the others that have one within 12 months."""
    is_call = (pl.col("mobilisation_cost") > 0) | pl.col("book_by").is_not_null()
    calls = run.table("campaigns").filter(is_call, pl.col("month") < first_day(run.month + 12))
    farms = calls["farm"].unique(maintain_order=True)
    calls = calls.filter(pl.col("farm").is_in(farms.head(MAX_CRANE_SHEETS).implode()))
    jobs = parts_of(run, pl.col("replace_at_visit"), pl.col("farm").is_in(calls["farm"].implode()))
    reasons = {
        "failed": pl.col("has_failed"),
        "alarm": pl.col("finding_since").is_not_null(),
        "pinned": pl.col("fixed_by") == "pinned",
    }
    why = pl.coalesce(*(pl.when(applies).then(pl.lit(word)) for word, applies in reasons.items()), pl.lit("due"))
    jobs = jobs.select("farm", "turbine_id", "component", "supply", "on_order_for", month="visit_month", why=why)
    rows = calls.join(jobs, on=["farm", "month"], how="left").sort("month", "turbine_id", "component")
    titles = {
        "month": "Crane month",
        "book_by": "Book by",
        "booked": "Booked",
        "turbine_id": "Turbine",
        "component": "Replace",
        "why": "Why",
        "supply": "New part",
        "on_order_for": "There from",
        "farm": "Farm",
    }
    sheets: dict[str, Sheet] = {}
    for farm in farms.head(MAX_CRANE_SHEETS):
        sheets[_sheet_name(f"Crane {farm}", list(sheets))] = rows.filter(farm=farm), titles
    return sheets, max(len(farms) - MAX_CRANE_SHEETS, 0)


def _sheet_name(wanted: str, taken: list[str]) -> str:
    """Excel allows 31 UTF-16 units, refuses some signs, and ignores case."""
    name = re.sub(r"[\[\]:*?/\\'\x00-\x1f\ufffe\uffff\U00010000-\U0010ffff]", " ", wanted)[:31].strip()
    return f"{name[:26]} {len(taken) + 1}" if name.lower() in map(str.lower, taken) else name


def _alarm_sheets(run: Run) -> dict[str, Sheet]:
    alarmed = alarms(run)
    findings = {
        "component": "Part",
        "finding_since": "Finding since",
        "months_to_failure": "Months to failure, as stated",
        **_VISIT,
        "on_order_for": "On order or in stock from",
        "chance_fails_first": "Chance of failing before the visit, or end of life",
        "why_no_visit": "Why no visit",
    }
    return {"Alarms": (alarmed, _TURBINE | findings)} if alarmed.height else {}


def _work_sheets(run: Run, unit: str, planned: pl.DataFrame) -> dict[str, Sheet]:
    visits = {
        **_VISIT,
        "components": "Replace",
        "visit_cost": f"Visit cost ({unit})",
        "chance_no_failure_before_visit": "Chance of no failure first",
        "unconstrained_month": "Best month on its own",
        "moved_by": "Moved by",
        "move_cost": f"Cost of that limit ({unit})",
        "model": "Model",
        "all_limits_cost": f"Cost of all limits ({unit})",
        "parts_ordered": "Parts ordered or in stock",
        "note": "Note",
        "hold": "Reason for the hold",
        "ready_from": "Take any crane from",
        "supply": "New parts",
        "cost_if_missed": f"Cost if it is missed ({unit})",
    }
    orders = {"component": "Part", **_VISIT, "cost": f"Cost ({unit})", "lead_months": "Lead, months", "model": "Model"}
    orders |= {"price": f"Price of the part ({unit})", "purpose": "For"}
    stock = {
        "model": "Model",
        "component": "Part",
        "lead_months": "Lead, months",
        "expected_failures": "Failures expected in that time",
        "suggested_stock": "Suggested stock",
        "on_shelf": "On the shelf",
        "on_order": "On order",
        "kept_stock": "Level that is kept up",
    }
    levels = {"model": "Model", "component": "Part", "spares": "Spares", "extra_cost": f"Above the cheapest ({unit})"}
    levels |= {"standard_error": "±", "kept": "Kept"}
    campaigns = {
        "farm": "Farm",
        "month": "Month",
        "visits": "Visits",
        "visit_cost": f"Visit cost ({unit})",
        "mobilisation_cost": f"Mobilisation ({unit})",
        "within_window": "Within the planning window",
        "book_by": "Book by",
        "booked": "Booked",
    }
    changes = {
        "turbine_id": "Turbine",
        "change": "Change",
        "previous_visit_month": "Visit was",
        "visit_month": "Visit is",
        "reason": "Why",
        "detail": "Detail",
    }
    return {
        "Work list": (planned.with_columns(_in_words("moved_by")), _TURBINE | visits),
        "Orders": (run.table("orders").with_columns(_in_words("purpose")), _TURBINE | orders),
        "Stock": (run.table("stock"), stock),
        "Stock levels": (run.table("stock_levels"), levels),
        "Changes": (run.table("changes").with_columns(_in_words("change")), changes),
        "Campaigns": (run.table("campaigns"), campaigns),
    }


def _in_words(column: str) -> pl.Expr:
    return pl.col(column).str.replace_all("_", " ")


def _cost_sheets(run: Run, unit: str) -> dict[str, Sheet]:
    quantiles = {"mean_cost": "Expected", "p10_cost": "P10", "p50_cost": "P50", "p90_cost": "P90"}
    return {
        "Budget": (
            as_claimed(run, "budget").with_columns(pl.col("farm").fill_null("(whole fleet)")),
            {"farm": "Farm", "year": "Year", "months": "Months covered"}
            | {name: f"{title} ({unit})" for name, title in quantiles.items()}
            | {f"run_to_failure_{name}": f"{title}, run to failure ({unit})" for name, title in quantiles.items()}
            | {name: f"Expected on {words} ({unit})" for name, words in SPENDING.items()}
            | {f"{end}cash_cost": f"Cash{words} ({unit})" for end, words in _ENDS.items()}
            | {"lost_mwh": "Lost MWh"}
            | {f"{end}availability": f"Availability{words}" for end, words in _ENDS.items()},
        ),
        "Farm costs": (
            as_claimed(run, "farm_costs"),
            {"farm": "Farm", "turbine_years": "Turbine-years without cover"}
            | {f"{end}cost_per_turbine_year": f"A turbine-year{words} ({unit})" for end, words in _ENDS.items()}
            | {"bad_year": f"A turbine in one bad year in ten ({unit})"},
        ),
        "Actuals": (
            run.table("actuals").sort("month", descending=True, maintain_order=True),
            {"farm": "Farm", "month": "Month", "component": "Part", "failures": "Failures"}
            | {"expected_failures": "Failures expected", "preventive_replacements": "Working parts replaced"}
            | {"cost": f"Cost ({unit})", "cost_source": "Cost from", "expected_work_cost": f"Cost expected ({unit})"},
        ),
    }


def render_workbook(run: Run) -> bytes:
    unit = run.manifest["settings"]["cost_unit"]
    (cranes, more), planned = _crane_sheets(run), work_list(run, MAX_ROWS)
    sheets = (
        {"This month": _this_month(run), **cranes}
        | _alarm_sheets(run)
        | _cost_sheets(run, unit)
        | _work_sheets(run, unit, planned.first)
    )
    totals = {name: frame.height for name, (frame, _) in sheets.items()} | {"Work list": planned.total}
    about = [f"Run {run.run_id}", *headlines(run), *run.manifest["warnings"]]
    about += [f"{more:,} more farms have a crane call within 12 months. Campaigns lists them."] * bool(more)
    about += [
        f"{name} shows the first {MAX_ROWS:,} of {total:,} rows. The Parquet tables have all."
        for name, total in totals.items()
        if total > MAX_ROWS
    ]
    return write_xlsx({name: (frame.head(MAX_ROWS), titles) for name, (frame, titles) in sheets.items()}, about)
