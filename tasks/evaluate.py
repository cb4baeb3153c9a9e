"""Compare policies on a whole fleet by simulation."""

from dataclasses import asdict, dataclass

import numpy as np

from pmmodel.curve import choose_directly
from pmmodel.evaluate import plain_starts
from pmmodel.simulate import Estimate, new_tally, simulate, turbine_keys
from pmmodel.tasks.cache import Cache
from pmmodel.tasks.display import aligned, money, printable
from pmmodel.tasks.forecast import path_count
from pmmodel.tasks.ingest.fleet import Fleet
from pmmodel.tasks.sites import group_fleet
from pmmodel.tasks.tables import tables_for
from pmmodel.tasks.window import Window
from pmmodel.turbine import Floats


@dataclass(frozen=True)
class Comparison:
    costs: dict[str, Floats]  # each policy's fleet total on each path
    unit: str
    notices: list[str]

    def as_dict(self) -> dict[str, dict[str, float]]:
        return {policy: asdict(Estimate.of(costs)) | {"paths": len(costs)} for policy, costs in self.costs.items()}

    def as_text(self) -> str:
        baseline, rows = self.costs["run_to_failure"], [["policy", "cost", "±", "saving", "±"]]
        for policy, costs in self.costs.items():
            cost, saving = Estimate.of(costs), Estimate.of(baseline - costs)
            figures = (cost.mean, cost.standard_error, saving.mean, saving.standard_error)
            rows.append([policy.replace("_", " "), *map(money, figures)])
        title = (
            f"Cost to end of life in {self.unit}, over {len(baseline):,} simulated futures. ± is the standard error."
        )
        return "\n".join([printable(title), *aligned(rows, 1)])


def compare_policies(fleet: Fleet, paths: int | None, seed: int) -> Comparison:
    project, groups = fleet.project, group_fleet(fleet)
    paths = paths or path_count(int(fleet.running.sum()), most=100_000)
    policies, notices = {"run_to_failure": "finite-life", "paper": "paper", "finite-life": "finite-life"}, []
    if project.settings.discount_rate or any(group.model.has_seasonal_costs for group in groups):
        del policies["paper"]
        notices.append("the paper's method is left out, since it has no seasons and no discounting")
    if Window(fleet).limited.any() or fleet.pins or project.has_lead_times:
        notices.append(
            "each turbine is simulated on its own: a visit pays its share of a mobilisation, "
            "and capacity, budget, lead times and pinned work are not applied"
        )
    cache, costs = Cache(project.default_out, read_only=True), {}
    tables = {
        method: tables_for(groups, project.with_method(method).settings, cache) for method in set(policies.values())
    }
    for policy, method in policies.items():
        tally = new_tally(paths)
        for group, own in zip(groups, tables[method], strict=True):
            first = choose_directly(own, group.ages, group.months_left, np.zeros_like(group.ages))
            keys = turbine_keys(fleet.turbines["key"].gather(group.turbines), seed)
            starts = plain_starts(group.ages, group.months_left, first, keys)
            simulate(own, starts, tally, run_to_failure=policy == "run_to_failure")
        costs[policy] = tally.lifetime_cost
    return Comparison(costs, project.settings.cost_unit, notices)
