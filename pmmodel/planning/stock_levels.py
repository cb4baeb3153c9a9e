"""How many spares to keep in each month, as a first guess that simulation then corrects.

Let D be the failures within one lead time, a Poisson number at λ a month, and R those in the rest of the fleet's life.
The n-th spare saves a month's production L while D ≥ n, costs its keep H while D < n, and is lost if R < n. It pays if

    (L·P(D ≥ n) − H·P(D < n)) / λ  ≥  price·P(R < n)

For example, take λ = 0.13, a lead time of 4 months, L = 38 and H = 3, with years to go. D is 2 or more with chance
0.10, so a second spare saves 3.8 a month and costs 2.7. A third saves 0.6, and is not kept.
"""

from typing import NamedTuple

import numpy as np
import scipy

from pmmodel.learning.lives import Lives
from pmmodel.model.lifetime import failure_chance
from pmmodel.model.renewal import mean_life
from pmmodel.model.turbine import Component, Floats, Ints
from pmmodel.settings.models import ComponentSettings

_CLEARLY = 1.5
_RUN_DOWN_MONTHS = 60  # a level that is set holds at least until so long before the last end of life


class PartsInPlace(NamedTuple):
    """Some parts of one kind. `lifetimes` are places in `Lives`."""

    lives: Lives
    lifetimes: Ints
    ages: Ints


def failures_by_month(parts: PartsInPlace, first: Ints, last: Ints, months: int) -> Floats:
    """Of parts that are always replaced when they fail, in turbines that want that from month `first` to `last`."""

    def first_failures(lifetimes: Ints, ages: Ints | int) -> Floats:
        keys, number = np.unique(lifetimes * 2**16 + ages, return_counts=True)
        own, age = np.divmod(keys[:, None], 2**16)
        chances = failure_chance(parts.lives.shape[own], parts.lives.scale[own], age, np.arange(months + 1))
        return np.asarray(number @ np.diff(chances) / len(lifetimes))

    failing = first_failures(parts.lifetimes, parts.ages)
    new = first_failures(parts.lives.successors[parts.lifetimes], 0)
    for month in range(1, months):
        failing[month] += failing[:month] @ new[month - 1 :: -1]
    wanted = np.bincount(first, minlength=months + 2) - np.bincount(np.maximum(last + 1, first), minlength=months + 2)
    return np.append(0, failing * np.cumsum(wanted)[1 : months + 1])


def failures_in_lead(failures: Floats, part: Component, lead: int) -> Floats:
    """The mean of D, from each month."""
    rest = np.append(np.cumsum(failures[::-1])[::-1], np.zeros(lead + 1))
    return np.asarray((rest[: len(failures)] - rest[lead : lead + len(failures)]) * _unforeseen(part, lead))


def levels_that_pay(failures: Floats, part: Component, own: ComponentSettings, loss: float, holding: float) -> Ints:
    """For each month of `failures`. `holding` is H."""
    lead, rest = own.lead_months, np.cumsum(failures[::-1])[::-1]
    in_lead = failures_in_lead(failures, part, lead)
    rate = np.append(failures, np.zeros(lead))[lead:]
    fewer = np.arange(int(in_lead.max() + 6 * np.sqrt(in_lead.max()) + 3))[:, None]
    idle = scipy.special.pdtr(fewer, np.maximum(in_lead, 0))
    lost = own.order_price * scipy.special.pdtr(fewer, np.maximum(rest, 0)) * rate
    return np.asarray(((loss * (1 - idle) - holding * idle > lost) & (rate > 0)).sum(axis=0))


def steady_levels(failures: Floats, part: Component, own: ComponentSettings, loss: float, holding: float) -> Ints:
    """Like the monthly plans, this keeps a level until another clearly pays: even at a somewhat different H."""
    levels, fewest, most = (
        levels_that_pay(failures, part, own, loss, holding * f) for f in (1, _CLEARLY, 1 / _CLEARLY)
    )
    for month in range(2, len(levels)):
        if levels[month - 1]:
            levels[month] = min(max(levels[month - 1], fewest[month]), most[month])
    return levels


def sure_to_be_used(failures: Floats) -> Ints:
    """For each month, the most spares of which the last is used by a later failure with a chance of 9 in 10."""
    rest = np.maximum(np.cumsum(failures[::-1])[::-1], 0)
    return np.asarray((scipy.special.pdtr(np.arange(int(rest.max()) + 1)[:, None], rest) < 0.1).sum(axis=0))


def kept_until_the_end(level: Ints | int, most: Ints, last_month: int) -> Ints:
    """Near the end, no more is kept than the `most` that pay even without holding costs."""
    is_early = np.arange(len(most)) < last_month - _RUN_DOWN_MONTHS
    return np.asarray(np.where(is_early, level, np.minimum(level, most)).clip(0))


def usual_wait(part: Component, own: ComponentSettings, turbines: int, loss: float, holding_rate: float) -> float:
    """A failure's mean wait for its part, in the long run: E(D − spares)⁺ / λ."""
    if not own.lead_months:
        return 0.0
    in_lead, holding = turbines / mean_life(part) * own.lead_months, own.order_price * holding_rate / 12
    idle = scipy.special.pdtr(np.arange(int(in_lead + 6 * np.sqrt(in_lead) + 3)), in_lead)
    spares = own.spares if isinstance(own.spares, int) else int((loss * (1 - idle) > holding * idle).sum())
    return round(float((1 - idle[spares:]).sum() / in_lead * own.lead_months), 1)


def _unforeseen(part: Component, lead: int) -> float:
    """The share of a lead time that is left to wait at a failure, since an alarm may have had its part ordered."""
    lasts = (1 - 1 / (part.warning_months or 1)) ** np.arange(lead)
    return 1 - part.detection_chance * float(lasts.mean()) if lead else 0.0
