"""The whole project file."""

import copy
import re
from datetime import date
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, ValidationInfo, field_validator

from pmmodel.common.months import label, parse_month
from pmmodel.common.problems import InputError
from pmmodel.model import ranges
from pmmodel.settings.hints import DEFAULT_SHAPE
from pmmodel.settings.models import ModelSettings
from pmmodel.settings.section import Address, CalendarMonth, Cost, Months, OneOrMore, Section, for_each_month, listed
from pmmodel.settings.sources import ConditionSource, LogSource, OrderSource, PartSource, RegisterSource, Source

LONGEST_DEADLINE_MINUTES = 10_000


def _by_year(caps: object) -> object:
    if not isinstance(caps, dict):
        return caps
    for year in caps:
        if not re.fullmatch(r"20\d\d|19[7-9]\d|default", str(year)):
            raise ValueError(f"{year!r} is neither a year nor `default`")
    return {str(year): cap for year, cap in caps.items()}


def _tables_in(section: object) -> list[dict[str, Any]]:
    return [own for own in section.values() if isinstance(own, dict)] if isinstance(section, dict) else []


def _month(value: object) -> str:
    try:
        return label(parse_month(value if isinstance(value, date) else str(value)))
    except InputError:
        raise ValueError(f'{value!r} is not a month such as "2028-06"') from None


YearlyCap = Annotated[
    Annotated[Cost, Tag("")] | Annotated[dict[str, Cost], Tag(" ")],
    Discriminator(lambda caps: " " if isinstance(caps, dict) else ""),
    BeforeValidator(_by_year),
]


Price = Annotated[
    Annotated[OneOrMore[Cost], AfterValidator(for_each_month), Tag("")] | Annotated[dict[str, Cost], Tag(" ")],
    Discriminator(lambda prices: " " if isinstance(prices, dict) else ""),
    BeforeValidator(_by_year),
]
Shares = Annotated[OneOrMore[Annotated[float, Field(ge=0, le=1)]], AfterValidator(for_each_month)]


class FleetSettings(Section):
    window_months: Months = Field(24, ge=1, description="How far ahead the solver settles conflicts over limits.")
    max_visits_per_month: int | None = Field(
        None, ge=0, description="Planned visits and scheduled repairs a month, over all farms."
    )
    max_visit_cost_per_year: YearlyCap | None = Field(
        None,
        description="Planned visits, mobilisations and working parts changed at failures, in a calendar year. "
        "One number, or by year, as in `{ 2027 = 4000, default = 3000 }`.",
    )
    change_cost: Cost = Field(0.0, description="Charged for moving or dropping a visit that the last plan had.")
    change_window_months: Months = Field(
        6, description="That applies from so many months before its parts must be ordered."
    )
    assume_orders_placed: bool = Field(
        True,
        description="Take parts as ordered once a plan's `order_by` has passed. One run with `false` forgets them.",
    )
    time_limit_seconds: float = Field(
        60, gt=0, description="For the solver in all. After it, the highest bids simply go first."
    )
    gap: float = Field(
        0.0001,
        ge=0,
        lt=1,
        description="The solver stops when it is within this share of the best choice.",
    )

    holding_rate: float | None = Field(
        None,
        ge=0,
        le=10,
        description="A year's cost of a part on the shelf, as a share of `part_price`. "
        "Default: 0.1 under scheduled repairs, and else 0.",
    )

    def cap_in(self, year: int) -> float | None:
        caps = self.max_visit_cost_per_year
        return caps.get(str(year), caps.get("default")) if isinstance(caps, dict) else caps


class FarmSettings(Section):
    mobilisation_cost: Cost = Field(0.0, description="Paid once for each month in which a crane comes.")
    max_visits_per_month: int | None = Field(None, ge=0, description="The same at this farm.")
    closed_months: list[CalendarMonth] = Field([], description="Closed here, besides the model's closed months.")
    visits_per_campaign: float | None = Field(
        None,
        ge=1,
        description="How many visits are taken to share a crane, in pricing later ones. Default: estimated.",
    )
    crane_lead_months: int = Field(0, ge=0, le=36, description="Months from booking a crane until it comes.")
    capacity_factor: Shares | None = Field(None, description="Output as a share of the rating. One value, or twelve.")
    price_per_mwh: Price | None = Field(
        None, description="In `cost_unit`. One value, twelve, or by year, as in `{ 2027 = 0.08, default = 0.05 }`."
    )
    covered_until: Annotated[str, BeforeValidator(_month)] | None = Field(
        None, description="The last month (`YYYY-MM`) in which a warranty or contract pays for parts, work and cranes."
    )
    records_since: Annotated[str, BeforeValidator(_month)] | None = Field(
        None,
        description="The month (`YYYY-MM`) from which this farm's rows are complete, if later than the log's.",
    )


