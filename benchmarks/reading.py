"""CPU time to read and check ordinary large files.

    python benchmarks/reading.py [--rows N] [--against PYTHON]

`--against` names the Python of another installation, which reads the same files in turn.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

MODEL = """
[models.m]
failure_setup_cost = 10
visit_setup_cost = 10
""" + "".join(
    f"[models.m.components.{part}]\nshape = 3\nscale_months = 80\nfailure_cost = 200\nreplacement_cost = 60\n"
    for part in ("rotor", "gearbox")
)
MEASURE = """
import sys, time
import fastexcel
try:
    from pmmodel.records.fleet import read_fleet
    from pmmodel.settings.load import load_project
except ImportError:  # release 0.1.0
    from pmmodel.tasks.ingest.fleet import read_fleet
    from pmmodel.tasks.settings.load import load_project
project, start = load_project(sys.argv[1]), time.process_time()
fleet = read_fleet(project, 2026 * 12)
print(time.process_time() - start, fleet.ages.months.sum())
"""


def projects(folder: Path, rows: int) -> Iterator[tuple[str, Path]]:
    rng, turbines = np.random.default_rng(1), rows // 4

    def days(first: str, number: int) -> np.ndarray:
        return np.datetime64(first) + rng.integers(0, 1800, number)

    register = pl.DataFrame({"number": np.arange(turbines), "commissioned": days("2014-01-01", turbines)}).select(
        "commissioned", turbine_id=pl.format("T{}", "number"), farm=pl.format("Süd {}", pl.col("number") // 40)
    )
    log = pl.DataFrame(
        {
            "turbine_id": register["turbine_id"].gather(rng.integers(0, turbines, rows)),
            "component": rng.choice(["rotor", "gearbox"], rows),
            "date": days("2020-01-01", rows),
            "kind": rng.choice(["preventive", "corrective"], rows),
            "Remarks": pl.Series(np.arange(rows)).cast(pl.String) + " exchanged by the crew",
        }
    )
    forms = {
        "CSV": (1, lambda frame, path: frame.write_csv(path)),
        "CSV in Windows-1252": (
            1,
            lambda frame, path: path.write_bytes(frame.write_csv(separator=";").encode("cp1252")),
        ),
        "Parquet": (1, lambda frame, path: frame.write_parquet(path)),
        "xlsx": (10, lambda frame, path: frame.write_excel(path)),
    }
    for number, (form, (fewer, write)) in enumerate(forms.items()):
        listed = register.head(turbines // fewer)
        logged = log.filter(pl.col("turbine_id").is_in(listed["turbine_id"].implode()))
        write(listed, folder / f"register{number}.data")
        write(logged, folder / f"log{number}.data")
        path = folder / f"{number}.toml"
        path.write_text(
            f"[turbines]\npath = 'register{number}.data'\n[replacements]\npath = 'log{number}.data'\n{MODEL}"
        )
        yield f"{form}, {listed.height:,} turbines and {logged.height:,} log rows", path


def measure(python: str, project: Path) -> tuple[float, int]:
    own = {key: value for key, value in os.environ.items() if key != "PYTHONPATH" or python == sys.executable}
    done = subprocess.run(
        [python, "-c", MEASURE, project], env=own, cwd=project.parent, capture_output=True, check=True
    )
    seconds, ages = done.stdout.split()
    return float(seconds), int(ages)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--against", metavar="PYTHON")
    options = parser.parse_args()
    pythons = [sys.executable, *filter(None, [options.against])]
    print("| files | CPU seconds, median |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, project in projects(Path(scratch), options.rows):
            runs = np.array([[measure(python, project) for python in pythons] for _ in range(options.repeats)])
            assert len(np.unique(runs[:, :, 1])) == 1, "the ages differ"
            print(
                f"| {name} | {' against '.join(f'{statistics.median(own):.2f}' for own in runs[:, :, 0].T)} |",
                flush=True,
            )
