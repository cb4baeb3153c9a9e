"""pmmodel compare"""

import json
from typing import Annotated

from typer import Option

from pmmodel.cli.options import AsJson, OutFolder, PlanMonth, ProjectFile, read_project
from pmmodel.present.console import tell_warnings

_HELP = "A setting to change, such as 'farms.*.mobilisation_cost=*1.3' or fleet.max_visits_per_month=4. Repeatable."


def compare(
    project: ProjectFile,
    overrides: Annotated[list[str], Option("--set", metavar="KEY=VALUE", help=_HELP)],
    month: PlanMonth = None,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Show what a change of settings would cost, and which visits would move. Publishes nothing."""
    from pmmodel.pipeline.compare import compare as compare_settings
    from pmmodel.present.compare import as_text

    records = read_project(project, month)
    facts = compare_settings(records, overrides, out or records.project.default_out)
    tell_warnings(facts["warnings"])
    print(json.dumps(facts, indent=2) if as_json else as_text(facts))
