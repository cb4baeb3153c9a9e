"""schedule.xlsx: the alarms, work list, orders, stock, changes, campaigns and budget."""

import polars as pl

from pmmodel.present.agenda import SPENDING, alarms, work_list
from pmmodel.present.report.xlsx import Sheet, write_xlsx
from pmmodel.present.summary import headlines
from pmmodel.store.run import Run

MAX_ROWS = 100_000

_TURBINE = {"turbine_id": "Turbine", "farm": "Farm"}
_VISIT = {"visit_month": "Visit month", "order_by": "Order by"}


def _work_sheets(run: Run, unit: str) -> dict[str, Sheet]:
    """The alarms come first, if there are any."""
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
    }
    orders = {"component": "Part", **_VISIT, "cost": f"Cost ({unit})", "lead_months": "Lead, months", "model": "Model"}
    stock = {
        "model": "Model",
        "component": "Part",
        "lead_months": "Lead, months",
        "expected_failures": "Failures expected in that time",
        "suggested_stock": "Stock that covers them 95% of the time",
        "on_shelf": "On the shelf",
    }
    changes = {
        "turbine_id": "Turbine",
        "change": "Change",
        "previous_visit_month": "Visit was",
        "visit_month": "Visit is",
        "reason": "Why",
        "detail": "Detail",
    }
    return ({"Alarms": (alarmed, _TURBINE | findings)} if alarmed.height else {}) | {
        "Work list": (work_list(run.table("schedule")).with_columns(_in_words("moved_by")), _TURBINE | visits),
        "Orders": (run.table("orders"), _TURBINE | orders),
        "Stock": (run.table("stock"), stock),
        "Changes": (run.table("changes").with_columns(_in_words("change")), changes),
    }


def _in_words(column: str) -> pl.Expr:
    return pl.col(column).str.replace_all("_", " ")


def _cost_sheets(run: Run, unit: str) -> dict[str, Sheet]:
    quantiles = {"mean_cost": "Expected", "p10_cost": "P10", "p50_cost": "P50", "p90_cost": "P90"}
    return {
        "Campaigns": (
            run.table("campaigns"),
            {
                "farm": "Farm",
                "month": "Month",
                "visits": "Visits",
                "visit_cost": f"Visit cost ({unit})",
                "mobilisation_cost": f"Mobilisation ({unit})",
                "within_window": "Within the planning window",
            },
        ),
        "Budget": (
            run.table("budget").with_columns(pl.col("farm").fill_null("(whole fleet)")),
            {"farm": "Farm", "year": "Year", "months": "Months covered"}
            | {name: f"{title} ({unit})" for name, title in quantiles.items()}
            | {f"run_to_failure_{name}": f"{title}, run to failure ({unit})" for name, title in quantiles.items()}
            | {name: f"Expected on {words} ({unit})" for name, words in SPENDING.items()},
        ),
    }


def render_workbook(run: Run) -> bytes:
    unit = run.manifest["settings"]["cost_unit"]
    sheets = _work_sheets(run, unit) | _cost_sheets(run, unit)
    about = [f"Run {run.run_id}", *headlines(run), *run.manifest["warnings"]]
    about += [
        f"{name} shows the first {MAX_ROWS:,} of {frame.height:,} rows. The Parquet tables have all."
        for name, (frame, _) in sheets.items()
        if frame.height > MAX_ROWS
    ]
    return write_xlsx({name: (frame.head(MAX_ROWS), titles) for name, (frame, titles) in sheets.items()}, about)
