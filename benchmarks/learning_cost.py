"""What it costs to learn lifetimes instead of knowing them.

Three alike farms of new turbines run for their whole life, with the paper's turbine configured and another one true.
The learner gets only the log that its own plan has produced, and its own previous run. All planners meet the same
lifetimes.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import polars as pl
from histories import NOW, Records

from pmmodel import TurbineModel, paper_turbine
from pmmodel.common.months import label
from pmmodel.learning.knowledge import learn_lifetimes
from pmmodel.model.planner import build_tables, choose_visits
from pmmodel.model.tables import Tables
from pmmodel.store.run import Run

CONFIGURED = paper_turbine()
TRUTHS = {  # a factor on the scales, and one shape for all
    "as configured": (1, None),
    "scales × 0.7": (0.7, None),
    "scales × 2": (2, None),
    "scales × 3": (3, None),
    "all shapes 1.3": (1, 1.3),
    "scales × 2, shapes 1.3": (2, 1.3),
}
TURBINES, LIFE = 60, CONFIGURED.life_months
_LOG = {"turbine_id": pl.Int64, "component": pl.String, "month": pl.Int64, "kind": pl.String}

_COMPONENTS = {"turbine_id": pl.String, "component": pl.String, "age_months": pl.Int64, "age_source": pl.String}

Planner = Callable[[int, list[tuple]], dict[TurbineModel, np.ndarray]]
"""From the months gone by and the log so far, the models to plan with and their turbines. Others run to failure."""


def knowing(model: TurbineModel) -> Planner:
    return lambda *_: {model: np.arange(TURBINES)}


def true_model(factor: float, shape: float | None) -> TurbineModel:
    parts = [replace(p, scale_months=p.scale_months * factor, shape=shape or p.shape) for p in CONFIGURED.components]
    return replace(CONFIGURED, components=parts)


@lru_cache(8)
def tables_of(model: TurbineModel) -> Tables:
    return build_tables(model, "finite-life", LIFE, LIFE, 12, 0.0)


class Learner:
    def __init__(self, every: int) -> None:
        self.every, self.previous, self.models, self.changes = every, None, {CONFIGURED: None}, 0

    def __call__(self, months: int, log: list[tuple]) -> dict[TurbineModel, np.ndarray]:
        if months % self.every == 0:
            turbines = pl.DataFrame({"turbine_id": range(TURBINES), "commissioned": NOW - 1})
            turbines = turbines.with_columns(farm=pl.format("F{}", pl.col("turbine_id") % 3))
            fleet, settings = Records(turbines, pl.DataFrame(log, _LOG, orient="row")).read(CONFIGURED, NOW + months)
            known = learn_lifetimes(fleet, settings, self.previous, look_back=False)
            tables = known.tables | {"components": pl.DataFrame(schema=_COMPONENTS)}
            self.previous = Run({"plan_month": label(fleet.month)}, None, tables)
            ids = fleet.turbines["turbine_id"].cast(int).to_numpy()
            models = {model: ids[own] for _, model, own in known.lives.models_as_renewed(known.fleet, fleet.running)}
            self.changes += models.keys() != self.models.keys()
            self.models = models
        return self.models


def life_cost(truth: TurbineModel, planner: Planner, seed: int) -> float:
    """Less the luck of each month's failures: a term whose mean is 0 under any plan, and which only cuts the noise."""
    shape = (TURBINES, len(truth.components))
    draws = np.random.default_rng(seed).weibull(truth.column("shape"), (LIFE + 1, *shape))
    lives, known = np.ceil(draws * truth.column("scale_months")), tables_of(truth)
    ages, generation, log, cost = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int64), [], 0.0
    for month in range(LIFE):
        models, left = planner(month, log), np.full(TURBINES, LIFE - month)
        failed = ages + 1 >= np.take_along_axis(lives, generation[None], 0)[0]
        broken, changed = failed.any(axis=1, keepdims=True), np.zeros(shape, dtype=bool)
        for model, own in models.items():
            tables = tables_of(model)
            plan = choose_visits(tables, ages[own], left[own], np.zeros_like(ages[own]), "direct")
            planned = plan.replaced & (plan.months_to_visit == 1)[:, None]
            changed[own] = np.where(broken[own], tables.due(ages[own] + 1, left[own] - 1) & ~failed[own], planned)
        prices = known.real_costs(ages + 1)
        cost += (failed * known.failure_cost + changed * prices).sum() + broken.sum() * truth.failure_setup_cost[0]
        cost += (changed & ~broken).any(axis=1).sum() * truth.visit_setup_cost[0]
        loss = known.failure_cost + truth.failure_setup_cost[0] - known.virtual_costs(ages + 1, left - 1)
        cost -= ((failed - known.hazard[np.arange(shape[1]), ages]) * loss).sum()
        for turbine, slot in np.argwhere(failed | changed).tolist():
            log.append(
                (turbine, truth.names[slot], NOW + month, "corrective" if failed[turbine, slot] else "preventive")
            )
        ages, generation = np.where(failed | changed, 0, ages + 1), generation + (failed | changed)
    return cost


def excess(truth: TurbineModel, futures: int, every: int) -> dict[str, tuple[float, float]]:
    """Each planner's cost above that of one who knows the truth, in per cent, with its standard error."""
    best = np.array([life_cost(truth, knowing(truth), seed) for seed in range(futures)])
    learners = [Learner(every) for _ in range(futures)]
    planners = {
        "configured": [knowing(CONFIGURED)] * futures,
        "learned": learners,
        "run to failure": [lambda *_: {}] * futures,
    }
    figures = {
        name: 100 * ([life_cost(truth, planner, seed) for seed, planner in enumerate(each)] - best) / best.mean()
        for name, each in planners.items()
    }
    figures["changes of lifetimes"] = np.array([learner.changes for learner in learners])
    return {name: (values.mean(), values.std(ddof=1) / futures**0.5) for name, values in figures.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--futures", type=int, default=16)
    parser.add_argument("--every", type=int, default=12, help="Months between the learner's runs.")
    parser.add_argument("--truth", choices=TRUTHS, action="append")
    options = parser.parse_args()
    for name in options.truth or TRUTHS:
        figures = excess(true_model(*TRUTHS[name]), options.futures, options.every)
        print(
            f"{name}:",
            "; ".join(f"{key} {mean:.2f} ± {error:.2f}" for key, (mean, error) in figures.items()),
            flush=True,
        )
