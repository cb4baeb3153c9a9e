"""What a policy costs one turbine from now to end of life."""

from collections.abc import Mapping, Sequence
from typing import Literal, get_args

import numpy as np

from pmmodel.model.curve import Choices, as_ints, choose_directly, conditions_or_quiet
from pmmodel.model.draws import Keys, turbine_keys
from pmmodel.model.estimates import with_findings
from pmmodel.model.findings import Findings
from pmmodel.model.planner import require_one_of, tables_for_turbine
from pmmodel.model.simulate import Estimate, Starts, new_tally, simulate
from pmmodel.model.tables import Method
from pmmodel.model.turbine import Ints, TurbineModel

Policy = Literal["run_to_failure", "on_alarm", "paper", "finite-life"]


def plain_starts(ages: Ints, months_left: Ints, first: Choices, keys: Keys, conditions: Ints | None = None) -> Starts:
    """Turbines that start with the visits in `first` and are all counted at one site."""
    turbines, parts = ages.shape
    return Starts(
        ages=as_ints(ages),
        conditions=conditions_or_quiet(conditions, ages),
        months_left=as_ints(months_left),
        months_to_visit=first.months_to_visit,
        replaced=np.ascontiguousarray(first.replaced[:, :parts]),
        prepaid=np.zeros(turbines),
        keys=keys,
        sites=np.zeros(turbines, dtype=np.int64),
        columns=np.arange(parts),
    )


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
    first = choose_directly(tables, state, left, np.zeros_like(state), conditions)
    tally = new_tally(paths)
    starts = plain_starts(state, left, first, turbine_keys([""], seed), conditions)
    simulate(tables, starts, tally, run_to_failure=policy == "run_to_failure", on_alarm=policy == "on_alarm")
    return Estimate.of(tally.lifetime_cost)
