"""Settings that describe a kind of turbine."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from pmmodel.common.names import word_key
from pmmodel.model import ranges
from pmmodel.model.turbine import Component, TurbineModel
from pmmodel.settings.hints import DEFAULT_SHAPE, NO_LIFE, NO_WARNING_TIME
from pmmodel.settings.section import CalendarMonth, Cost, Months, OneOrMore, Section, for_each_month
from pmmodel.settings.sources import Pattern, Text


class ComponentSettings(Section):
    mean_life_years: float | None = Field(
        None, ge=0.01, le=1e6, description="The mean age at failure. Give this, `scale_months` or `theta`."
    )
    shape: float = Field(
        ge=ranges.SHAPE[0],
        le=ranges.SHAPE[1],
        description=f"Weibull β. Above 1, the part wears out. Default when learning: {DEFAULT_SHAPE:g}.",
    )
    scale_months: float | None = Field(
        None,
        ge=ranges.SCALE_MONTHS[0],
        le=ranges.SCALE_MONTHS[1],
        description="The age by which 63% have failed.",
    )
    theta: float | None = Field(None, gt=0, description="θ = scale^−β.")
    failure_cost: Cost = Field(
        description="g: replacing the part after it has failed. Under immediate repairs, include the lost production."
    )
    replacement_cost: Cost = Field(description="h: replacing it while it works.")
    value_loss_per_month: Cost = Field(0.0, description="m: added to h for each month of age.")
    aliases: list[str] = Field([], description="Other names for the part in your records.")
    patterns: list[Pattern] = Field(
        [], description="Regular expressions, ignoring case, that find the part in a free text such as a work order's."
    )
    lead_months: Months = Field(0, description="Months from order to delivery.")
    work_days: float = Field(0.0, ge=0, le=365, description="Days for which replacing it stops the turbine.")
    part_price: Cost | None = Field(
        None, description="How much of g and h is paid on ordering. Default: the lesser of the two."
    )
    spares: Annotated[int, Field(ge=0, le=100_000)] | Literal["best"] | None = Field(
        None, description="How many to keep for the model, or `best`: the default under scheduled repairs."
    )
    replace_at_failures: bool | None = Field(
        None,
        description="Whether a new one can always be had, to replace this part early while another is repaired. "
        "Default: only without a lead time.",
    )
    shape_spread: float | None = Field(
        None,
        ge=0,
        le=3,
        description="Doubt about the shape: the standard deviation of its log. Default when learning: 0.35.",
    )
    scale_spread: float | None = Field(
        None, ge=0, le=3, description="The same for the scale. Default when learning: 0.6."
    )
    fits: Text | None = Field(
        None,
        min_length=1,
        description="The variant that new parts will be. Default: the commonest among recent replacements.",
    )
    detection_chance: float = Field(0, ge=0, le=1, description="The share of failures that monitoring warns of.")
    warning_months: float | None = Field(
        None,
        ge=ranges.WARNING_MONTHS[0],
        le=ranges.WARNING_MONTHS[1],
        description="The mean time from an alarm to the failure.",
    )

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if (stated := 3 - [self.mean_life_years, self.scale_months, self.theta].count(None)) != 1:
            raise ValueError("give only one of mean_life_years, scale_months and theta" if stated else NO_LIFE)
        low, high = ranges.SCALE_MONTHS
        if self.theta and not math.log(low) <= -math.log(self.theta) / self.shape <= math.log(high):
            raise ValueError(f"theta and shape give a scale outside {low:g} to {high:g} months")
        if self.mean_life_years and self._scale < low:
            raise ValueError(f"mean_life_years and shape give a scale under {low:g} months")
        return self

    @model_validator(mode="after")
    def _says_how_early_it_warns(self) -> Self:
        if self.detection_chance and self.warning_months is None:
            raise ValueError(NO_WARNING_TIME)
        return self

    @model_validator(mode="after")
    def _price_is_a_part_of_the_costs(self) -> Self:
        if self.part_price is not None and self.part_price > min(self.failure_cost, self.replacement_cost):
            raise ValueError("part_price is more than failure_cost or replacement_cost, both of which include it")
        return self

    @property
    def order_price(self) -> float:
        return min(self.failure_cost, self.replacement_cost) if self.part_price is None else self.part_price

    @property
    def _scale(self) -> float:
        if self.mean_life_years:
            return 12 * self.mean_life_years / math.gamma(1 + 1 / self.shape)
        scale = self.theta ** (-1 / self.shape) if self.theta else self.scale_months
        assert scale is not None
        return float(scale)

    def build(self, name: str) -> Component:
        costs = (self.failure_cost, self.replacement_cost, self.value_loss_per_month)
        at_failures = not self.lead_months if self.replace_at_failures is None else self.replace_at_failures
        return Component(name, self.shape, self._scale, *costs, self.detection_chance, self.warning_months, at_failures)


class ModelSettings(Section):
    aliases: list[str] = Field([], description="Other names for the model in your records.")
    patterns: list[Pattern] = Field(
        [], description="Regular expressions, ignoring case, that find it in other spellings."
    )
    life_months: Months = Field(240, ge=1, description="T: months from commissioning to end of life.")
    rated_mw: float | None = Field(
        None, gt=0, le=ranges.RATED_MW, description="For lost production. A register's rating overrides it."
    )
    failure_setup_cost: OneOrMore[Cost] | None = Field(
        None,
        description="g0: paid once in a month with failures, the crane included. One value, or twelve from January. "
        "Required under immediate repairs, and refused under scheduled ones.",
    )
    visit_setup_cost: OneOrMore[Cost] = Field(
        description="h0: paid once for a planned visit or a scheduled repair. One value, or twelve."
    )
    closed_months: list[CalendarMonth] = Field(
        [], description="Calendar months without planned visits or scheduled repairs."
    )
    components: dict[str, ComponentSettings] = Field(min_length=1, max_length=ranges.COMPONENTS)

    @field_validator("failure_setup_cost", "visit_setup_cost")
    @classmethod
    def _covers_the_year(cls, costs: list[float] | None) -> list[float] | None:
        return costs and for_each_month(costs)

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        owners: dict[str, str] = {}
        for name, part in self.components.items():
            if "," in name or not name.strip():
                raise ValueError(f"the component name {name!r} is blank or has a comma")
            for alias in (name, *part.aliases):
                if (owner := owners.setdefault(word_key(alias), name)) != name:
                    raise ValueError(f"{alias!r} names both {owner} and {name}")
        return self

    def build(self) -> TurbineModel:
        parts = [part.build(name) for name, part in self.components.items()]
        setups = self.failure_setup_cost or self.visit_setup_cost, self.visit_setup_cost
        return TurbineModel(parts, self.life_months, *setups, self.closed_months)

    @property
    def slots(self) -> dict[str, int]:
        """The place in the model of each name and alias, by its `word_key`."""
        parts = enumerate(self.components.items())
        return {word_key(alias): slot for slot, (name, part) in parts for alias in (name, *part.aliases)}

    @property
    def leads(self) -> list[int]:
        return [part.lead_months for part in self.components.values()]
