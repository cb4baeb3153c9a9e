"""Lifetimes learned from monitored fleets that replace on an alarm, against counting those parts as merely censored."""

import argparse
from dataclasses import replace

import numpy as np
import polars as pl
from histories import GEARBOX, NOW, model_of, simulate

from pmmodel.learning.fitting import fit_fleet

CONFIGURED = replace(GEARBOX, shape=3, scale_months=120, detection_chance=0.8, warning_months=6)
TRUTH = replace(CONFIGURED, shape=2.4, scale_months=150)


def one_fleet(seed: int, turbines: int) -> dict[str, float]:
    """The log has the last ten years, and a part is replaced three months after its alarm."""
    records = simulate([TRUTH], np.random.default_rng(seed), turbines, response_months=3)[0].begun(NOW - 120)
    unmonitored = model_of(replace(CONFIGURED, detection_chance=0))
    (right,), _ = fit_fleet(*records.read(model_of(CONFIGURED)))
    (plain,), _ = fit_fleet(*replace(records, findings=None).read(unmonitored))
    found = right.monitoring
    estimates = {
        "shape": (TRUTH.shape, right.fit.shape, right.fit.shape_interval),
        "scale": (TRUTH.scale_months, right.fit.scale, right.fit.scale_interval),
        "detection chance": (TRUTH.detection_chance, found.detection_chance, found.detection_interval),
        "warning time": (TRUTH.warning_months, found.warning_months, found.warning_interval),
        "shape, censored": (TRUTH.shape, plain.fit.shape, plain.fit.shape_interval),
        "scale, censored": (TRUTH.scale_months, plain.fit.scale, plain.fit.scale_interval),
    }
    errors = {f"{name}: error": value / true - 1 for name, (true, value, _) in estimates.items()}
    return errors | {f"{name}: covered": float(low < true < high) for name, (true, _, (low, high)) in estimates.items()}


def figures(fleets: int, turbines: int = 200) -> pl.DataFrame:
    """A row for each fleet."""
    return pl.DataFrame([one_fleet(seed, turbines) for seed in range(fleets)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=200)
    for values in figures(parser.parse_args().fleets):
        print(f"{values.name} {values.mean():.1%} ± {values.std() / len(values) ** 0.5:.1%}")
