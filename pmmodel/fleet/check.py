"""Check a list of visits against every limit. It shares no code with the rule, the ledger's sums or the solver."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pmmodel.fleet.ledger import Ledger


class Visit(NamedTuple):
    farm: int
    month: int
    price: float  # without the crane
    has_free_crane: bool = False  # it comes for a repair, or is paid for already


@dataclass(frozen=True)
class Breach:
    limit: Literal["farm_capacity", "fleet_capacity", "budget"]
    when: int  # the month or, for the budget, the years since the plan month's
    visits: list[int]  # their places in the list
    used: float
    allowed: float


def breaches(limits: Ledger, visits: Sequence[Visit]) -> list[Breach]:
    """Only the limits are read from the ledger, and not what is entered in it."""
    campaigns, in_month, in_year = defaultdict(list), defaultdict(list), defaultdict(list)
    for place, visit in enumerate(visits):
        campaigns[visit.farm, visit.month].append(place)
    found, spent = [], defaultdict[int, float](float)
    for (farm, month), own in sorted(campaigns.items()):
        if len(own) > limits.farm_capacity[farm]:
            found.append(Breach("farm_capacity", month, own, len(own), limits.farm_capacity[farm]))
        year = (limits.months_into_year + month - 1) // 12
        in_month[month].extend(own)
        in_year[year].extend(own)
        crane = 0.0 if any(visits[place].has_free_crane for place in own) else limits.mobilisation[farm]
        spent[year] += crane + sum(visits[place].price for place in own)
    for month, own in in_month.items():
        if len(own) > limits.fleet_capacity:
            found.append(Breach("fleet_capacity", month, own, len(own), limits.fleet_capacity))
    for year, own in in_year.items():
        if spent[year] > max(limits.cap[year], 0) * (1 + 2e-9):
            found.append(Breach("budget", year, own, spent[year], limits.cap[year]))
    return found
