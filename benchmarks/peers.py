"""Against other libraries, side by side on the same problems. `make peers` installs them."""

import time
from collections.abc import Callable

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy

from pmmodel import Component, TurbineModel, plan_turbines
from pmmodel.model.planner import build_tables

SHAPE, SCALE, FAILURE, REPLACEMENT, MONTHS = 3, 80, 212.0, 70.0, 240


def cpu_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(4):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times[1:]))


def age_replacement() -> None:
    """1,000 one-part assets of different ages: when to replace each, and its expected cost over 240 months."""
    ages = np.random.default_rng(0).integers(0, SCALE, 1000)
    model = TurbineModel([Component("part", SHAPE, SCALE, FAILURE, REPLACEMENT)], MONTHS)
    policy, costs = AgeReplacementPolicy(Weibull(SHAPE, 1 / SCALE)), {"cf": FAILURE, "cp": REPLACEMENT}

    def ours() -> None:
        build_tables.cache_clear()  # so that the tables are timed too
        plan_turbines(model, ages[:, None], MONTHS)

    def theirs() -> None:
        limits = np.maximum(policy.compute_optimal_ar(**costs), ages + 1.0)
        policy.expected_net_present_value(MONTHS, MONTHS + 1, ar=limits, a0=ages.astype(float), **costs)

    own, relife, age_alone = map(cpu_seconds, (ours, theirs, lambda: policy.compute_optimal_ar(**costs)))
    print(
        f"1,000 assets: plan_turbines {own * 1e3:.1f} ms, ReLife {relife * 1e3:.0f} ms ({relife / own:.0f} times); "
        f"ReLife's one replacement age, without the assets' costs, {age_alone * 1e3:.0f} ms"
    )


if __name__ == "__main__":
    age_replacement()
