"""How an output table is declared."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import Date, Float64, String


@dataclass(frozen=True)
class Field:
    name: str
    dtype: type[pl.DataType]
    meaning: str
    nullable: bool = False


_EVERY_TABLE = (Field("run_id", String, "The run that wrote the row."), Field("plan_month", Date, "The month planned."))


@dataclass(frozen=True)
class TableSpec:
    row: str
    key: tuple[str, ...]
    fields: tuple[Field, ...]

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema={field.name: field.dtype for field in self.fields})

    def widen(self, stored: pl.LazyFrame) -> pl.LazyFrame:
        """A table of an earlier release, with nulls in the columns that it lacks."""
        fields, present = (*_EVERY_TABLE, *self.fields), stored.collect_schema()
        missing = {field.name: pl.lit(None, field.dtype) for field in fields if field.name not in present}
        return stored.with_columns(**missing).select(field.name for field in fields)

    def conform(self, frame: pl.DataFrame, run_id: str, plan_month: date) -> pl.DataFrame:
        """The declared columns in order. A null, a non-finite number or a repeated key is a fault of ours."""
        absent = {field.name: None for field in self.fields if field.nullable and field.name not in frame}
        frame = frame.with_columns(run_id=pl.lit(run_id), plan_month=pl.lit(plan_month), **absent)
        frame = frame.select(pl.col(field.name).cast(field.dtype) for field in (*_EVERY_TABLE, *self.fields))
        for field in self.fields:
            column = frame[field.name]
            if (column.null_count() and not field.nullable) or (
                field.dtype is Float64 and not column.is_finite().all()
            ):
                raise RuntimeError(f"refusing to publish: {field.name} has a missing or non-finite value")
        # Distinct hashes prove distinct keys, and are far quicker to count.
        if self.key and frame.select(self.key).hash_rows().n_unique() < frame.height > frame.n_unique(self.key):
            raise RuntimeError(f"refusing to publish: two rows share their {', '.join(self.key)}")
        return frame


def optional(name: str, dtype: type[pl.DataType], meaning: str) -> Field:
    return Field(name, dtype, meaning, nullable=True)


MODEL = Field("model", String, "As under `[models]`.")
COMPONENT = Field("component", String, "As in the model.")
FARM = Field("farm", String, "`(no farm)` where the register gives none.")
