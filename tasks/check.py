"""Read a project without planning it, and say how each file was understood."""

from pmmodel.tasks.fixed_work import fixed_work
from pmmodel.tasks.ingest.fleet import Fleet, read_fleet
from pmmodel.tasks.ingest.table import Reading
from pmmodel.tasks.months import Month
from pmmodel.tasks.orders import standing_orders
from pmmodel.tasks.problems import printable, some
from pmmodel.tasks.settings.load import Project
from pmmodel.tasks.window import Window


def checked_fleet(project: Project, month: Month) -> Fleet:
    """The records, once pinned work is known to fit the limits."""
    fleet = read_fleet(project, month)
    if fleet.pins:
        fixed_work(Window(fleet), standing_orders(fleet, None))
    return fleet


def describe_reading(reading: Reading) -> str:
    form = reading.form + (f", encoding {reading.encoding}" if reading.encoding else "")
    left_out = sum(reading.left_out.values())
    reasons = "; ".join(f"{reason}: {number:,}" for reason, number in reading.left_out.items())
    facts = {
        "read as": form + (f", header in row {reading.header_row}" if reading.header_row else ""),
        "columns": ", ".join(
            name if name == title else f"{name} = {title!r}" for name, title in reading.columns.items()
        ),
        "not used": some(reading.unused_columns, 12),
        "date order": reading.date_order
        or (
            "clear from the dates"
            if {"date", "commissioned", "end_of_life", "as_of", "month"} & set(reading.columns)
            else ""
        ),
        "rows": f"{reading.rows_read:,} read = {reading.rows_used:,} used + {left_out:,} left out"
        + (f" ({reasons})" if reasons else ""),
    }
    return "\n".join(map(printable, [reading.file, *(f"  {name:<11}{text}" for name, text in facts.items() if text)]))
