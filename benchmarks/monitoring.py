"""The plan for monitored parts against the exact optimum: on the reference cases, on harder ones and on random ones."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from pmmodel import Component, TurbineModel, exact_optimum, plan_turbine

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from optimality import excess
from optimum_cases import MONITORED, Case
from policy_cost import cost_of_plan

SEASONS = 1 + 0.5 * np.cos(np.arange(12) * np.pi / 6)
WINTER = (11, 12, 1, 2, 3)
# Changes to every part, to the turbine, and to the options.
HARDER = {
    "seasons": ({}, {"failure_setup_cost": 200 * SEASONS, "visit_setup_cost": 100 * SEASONS}, {}),
    "closed in winter": ({}, {"closed_months": WINTER}, {}),
    "discounted at 10%": ({}, {}, {"discount_rate": 0.1}),
    "detection 1": ({"detection_chance": 1}, {}, {}),
    "warning 1": ({"warning_months": 1}, {}, {}),
    "shape 1.05": ({"shape": 1.05}, {}, {}),
    "set-up costs of 2,000 and 1,000": ({}, {"failure_setup_cost": 2000, "visit_setup_cost": 1000}, {}),
    "not at hand at failures": ({"replace_at_failures": False}, {}, {}),
    "detection 1, warning 1, h0 = 10": ({"detection_chance": 1, "warning_months": 1}, {"visit_setup_cost": 10}, {}),
    "h0 = 0": ({}, {"visit_setup_cost": 0}, {}),
}


def solved(*state: object, **options: object) -> Case:
    return Case(*state, exact_optimum(*state, **options), np.nan, **options)


def shares(case: Case) -> tuple[float, float]:
    """The plan's exact cost and its own objective, as shares above the optimum."""
    objective = plan_turbine(*case.state, **case.options).objective
    return cost_of_plan(*case.state, **case.options) / case.optimum - 1, objective / case.optimum - 1


def harder(case: Case, parts: dict, turbine: dict, options: dict) -> Case:
    model = replace(case.model, components=[replace(part, **parts) for part in case.model.components], **turbine)
    return solved(model, case.ages, min(case.months_left, 100), **case.options | options)


def random_case(rng: np.random.Generator, parts: int) -> Case:
    """As long a life as exact costs allow, with lifetimes to match."""
    months = {2: 100, 3: 32, 4: 12}[parts]
    pace, setup = max(months / 100, 0.3), rng.choice([10, 60, 150, 400, 1500]) * (SEASONS if rng.random() < 0.3 else 1)
    components = [
        Component(
            str(j),
            shape=rng.uniform(1, 4),
            scale_months=rng.uniform(50, 200) * pace,
            failure_cost=g,
            replacement_cost=g * rng.uniform(0.15, 0.55),
            value_loss_per_month=rng.choice([0, rng.uniform(0, 0.4) / pace]),
            detection_chance=rng.choice([0, 1, *rng.uniform(0.4, 1, 4)]),
            warning_months=rng.choice([1, *rng.uniform(1.5, 12, 5)]),
            replace_at_failures=bool(rng.random() < 0.7),
        )
        for j, g in enumerate(rng.uniform(80, 250, parts))
    ]
    model = TurbineModel(components, 240, setup * rng.uniform(1, 2.5), setup, WINTER if rng.random() < 0.3 else ())
    options = {"discount_rate": rng.choice([0, 0.07]), "alarmed": ("0",) if rng.random() < 0.3 else ()}
    return solved(model, rng.integers(1, 100 * pace, parts).tolist(), months, **options)


def reference_cases() -> None:
    print("| case | parts | months | optimum | run to failure | `on_alarm` | plan, simulated | exact | its objective |")
    print("|---|---|---|---|---|---|---|---|---|")
    simulated = []
    for name, case in MONITORED.items():
        simulated.append(excess(case, "finite-life", 0.00045))
        exact, objective = shares(case)
        print(
            f"| {name} | {len(case.ages)} | {case.months_left} | {case.optimum:,.1f} "
            f"| {case.run_to_failure / case.optimum - 1:+.1%} | {case.on_alarm / case.optimum - 1:+.1%} "
            f"| {simulated[-1][0]:+.2%} | {exact:+.3%} | {objective:+.2%} |",
            flush=True,
        )
    above, errors = np.transpose(simulated)
    print(f"simulated: mean {above.mean():+.3%}, worst {above.max():+.3%}, standard error {errors.max():.3%}")


def harder_cases() -> None:
    for name, changes in HARDER.items():
        exact, objective = np.transpose(
            [shares(harder(MONITORED[base], *changes)) for base in ("pair-crane", "three-late")]
        )
        print(
            f"{name}: worst {exact.max():+.3%}, objective {objective.min():+.2%} to {objective.max():+.2%}", flush=True
        )


def random_cases() -> None:
    rng = np.random.default_rng(7)
    exact, objective = np.transpose([shares(random_case(rng, 2 + number % 3)) for number in range(20)])
    print(
        f"20 random cases: mean {exact.mean():+.3%}, worst {exact.max():+.3%}, "
        f"objective {objective.min():+.2%} to {objective.max():+.2%}"
    )


if __name__ == "__main__":
    reference_cases()
    harder_cases()
    random_cases()
