"""Whether the doubt that is shown is the doubt that there is, on fleets whose truth is drawn from the prior.

Each fleet has 60 turbines of 10 to 18 years, and a log of the last 4 to 10. A quarter of the fleets each replace
working parts by age, by age since the log began, in two campaigns, and never. With --cost each is planned too, and its
next year is then played out with the true lifetimes and ages.
"""

import argparse
from dataclasses import replace

import numpy as np
import polars as pl
from histories import NOW, Records, drawn_from_prior, model_of, simulate

from pmmodel import TurbineModel, paper_turbine, plan_fleet
from pmmodel.common.months import label
from pmmodel.learning.knowledge import learn_lifetimes
from pmmodel.model.planner import build_tables, choose_visits
from pmmodel.store.run import Run

MODEL = model_of(*paper_turbine().components)


def simulated(model: TurbineModel, seed: int) -> tuple[TurbineModel, Records, np.ndarray]:
    rng = np.random.default_rng(seed)
    truth, since, age = drawn_from_prior(model, rng), NOW - int(rng.integers(48, 121)), int(rng.integers(40, 90))
    by_age = {"replace_at": (age, age + 40)}
    practices = [by_age, by_age | {"replace_since": since}, {"campaigns": rng.integers(since, NOW, 2).tolist()}, {}]
    records, ages = simulate(truth, rng, **practices[seed % 4])
    return replace(model, components=truth), records.begun(since), ages


def intervals_cover(truth: TurbineModel, lifetimes: pl.DataFrame) -> dict[str, float]:
    def share(name: str, low: str, high: str) -> float:
        return np.mean(
            (lifetimes[low].to_numpy() < truth.column(name)) & (truth.column(name) < lifetimes[high].to_numpy())
        )

    return {
        "shape in its 95% interval": share("shape", "shape_low", "shape_high"),
        "scale in its 95% interval": share("scale_months", "scale_low_months", "scale_high_months"),
        "not learned, as suspect": (lifetimes["basis"] != "learned").mean(),
    }


def next_years_cost(truth: TurbineModel, true_ages: np.ndarray, run: Run, rng: np.random.Generator) -> float:
    """The plan is made anew each month, with the lifetimes and ages that it believes in."""
    order, values = run.tables["schedule"]["turbine_id"], run.tables["lifetimes"]
    parts = zip(truth.components, values["shape"], values["scale_months"], strict=True)
    believed = replace(
        truth, components=[replace(part, shape=shape, scale_months=scale) for part, shape, scale in parts]
    )
    listed = run.tables["components"].pivot("component", index="turbine_id", values="age_months")
    ages = (
        order.to_frame()
        .join(listed, on="turbine_id", maintain_order="left")
        .select(truth.names)
        .to_numpy()
        .copy(order="C")
    )
    real, left = true_ages[order.cast(int).to_numpy()], run.tables["schedule"]["months_left"].to_numpy()
    tables, cost = build_tables(believed, "finite-life", left.max(), int(ages.max() + left.max()), 12, 0.0), 0.0
    for month in range(12):
        plan = choose_visits(tables, ages, left - month, np.zeros_like(ages), "direct")
        before, after = ((age / truth.column("scale_months")) ** truth.column("shape") for age in (real, real + 1))
        failed, ages, real = rng.exponential(size=real.shape) < after - before, ages + 1, real + 1
        broken, planned = failed.any(axis=1, keepdims=True), plan.replaced & (plan.months_to_visit == 1)[:, None]
        changed = np.where(broken, tables.due(ages, left - month - 1) & ~failed, planned)
        cost += (failed * tables.failure_cost + changed * tables.real_costs(real)).sum()
        cost += (
            broken.sum() * truth.failure_setup_cost[0]
            + (changed & ~broken).any(axis=1).sum() * truth.visit_setup_cost[0]
        )
        ages[failed | changed] = real[failed | changed] = 0
    return cost


def one_fleet(model: TurbineModel, seed: int, with_cost: bool) -> dict[str, float]:
    truth, records, ages = simulated(model, seed)
    if not with_cost:
        return intervals_cover(truth, learn_lifetimes(*records.read(model), None).tables["lifetimes"])
    run = plan_fleet(records.project(model, forecast_months=12), month=label(NOW), **records.tables())
    band = run.tables["budget"].filter(pl.col("farm").is_null()).row(0, named=True)
    cost = next_years_cost(truth, ages, run, np.random.default_rng([seed, 1]))
    return intervals_cover(truth, run.tables["lifetimes"]) | {
        "cost within P10 to P90": band["p10_cost"] <= cost <= band["p90_cost"],
        "cost above P90": cost > band["p90_cost"],
    }


def coverage(fleets: int, model: TurbineModel = MODEL, with_cost: bool = False) -> pl.DataFrame:
    """A row for each fleet."""
    return pl.DataFrame([one_fleet(model, seed, with_cost) for seed in range(fleets)]).cast(pl.Float64)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=400)
    parser.add_argument("--cost", action="store_true")
    options = parser.parse_args()
    for shares in coverage(options.fleets, with_cost=options.cost):
        each = ", ".join(f"{shares[practice::4].mean():.0%}" for practice in range(4))
        print(f"{shares.name}: {shares.mean():.1%} ± {shares.std() / len(shares) ** 0.5:.1%} (by practice: {each})")
