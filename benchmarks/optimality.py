"""Each method's simulated cost against the exact optimum, on the reference cases and on random ones."""

import sys
from pathlib import Path

import numpy as np

from pmmodel import Component, TurbineModel, exact_optimum, plan_turbine, run_to_failure_cost, simulate_turbine

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from optimum_cases import CASES, Case

RELATIVE_ERROR = 0.0002


def excess(case: Case, policy: str, error: float = RELATIVE_ERROR) -> tuple[float, float]:
    """The share above the optimum, and its standard error."""
    seed = int(case.optimum)  # a different one for each case, so that their errors are independent

    def run(paths: int) -> tuple[float, float]:
        cost = simulate_turbine(*case.state, policy, paths=paths, seed=seed, **case.options)
        return cost.mean / case.optimum - 1, cost.standard_error / case.optimum

    return run(int(10_000 * (run(10_000)[1] / error) ** 2))


def random_case(rng: np.random.Generator, parts: int) -> Case:
    """As long a life as the exact optimum allows, with lifetimes to match, and set-up costs from small to large."""
    months = {3: 110, 4: 44, 5: 20}[parts]
    pace, setup = months / 72, rng.choice([10, 60, 150, 400])
    components = [
        Component(
            str(j),
            rng.uniform(1.5, 4),
            rng.uniform(45, 130) * pace,
            g,
            g * rng.uniform(0.15, 0.5),
            rng.uniform(0, 0.4) / pace,
        )
        for j, g in enumerate(rng.uniform(80, 250, parts))
    ]
    state = (
        TurbineModel(components, 240, setup * rng.uniform(1, 2.5), setup),
        rng.integers(0, 90 * pace, parts).tolist(),
        months,
    )
    return Case(*state, exact_optimum(*state), run_to_failure_cost(*state))


def main() -> None:
    print("| case | parts | months | optimum | run to failure | `paper` | `finite-life` | its objective |")
    print("|---|---|---|---|---|---|---|---|")
    results = []
    for name, case in CASES.items():
        results.append(excess(case, "finite-life"))
        paper = "" if case.discount_rate or case.model.has_seasonal_costs else f"{excess(case, 'paper')[0]:+.2%}"
        objective = plan_turbine(*case.state, discount_rate=case.discount_rate).objective / case.optimum - 1
        print(
            f"| {name} | {len(case.ages)} | {case.months_left} | {case.optimum:,.1f} | "
            f"{case.run_to_failure / case.optimum - 1:+.1%} "
            f"| {paper} | {results[-1][0]:+.2%} | {objective:+.2%} |",
            flush=True,
        )
    rng = np.random.default_rng(7)
    others = [excess(random_case(rng, 3 + number % 3), "finite-life") for number in range(18)]
    for name, (shares, errors) in {"reference": np.transpose(results), "random": np.transpose(others)}.items():
        print(
            f"{len(shares)} {name} cases: mean {shares.mean():+.3%}, worst {shares.max():+.3%}, standard "
            f"error {errors.max():.3%}"
        )


if __name__ == "__main__":
    main()
