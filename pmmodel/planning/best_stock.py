"""The spares to keep of each model and part: the first guess, moved by as many as simulation shows to pay.

Each kind is tried with more and with fewer, while the others stay as guessed, until a further step costs more.
"""

from typing import Any

import numpy as np
import polars as pl
import scipy
from attrs import frozen

from pmmodel.fleet.state import Scenario
from pmmodel.model.turbine import Floats, Ints
from pmmodel.planning.pool import Levels, kinds
from pmmodel.planning.situation import Situation
from pmmodel.planning.trials import Candidate, costs_of_candidates
from pmmodel.planning.work import Executor

_MOST_ROUNDS = 6
_CLEARLY = 1.5  # standard errors, by which a level must beat the one in use
_FUTURES = 100  # not those of any round of the tuning
_LAST_MONTHS = 36  # of a model, in which last month's trials no longer hold
_TRIED = pl.Schema({"kind": pl.Int64(), "step": pl.Int64(), "costs": pl.List(pl.Float64)})

Tried = list[dict[str, Any]]
"""The rows of `stock_levels`, with the `spares` of the month in which they were tried, or fewer than none."""


@frozen
class BestStock:
    guess: Levels
    tried: Tried
    levels: Ints  # [kind, month]
    table: pl.DataFrame  # `stock_levels`

    def cost_of_lacking(self, kind: int, short: int) -> float:
        """The production that one of the spares to keep saves in a month, if so many of them are missing."""
        chance_of_need = scipy.special.pdtrc(self.levels[kind, 1] - short, max(self.guess.in_lead[kind], 0))
        return float(self.guess.losses[kind] * chance_of_need)


def best_stock(
    situation: Situation,
    scenario: Scenario,
    rule: Candidate,
    guess: Levels,
    earlier: Tried,
    facts: list[Any] | None,
    execute: Executor,
) -> BestStock:
    """`facts` are all that the simulation depends on, or None if the `earlier` trials still hold."""
    names, cache, tried = kinds(situation.fleet), situation.tables.cache, earlier
    if facts is not None:
        if (costs := cache.find("stock", facts)) is None:
            cache.put("stock", facts, costs := _try_levels(scenario, rule, guess, execute))
        tried = _choose(names, guess, costs, earlier)
    steps, rows = np.zeros(len(names), np.int64), []
    for own in sorted(tried, key=lambda own: (not own["kept"], own["extra_cost"])):
        kind = names.index((own["model"], own["component"]))
        step = 0 if guess.is_set[kind] and own["kept"] else own["spares"] - guess.first(kind)
        steps[kind] += step * own["kept"]
        rows.append(own | {"spares": int(guess.moved(np.full(len(names), step))[kind, 1])})
    key = "model", "component", "spares"
    table = pl.DataFrame(rows).unique(key, keep="first").sort(key)
    table = table.with_columns(pl.col("extra_cost") - pl.col("extra_cost").min().over(key[:2]))
    return BestStock(guess, tried, guess.moved(steps), table)


def is_running_down(guess: Levels) -> bool:
    return bool(((guess.last_months > 0) & (guess.last_months <= _LAST_MONTHS)).any())


def _choose(names: list[tuple[str, str]], guess: Levels, simulated: pl.DataFrame, earlier: Tried) -> Tried:
    in_use, tried = {(own["model"], own["component"]): own["spares"] for own in earlier if own["kept"]}, Tried()
    for (kind,), own in simulated.group_by("kind", maintain_order=True):
        costs = {guess.first(kind) + step: np.array(paths) for _, step, paths in own.rows()}
        kept = cheapest = min(costs, key=lambda level: costs[level].mean())
        if guess.is_set[kind]:
            kept = guess.first(kind)
        elif (level := in_use.get(names[kind])) in costs:
            extra, error = _difference(costs[level], costs[cheapest])
            kept = cheapest if extra > _CLEARLY * error else level
        for level, paths in costs.items():
            row = *names[kind], level, *_difference(paths, costs[cheapest]), level == kept
            tried.append(
                dict(zip(("model", "component", "spares", "extra_cost", "standard_error", "kept"), row, strict=True))
            )
    return tried


def _difference(costs: Floats, others: Floats) -> tuple[float, float]:
    return float((costs - others).mean()), float((costs - others).std(ddof=1) / np.sqrt(len(costs)))


def _try_levels(scenario: Scenario, rule: Candidate, levels: Levels, execute: Executor) -> pl.DataFrame:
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
            found = costs_of_candidates(
                scenario, [rule._replace(levels=own) for own in new.values()], _FUTURES, execute
            )
            simulated |= dict(zip(new, found.sum(axis=1), strict=True))
        for (kind, step), tried in wanted.items():
            costs[kind][step] = simulated[tried.tobytes()]
    rows = [(kind, step, costs[kind][step].tolist()) for kind in costs for step in sorted(costs[kind], key=abs)]
    return pl.DataFrame(rows, _TRIED, orient="row")
