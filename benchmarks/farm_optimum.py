"""The plan under scheduled repairs, against the least possible cost of small or simple synthetic farms.

Each optimum was computed apart from this project, by dynamic programming over all ages or, where parts do not wear,
over the number of turbines that stand. `by_stock` is the cost of keeping 0, 1, … spares, with the best crane calls.
"""

import argparse
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pmmodel.common.months import label, parse_month
from pmmodel.fleet.simulate import costs_without_luck
from pmmodel.fleet.state import PLAN, THRESHOLD, Prices, Scenario
from pmmodel.model.simulate import Estimate
from pmmodel.pipeline import stages
from pmmodel.pipeline.runners import Runner, Workers
from pmmodel.planning.placing import scenario_under_rule
from pmmodel.planning.scenario import by_farm, starting_scenario
from pmmodel.planning.situation import Situation
from pmmodel.planning.tuning import tuned_rule
from pmmodel.planning.work import in_this_thread
from pmmodel.settings.load import load_project
from pmmodel.store.cache import Cache

MONTH = parse_month("2026-01")


@dataclass(frozen=True)
class Farm:
    settings: dict[str, Any]
    model: dict[str, Any]
    months_left: int
    ages: list[list[int]]
    findings: list[tuple[int, str, str]] = field(default_factory=list)
    optimum: float | None = None
    repair_at_once: float | None = None  # calling a crane whenever a turbine stands, to the very end
    by_stock: list[float] | None = None

    def situation(self) -> Situation:
        ids, end = [f"T{number:03}" for number in range(len(self.ages))], label(MONTH + self.months_left - 1)
        ages = dict(zip(self.model["components"], np.transpose(self.ages), strict=True))
        findings = [(ids[turbine], part, status, label(MONTH - 1)) for turbine, part, status in self.findings]
        columns = dict.fromkeys(["turbine_id", "component", "status", "date"], pl.String)
        frames = {
            "turbines": [pl.DataFrame({"turbine_id": ids, "farm": "F", "end_of_life": end})],
            "ages": [pl.DataFrame({"turbine_id": ids, "as_of": label(MONTH)} | ages)],
            "condition": [pl.DataFrame(findings, columns, orient="row")],
        }
        records = stages.read_records(load_project(self.settings | {"models": {"m": self.model}}, frames=frames), MONTH)
        return stages.situation_of(records, stages.read_earlier_plans(records, None), Cache(None))

    def untuned(self, paths: int) -> tuple[list[Prices], Scenario]:
        """For the baselines, which need no tuning."""
        situation = self.situation()
        scenario = starting_scenario(situation, by_farm(situation))
        return situation.tables.prices(1.0, in_this_thread), scenario.on_paths(np.arange(paths))

    def tuned(self, lives: int) -> tuple[list[Prices], Scenario]:
        """On as many futures as make so many turbine lives."""
        situation = self.situation()
        with Workers(Runner()) as workers:
            rule = tuned_rule(situation, workers)
        scenario = scenario_under_rule(situation, rule, by_farm(situation))
        return rule.prices, scenario.on_paths(np.arange(lives // len(self.ages)))


def never_giving_up(prices: list[Prices]) -> list[Prices]:
    """With which a baseline repairs to the very end."""
    return [own._replace(tables=own.tables._replace(renewed=own.tables.renewed - 1e9)) for own in prices]


def _farms() -> dict[str, Farm]:
    cases = json.loads(Path(__file__).with_suffix(".json").read_text())
    for case in cases.values():
        case["ages"] *= case.pop("times")
    return {name: Farm(**case) for name, case in cases.items()}


FARMS = _farms()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, default=200_000)
    parser.add_argument("names", nargs="*", default=list(FARMS))
    options = parser.parse_args()
    print("| farm | turbines | optimum | the plan | the best threshold | spares kept |")
    for name in options.names:
        farm = FARMS[name]
        prices, scenario = farm.tuned(options.lives)
        plan, rule = (
            Estimate.of(costs_without_luck(prices, scenario, own)[0] / farm.optimum - 1) for own in (PLAN, THRESHOLD)
        )
        cells = [
            len(farm.ages),
            f"{farm.optimum:,.0f}",
            f"{plan.mean:+.2%} ± {plan.standard_error:.2%}",
            f"{rule.mean:+.1%}",
        ]
        cells.append(scenario.pool.levels[0, 1] if farm.by_stock else "")
        print(f"| {name} |", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
