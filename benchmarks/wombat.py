"""The simulator beside NREL's WOMBAT 0.13.5, which follows cranes, crews and weather by the hour.

Both run 40 new turbines to failure for 240 months, and call the crane once so many of them wait. Neither gives a
turbine up. WOMBAT's figures are means of 20 seeds with its default crane, vessel and weather, in kUSD. Its charter
lasts 20 days and is paid whole. Here that is the mobilisation, and the jobs that fit into it are the capacity.
"""

from dataclasses import dataclass

import numpy as np
from farm_optimum import Farm, never_giving_up

from pmmodel.fleet.simulate import simulate
from pmmodel.fleet.state import THRESHOLD

TURBINES, MONTHS = 40, 240


@dataclass(frozen=True)
class Site:
    rated_mw: float
    terms: dict[str, float]
    work_days: float
    parts: list[tuple[float, float, float]]  # shape, scale and price
    wombat: dict[int, tuple[float, float]]  # by threshold: the total cost and the availability

    def simulated(self, threshold: int, paths: int) -> tuple[float, float]:
        parts = {
            f"c{j}": {"shape": shape, "scale_months": scale, "failure_cost": price, "replacement_cost": price}
            | {"work_days": self.work_days}
            for j, (shape, scale, price) in enumerate(self.parts)
        }
        model = {"rated_mw": self.rated_mw, "visit_setup_cost": 0, "components": parts}
        farm = Farm({"repairs": "scheduled", "farms": {"F": self.terms}}, model, MONTHS, [[0] * len(parts)] * TURBINES)
        prices, scenario = farm.untuned(paths)
        scenario.farms["call_count"] = threshold
        tally = simulate(never_giving_up(prices), scenario, THRESHOLD, MONTHS, len(parts))
        energy = TURBINES * MONTHS * self.rated_mw * 730 * self.terms["capacity_factor"]
        return float(tally.by_year.sum() / paths), float(1 - np.sum(tally.lost[..., 1]) / paths / energy)


SITES = {
    "land": Site(
        3.5,
        {"capacity_factor": 0.5416, "price_per_mwh": 0.04, "mobilisation_cost": 939.9, "max_visits_per_month": 3},
        9.5,
        [(2, 480, 307.7), (2.2, 300, 160.4), (2.2, 200, 260.0), (1.8, 260, 163.5)],
        {1: (89_098.6, 0.9934), 2: (74_663.1, 0.9807), 3: (77_264.0, 0.9658)},
    ),
    "offshore": Site(
        12.0,
        {"capacity_factor": 0.5192, "price_per_mwh": 0.08, "mobilisation_cost": 8000, "max_visits_per_month": 4},
        4.4,
        [(2, 480, 487.6), (2.2, 280, 254.2), (2.2, 180, 700.0), (1.8, 240, 259.1)],
        {1: (638_671.6, 0.9953), 2: (451_862.5, 0.9842), 3: (393_755.5, 0.9732)},
    ),
}

if __name__ == "__main__":
    print("| site | turbines that call the crane | WOMBAT's cost | ours against it | WOMBAT's availability | ours |")
    for name, site in SITES.items():
        for threshold, (cost, share) in site.wombat.items():
            ours, available = site.simulated(threshold, 1000)
            print(f"| {name} | {threshold} | {cost:,.0f} | {ours / cost - 1:+.1%} | {share:.2%} | {available:.2%} |")
