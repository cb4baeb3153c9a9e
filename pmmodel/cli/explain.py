"""pmmodel explain"""

import json
from typing import Annotated

from typer import Argument, Option

from pmmodel.cli.options import AsJson, OutFolder, PlanMonth, ProjectFile, read_project
from pmmodel.present.console import tell_warnings


def explain(
    project: ProjectFile,
    turbine: Annotated[str, Argument(metavar="TURBINE")],
    month: PlanMonth = None,
    failed: Annotated[
        list[str] | None, Option(metavar="COMPONENT", help="This part has just failed. Repeatable.")
    ] = None,
    alarm: Annotated[
        list[str] | None,
        Option(metavar="COMPONENT", help="This part has a finding that is not recorded yet. Repeatable."),
    ] = None,
    months_to_failure: Annotated[
        float | None, Option(metavar="N", help="With --alarm: the months that the part probably has left.")
    ] = None,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Show one turbine's plan and why, or what to do now that a part has failed or raised an alarm."""
    from pmmodel.pipeline.explain import explain as explain_turbine
    from pmmodel.present.explanation import as_text

    records = read_project(project, month, quietly=True)
    folder = out or records.project.default_out
    facts = explain_turbine(records, turbine, failed or [], folder, alarm or [], months_to_failure)
    tell_warnings(facts["warnings"])
    print(json.dumps(facts, indent=2) if as_json else as_text(facts))
