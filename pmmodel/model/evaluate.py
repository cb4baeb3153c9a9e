"""What a policy costs one turbine from now to end of life."""

from collections.abc import Mapping, Sequence
from typing import Literal, get_args

import numpy as np

from pmmodel.model.estimates import with_findings
from pmmodel.model.findings import Findings
from pmmodel.model.planner import require_one_of, tables_for_turbine
from pmmodel.model.simulate import Estimate, simulate
from pmmodel.model.tables import Method
from pmmodel.model.turbine import TurbineModel

Policy = Literal["run_to_failure", "on_alarm", "paper", "finite-life"]


def simulate_turbine(
    model: TurbineModel,
    ages: Sequence[int],
    months_left: int,
    policy: Policy = "finite-life",
    *,
    paths: int = 100_000,
    seed: int = 0,
    first_month: int = 1,
    discount_rate: float = 0.0,
    alarmed: Sequence[str] = (),
    months_to_failure: Mapping[str, float] | None = None,
) -> Estimate:
    """The mean of the money spent over `paths` lives. One seed gives every policy the same lifetimes."""
    require_one_of("policy", policy, get_args(Policy))
    method: Method = "paper" if policy == "paper" else "finite-life"
    tables = tables_for_turbine(model, ages, months_left, method, first_month, discount_rate)
    state, left = np.array([ages], dtype=np.int64), np.array([months_left])
    tables, conditions = with_findings(tables, state, left, Findings.by_name(model, alarmed, months_to_failure))
    planning, on_alarm = policy in get_args(Method), policy == "on_alarm"
    return Estimate.of(simulate(tables, state[0], conditions[0], int(months_left), paths, seed, planning, on_alarm))
