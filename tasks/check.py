"""Everything that can be checked without planning."""

from pmmodel.tasks.fixed_work import pinned_visits
from pmmodel.tasks.ingest.fleet import Fleet, read_fleet
from pmmodel.tasks.months import Month
from pmmodel.tasks.settings.load import Project
from pmmodel.tasks.window import Window


def checked_fleet(project: Project, month: Month) -> Fleet:
    """The records, once pinned work is known to fit the limits."""
    fleet = read_fleet(project, month)
    if fleet.pins:
        pinned_visits(Window(fleet))
    return fleet
