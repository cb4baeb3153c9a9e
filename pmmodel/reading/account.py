"""How a file was understood."""

from collections import Counter
from dataclasses import dataclass, field

from pmmodel.common.display import commonest, count, printable, some
from pmmodel.common.problems import Problem, in_sheet

_MOST_NAMES = 8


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
    matched: dict[str, Counter[str]] = field(
        default_factory=dict
    )  # the rows with each text that a name's patterns found
    ignored: dict[str, Counter[str]] = field(default_factory=dict)  # the same for unknown "components" and "turbines"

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
    lines = [reading.file, *(f"  {name:<11}{text}" for name, text in facts.items() if text)]
    for name, texts in list(reading.matched.items())[:_MOST_NAMES]:
        lines.append(f"  {'patterns':<11}{name} in {count(texts.total(), 'row')}: {commonest(texts)}")
    if (others := len(reading.matched) - _MOST_NAMES) > 0:
        lines.append(f"  {'patterns':<11}and {others:,} more")
    return "\n".join(map(printable, lines))


def list_texts(reading: Reading) -> str:
    """Every text that a pattern found or that was ignored, with its number of rows."""
    lists = {f"taken as {name} by its patterns": texts for name, texts in reading.matched.items()}
    lists |= {f"{noun} ignored on purpose": texts for noun, texts in reading.ignored.items()}
    lines = []
    for title, texts in lists.items():
        lines += ["", f"{reading.title}: {title}", *(f"{rows:>8,}  {text}" for text, rows in texts.most_common())]
    return "\n".join(map(printable, lines))
