"""A comparison of policies in words."""

from pmmodel.common.display import aligned, money, printable
from pmmodel.model.simulate import Estimate
from pmmodel.planning.policies import Comparison


def as_text(comparison: Comparison, unit: str) -> str:
    baseline, rows = comparison.costs["run_to_failure"], [["policy", "cost", "±", "saving", "±"]]
    for policy, costs in comparison.costs.items():
        cost, saving = Estimate.of(costs), Estimate.of(baseline - costs)
        figures = (cost.mean, cost.standard_error, saving.mean, saving.standard_error)
        rows.append([policy.replace("_", " "), *map(money, figures)])
    title = f"Cost to end of life in {unit}, over {len(baseline):,} simulated futures. ± is the standard error."
    return "\n".join([printable(title), *aligned(rows, 1)])
