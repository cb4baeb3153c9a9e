"""Compare policies on a whole fleet by simulation."""

from dataclasses import asdict, dataclass

import numpy as np

from pmmodel.model.curve import choose_directly
from pmmodel.model.evaluate import plain_starts
from pmmodel.model.simulate import Estimate, new_tally, simulate, turbine_keys
from pmmodel.model.turbine import Floats
from pmmodel.planning.forecast import path_count
from pmmodel.planning.limits import Limits
from pmmodel.planning.tables import model_tables
from pmmodel.records.fleet import Fleet
from pmmodel.store.cache import Cache


@dataclass(frozen=True)
class Comparison:
    costs: dict[str, Floats]  # each policy's fleet total on each path
    notices: list[str]

    def as_dict(self) -> dict[str, dict[str, float]]:
        return {policy: asdict(Estimate.of(costs)) | {"paths": len(costs)} for policy, costs in self.costs.items()}


def compare_policies(fleet: Fleet, limits: Limits, cache: Cache, paths: int | None, seed: int) -> Comparison:
    tables = {"finite-life": model_tables(fleet, limits, "finite-life", cache)}
    groups = tables["finite-life"].groups
    paths = paths or path_count(int(fleet.running.sum()), most=100_000)
    policies, notices = {"run_to_failure": "finite-life", "paper": "paper", "finite-life": "finite-life"}, []
    if limits.discount_rate or any(group.model.has_seasonal_costs for group in groups):
        del policies["paper"]
        notices.append("the paper's method is left out, since it has no seasons and no discounting")
    else:
        tables["paper"] = model_tables(fleet, limits, "paper", cache)
    if limits.coupled.any() or fleet.pins or limits.lead_months.any():
        notices.append(
            "each turbine is simulated on its own: a visit pays its share of a mobilisation, "
            "and capacity, budget, lead times and pinned work are not applied"
        )
    costs = {}
    for policy, method in policies.items():
        tally = new_tally(paths)
        for group, own in zip(groups, tables[method].of_group, strict=True):
            first = choose_directly(own, group.ages, group.months_left, np.zeros_like(group.ages))
            keys = turbine_keys(fleet.turbines["key"].gather(group.turbines), seed)
            starts = plain_starts(group.ages, group.months_left, first, keys)
            simulate(own, starts, tally, run_to_failure=policy == "run_to_failure")
        costs[policy] = tally.lifetime_cost
    return Comparison(costs, notices)
