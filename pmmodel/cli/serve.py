"""pmmodel serve"""

from typing import Annotated

from typer import Option

from pmmodel.cli.options import OutFolder, ProjectFile, check_project
from pmmodel.common.problems import InputError
from pmmodel.common.waiting import within
from pmmodel.present.console import tell

_FIRST_LOOK_SECONDS = 120


def serve(
    project: ProjectFile,
    out: OutFolder = None,
    cron: Annotated[str, Option(help="When to plan, in the project's time zone.")] = "0 6 1 * *",
    port: Annotated[int | None, Option(min=1, max=65535, help="Of the local server. Default: 4200, if free.")] = None,
) -> None:
    """Plan again every month, until stopped."""
    from pmmodel.flows.prefect_setup import keep_quiet
    from pmmodel.settings.load import load_project
    from pmmodel.store.folder import Store

    loaded = within(_FIRST_LOOK_SECONDS, lambda: load_project(project), str(project))
    Store(out or loaded.default_out)  # refuses a bad address
    try:
        within(_FIRST_LOOK_SECONDS, lambda: check_project(project, None), "An input table")
    except (InputError, OSError) as error:
        for line in [
            *str(error).splitlines(),
            "",
            "Serving all the same; no month can be planned until that is mended.",
        ]:
            tell(line)
    keep_quiet()
    from pmmodel.flows.serve import serve as serve_project

    serve_project(loaded, out, cron, port)
