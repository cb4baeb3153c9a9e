"""What a policy costs one turbine from now to end of life."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from pmmodel.model.curve import Choices, as_ints, choose_directly
from pmmodel.model.draws import Keys, turbine_keys
from pmmodel.model.planner import tables_for_turbine
from pmmodel.model.simulate import Estimate, Starts, new_tally, simulate
from pmmodel.model.tables import Method
from pmmodel.model.turbine import Ints, TurbineModel

Policy = Literal["run_to_failure", "paper", "finite-life"]


def plain_starts(ages: Ints, months_left: Ints, first: Choices, keys: Keys) -> Starts:
    """Turbines that start with the visits in `first` and are all counted at one site."""
    turbines, parts = ages.shape
    return Starts(
        ages=as_ints(ages),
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
) -> Estimate:
    """The mean of the money spent over `paths` lives. One seed gives every policy the same lifetimes."""
    method: Method = "finite-life" if policy == "run_to_failure" else policy
    tables = tables_for_turbine(model, ages, months_left, method, first_month, discount_rate)
    state, left = np.array([ages], dtype=np.int64), np.array([months_left])
    first = choose_directly(tables, state, left, np.zeros_like(state))
    tally = new_tally(paths)
    starts = plain_starts(state, left, first, turbine_keys([""], seed))
    simulate(tables, starts, tally, run_to_failure=policy == "run_to_failure")
    return Estimate.of(tally.lifetime_cost)
