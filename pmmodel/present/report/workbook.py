"""schedule.xlsx: the work list, the campaigns and the budget."""

import io
from typing import Any

import polars as pl
import xlsxwriter

from pmmodel.present.summary import headlines
from pmmodel.store.run import Run

MAX_ROWS = 100_000


def render_workbook(run: Run) -> bytes:
    unit = run.manifest["settings"]["cost_unit"]
    work = run.table("schedule").filter(pl.col("status") == "planned").sort("visit_month", "farm", "turbine_id")
    quantiles = {"mean_cost": "Expected", "p10_cost": "P10", "p50_cost": "P50", "p90_cost": "P90"}
    sheets = {
        "Work list": (
            work.with_columns(
                pl.col("components").str.replace_all(",", ", "), pl.col("moved_by").str.replace("_", " ")
            ),
            {
                "turbine_id": "Turbine",
                "farm": "Farm",
                "visit_month": "Visit month",
                "order_by": "Order by",
                "components": "Replace",
                "visit_cost": f"Visit cost ({unit})",
                "chance_no_failure_before_visit": "Chance of no failure first",
                "unconstrained_month": "Best month on its own",
                "moved_by": "Moved by",
                "move_cost": f"Cost of the move ({unit})",
                "model": "Model",
            },
        ),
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
            | {f"run_to_failure_{name}": f"{title}, run to failure ({unit})" for name, title in quantiles.items()},
        ),
    }
    buffer, about = io.BytesIO(), [f"Run {run.run_id}", *headlines(run), *run.manifest["warnings"]]
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, (frame, titles) in sheets.items():
            _add_sheet(book, name, frame.head(MAX_ROWS), titles)
            if frame.height > MAX_ROWS:
                about.append(
                    f"{name} shows the first {MAX_ROWS:,} of {frame.height:,} rows. The Parquet tables have all."
                )
        sheet, wrapped = book.add_worksheet("About"), book.add_format({"text_wrap": True, "valign": "top"})
        sheet.set_column(0, 0, 130)
        for row, line in enumerate(about):
            sheet.write_string(row, 0, line, wrapped)
    return buffer.getvalue()


def _add_sheet(book: Any, name: str, frame: pl.DataFrame, titles: dict[str, str]) -> None:
    """Each cell is written by its type, so that no text can become a formula or a link."""
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8EEF2", "bottom": 1})
    for column, (field, title) in enumerate(titles.items()):
        values = frame[field]
        write, form = {
            pl.String: (sheet.write_string, "@"),
            pl.Date: (sheet.write_datetime, "yyyy-mm"),
            pl.Boolean: (sheet.write_boolean, "General"),
            pl.Int64: (sheet.write_number, "0"),
            pl.Float64: (sheet.write_number, "0%" if field.startswith("chance") else "#,##0.0"),
        }[values.dtype.base_type()]
        longest = values.str.len_chars().fill_null(0).to_numpy().max(initial=0) if values.dtype == pl.String else 0
        sheet.set_column(column, column, min(max(16, int(longest) + 2), 50))
        sheet.write_string(0, column, title, heading)
        style = book.add_format({"num_format": form})
        for row, value in enumerate(values.to_list(), start=1):
            if value is not None:
                write(row, column, value, style)
    sheet.set_row(0, 32)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, frame.height, len(titles) - 1)
