"""What a turbine is made of, and what replacing its parts costs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from pmmodel.model import ranges

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def require_between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:  # NaN fails too
        raise ValueError(f"{name} is {value}; give a number from {low:g} to {high:g}")


def require_whole(name: str, value: float, low: int, high: int) -> None:
    require_between(name, value, low, high)
    if value != int(value):
        raise ValueError(f"{name} is {value}; give a whole number")


@dataclass(frozen=True)
class Component:
    """A major part. It outlives t months with chance exp(−θ·t^β), where θ = scale^−β.

    `shape` is β, `failure_cost` g, `replacement_cost` h and `value_loss_per_month` m.
    A working part of age a is replaced for h + m·a; at another part's failure, only with `replace_at_failures`.
    With `detection_chance` p, an alarm comes before the failure, by `warning_months` on average.
    """

    name: str
    shape: float
    scale_months: float
    failure_cost: float
    replacement_cost: float
    value_loss_per_month: float = 0.0
    detection_chance: float = 0.0
    warning_months: float | None = None
    replace_at_failures: bool = True

    def __post_init__(self) -> None:
        allowed = {
            "shape": ranges.SHAPE,
            "scale_months": ranges.SCALE_MONTHS,
            "failure_cost": ranges.COST,
            "replacement_cost": ranges.COST,
            "value_loss_per_month": ranges.COST,
            "detection_chance": (0.0, 1.0),
        }
        if self.warning_months is not None:
            allowed["warning_months"] = ranges.WARNING_MONTHS
        elif self.detection_chance:
            raise ValueError(f"{self.name} has a detection_chance; give its warning_months too")
        for field, (low, high) in allowed.items():
            require_between(field, getattr(self, field), low, high)
            object.__setattr__(self, field, float(getattr(self, field)))

    def cost_to_replace(self, age: Floats | Ints) -> Floats:
        """h + m·age."""
        return self.replacement_cost + self.value_loss_per_month * np.asarray(age, dtype=np.float64)


@dataclass(frozen=True, init=False)
class TurbineModel:
    """A kind of turbine at a kind of site.

    `failure_setup_cost` (g0) is paid once in a month with failures and `visit_setup_cost` (h0) once for a
    planned visit. Each is one number, or twelve with January first. `life_months` is T. A closed month
    (1 to 12) allows no planned visit.
    """

    components: tuple[Component, ...]
    life_months: int
    failure_setup_cost: tuple[float, ...]
    visit_setup_cost: tuple[float, ...]
    closed_months: tuple[int, ...]

    def __init__(
        self,
        components: Sequence[Component],
        life_months: int = 240,
        failure_setup_cost: float | Sequence[float] = 0.0,
        visit_setup_cost: float | Sequence[float] = 0.0,
        closed_months: Sequence[int] = (),
    ) -> None:
        require_between("the number of components", len(components), 1, ranges.COMPONENTS)
        if len({part.name for part in components}) < len(components):
            raise ValueError("two components have the same name; give each its own")
        require_whole("life_months", life_months, 1, ranges.HORIZON_MONTHS)
        for month in closed_months:
            require_whole("a closed month", month, 1, 12)
        values = {
            "components": tuple(components),
            "life_months": int(life_months),
            "failure_setup_cost": _by_calendar_month("failure_setup_cost", failure_setup_cost),
            "visit_setup_cost": _by_calendar_month("visit_setup_cost", visit_setup_cost),
            "closed_months": tuple(sorted({int(month) for month in closed_months})),
        }
        for field, value in values.items():
            object.__setattr__(self, field, value)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(part.name for part in self.components)

    @property
    def has_seasonal_costs(self) -> bool:
        return len(set(self.failure_setup_cost)) > 1 or len(set(self.visit_setup_cost)) > 1

    @property
    def follows_calendar(self) -> bool:
        return self.has_seasonal_costs or bool(self.closed_months)

    @property
    def is_monitored(self) -> bool:
        return any(part.detection_chance for part in self.components)

    @property
    def mean_setup_costs(self) -> tuple[float, float]:
        """g0 and h0, averaged over the year."""
        return math.fsum(self.failure_setup_cost) / 12, math.fsum(self.visit_setup_cost) / 12

    def column(self, field: str) -> Floats:
        """One parameter of every component."""
        return np.array([getattr(part, field) for part in self.components], dtype=np.float64)

    def check_state(self, ages: Sequence[int], months_left: int, first_month: int) -> None:
        """Refuse ages, a horizon or a calendar month that cannot describe a turbine of this model."""
        if len(ages) != len(self.components):
            raise ValueError(f"got {len(ages)} ages; give one for each of {', '.join(self.names)}")
        for name, age in zip(self.names, ages, strict=True):
            require_whole(f"the age of {name}", age, 0, ranges.AGE_MONTHS)
        require_whole("months_left", months_left, 1, ranges.HORIZON_MONTHS)
        require_whole("first_month", first_month, 1, 12)


def part_names(models: Iterable[TurbineModel]) -> list[str]:
    """Of all the models, each once."""
    return list(dict.fromkeys(part for model in models for part in model.names))


def _by_calendar_month(name: str, cost: float | Sequence[float]) -> tuple[float, ...]:
    costs = np.full(12, cost) if isinstance(cost, Real) else np.asarray(cost)
    if costs.shape != (12,):
        raise ValueError(f"{name} has {costs.size} values; give one, or twelve with January first")
    for value in costs:
        require_between(name, value, *ranges.COST)
    return tuple(float(value) for value in costs)


def monthly_discount(discount_rate: float) -> float:
    """What a cost is worth one month earlier, at a yearly rate."""
    require_between("discount_rate", discount_rate, *ranges.DISCOUNT_RATE)
    return float((1 + discount_rate) ** (-1 / 12))


def paper_turbine() -> TurbineModel:
    """The four-part turbine of the paper's Table 1, in thousands of US dollars."""
    return TurbineModel(
        [
            Component("rotor", 3, 100, 162, 45, 0.35),
            Component("main_bearing", 2, 125, 110, 30, 0.2),
            Component("gearbox", 3, 80, 202, 60, 0.4),
            Component("generator", 2, 110, 150, 40, 0.3),
        ],
        life_months=240,
        failure_setup_cost=10,
        visit_setup_cost=10,
    )
