"""The arrays from which every cost curve is read, whichever method filled them."""

from typing import Literal, NamedTuple

import numpy as np

from pmmodel.model.lifetime import failure_chance
from pmmodel.model.turbine import Bools, Floats, Ints, TurbineModel, monthly_discount

Method = Literal["finite-life", "paper"]
Solver = Literal["highs", "direct"]


class Tables(NamedTuple):
    """Indexed by part j, age a, and r: the months left after the month in question.

    They hold every state with r ≤ `horizon` and a + r ≤ `oldest`, and no value depends on those two bounds.
    b is stored by a + r, the age that the part would reach at end of life. That stays the same as months
    pass, so a cost curve reads one row of memory for each part.
    """

    virtual: Floats  # b, at [j, a + r, r]
    renewed: Floats  # cost from an all-new turbine on: W[r], or the paper's r·c
    hazard: Floats  # [j, a], the chance of failing in the next month
    failure_setup: Floats  # g0[r]
    visit_setup: Floats  # h0[r]
    is_open: Bools  # [r]
    shape: Floats
    scale: Floats
    failure_cost: Floats
    replacement_cost: Floats
    value_loss: Floats
    discount: float  # a month

    @property
    def horizon(self) -> int:
        return len(self.renewed) - 1

    @property
    def oldest(self) -> int:
        return int(self.hazard.shape[1]) - 1

    def real_costs(self, ages: Ints) -> Floats:
        """h + m·age for [row, part] ages."""
        return np.asarray(self.replacement_cost + self.value_loss * ages, dtype=np.float64)

    def virtual_costs(self, ages: Ints, months_after: Ints) -> Floats:
        """b for [row, part] ages, with each row's months left."""
        left = months_after[:, None]
        return np.asarray(self.virtual[np.arange(ages.shape[1]), ages + left, left])

    def due(self, ages: Ints, months_after: Ints) -> Bools:
        """The working parts that are worth replacing when the crew is there anyway."""
        return self.real_costs(ages) <= self.virtual_costs(ages, months_after)

    def require_covers(self, ages: Ints, months_left: Ints) -> None:
        """Compiled loops do not check bounds, so their callers do. `ages` is [turbine, part]."""
        if ages.shape != (len(months_left), len(self.shape)):
            raise ValueError(f"got ages of shape {ages.shape} for {len(self.shape)} parts")
        if len(months_left) and not (
            ages.min() >= 0
            and 1 <= months_left.min() <= months_left.max() <= self.horizon
            and (ages.max(axis=1) + months_left).max() <= self.oldest
        ):
            raise ValueError("ages or months left lie outside the tables")


def last_calendar_month(first_month: int, months_left: int) -> int:
    """The calendar month (1 to 12) of end of life."""
    return (first_month + months_left - 2) % 12 + 1


def _calendar(horizon: int, last_month: int) -> Ints:
    """For each r, the calendar month (0 to 11) that leaves r months."""
    return (last_month - 1 - np.arange(horizon + 1)) % 12


def open_months(model: TurbineModel, horizon: int, last_month: int) -> Bools:
    return ~np.isin(_calendar(horizon, last_month) + 1, model.closed_months)


def blank_tables(model: TurbineModel, horizon: int, oldest: int, last_month: int, discount_rate: float) -> Tables:
    """Tables with b and W still 0, for a life that ends in calendar month `last_month`."""
    calendar = _calendar(horizon, last_month)
    ages = np.arange(oldest + 1)
    return Tables(
        virtual=np.zeros((len(model.components), oldest + 1, horizon + 1)),
        renewed=np.zeros(horizon + 1),
        hazard=np.array([failure_chance(p.shape, p.scale_months, ages) for p in model.components]),
        failure_setup=np.array(model.failure_setup_cost)[calendar],
        visit_setup=np.array(model.visit_setup_cost)[calendar],
        is_open=open_months(model, horizon, last_month),
        shape=model.column("shape"),
        scale=model.column("scale_months"),
        failure_cost=model.column("failure_cost"),
        replacement_cost=model.column("replacement_cost"),
        value_loss=model.column("value_loss_per_month"),
        discount=monthly_discount(discount_rate),
    )
