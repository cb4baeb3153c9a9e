"""What a turbine's tables need to know of its farm. Turbines at sites that are alike share their tables."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from pmmodel.model.renewal import mean_life
from pmmodel.model.standing import crane_chance_at
from pmmodel.model.turbine import Bools, Floats, Ints
from pmmodel.planning.limits import Limits
from pmmodel.planning.production import production_per_mw
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import FarmSettings

_MONTHS_FOR_COMPANY = 6  # for which a preventive visit can wait for a crane that comes for failures


@dataclass(frozen=True)
class Site:
    share: float = 0.0  # of a mobilisation, for each later visit
    closed_months: tuple[int, ...] = ()
    # The others are for scheduled repairs.
    mobilisation: float = 0.0
    crane_lead: int = 0
    crane_chance: float = 0.0  # a first guess
    rated_mw: float = 0.0
    wind_and_price: str = ""  # those of `farm`, by which sites are told apart
    farm: FarmSettings | None = field(default=None, compare=False)

    @property
    def follows_years(self) -> bool:
        return self.farm is not None and isinstance(self.farm.price_per_mwh, dict)

    def production(self, months: Ints) -> Floats:
        assert self.farm is not None
        return self.rated_mw * production_per_mw(self.farm, months)


def sites_of(fleet: Fleet, limits: Limits, shares: dict[str, float], present: Bools) -> tuple[list[Site], Ints]:
    """The distinct sites, and each turbine's."""
    by_farm = [Site(), *(Site(shares[name], tuple(sorted(own.closed_months))) for name, own in limits.farms.items())]
    kinds, kind = by_farm, limits.farm
    if limits.is_scheduled:
        by_farm[1:] = _with_repairs(by_farm[1:], fleet, limits, present)
        pairs, kind = np.unique(
            limits.farm + 1j * fleet.turbines["rated_mw"].fill_null(0).to_numpy(), return_inverse=True
        )
        kinds = [replace(by_farm[int(pair.real)], rated_mw=pair.imag) for pair in pairs.tolist()]
    numbers = {site: number for number, site in enumerate(dict.fromkeys(kinds))}
    return list(numbers), np.array([numbers[site] for site in kinds])[kind]


def _with_repairs(sites: list[Site], fleet: Fleet, limits: Limits, present: Bools) -> list[Site]:
    rates = {name: sum(1 / mean_life(part) for part in model.components) for name, model in fleet.models.items()}
    farms = fleet.turbines.filter(present).group_by("farm")
    facts = farms.agg(pl.len(), pl.col("model").replace_strict(rates).sort().mean(), pl.col("rated_mw").median())
    known = defaultdict(lambda: (0, 0.0, 0.0), {name: own for name, *own in facts.rows()})
    found = []
    for site, (name, farm) in zip(sites, limits.farms.items(), strict=True):
        turbines, rate, rated_mw = known[name]
        production = rated_mw * float(production_per_mw(farm, fleet.month // 12 * 12 + np.arange(12)).mean())
        chance = round(crane_chance_at(max(turbines - 1, 0) * rate, production, farm.mobilisation_cost), 3)
        share, key = site.share * (1 - chance) ** _MONTHS_FOR_COMPANY, repr((farm.capacity_factor, farm.price_per_mwh))
        found.append(
            Site(share, site.closed_months, farm.mobilisation_cost, farm.crane_lead_months, chance, 0, key, farm)
        )
    return found
