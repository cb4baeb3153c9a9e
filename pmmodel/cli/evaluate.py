"""pmmodel evaluate"""

import json
from typing import Annotated

from typer import Option

from pmmodel.cli.options import AsJson, PlanMonth, ProjectFile, read_project
from pmmodel.present.console import tell_warnings


def evaluate(
    project: ProjectFile,
    month: PlanMonth = None,
    paths: Annotated[
        int | None, Option(min=2, max=100_000_000, metavar="N", help="Default: by the fleet's size.")
    ] = None,
    seed: Annotated[int, Option(metavar="N")] = 0,
    as_json: AsJson = False,
) -> None:
    """Simulate what each policy costs the fleet, to end of life."""
    from pmmodel.pipeline import stages
    from pmmodel.pipeline.runners import Runner, Workers
    from pmmodel.planning.policies import compare_policies
    from pmmodel.present.policies import as_text
    from pmmodel.store.cache import Cache

    records = read_project(project, month, method="finite-life")
    out = records.project.default_out
    earlier = stages.read_earlier_plans(records, out)
    known = stages.learn_lifetimes(records, earlier)
    with Workers(Runner()) as workers:
        cache = Cache(out, read_only=True)
        comparison = compare_policies(known, records.limits, earlier.previous, cache, paths, seed, workers)
    tell_warnings(known.warnings, comparison.notices)
    print(
        json.dumps(comparison.as_dict(), indent=2)
        if as_json
        else as_text(comparison, records.project.settings.cost_unit)
    )
