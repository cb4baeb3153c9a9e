"""pmmodel serve"""

from typing import Annotated

from typer import Option

from pmmodel.cli.options import OutFolder, ProjectFile, read_project


def serve(
    project: ProjectFile,
    out: OutFolder = None,
    cron: Annotated[str, Option(help="When to plan, in the project's time zone.")] = "0 6 1 * *",
    port: Annotated[int | None, Option(min=1, max=65535, help="Of the local server. Default: 4200, if free.")] = None,
) -> None:
    """Plan again every month, until stopped."""
    from pmmodel.flows.prefect_setup import keep_quiet

    records = read_project(project, None)
    keep_quiet()
    from pmmodel.flows.serve import serve as serve_project

    serve_project(records.project, out, cron, port)
