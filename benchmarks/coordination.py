"""What planning a farm together saves, with mobilisations really charged.

A synthetic farm of new turbines is planned again every month of its life. Each failure brings its own crane,
and each month with planned visits pays one mobilisation. All policies meet the same lifetimes.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from multiprocessing import get_context

import numpy as np
from fleet_solver import farms_problem

from pmmodel import TurbineModel, paper_turbine
from pmmodel.fleet.sharing import at_site, price_farm, visits_a_year, visits_per_campaign
from pmmodel.fleet.solve import solve_fleet
from pmmodel.model.curve import choose_directly, cost_curve
from pmmodel.model.draws import months_to_failure, turbine_keys
from pmmodel.model.paper import turbine_long_run
from pmmodel.model.planner import build_tables
from pmmodel.model.simulate import Estimate
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Bools, Ints

POLICIES = ("run to failure", "independent, crane ignored", "independent, whole crane each", "coordinated")


@dataclass(frozen=True)
class Farm:
    model: TurbineModel
    turbines: int = 20
    mobilisation: float = 250.0
    window: int = 24

    @cached_property
    def interval(self) -> int | None:
        return turbine_long_run(self.model).interval_months

    def share(self, policy: str) -> float:
        if policy == "coordinated":
            return self.mobilisation / visits_per_campaign(
                self.turbines * visits_a_year(self.model, self.interval), np.inf
            )
        return self.mobilisation if policy == "independent, whole crane each" else 0.0

    def visits_now(self, policy: str, tables: Tables, ages: Ints, left: int) -> Bools:
        if policy == "run to failure":
            return np.zeros(self.turbines, dtype=bool)
        if policy != "coordinated":
            return choose_directly(tables, ages, np.full(self.turbines, left), 0 * ages).months_to_visit == 1
        curves = [cost_curve(tables, row, left) for row in ages]
        wanted = np.array([curve.cheapest() for curve in curves])
        prices = price_farm(curves, wanted, self.mobilisation, self.share(policy), self.window, 1.0)
        problem = farms_problem([prices], self.mobilisation, np.inf, np.inf, self.window)
        if np.maximum(problem.cost[:, 0] - problem.cost[:, 1], 0).sum() <= self.mobilisation * prices.weight[1]:
            return np.zeros(self.turbines, dtype=bool)  # a campaign now cannot pay, so skip the solve
        return solve_fleet(problem).plan == 1


def money_spent(farm: Farm, policy: str, path: int) -> float:
    model, life = farm.model, farm.model.life_months
    tables = build_tables(at_site(model, farm.share(policy), []), "finite-life", life, life, 12, 0.0)
    keys = turbine_keys(map(str, range(farm.turbines)), seed=0)
    ages = np.zeros((farm.turbines, len(model.components)), dtype=np.int64)
    lifetimes, fitted, replaced = np.zeros_like(ages), np.zeros_like(ages), np.ones(ages.shape, dtype=bool)
    spent = 0.0
    for left in range(life, 0, -1):
        for i, j in np.argwhere(replaced):
            lifetimes[i, j] = months_to_failure(tables.shape[j], tables.scale[j], 0, keys[i], path, j, fitted[i, j])
            ages[i, j], fitted[i, j] = 0, fitted[i, j] + 1
        planned = farm.visits_now(policy, tables, ages, left)
        ages += 1
        failed = ages == lifetimes
        broken = failed.any(axis=1)
        due = tables.due(ages, np.full(farm.turbines, left - 1)) & (policy != "run to failure")
        replaced = failed | (due & (broken | planned)[:, None])
        spent += np.where(failed, tables.failure_cost, tables.real_costs(ages))[replaced].sum()
        spent += model.failure_setup_cost[0] * broken.sum() + model.visit_setup_cost[0] * (planned & ~broken).sum()
        spent += farm.mobilisation * planned.any()
    return float(spent)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=40)
    parser.add_argument("--turbines", type=int, default=20)
    options = parser.parse_args()
    paths = range(options.paths)
    farm = Farm(replace(paper_turbine(), failure_setup_cost=260), options.turbines)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        costs = {policy: np.array(list(pool.map(partial(money_spent, farm, policy), paths))) for policy in POLICIES}
    print("| policy | cost of the farm's life, kUSD | more than coordinated |\n|---|---|---|")
    for policy, samples in costs.items():
        cost, extra = Estimate.of(samples), Estimate.of(samples - costs["coordinated"])
        print(
            f"| {policy} | {cost.mean:,.0f} ± {cost.standard_error:,.0f} | {extra.mean:,.0f} ± "
            f"{extra.standard_error:,.0f} |"
        )


if __name__ == "__main__":
    main()
