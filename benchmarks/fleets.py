"""Synthetic projects for the benchmarks, and a way to time the command on them."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from pmmodel import paper_turbine
from pmmodel.common.months import label, parse_month, to_dates

MONTH = "2026-01"


def synthetic_project(
    folder: Path,
    turbines: int,
    settings: str = "",
    *,
    models: int = 1,
    findings: int = 0,
    cranes: bool = False,
    scheduled: bool = False,
    lead_months: int = 0,
) -> Path:
    """Turbines like the paper's in farms of 25, with distinct age records.

    With `cranes`, each farm shares its own. Half of the `findings`, all on gearboxes, estimate the time left.
    Under `scheduled` repairs the farms have 50 turbines, and a standing one loses 11 a month.
    """
    folder.mkdir(parents=True)
    rng, model, now = np.random.default_rng(0), paper_turbine(), parse_month(MONTH)
    number, built = pl.int_range(turbines, eager=True), now - 2 - rng.integers(0, 120, turbines)
    size = 50 if scheduled else 25
    register = pl.select(turbine_id=pl.format("T{}", number), farm=pl.format("F{}", number // size), commissioned=built)
    register = register.with_columns(model=pl.format("M{}", number // 25 % models)) if models > 1 else register
    register.with_columns(commissioned=to_dates(pl.col("commissioned"))).write_csv(folder / "turbines.csv")
    ages = np.unravel_index(rng.choice(100**4, turbines, replace=False), (100,) * 4)
    register.select("turbine_id", **dict(zip(model.names, ages, strict=True))).write_csv(folder / "records.csv")
    lines = [settings, '[turbines]\npath = "turbines.csv"', '[ages]\npath = "records.csv"']
    if scheduled:
        lines.insert(0, 'repairs = "scheduled"')
        lines.append("[farm_defaults]\nmobilisation_cost = 100\ncapacity_factor = 0.3\nprice_per_mwh = 0.05")
    for m in range(models):
        lines.append(
            f"[models.M{m}]\n{'rated_mw = 1' if scheduled else 'failure_setup_cost = 10'}\nvisit_setup_cost = 10"
        )
        lines += [
            f"[models.M{m}.components.{p.name}]\nshape = {p.shape}\nscale_months = {p.scale_months + m / 10}\n"
            f"failure_cost = {p.failure_cost}\nreplacement_cost = {p.replacement_cost}\n"
            f"value_loss_per_month = {p.value_loss_per_month}\nlead_months = {lead_months}"
            + "\ndetection_chance = 0.7\nwarning_months = 6"
            * (findings > 0 and p.name == "gearbox")
            for p in model.components
        ]
    if findings:
        lines.append('[condition]\npath = "findings.csv"')
        left = pl.Series(rng.uniform(1, 24, findings)).scatter(np.arange(0, findings, 2), None)
        rows = register.sample(findings, seed=0).select("turbine_id", component=pl.lit("gearbox"))
        rows.with_columns(date=pl.lit(label(now - 1)), months_to_failure=left).write_csv(folder / "findings.csv")
    if cranes:
        lines += [f"[farms.{farm}]\nmobilisation_cost = 30" for farm in register["farm"].unique(maintain_order=True)]
    (folder / "fleet.toml").write_text("\n".join(lines) + "\n")
    return folder / "fleet.toml"


@dataclass(frozen=True, order=True)
class Timing:
    seconds: float
    megabytes: float  # the peak of the largest process

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def time_command(*arguments: object, program: Path | None = None, **variables: Path) -> Timing:
    # A child inherits its parent's peak memory, so a small process stands between.
    waiter = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3); "
        "print(resource.getrusage(-1).ru_maxrss)"
    )
    command = [
        sys.executable,
        "-c",
        waiter,
        str(program or Path(sys.executable).with_name("pmmodel")),
        *map(str, arguments),
    ]
    start = time.perf_counter()
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        env=os.environ | variables | ({"PYTHONPATH": ""} if program else {}),
        cwd="/",
        check=False,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Timing(time.perf_counter() - start, int(done.stdout) / 1024)
