"""How close the fleet model gets in 60 seconds, on synthetic fleets with mobilisation and capacity."""

import argparse
import time
from dataclasses import replace

import numpy as np

from pmmodel import paper_turbine
from pmmodel.fleet.heuristic import greedy_plan
from pmmodel.fleet.horizon import confined
from pmmodel.fleet.problem import FleetProblem
from pmmodel.fleet.sharing import FarmPrices, at_site, price_farm, visits_a_year, visits_per_campaign
from pmmodel.fleet.solve import solve_fleet
from pmmodel.model.curve import cost_curve
from pmmodel.model.paper import turbine_long_run
from pmmodel.model.planner import build_tables

WINDOW, MOBILISATION, FARM_CAPACITY, FARM_SIZE = 24, 250.0, 6, 25


def synthetic_problem(turbines: int, visits_a_month: int, seed: int) -> FleetProblem:
    """Each farm was built in one month, and a third of its parts have been replaced since."""
    rng = np.random.default_rng(seed)
    model = replace(paper_turbine(), failure_setup_cost=10 + MOBILISATION)
    share = MOBILISATION / visits_per_campaign(
        FARM_SIZE * visits_a_year(model, turbine_long_run(model).interval_months), FARM_CAPACITY
    )
    tables = build_tables(at_site(model, share, []), "finite-life", 240, 240, 12, 0.0)
    farm = np.arange(turbines) // FARM_SIZE
    built = rng.integers(40, 110, farm.max() + 1)[farm, None]
    ages = np.where(rng.random((turbines, 4)) < 1 / 3, rng.integers(0, built, (turbines, 4)), built)
    curves = [cost_curve(tables, ages[i], 240 - int(built[i, 0])) for i in range(turbines)]
    farms = [curves[start : start + FARM_SIZE] for start in range(0, turbines, FARM_SIZE)]
    prices = [price_farm(own, np.array([c.cheapest() for c in own]), MOBILISATION, share, WINDOW, 1.0) for own in farms]
    return farms_problem(prices, MOBILISATION, FARM_CAPACITY, visits_a_month, WINDOW)


def farms_problem(
    farms: list[FarmPrices], mobilisation: float, at_farm: float, in_fleet: float, window: int
) -> FleetProblem:
    """The window's problem, with no budget and the months after it free."""
    columns, each = max(len(farm.weight) for farm in farms), np.ones(len(farms))
    cost = np.vstack([np.pad(f.cost, [(0, 0), (0, columns - len(f.weight))], constant_values=np.inf) for f in farms])
    whole = FleetProblem(
        cost=cost,
        spend=np.zeros_like(cost),
        farm=np.repeat(np.arange(len(farms)), [len(farm.cost) for farm in farms]),
        mobilisation=mobilisation * each,
        farm_capacity=at_farm * each,
        fleet_capacity=np.full(columns, float(in_fleet)),
        yearly_cap=np.array([np.inf]),
        year=np.zeros(columns, dtype=np.int64),
        weight=np.array([np.pad(farm.weight, (0, columns - len(farm.weight))) for farm in farms]),
    )
    return confined(whole, window)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    print("| turbines | visits a month | seed | visits planned | starting plan's gap | proven gap | seconds |")
    print("|---|---|---|---|---|---|---|")
    for seed in range(parser.parse_args().seeds):
        for turbines, capacity in [(200, 4), (200, 8), (200, 14), (2000, 25), (2000, 60), (2000, 100), (2000, 150)]:
            problem = synthetic_problem(turbines, capacity, seed)
            start = time.perf_counter()
            solution = solve_fleet(problem, time_limit=55, gap=1e-4)
            seconds = time.perf_counter() - start
            first = (problem.total(greedy_plan(problem)) - solution.bound) / (solution.baseline - solution.bound)
            visits = np.count_nonzero(solution.plan)
            print(
                f"| {turbines:,} | {capacity} | {seed} | {visits} | {first:.1%} | {solution.gap:.2%} | {seconds:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
