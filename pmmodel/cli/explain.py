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
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Show one turbine's plan and why, or what to do now that a part has failed."""
    from pmmodel.pipeline.explain import explain as explain_turbine
    from pmmodel.present.explanation import as_text

    records = read_project(project, month, quietly=True)
    facts = explain_turbine(records, turbine, failed or [], out or records.project.default_out)
    tell_warnings(facts["warnings"])
    print(json.dumps(facts, indent=2) if as_json else as_text(facts))
