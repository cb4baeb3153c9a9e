"""How often the fit's 95% intervals cover the truth, on simulated fleets read from files."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from pmmodel.common.months import label, parse_month
from pmmodel.learning.estimate import PartFit, fit_fleet
from pmmodel.records.fleet import read_fleet
from pmmodel.settings.load import load_project

SHAPE, SCALE = 2.5, 40.0
SINCE, NOW = parse_month("2018-01"), parse_month("2026-01")
PROJECT = """
[turbines]
path = "turbines.csv"
[replacements]
path = "log.csv"
records_since = "2018-01"
[models.m]
failure_setup_cost = 0
visit_setup_cost = 0
components.gearbox = { shape = 1.2, scale_months = 200, failure_cost = 2, replacement_cost = 1 }
"""


def fit_simulated_fleet(folder: Path, seed: int, turbines: int = 60) -> PartFit:
    """Working parts are replaced at a random age, and the log begins years after most turbines did."""
    rng, register, log = np.random.default_rng(seed), "turbine_id,commissioned\n", "turbine_id,component,date,kind\n"
    for turbine in range(turbines):
        month = NOW - int(rng.integers(20, 220))
        register += f"{turbine},{label(month)}\n"
        while month < NOW:
            life, planned = int(np.ceil(SCALE * rng.weibull(SHAPE))), int(rng.integers(25, 70))
            month += min(life, planned)
            if SINCE <= month < NOW:
                log += f"{turbine},gearbox,{label(month)},{'corrective' if life <= planned else 'preventive'}\n"
    for name, text in {"turbines.csv": register, "log.csv": log, "fleet.toml": PROJECT}.items():
        (folder / name).write_text(text)
    return fit_fleet(read_fleet(load_project(folder / "fleet.toml"), NOW))[0][0]


def coverage(folder: Path, fleets: int) -> dict[str, float]:
    fits = [fit_simulated_fleet(folder, seed) for seed in range(fleets)]
    return {
        "failures a fleet": np.mean([part.failures for part in fits]),
        "mean shape": np.mean([part.fit.shape for part in fits]),
        "mean scale": np.mean([part.fit.scale for part in fits]),
        "shape covered": np.mean([part.fit.shape_interval[0] < SHAPE < part.fit.shape_interval[1] for part in fits]),
        "scale covered": np.mean([part.fit.scale_interval[0] < SCALE < part.fit.scale_interval[1] for part in fits]),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=1000)
    with tempfile.TemporaryDirectory() as scratch:
        for figure, value in coverage(Path(scratch), parser.parse_args().fleets).items():
            print(f"{figure}: {value:.3f}")
