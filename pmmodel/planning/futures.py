"""A plan's simulated futures, cut into jobs that carry all they need to any worker.

The jobs are added up in their order, so no result depends on the workers.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.display import count
from pmmodel.fleet.simulate import simulate, undrawn_fates
from pmmodel.fleet.state import ON_ALARM, PLAN, RUN_TO_FAILURE, THRESHOLD, Prices, Scenario
from pmmodel.fleet.tally import Tally
from pmmodel.learning.lives import Truths
from pmmodel.model.curve import NO_VISIT
from pmmodel.model.turbine import Floats, Ints, part_names
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.pieces import pieces
from pmmodel.planning.placing import scenario_under_rule
from pmmodel.planning.scenario import by_farm
from pmmodel.planning.situation import Situation
from pmmodel.planning.work import Executor, Work

LONGER_LIVES = (1.0, 1.25, 1.5, 2.0, 3.0)
# Enough jobs to keep workers evenly busy, each worth sending, and none so long that it is much to lose.
_JOBS, _LIVES_IN_A_JOB = 24, (40_000, 200_000)
_EFFORT_UNDER_LIMITS = 16  # of a turbine's life, against one that is simulated alone


@dataclass(frozen=True)
class Outline:
    """What is simulated, and how it is tallied."""

    paths: int
    seed: int
    months: int  # tallied by farm and part
    policies: tuple[int, ...]
    stretched_paths: int = 0  # the first so many are simulated again for each of LONGER_LIVES
    stretched_one_in: int = 1  # see `Scenario.one_in`


@frozen
class Simulation:
    """Some turbines on some paths."""

    outline: Outline
    prices: list[Prices]
    scenario: Scenario  # with the lifetimes planned with
    truths: Truths  # of its paths
    first_farm: int
    columns: int

    def __str__(self) -> str:
        return f"{count(len(self.scenario.turbines), 'turbine')} on {count(len(self.scenario.futures), 'path')}"


@frozen
class Simulated:
    first_farm: int
    first_path: int
    tallies: dict[int, Tally]  # by policy
    longer_lives: Floats  # [factor, path], the plan's saving over running to failure


@frozen
class Futures:
    """The jobs together. Farms are in the order of their names."""

    outline: Outline
    farms: pl.Series
    tallies: dict[int, Tally]
    longer_lives: Floats
    uncovered: Floats  # [farm, month of the forecast]: the turbines in operation whose repairs the owner pays for
    energy: Floats  # the same: the MWh if no turbine stood; 0 under immediate repairs

    def lifetime_cost(self, policy: int) -> Floats:
        """On each path, discounted."""
        return np.asarray(self.tallies[policy].discounted.sum(axis=1))


def saving(baseline: Floats, cost: Floats) -> Floats:
    """The same sums, added up in another order, save nothing."""
    return np.where(np.isclose(baseline, cost, rtol=1e-11, atol=0), 0, baseline - cost)


def policies_for(situation: Situation) -> tuple[int, ...]:
    """Where parts warn, replacing them on the alarm is what an operator would do without a plan."""
    warns = any(tables.detection.any() or group.has_finding.any() for group, tables in situation.groups)
    return PLAN, RUN_TO_FAILURE, *[ON_ALARM] * warns, *[THRESHOLD] * situation.limits.is_scheduled


def path_count(situation: Situation, most: int = 1000) -> int:
    """Up to a million turbine lives, by when the fleet's total is known to about 0.05%. Limits make each one slower."""
    turbines = sum(len(group.turbines) for group, _ in situation.tables.all)
    paths = min(most, (500_000 if situation.limits.is_scheduled else 1_000_000) // max(1, turbines))
    return max(40, int(paths * 0.4) if situation.limits.limited.any() else paths)


def simulate_futures(plan: FleetPlan, outline: Outline, execute: Executor) -> Futures:
    order, totals = by_farm(plan.situation), dict[int, Tally]()
    farms = plan.situation.fleet.turbines["farm"].gather(order).unique(maintain_order=True)
    longer_lives = np.zeros((len(LONGER_LIVES), outline.stretched_paths))
    whole = as_published(plan, order, outline.seed)
    for result in execute(_simulating(plan, whole, order, outline)):
        longer_lives[:, result.first_path :][:, : result.longer_lives.shape[1]] += result.longer_lives
        for policy in outline.policies:
            own = result.tallies.pop(policy)  # Prefect keeps each task's result until the flow ends
            if policy not in totals:
                totals[policy] = own.blank(len(farms), outline.paths)
            totals[policy].add(own, result.first_farm, result.first_path)
    return Futures(outline, farms, totals, longer_lives, *_in_operation(whole, outline.months))


def _in_operation(whole: Scenario, months: int) -> tuple[Floats, Floats]:
    turbines, shape = whole.turbines, (len(whole.farms), months + 2)

    def summed(first: Ints, weights: Floats | None) -> Floats:
        starts, stops = (
            np.bincount(turbines["farm"] * shape[1] + np.minimum(edge, months + 1), weights, shape[0] * shape[1])
            for edge in (first, np.maximum(turbines["ends"] + 1, first))
        )
        return np.asarray(np.cumsum((starts - stops).reshape(shape), axis=1, dtype=float)[:, 1:-1].round(9))

    uncovered = summed(np.maximum(turbines["begins"], whole.farms["covered"][turbines["farm"]] + 1), None)
    energy = np.zeros_like(uncovered)
    if whole.is_scheduled:
        per_mw = whole.sites["energy"][:, 1 : months + 1]
        energy[:, : per_mw.shape[1]] = per_mw
        energy *= summed(turbines["begins"], turbines["rated_mw"])
    return uncovered, energy


def _simulating(plan: FleetPlan, whole: Scenario, order: Ints, outline: Outline) -> Work[Simulation, Simulated]:
    columns = len(part_names(plan.situation.fleet.models.values()))
    truths = plan.situation.known.lives.truths(outline.paths)
    effort = np.where(plan.situation.limits.limited[order], _EFFORT_UNDER_LIMITS, 1)
    cuts = pieces(whole, outline.paths, int(np.clip(effort.sum() * outline.paths // _JOBS, *_LIVES_IN_A_JOB)), effort)

    def jobs() -> Iterator[Simulation]:
        for first, end, farms, paths in cuts:
            groups, some = whole.only(first, end)
            prices = [plan.rule.prices[group] for group in groups]
            yield Simulation(outline, prices, some._replace(futures=paths), truths.on(paths), farms.start, columns)

    return Work("Simulating futures", simulate_policies, jobs(), len(cuts))


def as_published(plan: FleetPlan, order: Ints, seed: int) -> Scenario:
    """A limited turbine starts from the plan month's decision. Any other has its published visit booked."""
    situation, limits = plan.situation, plan.situation.limits
    scenario, months = scenario_under_rule(situation, plan.rule, order, seed), plan.visits.months_to_visit[order]
    turbines, parts, limited = scenario.turbines, scenario.parts, limits.limited[order]
    booked = ~limited & (months != NO_VISIT) & (turbines["pins_end"] == 0)
    turbines["published"] = np.where(limited, plan.rolled.published[order], -1)
    turbines["visit"][booked], parts["is_booked"][booked] = months[booked], plan.visits.replaced[order[booked]]
    return scenario


def simulate_policies(job: Simulation) -> Simulated:
    outline, scenario = job.outline, job.scenario._replace(**job.truths._asdict())
    details, fates = {PLAN: (outline.months, job.columns), RUN_TO_FAILURE: (outline.months, 0)}, undrawn_fates(scenario)
    tallies = {own: simulate(job.prices, scenario, own, *details.get(own, (0, 0)), fates) for own in outline.policies}
    return Simulated(job.first_farm, int(scenario.futures[0]), tallies, _with_longer_lives(job))


def _with_longer_lives(job: Simulation) -> Floats:
    """The saving, as [factor, path]. In one call, a turbine's paths share the plans that it makes on them."""
    paths = np.flatnonzero(job.scenario.futures < job.outline.stretched_paths)
    rows, factors = np.tile(paths, len(LONGER_LIVES)), np.repeat(LONGER_LIVES, len(paths))
    scenario = job.scenario._replace(futures=job.scenario.futures[rows], **job.truths.on(rows)._asdict())
    scenario = scenario._replace(scale=scenario.scale * factors[:, None], one_in=job.outline.stretched_one_in)
    costs = (simulate(job.prices, scenario, policy).discounted.sum(axis=1) for policy in (RUN_TO_FAILURE, PLAN))
    return saving(*costs).reshape(len(LONGER_LIVES), len(paths))
