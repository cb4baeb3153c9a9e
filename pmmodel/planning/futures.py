"""A plan's simulated futures, cut into shares that carry all they need to any worker.

The cuts depend on the fleet alone, and the shares are added up in their order, so no result depends on the workers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.fleet import world as w
from pmmodel.fleet.simulate import simulate
from pmmodel.fleet.world import Tally, World
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Floats, Ints, part_names
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.situation import Situation
from pmmodel.planning.work import Executor, Work
from pmmodel.planning.world import starting_world

LONGER_LIVES = (1.0, 1.25, 1.5, 2.0, 3.0)
# Enough shares to keep workers evenly busy, each worth sending, and none so long that it is much to lose.
_SHARES, _LIVES_IN_A_SHARE = 24, (40_000, 200_000)
_EFFORT_UNDER_LIMITS = 16  # of a turbine's life, against one that is simulated alone


@dataclass(frozen=True)
class Outline:
    """What is simulated, and how it is tallied."""

    paths: int
    seed: int
    months: int  # tallied by farm and part
    policies: tuple[int, ...]
    stretched_paths: int = 0  # the first so many are simulated again for each of LONGER_LIVES
    stretched_one_in: int = 1  # see `World.one_in`


@frozen
class Share:
    """Some turbines on some paths."""

    outline: Outline
    tables: list[Tables]
    world: World
    first_farm: int
    columns: int
    planned: tuple[Floats, Floats]  # the shape and scale of each kind of part, as planned with

    def __str__(self) -> str:
        return f"{count(len(self.world.turbines), 'turbine')} on {count(len(self.world.shape), 'path')}"


@frozen
class Simulated:
    first_farm: int
    first_path: int
    tallies: dict[int, Tally]  # by policy
    longer_lives: Floats  # [factor, path], the plan's saving over running to failure


@frozen
class Futures:
    """The shares together. Farms are in the order of their names."""

    outline: Outline
    farms: pl.Series
    tallies: dict[int, Tally]
    longer_lives: Floats

    def lifetime_cost(self, policy: int) -> Floats:
        """On each path, discounted."""
        return np.asarray(self.tallies[policy].discounted.sum(axis=1))


def saving(baseline: Floats, cost: Floats) -> Floats:
    """The same sums, added up in another order, save nothing."""
    return np.where(np.isclose(baseline, cost, rtol=1e-11, atol=0), 0, baseline - cost)


def policies_for(situation: Situation) -> tuple[int, ...]:
    """Where parts warn, replacing them on the alarm is what an operator would do without a plan."""
    warns = any(tables.detection.any() or group.conditions.any() for group, tables in situation.groups)
    return (w.PLAN, w.RUN_TO_FAILURE, w.ON_ALARM) if warns else (w.PLAN, w.RUN_TO_FAILURE)


def path_count(situation: Situation, most: int = 1000) -> int:
    """About a million turbine lives, by when the fleet's total is known to about 0.05%. Limits make each one slower."""
    turbines = sum(len(group.turbines) for group, _ in situation.tables.all)
    paths = min(most, 1_000_000 // max(1, turbines))
    return max(40, int(paths * 0.4) if situation.limits.is_limited[situation.limits.farm].any() else paths)


def simulated_farms(situation: Situation) -> tuple[pl.Series, Ints]:
    """Their names, and the turbines that have a future, farm by farm."""
    turbines = np.concatenate([group.turbines for group, _ in situation.tables.all])
    listed = situation.fleet.turbines.select("farm", turbine=pl.int_range(pl.len()))[turbines].sort("farm", "turbine")
    return listed["farm"].unique(maintain_order=True), listed["turbine"].to_numpy().astype(np.int64)


def simulate_futures(plan: FleetPlan, outline: Outline, execute: Executor) -> Futures:
    (farms, order), totals, longer_lives = (
        simulated_farms(plan.situation),
        dict[int, Tally](),
        np.zeros((len(LONGER_LIVES), outline.stretched_paths)),
    )
    for result in execute(_simulating(plan, order, outline)):
        longer_lives[:, result.first_path :][:, : result.longer_lives.shape[1]] += result.longer_lives
        for policy in outline.policies:
            own = result.tallies.pop(policy)  # Prefect keeps each task's result until the flow ends
            if policy not in totals:
                sizes = own.by_year.shape[1], own.lead_failures.shape[1], len(farms), own.by_farm.shape[2]
                totals[policy] = Tally.empty(outline.paths, *sizes, own.detail.shape[1:], own.months)
            totals[policy].add(own, result.first_farm, result.first_path)
    return Futures(outline, farms, totals, longer_lives)


def _simulating(plan: FleetPlan, order: Ints, outline: Outline) -> Work[Share, Simulated]:
    situation, as_one = plan.situation, plan.situation.limits.bind_all_farms
    whole, models = starting_world(plan, order, outline.paths, outline.seed), situation.fleet.models.values()
    shape, scale = (np.concatenate([model.column(name) for model in models]) for name in ("shape", "scale_months"))
    limited = whole.farms["limited"][whole.turbines["farm"]]
    effort = np.where(limited, _EFFORT_UNDER_LIMITS, 1) * outline.paths
    size = int(np.clip(effort.sum() // _SHARES, *_LIVES_IN_A_SHARE))
    may_cut = (
        np.array([0]) if as_one else np.flatnonzero(np.append(True, np.diff(whole.turbines["farm"]) != 0) | ~limited)
    )
    cuts = [
        (first, end, paths)
        for first, end in _spans(may_cut, effort, size)
        for paths in np.array_split(
            np.arange(outline.paths), np.clip(round(effort[first:end].sum() / size), 1, outline.paths)
        )
    ]

    def share(first: int, end: int, paths: Ints) -> Share:
        groups, world = _some_turbines(whole, first, end, as_one)
        world = world._replace(shape=whole.shape[paths], scale=whole.scale[paths], futures=paths)
        tables = [situation.tables.all[group][1] for group in groups]
        return Share(
            outline, tables, world, int(whole.turbines["farm"][first]), len(part_names(models)), (shape, scale)
        )

    return Work("Simulating futures", simulate_share, starmap(share, cuts), len(cuts))


def simulate_share(share: Share) -> Simulated:
    outline, world = share.outline, share.world
    tallies = {
        policy: simulate(
            share.tables, world, policy, outline.months * (policy != w.ON_ALARM), share.columns * (policy == w.PLAN)
        )
        for policy in outline.policies
    }
    return Simulated(share.first_farm, int(world.futures[0]), tallies, _with_longer_lives(share))


def _with_longer_lives(share: Share) -> Floats:
    """The saving, as [factor, path]. In one call, a turbine's paths share the plans that it makes on them."""
    futures = share.world.futures[share.world.futures < share.outline.stretched_paths]
    (shape, scale), factors = share.planned, np.repeat(LONGER_LIVES, len(futures))[:, None]
    world = share.world._replace(
        shape=np.tile(shape, factors.shape),
        scale=scale * factors,
        futures=np.tile(futures, len(LONGER_LIVES)),
        one_in=share.outline.stretched_one_in,
    )
    costs = (simulate(share.tables, world, policy).discounted.sum(axis=1) for policy in (w.RUN_TO_FAILURE, w.PLAN))
    return saving(*costs).reshape(len(LONGER_LIVES), len(futures))


def _spans(may_cut: Ints, effort: Ints, size: int) -> Iterator[tuple[int, int]]:
    """Runs of turbines with about `size` of effort each."""
    _, first = np.unique((np.cumsum(effort) - effort)[may_cut] // size, return_index=True)
    return pairwise([*may_cut[first].tolist(), len(effort)])


def _some_turbines(whole: World, first: int, end: int, as_one: bool) -> tuple[list[int], World]:
    """The groups that they need, and their world, with groups and farms numbered from 0."""
    turbines = whole.turbines[first:end].copy()
    farms = whole.farms[turbines["farm"][0] : turbines["farm"][-1] + 1].copy()
    used, turbines["group"] = np.unique(turbines["group"], return_inverse=True)
    turbines["farm"] -= turbines["farm"][0]
    for edge in ("first", "end"):
        farms[edge] = np.clip(farms[edge] - first, 0, end - first)
    clusters = np.append(farms["first"][: 1 if as_one else None], end - first)
    return used.tolist(), whole._replace(
        turbines=turbines, parts=whole.parts[first:end], farms=farms, clusters=clusters
    )
