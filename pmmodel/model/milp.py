"""The paper's MILP for one turbine, in Pyomo, solved by HiGHS.

    y_t = 1  visit in month t        x_tj = 1  replace part j then        z = 1  no visit

    minimise  Σ cost(t)·y_t + cost(no visit)·z    subject to (8a), (8b), (8c) and (9)

`solve_full` states it as printed. `solve_reduced` substitutes x out through (9) and z through (8b), and drops the
months that (8c) forbids or that are dominated. That leaves Σ y_t ≤ 1 over a few months. Many turbines are then
independent blocks of one model, which stays in the solver and only takes new prices.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.solver.common.results import SolutionStatus

from pmmodel.model.curve import NO_VISIT, Candidates, Choices, CostCurve
from pmmodel.model.highs import SOLVER_LOCK, SolverError, never_update, quiet_highs
from pmmodel.model.renewal import TIE
from pmmodel.model.turbine import Floats, Ints

# Costs go in as millionths of the cost of no visit, which puts a tie far above the solver's tolerances.
_SCALE = 1e6
_EXACT = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
_MOST_VARIABLES = 2048  # in one model: enough to spread the cost of a call, and still quick to build


def _prices(visit: Floats, no_visit: Floats | float) -> Floats:
    return np.asarray((visit - no_visit) / np.where(no_visit, np.abs(no_visit), 1.0) * _SCALE + TIE * _SCALE)


def _add_parts_need_a_visit(model: Any) -> None:
    """(8a)"""
    model.parts_need_a_visit = pyo.Constraint(model.months, model.parts, rule=lambda m, t, j: m.y[t] >= m.x[t, j])


def _add_one_visit_or_none(model: Any) -> None:
    """(8b)"""
    model.one_visit_or_none = pyo.Constraint(expr=pyo.quicksum(model.y.values()) + model.z == 1)


def _add_visit_needs_a_part(model: Any) -> None:
    """(8c)"""
    model.visit_needs_a_part = pyo.Constraint(
        model.months, rule=lambda m, t: pyo.quicksum(m.x[t, j] for j in m.parts) >= m.y[t]
    )


def _add_real_or_virtual(model: Any, curve: CostCurve) -> None:
    """(9), divided by h + m·age − b: as printed, the solver's tolerance defeats it near a tie."""
    model.real_or_virtual = pyo.Constraint(
        model.months, model.parts, rule=lambda m, t, j: m.x[t, j] == int(curve.due[t - 1, j]) * m.y[t]
    )


def full_model(curve: CostCurve) -> Any:
    model = pyo.ConcreteModel()
    model.months = pyo.RangeSet(len(curve.visit))
    model.y = pyo.Var(model.months, domain=pyo.Binary)
    model.z = pyo.Var(domain=pyo.Binary)
    model.parts = pyo.RangeSet(0, curve.due.shape[1] - 1)
    model.x = pyo.Var(model.months, model.parts, domain=pyo.Binary)
    for month in np.flatnonzero(~curve.is_open).tolist():
        model.y[month + 1].setub(0)
    _add_parts_need_a_visit(model)
    _add_one_visit_or_none(model)
    _add_visit_needs_a_part(model)
    _add_real_or_virtual(model, curve)
    costs = _prices(curve.visit, curve.no_visit).tolist()
    model.cost = pyo.Objective(expr=pyo.quicksum(costs[t - 1] * model.y[t] for t in model.months))
    return model


def solve_full(curve: CostCurve) -> tuple[int, list[int]]:
    """The month of the visit and the indices of the parts replaced."""
    with SOLVER_LOCK:
        model = full_model(curve)
        values = _solve(quiet_highs(**_EXACT), model, [*model.y.values(), *model.x.values()])
    months, parts = curve.due.shape
    return _chosen_month(values[:months]), np.flatnonzero(values[months:].reshape(-1, parts).any(0)).tolist()


class _Blocks:
    """Turbines with the same number of candidate months."""

    def __init__(self, turbines: int, months: int) -> None:
        self.model = model = pyo.ConcreteModel()
        model.turbines, model.months = pyo.RangeSet(turbines), pyo.RangeSet(months)
        model.y = pyo.Var(model.turbines, model.months, domain=pyo.Binary)
        model.price = pyo.Param(model.turbines, model.months, mutable=True, initialize=1.0, within=pyo.Any)
        model.one_visit_or_none = pyo.Constraint(
            model.turbines, rule=lambda m, i: pyo.quicksum(m.y[i, t] for t in m.months) <= 1
        )
        self.prices, self.visits = list(model.price.values()), list(model.y.values())
        model.cost = pyo.Objective(expr=pyo.quicksum(p * y for p, y in zip(self.prices, self.visits, strict=True)))
        self.solver = quiet_highs(**_EXACT, mip_heuristic_run_feasibility_jump=False)
        never_update(self.solver, but="update_parameters")

    def solve(self, prices: Floats) -> Floats:
        """y for [turbine, month] prices. Blocks beyond those given keep their old prices, and are not read."""
        for parameter, price in zip(self.prices, prices.ravel().tolist(), strict=False):
            parameter.value = price
        return _solve(self.solver, self.model, self.visits[: prices.size]).reshape(prices.shape)


_blocks = lru_cache(maxsize=32)(_Blocks)


def solve_reduced(candidates: Candidates, no_visit: Floats) -> Ints:
    """Each turbine's month, or NO_VISIT. One without a candidate has nothing to solve."""
    counts, chosen = candidates.counts, np.full(len(no_visit), NO_VISIT)
    firsts, prices = np.cumsum(counts) - counts, _prices(candidates.costs, np.repeat(no_visit, counts))
    for months in np.unique(counts[counts > 0]).tolist():
        alike = np.flatnonzero(counts == months)
        size = min(1 << (len(alike) - 1).bit_length(), _MOST_VARIABLES // months)
        for start in range(0, len(alike), size):
            turbines = alike[start : start + size]
            with SOLVER_LOCK:
                visits = _blocks(size, months).solve(prices[firsts[turbines, None] + np.arange(months)])
            picked = candidates.months[firsts[turbines] + visits.argmax(axis=1)]
            chosen[turbines] = np.where(visits.any(axis=1), picked, NO_VISIT)
    return chosen


def _solve(solver: Any, model: Any, variables: list[Any]) -> Floats:
    results = solver.solve(model)
    if results.solution_status != SolutionStatus.optimal:
        raise SolverError(f"HiGHS ended with {results.termination_condition.name} instead of an optimum")
    return np.round(list(results.solution_loader.get_vars(variables).values()))


def _chosen_month(visits: Floats) -> int:
    return int(np.argmax(visits)) + 1 if visits.any() else NO_VISIT


def require_agreement(solved: Ints, candidates: Candidates, direct: Choices) -> None:
    """HiGHS may differ from the direct sweep only by a tie, which the sweep's rule then settles."""
    costs = np.where(solved == NO_VISIT, direct.no_visit_objective, np.inf)
    turbine = np.repeat(np.arange(len(solved)), candidates.counts)
    picked = candidates.months == solved[turbine]
    costs[turbine[picked]] = candidates.costs[picked]
    for i in np.flatnonzero(~(np.abs(costs - direct.objective) <= 2 * TIE * np.abs(direct.no_visit_objective)))[:1]:
        raise SolverError(
            f"HiGHS chose month {solved[i]} but the direct sweep month {direct.months_to_visit[i]} (0 is no visit)"
        )
