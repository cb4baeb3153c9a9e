"""CPU time to learn a fleet's lifetimes."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from histories import NOW, model_of, simulate

from pmmodel import paper_turbine
from pmmodel.common.months import month_to_plan
from pmmodel.learning.knowledge import learn_lifetimes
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
    fleets(parser.parse_args().turbines)
