"""The best choice among bids, as one small MILP in Pyomo.

With y_o = 1 if offer o is taken, and u_ft = 1 if a crane is called to farm f for month t:

    maximise   Σ gain_o·y_o − Σ K_ft·u_ft     within what the ledger has left of each limit

For example, with 500 left of the year's budget, the greedy choice takes a bid of 100 for a visit that costs 400.
This model takes two bids of 70 instead, whose visits cost 250 each.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from pmmodel.fleet.ledger import Ledger, crane_price, money_left, year_of
from pmmodel.fleet.offers import Auction, Offer
from pmmodel.model.highs import SOLVER_LOCK, SolverError, quiet_highs


class Solution(NamedTuple):
    taken: list[Offer]
    bound: float  # no choice gains more
    finished: bool


def solve(auction: Auction, ledger: Ledger, start: list[Offer], seconds: float, gap: float) -> Solution:
    """`start` is a choice that keeps to the limits. It is returned unless a better one is found."""
    if seconds <= 0:
        return Solution(start, auction.bound(), False)
    model = _build(auction, ledger, start)
    highs = quiet_highs(mip_rel_gap=gap, mip_abs_gap=1e-9, mip_heuristic_run_feasibility_jump=False)
    with SOLVER_LOCK:
        results = highs.solve(model, warmstart_discrete_vars=True, time_limit=seconds)
    finished = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    if not finished and results.termination_condition != TerminationCondition.maxTimeLimit:
        raise SolverError(f"HiGHS ended the choice of visits with {results.termination_condition.name}")
    taken, bound = start, auction.bound()
    if results.solution_status != SolutionStatus.noSolution:
        values = results.solution_loader.get_vars(list(model.y.values()))
        found = [offer for place, offer in enumerate(auction.offers) if values[model.y[place]] > 0.5]
        # HiGHS may pass a limit by its own tolerance.
        if auction.surplus(found) > auction.surplus(start) * (1 + 1e-9) + 1e-9 and auction.fits(found, ledger):
            taken = found
    return Solution(taken, bound if results.objective_bound is None else min(bound, results.objective_bound), finished)


def _build(auction: Auction, ledger: Ledger, start: list[Offer]) -> Any:
    model, offers, taken = pyo.ConcreteModel(), auction.offers, set(start)
    model.y = pyo.Var(range(len(offers)), domain=pyo.Binary, initialize=lambda _, place: int(offers[place] in taken))
    called = {offer.campaign for offer in start}
    cranes = sorted({offer.campaign for offer in offers if crane_price(ledger, *offer.campaign)})
    model.u = pyo.Var(cranes, domain=pyo.Binary, initialize=lambda _, *campaign: int(campaign in called))
    model.limits = pyo.ConstraintList()
    for builder in (_one_visit_each, _crane_for_each_visit, _farm_capacity, _fleet_capacity, _budget):
        for inequality in builder(model, offers, ledger):
            model.limits.add(inequality)
    gains = pyo.quicksum(offer.gain * model.y[place] for place, offer in enumerate(offers))
    calls = pyo.quicksum(auction.call_prices[campaign] * model.u[campaign] for campaign in cranes)
    model.surplus = pyo.Objective(expr=gains - calls, sense=pyo.maximize)
    return model


def _grouped(model: Any, offers: list[Offer], key: Callable[[Offer], Hashable]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for place, offer in enumerate(offers):
        groups[key(offer)].append(model.y[place])
    return groups


def _one_visit_each(model: Any, offers: list[Offer], ledger: Ledger) -> list[Any]:
    """Σ y_o ≤ 1 over each turbine's offers."""
    return [sum(own) <= 1 for own in _grouped(model, offers, lambda offer: offer.turbine).values() if len(own) > 1]


def _crane_for_each_visit(model: Any, offers: list[Offer], ledger: Ledger) -> list[Any]:
    """y_o ≤ u_ft, unless the crane costs nothing or is coming anyway."""
    return [model.y[place] <= model.u[o.campaign] for place, o in enumerate(offers) if o.campaign in model.u]


def _farm_capacity(model: Any, offers: list[Offer], ledger: Ledger) -> list[Any]:
    """Σ y_o ≤ the places left·u_ft, over one farm and month."""
    inequalities = []
    for (farm, month), own in _grouped(model, offers, lambda offer: offer.campaign).items():
        if len(own) > (places := float(ledger.farm_capacity[farm] - ledger.visits[farm, month])):
            called = model.u[farm, month] if crane_price(ledger, farm, month) else 1
            inequalities.append(sum(own) <= places * called)
    return inequalities


def _fleet_capacity(model: Any, offers: list[Offer], ledger: Ledger) -> list[Any]:
    """Σ y_o ≤ the places left, over one month."""
    places = ledger.fleet_capacity - ledger.fleet_visits
    by_month = _grouped(model, offers, lambda offer: offer.month)
    return [sum(own) <= float(places[month]) for month, own in by_month.items() if len(own) > places[month]]


def _budget(model: Any, offers: list[Offer], ledger: Ledger) -> list[Any]:
    """Σ price_o·y_o + Σ mobilisation_f·u_ft ≤ the money left, over one calendar year. A repair's crane is free."""
    repairing = {offer.campaign for offer in offers if offer.is_repair}
    payments = [(offer.month, offer.price, model.y[place]) for place, offer in enumerate(offers)]
    payments += [(key[1], crane_price(ledger, *key), called) for key, called in model.u.items() if key not in repairing]
    paid, left = defaultdict(list), {}
    for month, price, chosen in payments:
        if price and np.isfinite(money := money_left(ledger, month)):
            paid[year_of(ledger, month)].append(price * chosen)
            left[year_of(ledger, month)] = max(money, 0.0)
    return [pyo.quicksum(terms) <= left[year] for year, terms in paid.items()]
