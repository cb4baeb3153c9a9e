"""Roll the real pipeline month by month over simulated futures, acting on each plan and its order list.

The farms have lead times and a binding capacity, and all but the last a binding budget too.
What was spent is set against the first month's forecast and against a simple rule, both on the same futures. Each
future's luck is taken off: its failures less their chances, at about what a failure adds. That has a mean of 0.
"""

import argparse
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, dataclass, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pmmodel.common.months import first_day, label, month_of, parse_month
from pmmodel.fleet.simulate import costs_without_luck, simulate
from pmmodel.fleet.state import PLAN
from pmmodel.model.draws import months_to_failure, turbine_keys
from pmmodel.model.lifetime import failure_chance
from pmmodel.model.simulate import Estimate
from pmmodel.pipeline import stages
from pmmodel.planning.futures import as_published
from pmmodel.planning.policies import plan_directly
from pmmodel.planning.scenario import by_farm
from pmmodel.settings.load import load_project
from pmmodel.store.cache import Cache
from pmmodel.store.run import Run

START = parse_month("2026-01")
PARTS: dict[str, dict[str, Any]] = {
    "gearbox": {"shape": 3, "scale_months": 60, "failure_cost": 260, "replacement_cost": 90, "lead_months": 6},
    "generator": {"shape": 2.5, "scale_months": 80, "failure_cost": 150, "replacement_cost": 50},
    "bearing": {"shape": 2.5, "scale_months": 90, "failure_cost": 140, "replacement_cost": 45, "lead_months": 3},
}
VISIT_SETUP = 15
_CACHE = tempfile.TemporaryDirectory()


@dataclass(frozen=True)
class Farm:
    turbines: int = 12
    months: int = 72
    capacity: int = 1
    cap: float = 600
    mobilisation: float = 10
    failure_setup: float = 90

    @property
    def ages(self) -> np.ndarray:
        return np.random.default_rng(0).integers(15, 65, (self.turbines, len(PARTS)))

    def project(self, limits: bool) -> dict[str, Any]:
        """The simple rule plans each turbine alone, with the crane in its set-up cost."""
        visit_setup = VISIT_SETUP + (0 if limits else self.mobilisation)
        model = {"life_months": self.months, "failure_setup_cost": self.failure_setup, "visit_setup_cost": visit_setup}
        project = {
            "solver": "direct",
            "report": False,
            "forecast_months": 0,
            "models": {"m": model | {"components": PARTS}},
        }
        terms = {"mobilisation_cost": self.mobilisation, "max_visits_per_month": self.capacity}
        return project | ({"fleet": {"max_visit_cost_per_year": self.cap}, "farms": {"A": terms}} if limits else {})

    def records(self, log: list[tuple[str, ...]], orders: list[tuple[str, str, int]]) -> dict[str, pl.DataFrame]:
        names = [f"T{number:02}" for number in range(self.turbines)]
        on_order = [(turbine, part, label(month)) for turbine, part, month in orders]
        return {
            "turbines": pl.DataFrame({"turbine_id": names, "farm": "A", "end_of_life": label(START + self.months - 1)}),
            "ages": pl.DataFrame(
                {"turbine_id": names, "as_of": label(START)} | dict(zip(PARTS, self.ages.T, strict=True))
            ),
            "replacements": pl.DataFrame(
                log, dict.fromkeys(["turbine_id", "component", "date", "kind"], pl.String), orient="row"
            ),
            "orders": pl.DataFrame(
                on_order, dict.fromkeys(["turbine_id", "component", "available"], pl.String), orient="row"
            ),
        }


FARMS = {
    "cheap crane": Farm(),
    "dear crane": Farm(capacity=3, cap=900, mobilisation=120, failure_setup=200),
    "vessel": Farm(turbines=16, months=48, capacity=4, cap=1600, mobilisation=300, failure_setup=380),
    "no budget": Farm(turbines=20, months=36, capacity=4, cap=1e9, mobilisation=200, failure_setup=280),
}


class Outcome(NamedTuple):
    spent: float
    luck: float
    ordered_for: int  # visits, other than those that a failure of their own turbine overtook
    moved: int  # of them, after the order


