"""A turbine that stands after a failure, until a crane repairs it or for good.

With L(r) the production of the month that leaves r months, giving the turbine up costs P(r) = L(r − 1) + … + L(0).
If a crane comes with chance p in each open month, or can be called for K, then waiting for one costs

    wait(r) = L(r − 1) + (1 − p)·min(wait(r − 1), K)         in a closed month: L(r − 1) + wait(r − 1)

The tables add that wait to the cost of a future failure, and never count more for one than P. For example, a lone
turbine that earns 40 a month has p = 0. With K = 250, each of its failures costs 290 more than the work itself.
"""

from dataclasses import dataclass

import numpy as np

from pmmodel.model.tables import Tables


@dataclass(frozen=True)
class Standing:
    production: tuple[float, ...]  # L(0), L(1), …, repeated as often as needed
    crane_chance: float
    mobilisation: float
    crane_lead: int


def price_standing(tables: Tables, standing: Standing) -> None:
    """Into blank tables: P as `give_up`, and the wait as a part of g0."""
    production, no_crane = (
        np.resize(standing.production, tables.horizon + 1),
        1 - standing.crane_chance * tables.is_open,
    )
    wait = np.zeros(tables.horizon + 1)
    tables.give_up[0] = 0.0
    for left in range(tables.horizon):
        rest = min(wait[left], standing.mobilisation) if tables.is_open[left] else wait[left]
        wait[left + 1] = tables.discount * (production[left] + no_crane[left] * rest)
        tables.give_up[left + 1] = tables.discount * (production[left] + tables.give_up[left])
    for _ in range(standing.crane_lead):  # months in which no crane can be called
        wait[1:] = tables.discount * (production + no_crane * wait)[:-1]
    tables.failure_setup[:] += no_crane * wait


def crane_chance_at(failures_a_month: float, production: float, mobilisation: float) -> float:
    """A first guess at p, from the other turbines' failures.

    If λ fail a month, a crane every T months costs K/T + λ·L·T/2 a month, which is least at T = √(2K / (λ·L)).
    A turbine that stands brings the next crane nearer, so it waits for less than T.
    """
    if not mobilisation:
        return 0.0
    return float(-np.expm1(-min(failures_a_month, 2 * np.sqrt(failures_a_month * production / (2 * mobilisation)))))
