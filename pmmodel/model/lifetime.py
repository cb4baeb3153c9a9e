"""Discrete Weibull lifetimes: P(L > t) = exp(−H(t)) for whole t, with H(t) = θ·t^β = (t / scale)^β."""

import numpy as np
from numpy.typing import ArrayLike

from pmmodel.model.turbine import Floats


def cumulative_hazard(shape: float | Floats, scale: float | Floats, age: ArrayLike, months: ArrayLike) -> Floats:
    """H(age + months) − H(age), without the cancellation of subtracting the two."""
    start, span = np.asarray(age, dtype=np.float64), np.asarray(months, dtype=np.float64)
    end = start + span
    with np.errstate(divide="ignore", over="ignore"):
        share = -np.expm1(shape * np.log1p(-span / np.where(end > 0, end, 1.0)))
        return np.asarray((end / scale) ** shape * share)


def failure_chance(shape: float | Floats, scale: float | Floats, age: ArrayLike, months: ArrayLike = 1) -> Floats:
    """P(L ≤ age + months | L > age)."""
    return np.asarray(-np.expm1(-cumulative_hazard(shape, scale, age, months)))