def roll(farm: Farm, path: int, by_plan: bool) -> Outcome:
    names = [f"T{number:02}" for number in range(farm.turbines)]
    keys, fitted = dict(zip(names, turbine_keys(map(str.lower, names), 0), strict=True)), Counter[tuple[str, str]]()

    def life(turbine: str, part: str, age: int) -> int:
        shape, scale, slot = float(PARTS[part]["shape"]), float(PARTS[part]["scale_months"]), list(PARTS).index(part)
        return int(months_to_failure(shape, scale, age, keys[turbine], path, slot, fitted[turbine, part]))

    def is_free(turbine: str, part: str, promised: set[tuple[str, str]], month: int) -> bool:
        """Whether the shelf has one that is not promised to another turbine."""
        on_shelf = sum(own == part and available <= month for _, own, available in orders)
        return on_shelf > sum(own == part and other != turbine for other, own in promised)

    fails = {
        (t, p): START - 1 + life(t, p, int(farm.ages[i, j])) for i, t in enumerate(names) for j, p in enumerate(PARTS)
    }
    log, orders, total, capped = list[tuple[str, ...]](), list[tuple[str, str, int]](), 0.0, Counter[int]()
    run, ordered_for, kept, luck = None, dict[str, int](), list[bool](), 0.0
    for month in range(START, START + farm.months):
        run = plan_after(run, farm.project(by_plan), month, farm.records(log, orders))
        for turbine, part, order_by, visit in run.tables["orders"][
            "turbine_id", "component", "order_by", "visit_month"
        ].rows():
            if month_of(order_by) <= month and (lead := PARTS[part].get("lead_months")):
                orders.append((turbine, part, month + lead))
                if visit:
                    ordered_for.setdefault(turbine, month_of(visit))
        parts = run.tables["components"].join(
            run.tables["schedule"].select("turbine_id", "months_to_visit"), "turbine_id"
        )
        urgency = pl.col("failure_risk_12m").sum().over("turbine_id")
        visits, promised = (
            0,
            set(parts.filter(pl.col("on_order_for") <= first_day(month))["turbine_id", "component"].rows()),
        )
        for (turbine,), own in parts.sort(urgency, "turbine_id", descending=True).group_by(
            "turbine_id", maintain_order=True
        ):
            failed = [part for part in PARTS if fails[turbine, part] == month]
            for part, age in own["component", "age_months"].rows():
                luck += _luck(farm, PARTS[part], age, START + farm.months - month, part in failed)
            chosen = own.filter(
                "replace_if_on_site" if failed else pl.col("replace_at_visit") & (pl.col("months_to_visit") == 1)
            )
            changed = [part for part in chosen["component"] if part not in failed]
            if failed:  # an earlier failure this month may have taken the spare
                changed = [p for p in changed if "lead_months" not in PARTS[p] or is_free(turbine, p, promised, month)]
            price = sum(PARTS[part]["replacement_cost"] for part in changed)
            price += 0 if failed else VISIT_SETUP + farm.mobilisation * (visits == 0)
            if not changed or capped[month // 12] + price > farm.cap or (not failed and visits == farm.capacity):
                changed, price = [], 0
            visits, capped[month // 12] = visits + bool(changed and not failed), capped[month // 12] + price
            total += price + farm.failure_setup * bool(failed) + sum(PARTS[part]["failure_cost"] for part in failed)
            if (failed or changed) and (due := ordered_for.pop(turbine, None)) and (not failed or due < month):
                kept.append(due == month)
            for part in failed + changed:
                log.append((turbine, part, label(month), "corrective" if part in failed else "preventive"))
                there = [own for own in orders if own[1] == part and own[2] <= month]
                promised.discard((turbine, part))
                if there and (part in changed or is_free(turbine, part, promised, month)):
                    orders.remove(min(there, key=lambda own: (own[0] != turbine, own[:2] in promised)))
                else:
                    assert part in failed or not PARTS[part].get("lead_months")
                fitted[turbine, part] += 1
                fails[turbine, part] = month + life(turbine, part, 0)
    kept += [False] * len(ordered_for)
    return Outcome(total, luck, len(kept), kept.count(False))


def _luck(farm: Farm, part: dict[str, Any], age: int, months_left: int, has_failed: bool) -> float:
    """A failure also brings a new part, which is worth more the older the old one and the longer the turbine runs."""
    worn = min(age, months_left) / part["scale_months"]
    adds = farm.failure_setup + part["failure_cost"] - min(3 * worn, 1.5) * part["replacement_cost"]
    return float((has_failed - failure_chance(part["shape"], part["scale_months"], age)) * adds)


def plan_after(previous: Run | None, project: dict[str, Any], month: int, tables: dict[str, pl.DataFrame]) -> Run:
    """A monthly run, without the writing of files."""
    frames = {name: [frame] for name, frame in tables.items()}
    records = stages.read_records(load_project(project, frames=frames), month)
    situation = stages.situation_of(records, stages.EarlierPlans(previous, None, None), Cache(Path(_CACHE.name)))
    return stages.build_run(records, plan_directly(situation), None)


def forecast(farm: Farm, paths: int, with_luck: bool = False) -> np.ndarray:
    """The first month's, on each path."""
    frames = {name: [frame] for name, frame in farm.records([], []).items()}
    records = stages.read_records(load_project(farm.project(True), frames=frames), START)
    situation = stages.situation_of(records, stages.read_earlier_plans(records, None), Cache(None))
    plan = plan_directly(situation)
    scenario = as_published(plan, by_farm(situation), 0).on_paths(np.arange(paths))
    if with_luck:
        return simulate(plan.rule.prices, scenario, PLAN).by_year.sum(axis=1)
    return costs_without_luck(plan.rule.prices, scenario).sum(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--futures", type=int, default=30)
    parser.add_argument("--workers", type=int)
    parser.add_argument("names", nargs="*", default=list(FARMS))
    options = parser.parse_args()
    for name, farm in ((name, FARMS[name]) for name in options.names):
        expected, loose = forecast(farm, 1000), forecast(replace(farm, cap=1e9, capacity=99), 1000)
        print(f"{name}: forecast {expected.mean():,.0f}, and {loose.mean():,.0f} without the limits")
        with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
            (spent, luck, ordered_for, moved), (simple, simple_luck, _, _) = (
                np.transpose(list(pool.map(partial(roll, farm, by_plan=by_plan), range(options.futures))))
                for by_plan in (True, False)
            )
        for what, samples in {
            "spent under the monthly plans, less the forecast": spent - luck - expected[: options.futures],
            "the most urgent visits first, less the monthly plans": simple - simple_luck - (spent - luck),
        }.items():
            mean, error = astuple(Estimate.of(samples))
            print(f"| {what} | {mean / spent.mean():+.2%} ± {error / spent.mean():.2%} |")
        print(
            f"| visits that moved after parts were ordered for them | {moved.sum():.0f} of {ordered_for.sum():.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
