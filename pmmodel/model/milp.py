"""The paper's MILP for one turbine, in Pyomo, solved by HiGHS.

    y_t = 1  visit in month t        x_tj = 1  replace part j then        z = 1  no visit

    minimise  Σ cost(t)·y_t + cost(no visit)·z    subject to (8a), (8b), (8c) and (9)

`solve_full` states it as printed. `solve_reduced` substitutes x out through (9), which leaves (8b) over the
months that (8c) allows, and keeps one model in the solver for turbine after turbine.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.solver.common.results import SolutionStatus

from pmmodel.model.curve import NO_VISIT, CostCurve
from pmmodel.model.highs import SOLVER_LOCK, SolverError, never_update, quiet_highs
from pmmodel.model.renewal import TIE
from pmmodel.model.turbine import Floats

# Costs go in as millionths of the cost of no visit, which puts a tie far above the solver's tolerances.
_SCALE = 1e6
_EXACT = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
_MONTHS_STEP = 60


def _relative_costs(curve: CostCurve) -> Floats:
    return (curve.visit - curve.no_visit) / (abs(curve.no_visit) or 1.0) * _SCALE + TIE * _SCALE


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


def _choice_model(months: int) -> Any:
    model = pyo.ConcreteModel()
    model.months = pyo.RangeSet(months)
    model.y = pyo.Var(model.months, domain=pyo.Binary)
    model.z = pyo.Var(domain=pyo.Binary)
    _add_one_visit_or_none(model)
    return model


def full_model(curve: CostCurve) -> Any:
    model = _choice_model(len(curve.visit))
    model.parts = pyo.RangeSet(0, curve.due.shape[1] - 1)
    model.x = pyo.Var(model.months, model.parts, domain=pyo.Binary)
    for month in np.flatnonzero(~curve.is_open).tolist():
        model.y[month + 1].setub(0)
    _add_parts_need_a_visit(model)
    _add_visit_needs_a_part(model)
    _add_real_or_virtual(model, curve)
    costs = _relative_costs(curve).tolist()
    model.cost = pyo.Objective(expr=pyo.quicksum(costs[t - 1] * model.y[t] for t in model.months))
    return model


def solve_full(curve: CostCurve) -> tuple[int, list[int]]:
    """The month of the visit and the indices of the parts replaced."""
    with SOLVER_LOCK:
        model = full_model(curve)
        values = _solve(quiet_highs(**_EXACT), model, [*model.y.values(), *model.x.values()])
    months, parts = curve.due.shape
    return _chosen_month(values[:months]), np.flatnonzero(values[months:].reshape(-1, parts).any(0)).tolist()


class _ReducedModel:
    def __init__(self, months: int) -> None:
        self.model = model = _choice_model(months)
        model.price = pyo.Param(model.months, mutable=True, initialize=1.0, within=pyo.Any)
        model.cost = pyo.Objective(expr=pyo.quicksum(model.price[t] * model.y[t] for t in model.months))
        self.prices, self.visits = list(model.price.values()), list(model.y.values())
        # The relaxation is integral, so presolve and heuristics only cost time.
        self.solver = quiet_highs(**_EXACT, presolve="off", mip_heuristic_run_feasibility_jump=False)
        never_update(self.solver, but="update_parameters")

    def solve(self, curve: CostCurve) -> int:
        # No visit is free, so a month at a positive price is as good as forbidden.
        prices = np.ones(len(self.prices))
        prices[: len(curve.visit)] = np.where(curve.allowed, _relative_costs(curve), 1.0)
        for parameter, price in zip(self.prices, prices.tolist(), strict=True):
            parameter.value = price
        return _chosen_month(_solve(self.solver, self.model, self.visits))


_reduced_model = lru_cache(maxsize=32)(_ReducedModel)


def solve_reduced(curve: CostCurve) -> int:
    """The month of the visit, or NO_VISIT."""
    with SOLVER_LOCK:
        return _reduced_model(-(-len(curve.visit) // _MONTHS_STEP) * _MONTHS_STEP).solve(curve)


def _solve(solver: Any, model: Any, variables: list[Any]) -> Floats:
    results = solver.solve(model)
    if results.solution_status != SolutionStatus.optimal:
        raise SolverError(f"HiGHS ended with {results.termination_condition.name} instead of an optimum")
    return np.round(list(results.solution_loader.get_vars(variables).values()))


def _chosen_month(visits: Floats) -> int:
    return int(np.argmax(visits)) + 1 if visits.any() else NO_VISIT


def require_agreement(curve: CostCurve, solved: int, direct: int) -> None:
    """HiGHS may differ from the direct sweep only by a tie, which the sweep's rule then settles."""
    possible = solved == NO_VISIT or (solved <= len(curve.visit) and curve.allowed[solved - 1])
    if not possible or abs(curve.cost(solved) - curve.cost(direct)) > 2 * TIE * abs(curve.no_visit):
        raise SolverError(f"HiGHS chose month {solved} but the direct sweep chose month {direct} (0 is no visit)")
