"""What every section of the project file has in common."""

from typing import Annotated, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from pmmodel.common.secrets import redact
from pmmodel.model import ranges

T = TypeVar("T")


def listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def for_each_month(values: list[float]) -> list[float]:
    if len(values) not in (1, 12):
        raise ValueError(f"it has {len(values)} values, not one or twelve")
    return values * (12 // len(values))


OneOrMore = Annotated[list[T], BeforeValidator(listed), Field(min_length=1)]
Cost = Annotated[float, Field(ge=ranges.COST[0], le=ranges.COST[1])]
Months = Annotated[int, Field(ge=0, le=ranges.HORIZON_MONTHS)]
CalendarMonth = Annotated[int, Field(ge=1, le=12)]
Address = Annotated[str, Field(min_length=1), PlainSerializer(redact, when_used="json")]  # its field needs repr=False


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True, hide_input_in_errors=True
    )
