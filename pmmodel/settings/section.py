"""What every section of the project file has in common."""

from typing import Annotated, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pmmodel.model import ranges

T = TypeVar("T")


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


OneOrMore = Annotated[list[T], BeforeValidator(_listed), Field(min_length=1)]
Cost = Annotated[float, Field(ge=ranges.COST[0], le=ranges.COST[1])]
Months = Annotated[int, Field(ge=0, le=ranges.HORIZON_MONTHS)]
CalendarMonth = Annotated[int, Field(ge=1, le=12)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)
