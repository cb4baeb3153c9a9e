"""Whole runs with default settings, beside another release's in the same run."""

import argparse
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from fleets import MONTH, Timing, synthetic_project, time_command

from pmmodel import open_run

PLAIN = "--no-prefect"
SLICE_SECONDS = 0.25


def show(what: str, ours: object, theirs: object = "") -> None:
    print(f"| {what} | {ours} | {theirs} |", flush=True)


def plan(project: Path, *options: object, program: Path | None = None, month: str = MONTH, **variables: Path) -> Timing:
    """With the tables and the tuning that earlier runs have cached, and nothing else of theirs."""
    out = project.parent / ("other" if program else "out")
    for path in out.glob("*"):
        if path.name != "cache":
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    return time_command("plan", project, "--month", month, "--out", out, *options, program=program, **variables)


def afresh(run: Callable[..., Timing]) -> Timing:
    with tempfile.TemporaryDirectory() as scratch:
        return run(PLAIN, "--out", Path(scratch) / "out")


def in_turns(rounds: int, *runs: Callable[[], Timing]) -> list[Timing]:
    """Each one's median, after a round that fills the caches. The machine's speed drifts, so they take turns."""
    timings = [[run() for run in runs] for _ in range(rounds + 1)][1:]
    return list(map(statistics.median_low, zip(*timings, strict=True)))


def in_slices(project: Path, other: Path) -> list[Timing]:
    """Ours and theirs, with nothing cached. One runs while the other is stopped, so that both meet the same drift."""
    programs, running, timings = (Path(sys.executable).with_name("pmmodel"), other), dict[Path, int](), {}
    seconds, env = dict.fromkeys(programs, 0.0), os.environ | {"PYTHONPATH": ""}
    with tempfile.TemporaryDirectory() as scratch:
        while waiting := [program for program in programs if program not in timings]:
            program, start = min(waiting, key=seconds.__getitem__), time.perf_counter()
            if program not in running:
                out = Path(scratch) / str(len(running))
                command = [program, "plan", project, "--month", MONTH, PLAIN, "--out", out]
                running[program] = subprocess.Popen(command, stdout=-3, stderr=-3, cwd="/", env=env).pid
            os.kill(running[program], signal.SIGCONT)
            ended = 0
            while not ended and time.perf_counter() < start + SLICE_SECONDS:
                time.sleep(0.01)
                ended, status, usage = os.wait4(running[program], os.WNOHANG)
            seconds[program] += time.perf_counter() - start
            if not ended:
                os.kill(running[program], signal.SIGSTOP)
            elif status:
                raise RuntimeError(f"{program} failed")
            else:
                timings[program] = Timing(seconds[program], usage.ru_maxrss / 1024)
    return [timings[program] for program in programs]


def compiling_adds(run: Callable[..., Timing], new_home: bool = False) -> str:
    def extra() -> float:
        with tempfile.TemporaryDirectory() as scratch:
            homes = ({"PREFECT_HOME": Path(scratch) / name} if new_home else {} for name in "ab")
            first, second = (run(NUMBA_CACHE_DIR=Path(scratch), **home).seconds for home in homes)
        return first - second

    return f"{statistics.median(extra() for _ in range(3)):.1f} s"


def examples(folder: Path, other: Path) -> list[Callable[..., Timing]]:
    """Ours and theirs on their own examples, and ours on theirs."""
    for name, program in (("ours", None), ("theirs", other)):
        time_command("init", folder / name, program=program)
    return [
        partial(plan, folder / name / "fleet.toml", program=program, month="2026-12")
        for name, program in (("ours", None), ("theirs", other), ("theirs", None))
    ]


def small_runs(folder: Path, other: Path) -> None:
    ours, theirs, ours_on_theirs = examples(folder, other)
    show("The other release's example", *in_turns(7, ours_on_theirs, theirs))
    show("The same without Prefect", *in_turns(7, partial(ours_on_theirs, PLAIN), partial(theirs, PLAIN)))
    show("The same with nothing cached", *in_turns(3, *(partial(afresh, run) for run in (ours_on_theirs, theirs))))
    show("Our example's first month, without Prefect", ours(PLAIN))
    show("Its next month", time_command("plan", folder / "ours" / "fleet.toml", "--month", "2027-01", PLAIN))


def first_runs(folder: Path, other: Path) -> None:
    runs = examples(folder, other)[:2]
    in_turns(0, *runs)
    show("What compiling adds to the first run", *(compiling_adds(run, new_home=True) for run in runs))
    show("The same where Prefect has run before", *map(compiling_adds, runs))
    show("The same without Prefect", *(compiling_adds(partial(run, PLAIN)) for run in runs))


def plain_runs(turbines: int, rounds: int, folder: Path, other: Path) -> None:
    project = synthetic_project(folder / "plain", turbines)
    pairs = sorted((in_slices(project, other) for _ in range(rounds)), key=lambda own: own[0].seconds / own[1].seconds)
    show(f"{turbines:,} turbines, without Prefect: the median pair", *pairs[rounds // 2])
    show("Our time over theirs, in each pair", ", ".join(f"{a.seconds / b.seconds:.2f}" for a, b in pairs))


def farm_runs(folder: Path, other: Path) -> None:
    farms = synthetic_project(folder / "farms", 5000, cranes=True)
    show("200 farms of 25 turbines, each with a crane", plan(farms, PLAIN), plan(farms, PLAIN, program=other))
    next_month = partial(time_command, "plan", farms, "--month", "2026-02", PLAIN, "--out")
    show("Their next month", next_month(farms.parent / "out"), next_month(farms.parent / "other", program=other))
    many = synthetic_project(folder / "many", 50_000, cranes=True)
    show("2,000 such farms", plan(many, PLAIN))
    show("The fleet solver's status there", open_run(many.parent / "out").manifest["fleet_solver"]["status"])


def repair_runs(folder: Path, other: Path) -> None:
    plain = plan(synthetic_project(folder / "plain", 5000), PLAIN)
    show("5,000 turbines under immediate repairs and without cranes, in their first run", plain)
    for turbines in (5000, 50_000):
        project = synthetic_project(folder / str(turbines), turbines, scheduled=True)
        show(f"{turbines:,} turbines in farms of 50, under scheduled repairs", plan(project, PLAIN))


def pool_runs(folder: Path, other: Path) -> None:
    project = synthetic_project(folder / "pool", 5000, scheduled=True, lead_months=4)
    show("5,000 turbines under scheduled repairs, with a pool of four parts", plan(project, PLAIN))
    show("Their next month", time_command("plan", project, "--month", "2026-02", PLAIN))


if __name__ == "__main__":
    parts: dict[str, Callable[[Path, Path], None]] = {"small": small_runs, "first": first_runs}
    parts |= {"middle": partial(plain_runs, 5000, 7), "large": partial(plain_runs, 500_000, 3)}
    parts |= {"farms": farm_runs, "repairs": repair_runs, "pool": pool_runs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, required=True, help="the other release's pmmodel command")
    parser.add_argument("--only", choices=parts, help="one part of the table")
    arguments = parser.parse_args()
    for part in [arguments.only] if arguments.only else parts:
        with tempfile.TemporaryDirectory() as temporary:
            parts[part](Path(temporary), arguments.against)
