"""The whole project file."""

import re
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator

from pmmodel.model import ranges
from pmmodel.settings.models import ModelSettings
from pmmodel.settings.section import Address, CalendarMonth, Cost, Months, OneOrMore, Section, listed
from pmmodel.settings.sources import ConditionSource, LogSource, OrderSource, PartSource, RegisterSource, Source


def _by_year(caps: object) -> object:
    if not isinstance(caps, dict):
        return caps
    for year in caps:
        if not re.fullmatch(r"20\d\d|19[7-9]\d|default", str(year)):
            raise ValueError(f"{year!r} is neither a year nor `default`")
    return {str(year): cap for year, cap in caps.items()}


YearlyCap = Annotated[
    Annotated[Cost, Tag("")] | Annotated[dict[str, Cost], Tag(" ")],
    Discriminator(lambda caps: " " if isinstance(caps, dict) else ""),
    BeforeValidator(_by_year),
]


class FleetSettings(Section):
    window_months: Months = Field(24, ge=1, description="How far ahead contested visits are chosen exactly.")
    max_visits_per_month: int | None = Field(None, ge=0, description="Planned visits a month, over all farms.")
    max_visit_cost_per_year: YearlyCap | None = Field(
        None,
        description="Planned visits, mobilisations and working parts changed at failures, in a calendar year. "
        "One number, or by year, as in `{ 2027 = 4000, default = 3000 }`.",
    )
    change_cost: Cost = Field(0.0, description="Charged for moving or dropping a visit that the last plan had soon.")
    change_window_months: Months = Field(6, description="How soon that is.")
    assume_orders_placed: bool = Field(
        True,
        description="Take parts as ordered once a plan's `order_by` has passed. One run with `false` forgets them.",
    )
    time_limit_seconds: float = Field(
        60, gt=0, description="For those exact choices in all. After it they are made greedily."
    )
    gap: float = Field(
        0.0001,
        ge=0,
        lt=1,
        description="An exact choice stops once it can miss at most this share of its gain.",
    )

    def cap_in(self, year: int) -> float | None:
        caps = self.max_visit_cost_per_year
        return caps.get(str(year), caps.get("default")) if isinstance(caps, dict) else caps


class FarmSettings(Section):
    mobilisation_cost: Cost = Field(0.0, description="Paid once for each month with planned visits.")
    max_visits_per_month: int | None = Field(None, ge=0, description="Planned visits a month at this farm.")
    closed_months: list[CalendarMonth] = Field([], description="Closed here, besides the model's closed months.")
    visits_per_campaign: float | None = Field(
        None,
        ge=1,
        description="How many visits after a turbine's next are taken to share one crane. Default: estimated.",
    )


class NotifySettings(Section):
    urls: Annotated[list[Address], BeforeValidator(listed)] = Field(
        [], repr=False, description="Apprise URLs that hear how each run ended. `env:NAME` takes one from a variable."
    )


class Settings(Section):
    cost_unit: str = Field("kUSD", description="A label for all costs.")
    method: Literal["finite-life", "paper"] = Field("finite-life", description="`finite-life` or `paper`.")
    solver: Literal["highs", "direct"] = Field(
        "highs", description="`highs`, or `direct`: an exact sweep with the same answers."
    )
    lifetimes: Literal["configured", "learned"] = Field(
        "configured",
        description="`configured`, or `learned`: each run weighs those values against the fleet's history.",
    )
    timezone: str = Field("UTC", description="Decides the current month, and the day of a time with a zone.")
    on_bad_rows: Literal["fail", "skip"] = Field(
        "fail", description="`fail`, or `skip`: plan the rest and list bad rows in `rejected`."
    )
    discount_rate: float = Field(
        0.0, ge=ranges.DISCOUNT_RATE[0], le=ranges.DISCOUNT_RATE[1], description="A year: 0.07 is 7%."
    )
    min_months_left: Months = Field(
        0,
        description="Plan at least this far ahead for every turbine whose stated `end_of_life` has not passed.",
    )
    forecast_months: Months = Field(60, description="Length of the forecast; 0 turns it off.")
    report: bool = Field(True, description="`false` writes Parquet only.")

    turbines: RegisterSource
    replacements: OneOrMore[LogSource] = []
    ages: PartSource | None = None
    condition: OneOrMore[ConditionSource] = []
    pinned: Source | None = None
    orders: OrderSource | None = None
    holds: Source | None = None
    models: dict[str, ModelSettings] = Field(min_length=1)
    fleet: FleetSettings = Field(default_factory=lambda: FleetSettings())
    farms: dict[str, FarmSettings] = {}
    notify: NotifySettings = Field(default_factory=lambda: NotifySettings())

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone such as UTC or Europe/Copenhagen") from None
        return name
