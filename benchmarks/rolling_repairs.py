"""Roll the real pipeline month by month under scheduled repairs, and set what is spent against its first forecast.

An operator books the cranes and orders the parts that each plan asks for, and keeps its own accounts. If a part fails
or raises an alarm while a crane is on site, it plans again that day. Its parts live as long as in the forecast's
future of the same number, so the two differ only where their decisions or their sums do.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Any

import numpy as np
import polars as pl
from rolling import plan_after

from pmmodel.common.months import first_day, label, month_of, parse_month
from pmmodel.fleet.state import PLAN
from pmmodel.model.draws import alarmed_life, quiet_life, turbine_keys
from pmmodel.model.simulate import Estimate
from pmmodel.pipeline import stages
from pmmodel.planning.futures import Outline, simulate_futures
from pmmodel.planning.policies import plan_directly
from pmmodel.planning.work import in_this_thread
from pmmodel.settings.load import load_project
from pmmodel.store.cache import Cache
from pmmodel.store.run import Run

START, MONTHS_LEFT = parse_month("2026-01"), 144
CRANE, SETUP, RATED_MW, PRICE, HOLDING = 250, 80, 3, 0.05, 0.1
WIND = [0.47, 0.44, 0.40, 0.33, 0.30, 0.25, 0.23, 0.25, 0.32, 0.39, 0.40, 0.44]
PARTS: dict[str, dict[str, Any]] = {
    "gearbox": {"shape": 2.4, "scale_months": 110, "failure_cost": 440, "replacement_cost": 260, "part_price": 220}
    | {"lead_months": 4, "work_days": 4, "detection_chance": 0.7, "warning_months": 6},
    "generator": {"shape": 2, "scale_months": 130, "failure_cost": 200, "replacement_cost": 110, "part_price": 90}
    | {"lead_months": 2, "work_days": 2},
}


@dataclass
class Delivery:
    part: str
    available: int
    turbine: str | None


class Operator:
    """With `slips` and `false_alarms`, a delivery is a month late and a quiet gearbox alarms with those chances."""

    def __init__(self, path: int, turbines: int = 16, slips: float = 0, false_alarms: float = 0) -> None:
        self.path, self.slips, self.false_alarms, self.rng = path, slips, false_alarms, np.random.default_rng(path)
        self.names = [f"T{number:02}" for number in range(turbines)]
        self.ages = np.random.default_rng(0).integers(20, 110, (turbines, len(PARTS)))
        self.keys = dict(zip(self.names, turbine_keys(map(str.lower, self.names), 0), strict=True))
        cells = [(name, part) for name in self.names for part in PARTS]
        self.fitted = {cell: START - 1 - int(age) for cell, age in zip(cells, self.ages.ravel(), strict=True)}
        self.nth, self.fails, self.alarms = Counter[tuple[str, str]](), dict.fromkeys(cells, 0), dict.fromkeys(cells, 0)
        self.failed, self.alarmed, self.doubted = (set[tuple[str, str]]() for _ in range(3))
        self.log, self.findings = list[tuple[str, ...]](), list[tuple[str, ...]]()
        self.stock, self.cranes, self.ordered = list[Delivery](), set[int](), 0
        self.month, self.cash, self.lost = START, 0.0, 0.0
        self.run: Run | None = None
        for cell in cells:
            self._draw(cell, START - 1, 0)

    @staticmethod
    def project() -> dict[str, Any]:
        farm = {"mobilisation_cost": CRANE, "crane_lead_months": 1, "capacity_factor": WIND, "price_per_mwh": PRICE}
        model = {"rated_mw": RATED_MW, "visit_setup_cost": SETUP, "components": PARTS}
        quick = {"solver": "direct", "report": False, "forecast_months": 0}
        return quick | {"repairs": "scheduled", "farms": {"A": farm}, "models": {"m": model}}

    def tables(self) -> dict[str, pl.DataFrame]:
        def texts(rows: list[Any], *columns: str) -> pl.DataFrame:
            return pl.DataFrame(rows, dict.fromkeys(columns, pl.String), orient="row")

        ids, stock = {"turbine_id": self.names}, [(own.part, label(own.available), own.turbine) for own in self.stock]
        return {
            "turbines": pl.DataFrame(ids | {"farm": "A", "end_of_life": label(START + MONTHS_LEFT - 1)}),
            "ages": pl.DataFrame(ids | {"as_of": label(START)} | dict(zip(PARTS, self.ages.T, strict=True))),
            "replacements": texts(self.log, "turbine_id", "component", "date", "kind"),
            "condition": texts(self.findings, "turbine_id", "component", "date", "status"),
            "orders": texts(stock, "component", "available", "turbine_id"),
            "cranes": texts([("A", label(month)) for month in sorted(self.cranes)], "farm", "month"),
        }

    def plan(self) -> Run:
        for own in self.stock:
            own.available += own.available >= self.month and self.rng.random() < self.slips
        return plan_after(self.run, self.project(), self.month, self.tables())

    def act_on(self, run: Run) -> None:
        """And let the month pass."""
        month, standing = self.month, {turbine for turbine, _ in self.failed}
        self.cranes |= set(map(month_of, run.table("campaigns").filter(pl.col("book_by") <= first_day(month))["month"]))
        for turbine, part in run.table("orders").filter(order_by=first_day(month))["turbine_id", "component"].rows():
            self.stock.append(Delivery(part, month + PARTS[part]["lead_months"], turbine if self.slips else None))
            self.cash, self.ordered = self.cash + PARTS[part]["part_price"], self.ordered + 1
        production = RATED_MW * 730 * WIND[month % 12] * PRICE
        self.lost += production * len(standing)
        has_news = self._fail_and_alarm(standing)
        if month in self.cranes:
            today = plan_after(self.run, self.project(), month, self.tables()) if has_news else run
            self.cash += CRANE
            for turbine, parts in today.table("schedule").filter(months_to_visit=1)["turbine_id", "components"].rows():
                self._work(turbine, parts.split(","))
                self.lost += production * max(PARTS[part]["work_days"] for part in parts.split(",")) * 24 / 730
        self.cash += sum(PARTS[own.part]["part_price"] for own in self.stock if own.available <= month) * HOLDING / 12
        self.month, self.run = month + 1, run

    def _fail_and_alarm(self, standing: set[str]) -> bool:
        known, day = len(self.findings), f"{label(self.month)}-10"
        for cell in (cell for cell in self.fitted if cell[0] not in standing):
            if self.fails[cell] == self.month:
                self.failed.add(cell)
                self.findings.append((*cell, day, "failed"))
            elif self.alarms[cell] == self.month:
                self.alarmed.add(cell)
                self.alarms[cell] = START + MONTHS_LEFT
                self.findings.append((*cell, day, "alarm"))
            elif (
                cell[1] == "gearbox"
                and cell not in self.alarmed
                and self.rng.random() < (0.4 if cell in self.doubted else self.false_alarms)
            ):
                self.doubted ^= {cell}
                self.findings.append((*cell, day, "alarm" if cell in self.doubted else "clear"))
        return len(self.findings) > known

    def _work(self, turbine: str, parts: list[str]) -> None:
        self.cash += SETUP
        for part, settings in PARTS.items():
            cell = turbine, part
            if part in parts:
                there = [own for own in self.stock if own.part == part and own.available <= self.month]
                assert there, f"{turbine} is to get a {part} in {label(self.month)}, and there is none"
                self.stock.remove(min(there, key=lambda own: (own.turbine != turbine, own.turbine is not None)))
                has_failed = cell in self.failed
                self.cash += settings["failure_cost" if has_failed else "replacement_cost"] - settings["part_price"]
                self.log.append((*cell, f"{label(self.month)}-20", "corrective" if has_failed else "preventive"))
                for marked in (self.failed, self.alarmed, self.doubted):
                    marked.discard(cell)
                self.fitted[cell], self.nth[cell] = self.month, self.nth[cell] + 1
                self._draw(cell, self.month, 0)
            elif cell not in self.failed and min(self.fails[cell], self.alarms[cell]) <= self.month:
                self._draw(cell, self.month, self.month - START + 1)  # that would have been while the turbine stood

    def _draw(self, cell: tuple[str, str], month: int, again: int) -> None:
        part, age = PARTS[cell[1]], month - self.fitted[cell]
        shape, scale, warning = (float(part.get(key, 1)) for key in ("shape", "scale_months", "warning_months"))
        draw = self.keys[cell[0]], self.path, list(PARTS).index(cell[1]), self.nth[cell] + (again << 16)
        if cell in self.alarmed:
            life, alarm = alarmed_life(shape, scale, warning, age, *draw), MONTHS_LEFT + 1
        else:
            life, alarm = quiet_life(shape, scale, float(part.get("detection_chance", 0)), warning, age, *draw)
        self.fails[cell], self.alarms[cell] = month + life, month + alarm


def rolled(path: int, months: int = 60) -> tuple[float, float]:
    """The cash and the lost production."""
    operator = Operator(path)
    for _ in range(months):
        operator.act_on(operator.plan())
    return operator.cash, operator.lost


def forecast(paths: int, months: int = 60) -> np.ndarray:
    """The first month's, as [path, (cash, lost production)]."""
    frames = {name: [frame] for name, frame in Operator(0).tables().items()}
    records = stages.read_records(load_project(Operator.project(), frames=frames), START)
    situation = stages.situation_of(records, stages.read_earlier_plans(records, None), Cache(None))
    tally = simulate_futures(plan_directly(situation), Outline(paths, 0, months, (PLAN,)), in_this_thread).tallies[PLAN]
    lost = tally.lost[0, ..., 0].sum(axis=1)
    return np.column_stack([tally.by_farm[0].sum(axis=1) - lost, lost])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--futures", type=int, default=20)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    expected = forecast(options.futures)
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        real = np.array(list(pool.map(rolled, range(options.futures))))
    for name, weights in {"Cash": [1, 0], "Lost production": [0, 1], "Both": [1, 1]}.items():
        total, more = (expected @ weights).mean(), Estimate.of((real - expected) @ weights)
        print(f"| {name} | {total:,.0f} | {more.mean / total:+.1%} ± {more.standard_error / total:.1%} |")
    print(f"{np.isclose(real, expected).all(axis=1).sum()} of {options.futures} futures came out exactly as forecast")


if __name__ == "__main__":
    main()
