"""What the fleet's rule spends on synthetic fleets under limits, and what each of its mechanisms saves.

Eight of the fleets have a reference: the mean and standard error of a separate implementation of the bidding rule,
which had one table for each part and was tuned on a grid. A mechanism is switched off before the rule is tuned.
"""

import argparse
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl

from pmmodel.common.months import label, parse_month
from pmmodel.fleet.simulate import costs_without_luck
from pmmodel.model.simulate import Estimate
from pmmodel.pipeline import stages
from pmmodel.pipeline.runners import Runner, Workers
from pmmodel.planning.placing import scenario_under_rule
from pmmodel.planning.scenario import by_farm
from pmmodel.planning.situation import Situation
from pmmodel.planning.tuning import tuned_rule
from pmmodel.settings.load import load_project
from pmmodel.store.cache import Cache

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

    def project(self) -> dict[str, Any]:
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

    def tables(self) -> dict[str, pl.DataFrame]:
        ids = [f"T{number:02}" for number in range(self.turbines)]
        farms = [f"F{number * self.farms // self.turbines}" for number in range(self.turbines)]
        end = label(parse_month(MONTH) + self.months_left - 1)
        ages = np.random.default_rng(1).integers(0, 60, (self.turbines, len(self.parts)))
        by_part = {f"c{j}": column for j, column in zip(self.parts, ages.T, strict=True)}
        return {
            "turbines": pl.DataFrame({"turbine_id": ids, "farm": farms, "end_of_life": end}),
            "ages": pl.DataFrame({"turbine_id": ids, "as_of": MONTH} | by_part),
        }

    def situation(self) -> Situation:
        frames = {name: [frame] for name, frame in self.tables().items()}
        records = stages.read_records(load_project(self.project(), frames=frames), parse_month(MONTH))
        return stages.situation_of(records, stages.read_earlier_plans(records, None), Cache(None))

    def costs(self, paths: int, without: str | None = None) -> np.ndarray:
        """To end of life on each path, with luck taken off."""
        situation = self.situation()
        with switched_off(without), Workers(Runner()) as workers:
            rule = tuned_rule(situation, workers)
            scenario = scenario_under_rule(situation, rule, by_farm(situation))
        return costs_without_luck(rule.prices, scenario.on_paths(np.arange(paths))).sum(axis=0)


MECHANISMS = {
    "tuning": ("pmmodel.fleet.tune._MOST_ROUNDS", 0),
    "the price of money": ("pmmodel.fleet.tune._MOST_MONEY", 1),
    "waiting for a better month": ("pmmodel.planning.scenario.MONTHS_TO_WAIT", 0),
}


def switched_off(mechanism: str | None) -> AbstractContextManager[Any]:
    return nullcontext() if mechanism is None else patch(*MECHANISMS[mechanism])


def limits(visits: int | None = None, money: float | None = None) -> dict[str, Any]:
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
WATCHED = {"detection_chance": 0.8, "warning_months": 6}
FURTHER = {
    "lead times": LimitedFleet(20, 250, each_part={"lead_months": 4}),
    "monitored": LimitedFleet(20, 250, each_part=WATCHED),
    "closed winters": LimitedFleet(
        20, 250, each_farm={"closed_months": [10, 11, 12, 1, 2, 3], "max_visits_per_month": 3}
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=500)
    paths = parser.parse_args().paths
    print("| fleet | cost | against the reference |", " | ".join(f"without {name}" for name in MECHANISMS), "|")
    for name, fleet in (FLEETS | FURTHER).items():
        cost = Estimate.of(fleet.costs(paths))
        cells = [f"{cost.mean:,.0f} ± {cost.standard_error:,.0f}"]
        cells.append(f"{cost.mean / fleet.reference[0] - 1:+.1%}" if fleet.reference else "")
        cells += [f"{fleet.costs(paths, without).mean() / cost.mean - 1:+.1%}" for without in MECHANISMS]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
