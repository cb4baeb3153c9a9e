"""Settings that say where an input table is and how to read it."""

import codecs
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import polars as pl
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pmmodel.settings.section import Address, OneOrMore, Section

DateOrder = Literal["dmy", "mdy", "ymd"]
Kind = Literal["preventive", "corrective"]


def _as_text(value: object) -> object:
    return value if isinstance(value, dict | list) else str(value)


def _pattern(pattern: str) -> str:
    try:
        pl.Series([""]).str.contains(pattern)
    except pl.exceptions.PolarsError:
        raise ValueError(f"{pattern!r} is not a regular expression (look-around is not supported)") from None
    return pattern


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError(f"{name!r} is not an encoding such as utf-8, cp1252 or cp1250") from None
    return codecs.lookup(name).name


Text = Annotated[str, BeforeValidator(_as_text)]
Pattern = Annotated[str, AfterValidator(_pattern)]


class Location(NamedTuple):
    """The folder from which a source's paths start, and what messages call it."""

    folder: Path
    name: str


class Source(Section):
    path: str = Field(
        "",
        description="A file, a folder or a pattern such as `logs/*.csv` or `logs/{turbine_id}.csv`; "
        "relative to the project file, or an `s3://` address.",
    )
    database: Address | None = Field(
        None, repr=False, description="In place of `path`: a `postgresql://` or `sqlite:///` address, or `env:NAME`."
    )
    query: str | None = Field(None, description="The SELECT that gives the table from `database`.")
    timeout_seconds: float = Field(300, gt=0, le=86_400, description="How long that query may take.")
    sheet: str | None = Field(None, description="The sheet of a workbook. Default: the first with the columns.")
    columns: dict[str, OneOrMore[str]] = Field(
        {},
        description='The file\'s name for each column. `turbine_id` may list several; `""` ignores one. '
        "In a register, so may `farm` and `model`, and `count` names the number of turbines that a row stands for.",
    )
    keep: dict[str, OneOrMore[Text]] = Field({}, description="Use only rows with one of these values in each column.")
    drop: dict[str, OneOrMore[Text]] = Field({}, description="Leave out rows with one of these values.")
    keep_matching: dict[str, Pattern] = Field(
        {}, description="Use only rows in which each column contains its regular expression, ignoring case."
    )
    drop_matching: dict[str, Pattern] = Field({}, description="Leave out rows that contain one.")
    blank: list[Text] = Field([], description='Values that mean an empty cell, such as `["N/A", "9999-12-31"]`.')
    date_order: DateOrder | None = Field(None, description="`dmy`, `mdy` or `ymd`, where the dates cannot tell.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where the numbers cannot tell.")
    encoding: Annotated[str, AfterValidator(_encoding)] | None = Field(
        None, description="The code page of a text file that is not Unicode, such as `cp1250`."
    )

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if bool(self.path) == bool(self.database) or bool(self.database) != bool(self.query):
            raise ValueError("give either path, or database and query")
        return self

    @property
    def fixed(self) -> dict[str, str]:
        """The columns whose one value the settings state."""
        return {}

    @property
    def filtered(self) -> list[str]:
        """The columns that filters look at."""
        return list(dict.fromkeys([*self.keep, *self.drop, *self.keep_matching, *self.drop_matching]))


class RegisterSource(Source):
    default_model: str | None = Field(
        None,
        description="The model of turbines whose own is blank or not under `[models]`. "
        "Implied with one model and no model column.",
    )
    default_commissioned: Text | None = Field(
        None, description="A month (`YYYY-MM`) to use where the commissioning date is blank or a placeholder."
    )
    ids_from_rows: bool = Field(
        False, description="For a register without ids: call each turbine after its row, as in `row-2`."
    )


class PartSource(Source):
    turbine: Text | None = Field(None, min_length=1, description="The turbine that every row is about.")
    turbine_pattern: Pattern | None = Field(
        None, description="A regular expression whose first group is the id within a longer one, such as `^(T\\d+)-`."
    )
    component: str | None = Field(None, min_length=1, description="The component that every row is about.")
    ignore_unknown_components: bool = Field(False, description="Pass over components that the model lacks.")
    ignore_unknown_turbines: bool = Field(False, description="Pass over turbines that the register lacks.")

    @property
    def fixed(self) -> dict[str, str]:
        return {name: value for name, value in [("turbine_id", self.turbine), ("component", self.component)] if value}


class LogSource(PartSource):
    kind: Kind | None = Field(None, description="`preventive` or `corrective`, for rows that do not say.")
    kinds: dict[Kind, OneOrMore[Text]] = Field(
        {}, description='The log\'s own words, as in `{ corrective = ["ZM01"] }`.'
    )
    records_since: Text | None = Field(
        None,
        description="The month (`YYYY-MM`) from which this log is complete. Default: since commissioning.",
    )


class ConditionSource(PartSource):
    statuses: dict[Literal["alarm", "clear", "failed", "repaired"], OneOrMore[Text]] = Field(
        {},
        description='Your own words for `alarm`, `clear`, `failed` and `repaired`, as in `{ alarm = ["red"] }`. '
        "List your words for a false alarm under `repaired`.",
    )


class OrderSource(Source):
    ignore_unknown_components: bool = Field(False, description="Pass over parts that no model has.")
