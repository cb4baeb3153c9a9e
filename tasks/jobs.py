"""Tasks for the pieces of heavy work that go to a task runner."""

from collections.abc import Callable
from typing import Any

import polars as pl
from prefect import Task, task

from pmmodel.fleet.calendar import Rolled
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Floats
from pmmodel.planning import constants, futures, placing, solve, tables
from pmmodel.planning import trials as variants
from pmmodel.planning.constants import Missing
from pmmodel.planning.futures import Simulated, Simulation
from pmmodel.planning.placing import Farms
from pmmodel.planning.solve import Batch, Solved
from pmmodel.planning.tables import Recipe
from pmmodel.planning.trials import Trials
from pmmodel.tasks.options import OPTIONS


@task(task_run_name="compute {missing}", **OPTIONS)
def compute_constants(missing: Missing) -> list[pl.DataFrame]:
    """Compute the paper's c and b_a for one model."""
    return constants.compute_constants(missing)


@task(task_run_name="fill tables of {recipe}", **OPTIONS)
def fill_tables(recipe: Recipe) -> Tables:
    """Compute the tables of one model at one kind of site."""
    return tables.fill_tables(recipe)


@task(task_run_name="solve {batch}", **OPTIONS)
def solve_turbines(batch: Batch) -> Solved:
    """Find the best next visit of each turbine in one batch, on its own."""
    return solve.solve_turbines(batch)


@task(task_run_name="try {trials}", **OPTIONS)
def try_rules(trials: Trials) -> Floats:
    """Simulate some farms under several settings of the fleet's rule."""
    return variants.try_rules(trials)


@task(task_run_name="place {farms}", **OPTIONS)
def place_farms(farms: Farms) -> Rolled:
    """Fit the visits of some farms within their limits."""
    return placing.place_farms(farms)


@task(task_run_name="simulate {job}", **OPTIONS)
def simulate_policies(job: Simulation) -> Simulated:
    """Simulate some turbines' futures."""
    return futures.simulate_policies(job)


TASKS: dict[Callable[..., Any], Task[..., Any]] = {
    constants.compute_constants: compute_constants,
    tables.fill_tables: fill_tables,
    solve.solve_turbines: solve_turbines,
    variants.try_rules: try_rules,
    placing.place_farms: place_farms,
    futures.simulate_policies: simulate_policies,
}
