"""CPU time for each turbine through HiGHS and without it, and how many months HiGHS has to choose among."""

import time
from dataclasses import replace

import numpy as np

from pmmodel import paper_turbine
from pmmodel.model.curve import choose_with_candidates
from pmmodel.model.planner import build_tables, choose_visits

TURBINES = 100_000
PLAIN = paper_turbine()
MODELS = {
    "the paper's turbine": PLAIN,
    "with seasons": replace(PLAIN, failure_setup_cost=100, visit_setup_cost=30 + 10 * np.abs(np.arange(12) - 5.5)),
    "monitored": replace(
        PLAIN, components=[replace(part, detection_chance=0.8, warning_months=6) for part in PLAIN.components]
    ),
}


def main() -> None:
    rng = np.random.default_rng(0)
    ages, left = rng.integers(0, 100, (TURBINES, 4)), np.sort(rng.integers(1, 241, TURBINES))
    for name, model in MODELS.items():
        state = build_tables(model, "finite-life", 240, 340, 12, 0.0), ages, left, 0 * ages
        counts, times = choose_with_candidates(*state)[1].counts, {}
        for solver in ("direct", "highs") * 2:  # the second round finds everything loaded
            start = time.process_time()
            choose_visits(*state, solver)
            times[solver] = (time.process_time() - start) / TURBINES * 1e6
        print(
            f"{name}: direct {times['direct']:.1f} µs, highs {times['highs']:.1f} µs; "
            f"{(counts > 1).mean():.0%} of turbines have more than one candidate month, and the most is {counts.max()}"
        )


if __name__ == "__main__":
    main()
