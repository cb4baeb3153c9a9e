"""What a planned visit costs: h0 + Σ (h + m·age) over the parts replaced."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmmodel.jit.compiling import formula
from pmmodel.model.turbine import Floats, TurbineModel


@formula
def replacement_price(replacement_cost: Any, value_loss: Any, age: Any) -> Any:
    """h + m·age, of numbers or of arrays."""
    return replacement_cost + value_loss * age


def visit_price(model: TurbineModel, month: ArrayLike, ages: ArrayLike, replaced: ArrayLike) -> Floats:
    """`ages`, as they are at the visit, and `replaced` are [..., part]. `month` counts from 0 in any January."""
    parts = replacement_price(model.column("replacement_cost"), model.column("value_loss_per_month"), np.asarray(ages))
    return np.asarray(np.array(model.visit_setup_cost)[np.asarray(month) % 12] + (parts * replaced).sum(axis=-1))
