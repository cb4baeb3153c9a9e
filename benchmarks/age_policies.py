"""What replacing at fixed ages costs, by a simulation that is neither pmmodel's nor a peer's."""

import numpy as np

from pmmodel import TurbineModel


def simulated_costs(
    model: TurbineModel,
    ages: np.ndarray,
    limits: np.ndarray,
    *,
    early: np.ndarray | float = np.inf,
    stop: float = 0,
    monthly: bool = True,
    seed: int = 0,
) -> np.ndarray:
    """Over `life_months`, for each row of [turbine, part] `ages`.

    A part is replaced at its age in `limits`, or from its age in `early` if the crew is there anyway. Nothing that
    works is replaced in the last `stop` months. If `monthly`, work is done at a month's end, as pmmodel takes it to be.
    """
    shape, scale = model.column("shape"), model.column("scale_months")
    failure, replacement = model.column("failure_cost"), model.column("replacement_cost")
    rng, end, rounded = np.random.default_rng(seed), model.life_months, np.ceil if monthly else np.asarray
    limits, (failure_setup, visit_setup) = np.round(limits) if monthly else limits, model.mean_setup_costs

    def lifetimes(reached: np.ndarray | float) -> np.ndarray:
        return rounded(scale * ((reached / scale) ** shape + rng.exponential(size=ages.shape)) ** (1 / shape))

    fails, fitted, costs = lifetimes(ages) - ages, -ages.astype(float), np.zeros(len(ages))
    due = np.maximum(fitted + limits, 1)
    while True:
        due[due > end - stop] = np.inf
        now = np.minimum(fails, due).min(axis=1, keepdims=True)
        if not (counts := now <= end).any():
            return costs
        failed = (fails == now) & counts
        changed = ((due == now) | ((now - fitted >= early) & (now <= end - stop))) & counts & ~failed
        setup = np.where(failed.any(axis=1), failure_setup, visit_setup * changed.any(axis=1))
        costs += setup + failed @ failure + changed @ replacement
        new = failed | changed
        fitted, fails, due = (
            np.where(new, now + after, old) for after, old in ((0, fitted), (lifetimes(0), fails), (limits, due))
        )
