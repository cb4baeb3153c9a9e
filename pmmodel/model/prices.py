"""What a planned visit costs: h0 + Σ (h + m·age) over the parts replaced."""

import numpy as np
from numpy.typing import ArrayLike

from pmmodel.model.turbine import Floats, TurbineModel


def visit_price(model: TurbineModel, month: ArrayLike, ages: ArrayLike, replaced: ArrayLike) -> Floats:
    """`ages`, as they are at the visit, and `replaced` are [..., part]. `month` counts from 0 in any January."""
    parts = model.column("replacement_cost") + model.column("value_loss_per_month") * np.asarray(ages)
    return np.asarray(np.array(model.visit_setup_cost)[np.asarray(month) % 12] + (parts * replaced).sum(axis=-1))
