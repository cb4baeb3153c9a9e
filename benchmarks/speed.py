"""Speed and memory, with each ratio measured in this one run."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from fleets import MONTH, Timing, synthetic_project, time_command

from pmmodel import paper_turbine
from pmmodel.model import milp
from pmmodel.model.curve import choose_directly, cost_curve
from pmmodel.model.planner import build_tables, choose_visits
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Ints
from pmmodel.settings.example import write_example

BARE = 'solver = "direct"\nreport = false\nforecast_months = 0'


def numpy_choice(tables: Tables, ages: Ints, left: int) -> int:
    """The yardstick: one vectorised NumPy call for one turbine, reading the same tables."""
    months, parts = np.arange(1, left + 1), np.arange(len(ages))[:, None]
    age, after = ages[:, None] + months, left - months
    hazard, virtual = tables.hazard[parts, age - 1], tables.virtual[parts, age + after, after]
    real = tables.replacement_cost[:, None] + tables.value_loss[:, None] * age
    least, lasts = np.minimum(real, virtual), (1 - hazard).prod(axis=0)
    alive, rest, discount = np.cumprod(lasts), least.sum(axis=0) + tables.renewed[after], tables.discount**months
    failure = (1 - lasts) * (tables.failure_setup[after] + rest) + (
        hazard * (tables.failure_cost[:, None] - least)
    ).sum(axis=0)
    spent = np.cumsum(np.append(1, alive[:-1]) * discount * failure)
    visit = spent + alive * discount * (tables.visit_setup[after] + rest)
    visit = np.where((real <= virtual).any(axis=0) & tables.is_open[after], visit, np.inf)
    return int(visit.argmin()) + 1 if visit.min() < spent[-1] else 0


def seconds_each(work: Callable[[], object], items: int) -> float:
    times = []
    for _ in range(5):
        start = time.perf_counter()
        work()
        times.append((time.perf_counter() - start) / items)
    return statistics.median(times)


def show(what: str, figure: str) -> None:
    print(f"| {what} | {figure} |", flush=True)


def single_turbines() -> float:
    tables = build_tables(paper_turbine(), "finite-life", 240, 480, 12, 0.0)
    ages, left = np.random.default_rng(0).integers(0, 100, (100_000, 4)), np.full(100_000, 240)
    direct = choose_directly(tables, ages, left, 0 * ages).months_to_visit
    assert [numpy_choice(tables, row, 240) for row in ages[:500]] == direct[:500].tolist()
    full = seconds_each(lambda: [milp.solve_full(cost_curve(tables, row, 240)) for row in ages[:10]], 10)
    highs = seconds_each(lambda: choose_visits(tables, ages[:200], left[:200], 0 * ages[:200], "highs"), 200)
    show(
        "one turbine through Pyomo and HiGHS",
        f"{highs * 1e3:.1f} ms: {full / highs:.0f} times faster than a fresh full model ({full * 1e3:.0f} ms)",
    )
    numpy = seconds_each(lambda: [numpy_choice(tables, row, 240) for row in ages[:3000]], 3000)
    sweep = seconds_each(lambda: choose_directly(tables, ages, left, 0 * ages), len(ages))
    show(
        "one turbine, `direct`",
        f"{sweep * 1e6:.1f} µs: {numpy / sweep:.0f} times faster than one NumPy call ({numpy * 1e6:.0f} µs)",
    )
    return numpy


def plan(project: Path, *options: object, month: str = MONTH, repeats: int = 3) -> Timing:
    """The median of new runs that find the tables in the cache."""
    timings = []
    for _ in range(repeats + (repeats > 1)):
        for path in (project.parent / "out").glob("[!c]*"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        timings.append(time_command("plan", project, "--month", month, *options))
    return sorted(timings[-repeats:], key=lambda timing: timing.seconds)[repeats // 2]


def median_seconds(*arguments: object) -> float:
    return statistics.median(time_command(*arguments).seconds for _ in range(3))


def growth(small: Timing, large: Timing) -> str:
    return (
        f"{large.seconds / small.seconds:.1f} times the time, {large.megabytes / small.megabytes:.1f} times the memory"
    )


def whole_runs(folder: Path, numpy_seconds: float) -> None:
    small, large = (plan(synthetic_project(folder / f"n{n}", n, BARE), "--no-prefect") for n in (50_000, 500_000))
    ratio = 500_000 * numpy_seconds / large.seconds
    show(
        "500,000 distinct turbines, `direct`, no Prefect, report or forecast",
        f"{large.seconds:.1f} s, {large.megabytes:,.0f} MB: {ratio:.1f} times faster than those NumPy calls",
    )
    show("from 50,000 to 500,000 turbines", growth(small, large))
    logs = (plan(synthetic_project(folder / f"l{n}", 50_000, BARE, n), "--no-prefect") for n in (200_000, 2_000_000))
    show("from 200,000 to 2,000,000 log rows", growth(*logs))
    bare, full = (
        plan(synthetic_project(folder / f"f{n}", 2000, BARE.replace("= 0", f"= {n}")), "--no-prefect") for n in (0, 60)
    )
    show(
        "a 60-month forecast for 2,000 turbines",
        f"adds {full.seconds - bare.seconds:.1f} s and {full.megabytes - bare.megabytes:.0f} MB",
    )
    one = synthetic_project(folder / "one", 1, BARE)
    (one.parent / "turbines.csv").write_text("turbine_id,end_of_life\nT0,2031-12\n")
    show(
        "`evaluate`, 300,000 paths, four parts, 72 months",
        f"{median_seconds('evaluate', one, '--month', MONTH, '--paths', 300_000):.1f} s",
    )


def example(folder: Path) -> None:
    project = write_example(folder / "demo")
    show("the example, `--no-prefect`", f"{plan(project, '--no-prefect', month='2026-12').seconds:.1f} s")
    show("the example, through Prefect's temporary server", f"{plan(project, month='2026-12').seconds:.0f} s")
    show(
        "`explain` on it",
        f"{median_seconds('explain', project, 'SB-03', '--month', '2026-12', '--failed', 'gearbox'):.1f} s",
    )
    show("`pmmodel --help`", f"{median_seconds('--help'):.2f} s")


def runners(folder: Path) -> None:
    project = synthetic_project(folder / "runners", 12_000, BARE.replace("direct", "highs"))
    options = ["--no-prefect", "--workers", 2, "--runner"]
    threads, *others = (plan(project, *options, name, repeats=1).seconds for name in ("threads", "processes", "dask"))
    for name, seconds in zip(("processes", "dask"), others, strict=True):
        show(
            f"12,000 distinct turbines, HiGHS, `--runner {name}`",
            f"{seconds:.0f} s: {threads / seconds:.1f} times faster than `threads` ({threads:.0f} s)",
        )


if __name__ == "__main__":
    print("| what | measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        whole_runs(Path(scratch), single_turbines())
        example(Path(scratch))
        runners(Path(scratch))
