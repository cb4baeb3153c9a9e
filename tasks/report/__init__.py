"""What planners read: report.html and schedule.xlsx."""

from pmmodel.tasks.coordinate import Inputs
from pmmodel.tasks.publish.run import Run


def render_reports(run: Run, inputs: Inputs) -> dict[str, bytes]:
    from pmmodel.tasks.report.page import render_page
    from pmmodel.tasks.report.workbook import render_workbook

    return {"report.html": render_page(run, inputs), "schedule.xlsx": render_workbook(run)}
