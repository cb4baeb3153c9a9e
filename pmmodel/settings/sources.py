"""Settings that say where an input table is and how to read it."""

import codecs
from typing import Annotated, Literal

import polars as pl
from pydantic import AfterValidator, BeforeValidator, Field

from pmmodel.settings.section import OneOrMore, Section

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


class Source(Section):
    path: str = Field(min_length=1, description="A CSV, TSV, xlsx or Parquet file, relative to the project file.")
    sheet: str | None = Field(None, description="The sheet of a workbook. Default: the first with the columns.")
    columns: dict[str, OneOrMore[str]] = Field(
        {}, description='The file\'s name for each column. `turbine_id` may list several; `""` ignores one.'
    )
    keep: dict[str, OneOrMore[Text]] = Field({}, description="Use only rows with one of these values in each column.")
    drop: dict[str, OneOrMore[Text]] = Field({}, description="Leave out rows with one of these values.")
    keep_matching: dict[str, Pattern] = Field(
        {}, description="Use only rows in which each column contains its regular expression, in any case."
    )
    drop_matching: dict[str, Pattern] = Field({}, description="Leave out rows that contain one.")
    blank: list[Text] = Field([], description='Values that mean an empty cell, such as `["N/A", "9999-12-31"]`.')
    date_order: DateOrder | None = Field(None, description="`dmy`, `mdy` or `ymd`, where the dates cannot tell.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where the numbers cannot tell.")
    encoding: Annotated[str, AfterValidator(_encoding)] | None = Field(
        None, description="The code page of a text file that is not Unicode, such as `cp1250`."
    )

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


class PartSource(Source):
    ignore_unknown_components: bool = Field(False, description="Pass over components that the model lacks.")
    ignore_unknown_turbines: bool = Field(False, description="Pass over turbines that the register lacks.")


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
    statuses: dict[Literal["alarm", "clear"], OneOrMore[Text]] = Field(
        {}, description='The table\'s own words, as in `{ alarm = ["red", "CAT 4"], clear = ["green"] }`.'
    )


class OrderSource(Source):
    ignore_unknown_components: bool = Field(False, description="Pass over parts that no model has.")
