"""CPU time to fit 100,000 exact lifetimes, beside ReLife (`make peers`), and to learn a fleet's lifetimes."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from histories import NOW, model_of, simulate
from relife.lifetime_models import Weibull

from pmmodel import paper_turbine
from pmmodel.common.months import month_to_plan
from pmmodel.learning.knowledge import learn_lifetimes
from pmmodel.model.fit import Lifetimes, fit_weibull
from pmmodel.records.fleet import read_fleet
from pmmodel.settings.example import write_example
from pmmodel.settings.load import load_project


def show(name: str, work: Callable[[], object], repeats: int = 5) -> None:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    print(f"{name}: {np.median(times):.3f} s", flush=True)


def exact_lifetimes() -> None:
    rng = np.random.default_rng(0)
    life, entry = 80 * rng.weibull(3, 120_000), rng.uniform(0, 40, 120_000) * (rng.random(120_000) < 0.5)
    end, seen = entry + rng.uniform(5, 90, 120_000), np.flatnonzero(life > entry)[:100_000]
    columns = np.minimum(life, end)[seen], (life <= end)[seen], entry[seen]
    ours, theirs = fit_weibull(Lifetimes(*columns)), Weibull().fit(*columns).get_params()
    print(f"shape and scale: {ours.shape:.4f} and {ours.scale:.3f}; ReLife {theirs[0]:.4f} and {1 / theirs[1]:.3f}")
    show("ReLife", lambda: Weibull().fit(*columns))
    show("point estimate", lambda: fit_weibull(Lifetimes(*columns), intervals=False))
    show("with intervals", lambda: fit_weibull(Lifetimes(*columns)))


def fleets(turbines: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        project = load_project(write_example(Path(folder) / "example"))
        example = read_fleet(project, month_to_plan(None, "UTC"))
    model = model_of(*paper_turbine().components)
    records, _ = simulate(model.components, np.random.default_rng(0), turbines, (1, 240), replace_at=(60, 140))
    cases = {
        "the example": lambda: (example, project.settings),
        f"{turbines:,} turbines": lambda: records.read(model),
        f"{turbines:,} turbines, late log": lambda: records.begun(NOW - 96).read(model),
    }
    for name, read in cases.items():
        fleet, settings = read()
        for how in ("configured", "learned"):
            stated = settings.model_copy(update={"lifetimes": how})
            show(f"{name}, {how}", lambda fleet=fleet, stated=stated: learn_lifetimes(fleet, stated, None), 3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=500_000)
    exact_lifetimes()
    fleets(parser.parse_args().turbines)
