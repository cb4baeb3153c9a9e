"""How a project's first run grows with ten times the turbines, farms, models or findings."""

import tempfile
from pathlib import Path

from fleets import MONTH, synthetic_project, time_command

CASES = {
    "5,000 and 50,000 turbines": lambda times: {"turbines": 5000 * times},
    "20 and 200 farms of 25 turbines, each with its own crane": lambda times: {"turbines": 500 * times, "cranes": True},
    "10 and 100 models among 5,000 turbines": lambda times: {"turbines": 5000, "models": 10 * times},
    "500 and 5,000 findings among 5,000 turbines": lambda times: {"turbines": 5000, "findings": 500 * times},
}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        projects = (Path(scratch) / str(number) for number in range(1 + 2 * len(CASES)))

        def plan(sizes: dict) -> object:
            return time_command("plan", synthetic_project(next(projects), **sizes), "--month", MONTH, "--no-prefect")

        plan({"turbines": 25, "findings": 2, "cranes": True})  # compiles
        for what, sizes in CASES.items():
            small, large = plan(sizes(1)), plan(sizes(10))
            growth = f"{large.seconds / small.seconds:.1f} and {large.megabytes / small.megabytes:.1f} times"
            print(f"| {what} | {small}; {large}: {growth} |", flush=True)


if __name__ == "__main__":
    main()
