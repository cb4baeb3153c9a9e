"""Synthetic fleets under limits, with what a separate implementation of the bidding rule spends on each.

That implementation had one table for each part, and was tuned on a grid. Its costs are means with standard errors.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from pmmodel.common.months import label, parse_month

MONTH = "2026-01"
_KEYS = ("shape", "scale_months", "failure_cost", "replacement_cost", "value_loss_per_month")
FOUR_PARTS = [(3, 100, 162, 45, 0.35), (2, 125, 110, 30, 0.2), (3, 80.043, 202, 60, 0.4), (2, 110.03, 150, 40, 0.3)]


@dataclass(frozen=True)
class LimitedFleet:
    turbines: int
    mobilisation: float
    limits: dict[str, Any] = field(default_factory=dict)
    reference: tuple[float, float] | None = None
    farms: int = 1
    parts: tuple[int, ...] = (0, 1, 2, 3)
    months_left: int = 200
    visit_setup: float = 10
    each_part: dict[str, Any] = field(default_factory=dict)
    each_farm: dict[str, Any] = field(default_factory=dict)

    def project(self):
        parts = {f"c{j}": dict(zip(_KEYS, FOUR_PARTS[j], strict=True)) | self.each_part for j in self.parts}
        setups = {"failure_setup_cost": self.visit_setup + (self.mobilisation or 100)}
        terms = {"mobilisation_cost": self.mobilisation} | self.each_farm
        return {
            "solver": "direct",
            "report": False,
            "forecast_months": 0,
            "models": {"m": setups | {"visit_setup_cost": self.visit_setup, "components": parts}},
            "fleet": self.limits,
            "farms": {f"F{farm}": terms for farm in range(self.farms)},
        }

    def tables(self):
        ids = [f"T{number:02}" for number in range(self.turbines)]
        farms = [f"F{number * self.farms // self.turbines}" for number in range(self.turbines)]
        end = label(parse_month(MONTH) + self.months_left - 1)
        ages = np.random.default_rng(1).integers(0, 60, (self.turbines, len(self.parts)))
        by_part = {f"c{j}": column for j, column in zip(self.parts, ages.T, strict=True)}
        return {
            "turbines": pl.DataFrame({"turbine_id": ids, "farm": farms, "end_of_life": end}),
            "ages": pl.DataFrame({"turbine_id": ids, "as_of": MONTH} | by_part),
        }


def limits(visits=None, money=None):
    named = {"max_visits_per_month": visits, "max_visit_cost_per_year": money}
    return {key: limit for key, limit in named.items() if limit is not None}


FLEETS = {
    "one part": LimitedFleet(20, 250, {}, (14681, 28), parts=(2,)),
    "four parts": LimitedFleet(20, 250, {}, (40347, 52)),
    "dear crane": LimitedFleet(8, 700, {}, (25986, 61)),
    "tight limits": LimitedFleet(20, 250, limits(4, 1500), (44203, 57)),
    "small budget": LimitedFleet(20, 250, limits(money=800), (49847, 55)),
    "capacity only": LimitedFleet(60, 0, limits(1), (96112, 63)),
    "budget only": LimitedFleet(30, 0, limits(money=1200), (50366, 47)),
    "three farms": LimitedFleet(36, 250, limits(6, 2400), (80142, 74), farms=3),
}
