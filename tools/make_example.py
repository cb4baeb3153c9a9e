"""Write the example's synthetic register and log, by simulating the models in data/fleet.toml."""

import csv
from pathlib import Path

import numpy as np

from pmmodel.common.months import label, parse_month
from pmmodel.model.lifetime import failure_chance
from pmmodel.settings.load import load_project

DATA = Path(__file__).parents[1] / "data"
LAST_RECORD = parse_month("2026-11")
FARMS = [  # name, id prefix, model, turbines, first commissioned, stated end of life
    ("Old Mill", "OM", "onshore", 4, "2005-04", "2025-09-30"),
    ("Heather Moor", "HM", "onshore", 12, "2011-08", ""),
    ("North Ridge", "NR", "onshore", 14, "2016-05", "2041-12-31"),
    ("Larch Hill", "LH", "onshore", 10, "2022-09", ""),
    ("Skarv Bank", "SB", "offshore", 20, "2020-05", ""),
]


def main() -> None:
    rng, models = np.random.default_rng(2012), load_project(DATA / "fleet.toml").models
    register, log = [], []
    for farm, prefix, name, turbines, first, end in FARMS:
        parts = models[name].components
        for number in range(turbines):
            turbine, start = f"{prefix}-{number + 1:02}", parse_month(first) + number // 5
            register.append([turbine, farm, name, f"{label(start)}-{rng.integers(1, 29):02}", end])
            ages = np.zeros(len(parts), dtype=int)
            for month in range(start + 1, min(parse_month(end) if end else LAST_RECORD, LAST_RECORD) + 1):
                failed = rng.random(len(parts)) < [
                    failure_chance(p.shape, p.scale_months, a) for p, a in zip(parts, ages, strict=True)
                ]
                ages += 1
                # The owner so far has replaced worn parts only when the crane was there anyway.
                worn = failed.any() & (ages > 0.7 * models[name].column("scale_months"))
                day = f"{label(month)}-{rng.integers(1, 29):02}"
                for j in np.flatnonzero(failed | worn):
                    log.append([turbine, parts[j].name, day, "corrective" if failed[j] else "preventive"])
                    ages[j] = 0
    tables = {
        "turbines.csv": [["turbine_id", "farm", "model", "commissioned", "end_of_life"], *register],
        "replacements.csv": [["turbine_id", "component", "date", "kind"], *sorted(log, key=lambda row: row[2])],
    }
    for file, rows in tables.items():
        with (DATA / file).open("w", newline="") as stream:
            csv.writer(stream, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
