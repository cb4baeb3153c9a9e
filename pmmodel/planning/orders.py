"""Which parts need no lead time any more, or less of it.

With an [orders] table, it says. Without one, a lead time counted afresh each month would push a visit away for ever.
So once a part's `order_by` month has passed, it counts as on order until it is fitted.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmmodel.common.months import Month
from pmmodel.model.ranges import HORIZON_MONTHS
from pmmodel.model.turbine import Bools, Ints
from pmmodel.planning.limits import Limits
from pmmodel.planning.previous import PreviousPlan


@dataclass(frozen=True)
class Orders:
    """Indexed by turbine and slot."""

    limits: Limits
    available: Ints  # the month from which a part that is on order or in stock can be fitted; 0 if there is none
    crane_waits: Ints  # [turbine]: the months that must pass before a crane can be there

    @property
    def on_order(self) -> Bools:
        return self.available > 0

    @cached_property
    def supply_waits(self) -> Ints:
        """The months that must pass before each part is there."""
        if not self.on_order.any():
            return self.limits.lead_months
        return np.where(self.on_order, np.clip(self.available - self.month, 0, HORIZON_MONTHS), self.limits.lead_months)

    @cached_property
    def waits(self) -> Ints:
        """The months that must pass before each part can be fitted at a planned visit, holds included."""
        held = np.maximum(self.limits.held_months, self.crane_waits)
        return (
            np.maximum(self.supply_waits, np.minimum(held, HORIZON_MONTHS)[:, None])
            if held.any()
            else self.supply_waits
        )

    @property
    def month(self) -> Month:
        return self.limits.month


def inferred_orders(limits: Limits, previous: PreviousPlan) -> Ints:
    return np.asarray(previous.on_order_for * ((limits.lead_months > 0) & ~previous.replaced))
