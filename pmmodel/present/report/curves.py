"""Turbines' cost curves, small enough to put in a page."""

from typing import Any

import numpy as np

from pmmodel.model.curve import CostCurve
from pmmodel.model.prices import visit_price
from pmmodel.planning.situation import Situation

NEARLY_AS_GOOD = 0.01  # of the cost of the best visit
_MOST_POINTS = 550_000


def page_curves(
    situation: Situation, turbines: list[int], visits: list[int | None]
) -> tuple[list[dict[str, Any]], list[int | None]]:
    """The distinct curves, and which of them each turbine has. `visits` are months to the planned visits."""
    wanted, waits = dict(zip(turbines, visits, strict=True)), situation.orders.waits
    distinct: dict[object, int] = {}
    curves: list[tuple[CostCurve, int, float, int]] = []
    which = {}
    for number, (group, _) in enumerate(situation.groups):
        for place in np.flatnonzero(np.isin(group.turbines, turbines)).tolist():
            turbine, ages, left = int(group.turbines[place]), group.ages[place], int(group.months_left[place])
            state = (
                number,
                left,
                ages.tobytes(),
                group.conditions[place].tobytes(),
                waits[turbine].tobytes(),
                wanted[turbine],
            )
            which[turbine] = distinct.setdefault(state, len(distinct))
            if which[turbine] == len(curves):
                curve = situation.curve(turbine)
                best = curve.cheapest()
                price = visit_price(group.model, situation.fleet.month + best - 1, ages + best, curve.due[best - 1])
                # Once a failure is all but certain to come first, the curve is flat.
                length = min(left, max(int((curve.survival > 0.01).sum()), best, wanted[turbine] or 0, 24))
                curves.append((curve, best, float(price), length))
    step = max(1, -(-sum(length for *_, length in curves) // _MOST_POINTS))
    return [_for_page(*curve, step) for curve in curves], [which.get(turbine) for turbine in turbines]


def _for_page(curve: CostCurve, best: int, price: float, length: int, step: int) -> dict[str, Any]:
    extra = np.where(curve.allowed, curve.visit - curve.cost(best), np.nan)
    too_dear = np.flatnonzero(extra[:length] > NEARLY_AS_GOOD * price) + 1
    months = np.flatnonzero(curve.allowed[:length]) + 1
    near = months[
        (months > too_dear[too_dear < best].max(initial=0))
        & (months < too_dear[too_dear > best].min(initial=length + 1))
    ]
    return {
        "best": best,
        "near": [int(near[0]), int(near[-1])] if best else None,
        "noVisit": _short(curve.no_visit - curve.cost(best)),
        "step": step,
        "extra": [None if value != value else _short(value) for value in extra[:length:step].tolist()],
    }


def _short(value: float) -> float:
    rounded = float(f"{value:.3g}") if abs(value) > 1e-6 else 0.0
    return int(rounded) if rounded.is_integer() else rounded
