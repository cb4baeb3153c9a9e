"""Write the example's synthetic register, log and findings.

Parts live by TRUTH, which the project file only roughly knows, and warn as that file says. The owner replaces a part
when it fails or, after an alarm, in the first open month in which a new one can be there.
"""

import csv
import math
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from pmmodel.common.months import Month, calendar_month, label, parse_month
from pmmodel.settings.load import load_project
from pmmodel.settings.models import ComponentSettings

DATA = Path(__file__).parents[1] / "data"
LAST_RECORD = parse_month("2026-11")
ALARMED_FARMS = 3  # the first seed is taken that leaves an open finding at so many
FARMS = [  # name, id prefix, model, turbines, first commissioned, stated end of life
    ("Old Mill", "OM", "onshore", 4, "2005-04", "2025-09-30"),
    ("Heather Moor", "HM", "onshore", 12, "2011-08", ""),
    ("North Ridge", "NR", "onshore", 14, "2016-05", "2041-12-31"),
    ("Larch Hill", "LH", "onshore", 10, "2022-09", ""),
    ("Skarv Bank", "SB", "offshore", 20, "2020-05", ""),
]
# These two are added to the simulated records, so that the example has turbines standing.
KEPT_RUNNING = {"OM-02": "2027-09-30", "OM-03": "2027-09-30"}
STOPPED = [("OM-03", "gearbox", "2026-10-21"), ("NR-11", "gearbox", "2026-11-17")]
TRUTH = {  # Weibull shape, and scale in months
    "onshore": {"rotor": (2, 520), "main_bearing": (2, 270), "gearbox": (2.4, 180), "generator": (1.7, 280)},
    "offshore": {"rotor": (2, 480), "main_bearing": (2.2, 300), "gearbox": (2, 170), "generator": (1.8, 210)},
}
HEADERS = {
    "turbines.csv": ["turbine_id", "farm", "model", "commissioned", "end_of_life"],
    "replacements.csv": ["turbine_id", "component", "date", "kind"],
    "findings.csv": ["turbine_id", "component", "date", "status", "months_to_failure"],
}


def lives(
    rng: np.random.Generator, truth: tuple[float, float], part: ComponentSettings, closed: list[int], fitted: Month
) -> Iterator[tuple[Month | None, Month, Month]]:
    """For one part after another: the month of its alarm if any, of its replacement, and in which it would fail."""
    while True:
        fails = fitted + math.ceil(truth[1] * rng.weibull(truth[0]))
        alarm = fails - int(rng.geometric(1 / (part.warning_months or 1)))
        if rng.random() < part.detection_chance and alarm > fitted:
            visit = next(month for month in count(alarm + 1 + part.lead_months) if calendar_month(month) not in closed)
            yield alarm, (fitted := min(visit, fails)), fails
        else:
            yield None, (fitted := fails), fails


def simulate(seed: int) -> tuple[dict[str, list[list[str]]], int]:
    """The rows of each file, and the number of farms with an open finding."""
    rng, settings = np.random.default_rng(seed), load_project(DATA / "fleet.toml").settings
    register, log, findings, still_open = [], [], [], []

    def day(month: Month) -> str:
        return f"{label(month)}-{rng.integers(1, 28):02}"

    for farm, prefix, model, turbines, first, end in FARMS:
        closed = settings.farms[farm].closed_months if farm in settings.farms else []
        last = parse_month(end) if end and parse_month(end) < LAST_RECORD else LAST_RECORD
        for number in range(turbines):
            turbine, start = f"{prefix}-{number + 1:02}", parse_month(first) + number // 5
            register.append([turbine, farm, model, day(start), KEPT_RUNNING.get(turbine, end)])
            for name, part in settings.models[model].components.items():
                for alarm, replaced, fails in lives(rng, TRUTH[model][name], part, closed, start):
                    if alarm is not None and alarm <= last:
                        findings.append([turbine, name, day(alarm), "red", ""])
                        if replaced > last == LAST_RECORD:
                            still_open.append((turbine, name, fails))
                    if replaced > last:
                        break
                    log.append([turbine, name, day(replaced), "corrective" if replaced == fails else "preventive"])
                    if alarm is not None:
                        findings.append([turbine, name, f"{label(replaced)}-28", "green", ""])
    for turbine, name, fails in still_open[:1]:  # an inspector's estimate, which errs as the planner takes it to
        estimate = (fails - LAST_RECORD) / math.sqrt(rng.exponential() / math.log(2))
        findings.append([turbine, name, f"{label(LAST_RECORD)}-28", "red", str(math.ceil(estimate))])
    findings += [[*failure, "stopped", ""] for failure in STOPPED]
    dated = (sorted(rows, key=lambda row: row[2]) for rows in (log, findings))
    return dict(zip(HEADERS, [register, *dated], strict=True)), len({turbine[:2] for turbine, *_ in still_open})


def main() -> None:
    tables = next(tables for tables, farms in map(simulate, count()) if farms >= ALARMED_FARMS)
    for file, rows in tables.items():
        with (DATA / file).open("w", newline="") as stream:
            csv.writer(stream, lineterminator="\n").writerows([HEADERS[file], *rows])


if __name__ == "__main__":
    main()
