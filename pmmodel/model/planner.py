"""From a turbine model and its parts' ages to the next visit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import get_args

import numpy as np

from pmmodel.model import finite_life, paper
from pmmodel.model.curve import (
    NO_VISIT,
    Choices,
    CostCurve,
    choose_directly,
    choose_with_candidates,
    cost_curve,
    empty_choices,
)
from pmmodel.model.estimates import with_findings
from pmmodel.model.findings import Findings
from pmmodel.model.risk import no_failure_by_month
from pmmodel.model.tables import Method, Solver, Tables, blank_tables, last_calendar_month
from pmmodel.model.turbine import Ints, TurbineModel

_SOLVED_TOGETHER = 50_000  # bounds the memory for their candidate months


@dataclass(frozen=True)
class Plan:
    """One turbine's next visit. `months_to_visit` is 1 for the first month planned and None for no visit.

    `chance_no_failure_before_visit` is for a turbine that is left alone until then, even if an alarm comes.
    """

    months_to_visit: int | None
    components: tuple[str, ...]
    objective: float
    objective_per_month: float
    chance_no_failure_before_visit: float | None
    curve: CostCurve = field(repr=False, compare=False)


@lru_cache(maxsize=8)
def build_tables(
    model: TurbineModel,
    method: Method,
    horizon: int,
    oldest: int,
    last_month: int,
    discount_rate: float,
    leads: tuple[int, ...] | None = None,
) -> Tables:
    """With `leads`, a part that raises an alarm is ordered then, and can be replaced lead + 1 months later."""
    require_one_of("method", method, get_args(Method))
    tables = blank_tables(model, horizon, oldest, last_month, discount_rate, leads, method)
    if method == "paper":
        paper.require_paper_can_plan(model, discount_rate)
    fill(tables, model, method)
    return tables


def fill(tables: Tables, model: TurbineModel, method: Method) -> None:
    if method == "finite-life":
        finite_life.fill_tables(tables)
        return
    for j, single in enumerate(paper.single_components(model)):
        tables.virtual[j] = single.virtual_cost_table(tables.horizon, tables.oldest)
    tables.renewed[:] = paper.renewed_costs(paper.turbine_long_run(model).cost_per_month, tables.horizon)


def choose_visits(
    tables: Tables, ages: Ints, months_left: Ints, leads: Ints, solver: Solver, conditions: Ints | None = None
) -> Choices:
    """The next visit of each turbine. Every answer from HiGHS is checked against the direct sweep."""
    require_one_of("solver", solver, get_args(Solver))
    if solver == "direct":
        return choose_directly(tables, ages, months_left, leads, conditions)
    from pmmodel.model import milp  # Pyomo is slow to import

    choices = empty_choices(*ages.shape)
    for rows in np.array_split(np.arange(len(ages)), len(ages) // _SOLVED_TOGETHER + 1):
        own = None if conditions is None else conditions[rows]
        direct, candidates = choose_with_candidates(tables, ages[rows], months_left[rows], leads[rows], own)
        milp.require_agreement(milp.solve_reduced(candidates, direct.no_visit_objective), candidates, direct)
        choices.put(rows, direct)
    return choices


def tables_for_turbine(
    model: TurbineModel,
    ages: Sequence[int],
    months_left: int,
    method: Method,
    first_month: int,
    discount_rate: float,
) -> Tables:
    model.check_state(ages, months_left, first_month)
    last_month = last_calendar_month(first_month, months_left) if model.follows_calendar else 12
    return build_tables(model, method, months_left, int(max(ages)) + months_left, last_month, discount_rate)


def plan_turbine(
    model: TurbineModel,
    ages: Sequence[int],
    months_left: int,
    *,
    method: Method = "finite-life",
    solver: Solver = "highs",
    first_month: int = 1,
    discount_rate: float = 0.0,
    alarmed: Sequence[str] = (),
    months_to_failure: Mapping[str, float] | None = None,
) -> Plan:
    """Plan one turbine.

    `ages` are in months, in the model's order, at the start of the first month planned. `months_left` (T − s)
    counts that month too, and `first_month` is its calendar month. `alarmed` names the parts with an open alarm,
    and `months_to_failure` gives parts an estimate of their median remaining life. The others are quiet.
    """
    tables = tables_for_turbine(model, ages, months_left, method, first_month, discount_rate)
    state, left = np.array([ages], dtype=np.int64), np.array([months_left], dtype=np.int64)
    tables, conditions = with_findings(tables, state, left, Findings.by_name(model, alarmed, months_to_failure))
    choice = choose_visits(tables, state, left, np.zeros_like(state), solver, conditions)
    month, objective = int(choice.months_to_visit[0]), float(choice.objective[0])
    no_failure = no_failure_by_month(tables, state[0], month, conditions[0]) if model.is_monitored else choice.survival
    return Plan(
        months_to_visit=None if month == NO_VISIT else month,
        components=tuple(name for name, due in zip(model.names, choice.replaced[0], strict=True) if due),
        objective=objective,
        objective_per_month=objective / months_left,
        chance_no_failure_before_visit=None if month == NO_VISIT else float(no_failure[-1]),
        curve=cost_curve(tables, state[0], months_left, conditions=conditions[0]),
    )


def require_one_of(name: str, value: str, known: tuple[str, ...]) -> None:
    if value not in known:
        raise ValueError(f"{name} is {value!r}; use one of {', '.join(known)}")
