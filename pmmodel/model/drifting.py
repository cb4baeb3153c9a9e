"""A drawn life, moved to where it ends if the hazard is multiplied by a factor that changes from year to year.

A life that ends at age L has used the cumulative hazard H(L) − H(age). Under the factors f it ends at the M for which

    Σ over the years up to M of f(year)·(the year's increase in H) = H(L) − H(age)

For example, at a constant hazard with f = 2 in the first year and 1 after it, 10 months become 5, and 30 become 18.
"""

import math

from pmmodel.jit.compiling import kernel
from pmmodel.model.draws import NO_ALARM
from pmmodel.model.turbine import Floats


@kernel
def under_drift(
    factors: Floats, now: int, shape: float, scale: float, age: int, life: float, alarm: int
) -> tuple[int, int]:
    """Months to the failure and the alarm, which keeps its warning time. The first year is months 1 to 12."""
    reached = (age / scale) ** shape
    to_use, months, factor = ((age + life) / scale) ** shape - reached, 0, 1.0
    for year in range(now // 12, len(factors)):
        end = 12 * (year + 1) - now
        at_end = ((age + end) / scale) ** shape
        if factors[year] * (at_end - reached) >= to_use:
            factor = factors[year]
            break
        to_use, reached, months = to_use - factors[year] * (at_end - reached), at_end, end
    moved = max(math.ceil(min(scale * (reached + to_use / factor) ** (1 / shape) - age, 1e9)), months + 1)
    return moved, alarm if alarm == NO_ALARM else max(moved - (math.ceil(life) - alarm), 1)
