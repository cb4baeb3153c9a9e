"""What planners read: report.html and schedule.xlsx."""

from functools import partial

from attrs import Factory, frozen

from pmmodel.planning.situation import Situation
from pmmodel.planning.work import side_by_side
from pmmodel.store.run import Run


@frozen
class Reports:
    files: dict[str, bytes] = Factory(dict)  # by name


def render_reports(run: Run, situation: Situation) -> Reports:
    from pmmodel.present.report.page import render_page
    from pmmodel.present.report.workbook import render_workbook

    return Reports(
        side_by_side({"report.html": partial(render_page, situation=situation), "schedule.xlsx": render_workbook}, run)
    )
