"""Whole runs with default settings, beside another release's in the same run."""

import argparse
import shutil
import statistics
import tempfile
from functools import partial
from pathlib import Path

from fleets import MONTH, Timing, synthetic_project, time_command


def show(what: str, *figures: str) -> None:
    print(f"| {what} | {' | '.join(figures)} |", flush=True)


def plan(project: Path, *options: object, program: Path | None = None, month: str = MONTH, repeats: int = 1) -> Timing:
    """With compiled code and model tables cached, but for the first repeat."""
    out, timings = project.parent / ("other" if program else "out"), []
    for _ in range(repeats):
        for path in out.glob("*"):
            if path.name != "cache":
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        timings.append(time_command("plan", project, "--month", month, "--out", out, *options, program=program))
    return statistics.median_low(timings[repeats > 1 :])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, required=True, help="the other release's pmmodel command")
    other, plain = parser.parse_args().against, "--no-prefect"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, program in (("ours", None), ("theirs", other)):
            time_command("init", folder / name, program=program)
        example = partial(plan, month="2026-12", repeats=6)
        ours, theirs = folder / "ours" / "fleet.toml", folder / "theirs" / "fleet.toml"
        show("the other release's example", str(example(theirs, plain)), str(example(theirs, plain, program=other)))
        show("this release's example", str(example(ours, plain)), "")
        timings = example(ours, repeats=2), example(theirs, program=other, repeats=2)
        show("each one's example through Prefect's temporary server", *map(str, timings))

        small = synthetic_project(folder / "small", 5000, "")
        show("5,000 turbines", str(plan(small, plain, repeats=2)), str(plan(small, plain, program=other)))
        show("the same, `direct`", str(plan(small, plain, "--solver", "direct")), "")
        bare = synthetic_project(folder / "bare", 5000, "report = false\nforecast_months = 0")
        without = plan(bare, plain, repeats=2).seconds
        (bare.parent / "fleet.toml").write_text(bare.read_text().replace("forecast_months = 0", ""))
        one, two = (plan(bare, plain, "--workers", workers).seconds - without for workers in (1, 2))
        show("their forecast alone, on one worker and on two", f"{one:.1f} s and {two:.1f} s", "")

        show("50,000 turbines", str(plan(synthetic_project(folder / "middle", 50_000, ""), plain)), "")
        large = synthetic_project(folder / "large", 500_000, "")
        theirs = plan(large, plain, "--solver", "direct", program=other)
        show("500,000 turbines; the other release with `direct`", str(plan(large, plain)), str(theirs))


if __name__ == "__main__":
    main()
