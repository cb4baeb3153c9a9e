"""Simulated fleets with a known truth, as the records that their owner would have. No formula is the learner's."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pmmodel import Component, TurbineModel
from pmmodel.common.months import label, parse_month, to_dates
from pmmodel.records.fleet import Fleet, read_fleet
from pmmodel.settings.load import load_project
from pmmodel.settings.project import Settings

NOW = parse_month("2026-01")
GEARBOX = Component("gearbox", 3, 80, 202, 60, 0.4)


def model_of(*parts: Component) -> TurbineModel:
    return TurbineModel(parts, life_months=360, failure_setup_cost=10, visit_setup_cost=10)


def drawn_from_prior(model: TurbineModel, rng: np.random.Generator) -> list[Component]:
    return [
        replace(part, shape=part.shape * rng.lognormal(0, 0.35), scale_months=part.scale_months * rng.lognormal(0, 0.6))
        for part in model.components
    ]


@dataclass(frozen=True)
class Records:
    turbines: pl.DataFrame  # turbine_id, commissioned
    log: pl.DataFrame  # turbine_id, component, month, kind
    findings: pl.DataFrame | None = None  # turbine_id, component, month
    since: int | None = None

    def begun(self, month: int, stated: bool = True) -> "Records":
        """Without the log's earlier rows."""
        return replace(self, log=self.log.filter(pl.col("month") >= month), since=month if stated else None)

    def tables(self) -> dict[str, pl.DataFrame]:
        def dated(rows: pl.DataFrame, day: int) -> pl.DataFrame:
            return rows.with_columns(date=to_dates(pl.col("month")) + pl.duration(days=day)).drop("month")

        tables = {
            "turbines": self.turbines.with_columns(commissioned=to_dates(pl.col("commissioned"))),
            "replacements": dated(self.log, 20),
        }
        return tables | ({} if self.findings is None else {"condition": dated(self.findings, 10)})

    def project(self, model: TurbineModel, **settings: Any) -> dict[str, Any]:
        parts = {
            p.name: {k: v for k, v in asdict(p).items() if k != "name" and v is not None} for p in model.components
        }
        stated = {"life_months": model.life_months, "components": parts}
        stated |= {"failure_setup_cost": model.failure_setup_cost[0], "visit_setup_cost": model.visit_setup_cost[0]}
        log = {} if self.since is None else {"replacements": {"records_since": label(self.since)}}
        return {"lifetimes": "learned", "solver": "direct", "report": False, "models": {"m": stated}} | log | settings

    def read(self, model: TurbineModel, month: int = NOW, **settings: Any) -> tuple[Fleet, Settings]:
        frames = {name: [table] for name, table in self.tables().items()}
        project = load_project(self.project(model, **settings), frames=frames)
        return read_fleet(project, month), project.settings


def simulate(
    truth: Sequence[Component],
    rng: np.random.Generator,
    turbines: int = 60,
    turbine_ages: tuple[int, int] = (120, 216),
    replace_at: tuple[int, int] | None = None,
    replace_since: int = 0,
    campaigns: Sequence[int] = (),
    response_months: int = 1,
    defect_since: int | None = None,
) -> tuple[Records, np.ndarray]:
    """Up to NOW. Also gives the true ages then, as [turbine, part].

    A working part is replaced at a random age within `replace_at`, from the month `replace_since`; with an even chance
    in each month of `campaigns`; and `response_months` after its alarm. From `defect_since`, the first component also
    fails with a chance of 4% a month, whatever its age.
    """
    commissioned = NOW - rng.integers(*turbine_ages, turbines)
    log, findings, ages = [], [], np.zeros((turbines, len(truth)), dtype=np.int64)
    for slot, part in enumerate(truth):
        which, fitted = np.arange(turbines), commissioned
        while size := len(which):
            fails = fitted + np.ceil(part.scale_months * rng.weibull(part.shape, size)).clip(1, 1e6).astype(np.int64)
            if defect_since and slot == 0:
                fails = np.minimum(fails, np.maximum(fitted, defect_since - 1) + rng.geometric(0.04, size))
            alarm = fails - rng.geometric(1 / (part.warning_months or 1), size)
            alarm[(rng.random(size) >= part.detection_chance) | (alarm <= fitted)] = 2 * NOW
            visit = alarm + response_months
            if replace_at:
                visit = np.minimum(visit, np.maximum(fitted + rng.integers(*replace_at, size), replace_since))
            for month in campaigns:
                visit = np.where((fitted < month) & (rng.random(size) < 0.5), np.minimum(visit, month), visit)
            end = np.minimum(fails, visit)
            kind = np.where(fails <= visit, "corrective", "preventive")
            rows = pl.DataFrame({"turbine_id": which, "component": part.name, "month": end, "kind": kind})
            log.append(rows.filter(end < NOW))
            findings.append(rows.drop("kind").with_columns(month=alarm).filter(alarm <= np.minimum(end, NOW - 1)))
            ages[which, slot] = NOW - 1 - fitted
            which, fitted = which[end < NOW], end[end < NOW]
    register = pl.DataFrame({"turbine_id": np.arange(turbines), "commissioned": commissioned})
    monitored = any(part.detection_chance for part in truth)
    return Records(register, pl.concat(log), pl.concat(findings) if monitored else None), ages
