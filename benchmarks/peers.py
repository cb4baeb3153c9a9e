"""Against other libraries, side by side on the same problems. `make peers` installs them."""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import surpyval
from age_policies import simulated_costs
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from repyability import RepairableRBD

from pmmodel import Component, TurbineModel, paper_turbine, plan_turbine, plan_turbines, run_to_failure_cost
from pmmodel import simulate_turbine as simulate_plan
from pmmodel.model.planner import build_tables
from pmmodel.model.simulate import Estimate
from pmmodel.survival.weibull_fit import Lifetimes, fit_weibull

MONTHS, LIVES = 240, 400_000


def cpu_time(work: Callable[[], object], repeats: int = 4) -> str:
    """The first call is left out, and pmmodel computes its tables in each."""
    times = []
    for _ in range(repeats):
        build_tables.cache_clear()
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    seconds = np.median(times[1:])
    return f"{seconds:.2f} s" if seconds > 0.1 else f"{seconds * 1e3:.0f} ms"


def show(what: str, ours: object, theirs: object) -> None:
    print(f"| {what} | {ours} | {theirs} |", flush=True)


def with_error(cost: Estimate) -> str:
    return f"{cost.mean:,.1f} ± {cost.standard_error:.1f}"


def policy_costs(model: TurbineModel, ages: np.ndarray, limits: np.ndarray, **more: np.ndarray) -> str:
    """As the peer gives it, and with the best end to preventive work, of which the peers know nothing."""
    some = ages[:: len(ages) // 40_000]
    stop = min(range(0, 61, 6), key=lambda s: simulated_costs(model, some, limits, stop=s, seed=1, **more).mean())
    plain, stopped = (Estimate.of(simulated_costs(model, ages, limits, stop=s, **more)) for s in (0, stop))
    return f"{with_error(plain)}; {with_error(stopped)} if it stops {stop} months before the end"


def check_the_simulation(model: TurbineModel) -> None:
    ages = [30] * len(model.components)
    cost = Estimate.of(simulated_costs(model, np.tile(ages, (LIVES, 1)), np.array(np.inf)))
    assert abs(cost.mean - run_to_failure_cost(model, ages, MONTHS)) < 4 * cost.standard_error


def age_replacement() -> None:
    """1,000 one-part assets of different ages: when to replace each, and its expected cost over 240 months."""
    part, ages = Component("part", 3, 80, 212.0, 70.0), np.random.default_rng(0).integers(0, 80, 1000)
    model, costs = TurbineModel([part], MONTHS), {"cf": part.failure_cost, "cp": part.replacement_cost}
    policy = AgeReplacementPolicy(Weibull(part.shape, 1 / part.scale_months))
    check_the_simulation(model)

    def theirs() -> np.ndarray:
        limits = np.maximum(policy.compute_optimal_ar(**costs), ages + 1.0)
        _, by_month = policy.expected_net_present_value(MONTHS, MONTHS + 1, ar=limits, a0=ages.astype(float), **costs)
        return by_month[-1]

    def ours() -> np.ndarray:
        return plan_turbines(model, ages[:, None], MONTHS).objective

    show("ReLife: ages and costs of 1,000 one-part assets", cpu_time(ours), cpu_time(theirs))
    show("ReLife: the one replacement age alone", "", cpu_time(lambda: policy.compute_optimal_ar(**costs)))
    limit, lives = np.ravel(policy.compute_optimal_ar(**costs)), np.repeat(ages, LIVES // len(ages))[:, None]
    planned = [simulate_plan(model, [age], MONTHS, paths=LIVES // len(ages), seed=n) for n, age in enumerate(ages)]
    error = np.linalg.norm([cost.standard_error for cost in planned]) / len(ages)
    own = Estimate(np.mean([cost.mean for cost in planned]), error)
    show("Simulated cost of each one's policy", with_error(own), policy_costs(model, lives, limit))
    stated = theirs()
    for what, chosen in (("all of them", ages >= 0), ("the new ones", ages == 0)):
        alike = np.resize(ages[chosen], LIVES)[:, None]
        unrounded = with_error(Estimate.of(simulated_costs(model, alike, limit, monthly=False)))
        figures = f"{stated[chosen].mean():,.1f}; simulated in its unrounded time, {unrounded}"
        show(f"The cost that each one states, for {what}", f"{ours()[chosen].mean():,.1f}", figures)


def fitting() -> None:
    rng = np.random.default_rng(0)
    life, entry = 80 * rng.weibull(3, 120_000), rng.uniform(0, 40, 120_000) * (rng.random(120_000) < 0.5)
    end, seen = entry + rng.uniform(5, 90, 120_000), np.flatnonzero(life > entry)[:100_000]
    columns = np.minimum(life, end)[seen], (life <= end)[seen], entry[seen]
    point, whole = (cpu_time(lambda i=i: fit_weibull(Lifetimes(*columns), intervals=i)) for i in (False, True))
    show("ReLife: fit 100,000 lifetimes", f"{point}; {whole} with intervals", cpu_time(lambda: Weibull().fit(*columns)))
    ours, (shape, rate) = fit_weibull(Lifetimes(*columns)), Weibull().fit(*columns).get_params()
    show("Shape and scale", f"{ours.shape:.4f} and {ours.scale:.3f}", f"{shape:.4f} and {1 / rate:.3f}")


def diagram(model: TurbineModel, limits: np.ndarray, early: float = 1.0) -> RepairableRBD:
    """The parts in series, sharing one set-up cost. From `early` of its limit, a part goes along with another."""
    parts = {
        part.name: {
            "reliability": surpyval.Weibull.from_params([part.scale_months, part.shape]),
            "repairability": "instant",
            "replace_cost": part.failure_cost,
            "preventive": {"interval": limit, "cost": part.replacement_cost}
            | ({"opportunity": early * limit} if early < 1 else {}),
            "group": "turbine",
        }
        for part, limit in zip(model.components, limits.tolist(), strict=True)
    }
    groups = {"turbine": {"setup_cost": model.mean_setup_costs[1]}}
    return RepairableRBD(list(pairwise(["in", *parts, "out"])), parts, maintenance_groups=groups)


def four_parts() -> None:
    """The paper's turbine, new. Its loss of value is left out, since RePyability's costs cannot depend on age."""
    model = paper_turbine()
    model = replace(model, components=[replace(part, value_loss_per_month=0.0) for part in model.components])
    lives = np.zeros((LIVES, len(model.components)), dtype=int)
    check_the_simulation(model)

    def intervals() -> np.ndarray:
        found = diagram(model, model.column("scale_months")).optimal_replacement_intervals().intervals
        return np.array([found[name] for name in model.names])

    def grouping() -> float:
        """RePyability can simulate grouped replacements, but not choose them."""
        shares = (0.5, 0.6, 0.7, 0.8, 0.9)
        return min(shares, key=lambda s: diagram(model, limits, s).cost(MONTHS, mc_samples=10_000, seed=0).mean)

    limits, own = intervals(), with_error(simulate_plan(model, lives[0], MONTHS, paths=LIVES))
    planning = cpu_time(lambda: plan_turbine(model, lives[0], MONTHS))
    show("RePyability: a policy for a turbine of four parts", planning, cpu_time(intervals))
    show("Simulated cost of each one's policy", own, policy_costs(model, lives, limits))
    show("RePyability: the best of five ways to group parts", "", cpu_time(grouping, repeats=2))
    show("Simulated cost of that policy", "", policy_costs(model, lives, limits, early=grouping() * limits))


if __name__ == "__main__":
    age_replacement()
    fitting()
    four_parts()
