"""pmmodel check"""

import sys

import typer

from pmmodel.cli.options import PlanMonth, ProjectFile, check_project
from pmmodel.common.display import count
from pmmodel.common.problems import InputError, describe


def check(project: ProjectFile, month: PlanMonth = None) -> None:
    """Read the inputs and list every problem. Writes nothing."""
    from pmmodel.reading.account import describe_reading
    from pmmodel.records.fleet import BadRecords

    try:
        fleet = check_project(project, month).fleet
    except InputError as error:
        for reading in error.readings if isinstance(error, BadRecords) else []:
            print(describe_reading(reading), end="\n\n")
        print(describe(error.problems), file=sys.stderr)
        raise typer.Exit(2) from None
    for reading in fleet.readings:
        print(describe_reading(reading), end="\n\n")
    if fleet.bad_rows:
        print(describe(fleet.bad_rows), file=sys.stderr)
    print(f"Ready to plan {count(fleet.turbines.height, 'turbine')}, {fleet.running.sum():,} of them running.")
