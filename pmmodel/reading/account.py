"""How a file was understood."""

from collections import Counter
from dataclasses import dataclass, field

from pmmodel.common.display import printable, some
from pmmodel.common.problems import Problem, in_sheet


@dataclass
class Reading:
    """`rows_read` counts the rows below the header."""

    file: str
    sha256: str
    form: str
    encoding: str | None
    header_row: int
    columns: dict[str, str]
    unused_columns: list[str]
    rows_read: int
    rows_used: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    date_order: str | None = None
    has_dates: bool = False
    sheet: str | None = None
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    bad_rows: list[Problem] = field(default_factory=list)

    @property
    def title(self) -> str:
        return in_sheet(self.file, self.sheet)

    @property
    def reasons(self) -> str:
        """Why rows were left out."""
        return "; ".join(f"{reason}: {number:,}" for reason, number in self.left_out.items())


def describe_reading(reading: Reading) -> str:
    form = reading.form + (f", encoding {reading.encoding}" if reading.encoding else "")
    left_out = sum(reading.left_out.values())
    rows = f"{reading.rows_read:,} read = {reading.rows_used:,} used + {left_out:,} left out"
    facts = {
        "read as": form + (f", header in row {reading.header_row}" if reading.header_row else ""),
        "columns": ", ".join(
            name if name == title else f"{name} = {title!r}" for name, title in reading.columns.items()
        ),
        "not used": some(reading.unused_columns, 12),
        "date order": reading.date_order or ("clear from the dates" if reading.has_dates else ""),
        "rows": rows + (f" ({reading.reasons})" if left_out else ""),
    }
    return "\n".join(map(printable, [reading.file, *(f"  {name:<11}{text}" for name, text in facts.items() if text)]))
