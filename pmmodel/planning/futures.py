"""A plan's simulated futures, cut into shares that carry all they need to any worker.

The cuts depend on the fleet alone, and the shares are added up in their order, so no result depends on the workers.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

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
from pmmodel.planning.world import starting_world

LONGER_LIVES = (1.0, 1.25, 1.5, 2.0, 3.0)
_LIVES_IN_A_SHARE = 200_000
_EFFORT_UNDER_LIMITS = 16  # of a turbine's life, against one that is simulated alone
_PATHS_TO_ONE_STRETCHED = 12


@dataclass(frozen=True)
class Outline:
    """What is simulated, and how it is tallied."""

    paths: int
    seed: int
    months: int  # tallied by farm and part
    policies: tuple[int, ...]
    with_longer_lives: bool


@frozen
class Share:
    """Some turbines on some paths."""

    outline: Outline
    tables: list[Tables]
    world: World
    first_farm: int
    columns: int
    planned: tuple[Floats, Floats]  # the shape and scale of each kind of part, as planned with

    def __len__(self) -> int:
        return len(self.world.turbines) * len(self.world.shape)

    def __str__(self) -> str:
        return f"{count(len(self.world.turbines), 'turbine')} on {count(len(self.world.shape), 'path')}"


@frozen
class Simulated:
    first_farm: int
    first_path: int
    tallies: dict[int, Tally]  # by policy
    longer_lives: Floats  # [factor], the plan's saving over running to failure: this share's part of the mean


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


def policies_for(situation: Situation) -> tuple[int, ...]:
    """Where parts warn, replacing them on the alarm is what an operator would do without a plan."""
    warns = any(tables.detection.any() or group.conditions.any() for group, tables in situation.groups)
    return (w.PLAN, w.RUN_TO_FAILURE, w.ON_ALARM) if warns else (w.PLAN, w.RUN_TO_FAILURE)


def path_count(situation: Situation, most: int = 1000) -> int:
    """About a million turbine lives, by when the fleet's total is known to about 0.05%. Limits make each one slower."""
    turbines = sum(len(group.turbines) for group, _ in situation.groups + situation.tables.to_come)
    paths = min(most, 1_000_000 // max(1, turbines))
    return max(40, int(paths * 0.4) if situation.limits.is_limited[situation.limits.farm].any() else paths)


def simulated_farms(situation: Situation) -> tuple[pl.Series, Ints]:
    """Their names, and the turbines that have a future, farm by farm."""
    turbines = np.concatenate([group.turbines for group, _ in situation.groups + situation.tables.to_come])
    listed = situation.fleet.turbines.select("farm", turbine=pl.int_range(pl.len()))[turbines].sort("farm", "turbine")
    return listed["farm"].unique(maintain_order=True), listed["turbine"].to_numpy().astype(np.int64)


def divide_futures(plan: FleetPlan, outline: Outline) -> list[Share]:
    situation, limits = plan.situation, plan.situation.limits
    order = simulated_farms(situation)[1]
    whole, groups = (
        starting_world(plan, order, outline.paths, outline.seed),
        situation.groups + situation.tables.to_come,
    )
    planned = tuple(
        np.concatenate([m.column(name) for m in situation.fleet.models.values()]) for name in ("shape", "scale_months")
    )
    columns, shares = len(part_names(situation.fleet.models.values())), []
    limited = whole.farms["limited"][whole.turbines["farm"]]
    effort = np.where(limited, _EFFORT_UNDER_LIMITS, 1)
    may_cut = np.flatnonzero(np.append(True, np.diff(whole.turbines["farm"]) != 0) | ~limited)
    for first, end in _spans(np.array([0]) if limits.bind_all_farms else may_cut, effort * outline.paths):
        used, world = _some_turbines(whole, first, end, limits.bind_all_farms)
        pieces = max(1, round(int(effort[first:end].sum()) * outline.paths / _LIVES_IN_A_SHARE))
        for start, stop in pairwise(np.unique(np.linspace(0, outline.paths, pieces + 1).astype(int)).tolist()):
            own = world._replace(shape=whole.shape[start:stop], scale=whole.scale[start:stop], first_path=start)
            tables = [groups[group][1] for group in used]
            shares.append(
                Share(outline, tables, own, int(whole.turbines["farm"][first]), columns, (planned[0], planned[1]))
            )
    return shares


def simulate_share(share: Share) -> Simulated:
    outline, world = share.outline, share.world
    tallies = {
        policy: simulate(
            share.tables, world, policy, outline.months * (policy != w.ON_ALARM), share.columns * (policy == w.PLAN)
        )
        for policy in outline.policies
    }
    savings, paths = np.zeros(len(LONGER_LIVES)), -(-len(world.shape) // _PATHS_TO_ONE_STRETCHED)
    for number, factor in enumerate(LONGER_LIVES if outline.with_longer_lives else ()):
        shape, scale = (np.tile(values, (paths, 1)) for values in share.planned)
        stretched = world._replace(shape=shape, scale=scale * factor)
        unplanned, planned = (
            simulate(share.tables, stretched, policy).discounted.sum() for policy in (w.RUN_TO_FAILURE, w.PLAN)
        )
        savings[number] = (unplanned - planned) / paths * len(world.shape) / outline.paths
    return Simulated(share.first_farm, world.first_path, tallies, savings)


def gather_futures(situation: Situation, outline: Outline, results: Iterable[Simulated]) -> Futures:
    farms, totals, longer_lives = simulated_farms(situation)[0], dict[int, Tally](), np.zeros(len(LONGER_LIVES))
    for result in results:
        longer_lives += result.longer_lives
        for policy, own in result.tallies.items():
            if policy not in totals:
                years, detailed, kinds = own.by_year.shape[1], own.detail.shape[1:], own.lead_failures.shape[1]
                totals[policy] = Tally.empty(
                    outline.paths, years, kinds, len(farms), own.by_farm.shape[2], detailed, own.months
                )
            totals[policy].add(own, result.first_farm, result.first_path)
    return Futures(outline, farms, totals, longer_lives)


def _spans(may_cut: Ints, effort: Ints) -> Iterator[tuple[int, int]]:
    """Runs of turbines with about a share's effort each."""
    _, first = np.unique((np.cumsum(effort) - effort)[may_cut] // _LIVES_IN_A_SHARE, return_index=True)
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
