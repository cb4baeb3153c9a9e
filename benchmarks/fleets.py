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
from pmmodel.common.months import parse_month, to_dates

MONTH = "2026-01"


def synthetic_project(folder: Path, turbines: int, settings: str) -> Path:
    """Turbines of the paper's model in farms of 25, with distinct age records."""
    folder.mkdir(parents=True)
    rng, model, now = np.random.default_rng(0), paper_turbine(), parse_month(MONTH)
    number, built = pl.int_range(turbines, eager=True), now - 2 - rng.integers(0, 120, turbines)
    register = pl.select(turbine_id=pl.format("T{}", number), farm=pl.format("F{}", number // 25), commissioned=built)
    register.with_columns(commissioned=to_dates(pl.col("commissioned"))).write_csv(folder / "turbines.csv")
    ages = np.unravel_index(rng.choice(100**4, turbines, replace=False), (100,) * 4)
    register.select("turbine_id", **dict(zip(model.names, ages, strict=True))).write_csv(folder / "records.csv")
    parts = "".join(
        f"[models.paper.components.{p.name}]\nshape = {p.shape}\nscale_months = {p.scale_months}\n"
        f"failure_cost = {p.failure_cost}\nreplacement_cost = {p.replacement_cost}\n"
        f"value_loss_per_month = {p.value_loss_per_month}\n"
        for p in model.components
    )
    (folder / "fleet.toml").write_text(
        f'{settings}\n[turbines]\npath = "turbines.csv"\n'
        '[ages]\npath = "records.csv"\n'
        f"[models.paper]\nfailure_setup_cost = 10\nvisit_setup_cost = 10\n{parts}"
    )
    return folder / "fleet.toml"


@dataclass(frozen=True, order=True)
class Timing:
    seconds: float
    megabytes: float  # the peak of the largest process

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def time_command(*arguments: object, program: Path | None = None) -> Timing:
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
        env=os.environ | ({"PYTHONPATH": ""} if program else {}),
        cwd="/",
        check=False,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Timing(time.perf_counter() - start, int(done.stdout) / 1024)
