"""What planners read: report.html and schedule.xlsx."""

from attrs import Factory, frozen

from pmmodel.planning.situation import Situation
from pmmodel.store.run import Run


@frozen
class Reports:
    files: dict[str, bytes] = Factory(dict)  # by name


def render_reports(run: Run, situation: Situation) -> Reports:
    from pmmodel.present.report.page import render_page
    from pmmodel.present.report.workbook import render_workbook

    return Reports({"report.html": render_page(run, situation), "schedule.xlsx": render_workbook(run)})
