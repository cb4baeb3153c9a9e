"""The next visit of many turbines of one model, from tables that they share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pmmodel.model import ranges
from pmmodel.model.curve import empty_choices
from pmmodel.model.estimates import with_findings
from pmmodel.model.findings import Findings
from pmmodel.model.planner import build_tables, choose_visits
from pmmodel.model.tables import Method, Solver
from pmmodel.model.turbine import Bools, Floats, Ints, TurbineModel, require_whole


@dataclass(frozen=True)
class Plans:
    """One entry for each turbine. `months_to_visit` is 1 for the first month planned and 0 for no visit."""

    months_to_visit: Ints
    replaced: Bools  # [turbine, part]
    objective: Floats


def plan_turbines(
    model: TurbineModel,
    ages: ArrayLike,
    months_left: ArrayLike,
    *,
    method: Method = "finite-life",
    solver: Solver = "direct",
    first_month: int = 1,
    discount_rate: float = 0.0,
    alarmed: ArrayLike | None = None,
    months_to_failure: ArrayLike | None = None,
) -> Plans:
    """`plan_turbine` for `ages` as [turbine, part]. `months_left` is one number, or one for each turbine.

    `alarmed` (true or false) and `months_to_failure` (NaN for no estimate) are [turbine, part] too.
    """
    require_whole("first_month", first_month, 1, 12)
    states, left = (
        _whole("ages", ages, 0, ranges.AGE_MONTHS),
        _whole("months_left", months_left, 1, ranges.HORIZON_MONTHS),
    )
    if states.ndim != 2 or states.shape[1] != len(model.components):
        raise ValueError(f"ages has shape {states.shape}; give a row for each turbine, of {', '.join(model.names)}")
    if left.shape not in ((), (len(states),)):
        raise ValueError(
            f"months_left has shape {left.shape}; give one number, or one for each of {len(states)} turbines"
        )
    left = np.broadcast_to(left, len(states))
    findings = Findings.of(model, len(states), alarmed, months_to_failure)

    plans = empty_choices(*states.shape)
    seasons = (first_month + left - 2) % 12 + 1 if model.follows_calendar else np.full(len(left), 12)
    for season in np.unique(seasons).tolist():
        rows = np.flatnonzero(seasons == season)
        horizon, oldest = int(left[rows].max()), int((states[rows].max(axis=1) + left[rows]).max())
        tables = build_tables(model, method, horizon, oldest, season, discount_rate)
        tables, conditions = with_findings(tables, states[rows], left[rows], findings.take(rows))
        plans.put(
            rows, choose_visits(tables, states[rows], left[rows], np.zeros_like(states[rows]), solver, conditions)
        )
    return Plans(plans.months_to_visit, plans.replaced, plans.objective)


def _whole(name: str, values: ArrayLike, low: int, high: int) -> Ints:
    numbers = np.asarray(values, dtype=np.float64)
    for place in np.argwhere(~((low <= numbers) & (numbers <= high) & (numbers == np.floor(numbers))))[:1]:
        require_whole(f"{name}{place.tolist() or ''}", float(numbers[tuple(place)]), low, high)
    return numbers.astype(np.int64)
