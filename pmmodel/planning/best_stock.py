"""The spares to keep of each model and part: the first guess, moved by as many as simulation shows to pay.

Each kind is tried with more and with fewer, while the others stay as guessed, until a further step costs more.
"""

from typing import Any

import numpy as np
import polars as pl
from attrs import frozen
from scipy.special import pdtrc

from pmmodel.fleet.state import Scenario
from pmmodel.model.turbine import Floats, Ints
from pmmodel.planning.pool import Levels, kinds
from pmmodel.planning.situation import Situation
from pmmodel.planning.trials import Variant, costs_of_variants
from pmmodel.planning.work import Executor

_MOST_ROUNDS = 6
_CLEARLY = 1.5  # standard errors, by which a level must beat the one in use
_FUTURES = 100  # not those of any round of the tuning
_TRIED = pl.Schema({"kind": pl.Int64(), "step": pl.Int64(), "costs": pl.List(pl.Float64)})


@frozen
class BestStock:
    levels: Ints  # [kind, month]
    steps: dict[str, int]  # by which each differs from the guess
    table: pl.DataFrame  # `stock_levels`
    guess: Levels

    def cost_of_lacking(self, kind: int, short: int) -> float:
        """The production that one of the spares to keep saves in a month, if so many of them are missing."""
        return float(self.guess.losses[kind] * pdtrc(self.levels[kind, 1] - short, max(self.guess.in_lead[kind], 0)))


def best_stock(
    situation: Situation,
    scenario: Scenario,
    rule: Variant,
    levels: Levels,
    earlier: dict[str, int],
    facts: list[Any],
    execute: Executor,
) -> BestStock:
    """`earlier` are the previous plan's steps, and `facts` all that the simulation depends on."""
    names, cache = kinds(situation.fleet), situation.tables.cache
    if (tried := cache.find("stock", facts)) is None:
        cache.put("stock", facts, tried := _try_levels(scenario, rule, levels, execute))
    steps, rows = np.zeros(len(names), np.int64), []
    for (kind,), own in tried.group_by("kind", maintain_order=True):
        costs = {step: np.array(paths) for _, step, paths in own.rows()}
        cheapest = min(costs, key=lambda step: costs[step].mean())
        in_use = earlier.get("/".join(names[kind]), cheapest)
        extra, error = _difference(costs.get(in_use, costs[0]), costs[cheapest])
        best = cheapest if extra > _CLEARLY * error or in_use not in costs else in_use
        steps[kind] = 0 if levels.is_set[kind] else best
        now = {step: int(levels.moved(np.full(len(names), step))[kind, 1]) for step in costs}
        for step in sorted(costs, key=lambda step: (step != steps[kind], costs[step].mean())):
            rows.append((*names[kind], now[step], *_difference(costs[step], costs[cheapest]), step == steps[kind]))
    columns = "model", "component", "spares", "extra_cost", "standard_error", "kept"
    table = pl.DataFrame(rows, columns, orient="row").unique(columns[:3], keep="first").sort(columns[:3])
    return BestStock(levels.moved(steps), dict(zip(map("/".join, names), steps.tolist(), strict=True)), table, levels)


def _difference(costs: Floats, others: Floats) -> tuple[float, float]:
    return float((costs - others).mean()), float((costs - others).std(ddof=1) / np.sqrt(len(costs)))


def _try_levels(scenario: Scenario, rule: Variant, levels: Levels, execute: Executor) -> pl.DataFrame:
    stocked = np.flatnonzero(levels.last_months).tolist()
    strides = np.maximum(np.sqrt(levels.guessed[:, 1]) // 3, 1).astype(int).tolist()
    costs, simulated = {kind: dict[int, Floats]() for kind in stocked}, dict[bytes, Floats]()
    for _ in range(_MOST_ROUNDS):
        wanted = {}
        for kind, own in costs.items():
            best = min(own, key=lambda step: (own[step].mean(), abs(step)), default=0)
            for step in {best - strides[kind], best, best + strides[kind]} - own.keys():
                wanted[kind, step] = levels.moved(step * (np.arange(len(strides)) == kind))
        new = {key: tried for tried in wanted.values() if (key := tried.tobytes()) not in simulated}
        if new:
            found = costs_of_variants(scenario, [rule._replace(levels=own) for own in new.values()], _FUTURES, execute)
            simulated |= dict(zip(new, found.sum(axis=1), strict=True))
        for (kind, step), tried in wanted.items():
            costs[kind][step] = simulated[tried.tobytes()]
    rows = [(kind, step, costs[kind][step].tolist()) for kind in costs for step in sorted(costs[kind], key=abs)]
    return pl.DataFrame(rows, _TRIED, orient="row")