class NotifySettings(Section):
    urls: Annotated[list[Address], BeforeValidator(listed)] = Field(
        [], repr=False, description="Apprise URLs that hear how each run ended. `env:NAME` takes one from a variable."
    )


class Settings(Section):
    cost_unit: str = Field("kUSD", description="A label for all costs.")
    method: Literal["finite-life", "paper"] = Field("finite-life", description="`finite-life` or `paper`.")
    repairs: Literal["immediate", "scheduled"] = Field(
        "immediate",
        description="`immediate`: a failed part is replaced at once. `scheduled`: its turbine waits for a crane.",
    )
    solver: Literal["highs", "direct"] = Field(
        "highs", description="`highs`, or `direct`: a plain scan with the same answers."
    )
    lifetimes: Literal["configured", "learned"] = Field(
        "configured",
        description="`configured`, or `learned`: each run weighs those values against the fleet's history.",
    )
    starting_values: bool = Field(
        False, description="`true` while the figures are those of a draft. Every plan then opens by saying so."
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
    forecast_months: Months = Field(
        60, description="The months that the forecast's tables cover; 0 turns the forecast off."
    )
    report: bool = Field(True, description="`false` writes Parquet only.")
    deadline_minutes: float = Field(
        180,
        gt=0,
        le=LONGEST_DEADLINE_MINUTES,
        description="A run that needs longer for one plan is stopped, and reported as failed.",
    )

    turbines: RegisterSource
    replacements: OneOrMore[LogSource] = []
    ages: PartSource | None = None
    condition: OneOrMore[ConditionSource] = []
    pinned: Source | None = None
    orders: OrderSource | None = None
    holds: Source | None = None
    cranes: Source | None = None
    models: dict[str, ModelSettings] = Field(min_length=1)
    fleet: FleetSettings = Field(default_factory=lambda: FleetSettings())
    farm_defaults: FarmSettings = Field(default_factory=lambda: FarmSettings())
    farms: dict[str, FarmSettings] = {}
    notify: NotifySettings = Field(default_factory=lambda: NotifySettings())

    @property
    def is_scheduled(self) -> bool:
        return self.repairs == "scheduled"

    @property
    def holding_rate(self) -> float:
        return 0.1 * self.is_scheduled if self.fleet.holding_rate is None else self.fleet.holding_rate

    @property
    def pays_on_order(self) -> bool:
        """Otherwise a part is paid for when it is fitted, and spares cost nothing."""
        parts = [part for model in self.models.values() for part in model.components.values()]
        stated = self.fleet.holding_rate, *(part.spares for part in parts), *(part.part_price for part in parts)
        return self.is_scheduled or any(value is not None for value in stated)

    @field_validator("models", mode="before")
    @classmethod
    def _with_default_shapes(cls, models: object, known: ValidationInfo) -> object:
        """Learning corrects a shape that is only typical. θ means nothing without its own."""
        if known.data.get("lifetimes") != "learned":
            return models
        models = copy.deepcopy(models)
        for model in _tables_in(models):
            for part in _tables_in(model.get("components")):
                if "theta" not in part:
                    part.setdefault("shape", DEFAULT_SHAPE)
        return models

    @field_validator("farms")
    @classmethod
    def _with_defaults(cls, farms: dict[str, FarmSettings], known: ValidationInfo) -> dict[str, FarmSettings]:
        """What a farm takes from the defaults still counts as not set, so that `--set` can change those."""
        defaults = dict(known.data.get("farm_defaults", {}))
        return {
            name: FarmSettings.model_construct(farm.model_fields_set, **defaults | farm.model_dump(exclude_unset=True))
            for name, farm in farms.items()
        }

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone such as UTC or Europe/Copenhagen") from None
        return name
