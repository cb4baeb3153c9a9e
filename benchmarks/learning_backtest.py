"""How often `backtest` says that forecasts missed: on fleets whose model is right, and on ones with a serial defect."""

import argparse
from dataclasses import replace

import numpy as np
from histories import NOW, drawn_from_prior, model_of, simulate

from pmmodel import paper_turbine
from pmmodel.learning.backtest import run_backtest

PLAIN = paper_turbine().components[2:]
MONITORED = [replace(part, detection_chance=0.8, warning_months=6) for part in PLAIN]


def misses(seed: int, defect: bool) -> bool:
    """60 turbines and five years. Fleets take turns at being learned, being monitored and having a late log."""
    learned, monitored, late = seed & 1, seed & 2, seed & 4
    rng, model = np.random.default_rng(seed), model_of(*(MONITORED if monitored else PLAIN))
    truth = drawn_from_prior(model, rng) if learned else model.components
    records, _ = simulate(truth, rng, replace_at=(60, 140), defect_since=NOW - 24 if defect else None)
    fleet = (records.begun(NOW - 96) if late else records).read(model, lifetimes="learned" if learned else "configured")
    return run_backtest(*fleet, NOW - 60).verdict == "missed"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=160)
    fleets = parser.parse_args().fleets
    for name, defect, number in (("right model", False, fleets), ("serial defect", True, fleets // 4)):
        print(f"{name}: {sum(misses(seed, defect) for seed in range(number))} of {number} missed", flush=True)
