"""pmmodel runs"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from pmmodel.cli.options import AsJson, OutFolder
from pmmodel.common.display import aligned, count
from pmmodel.common.problems import InputError, Problem
from pmmodel.present.console import tell

if TYPE_CHECKING:
    from pmmodel.store.folder import Store

runs = Typer(no_args_is_help=True, rich_markup_mode=None, help="Look after the output folder.")
AnyProject = Annotated[Path | None, Argument(metavar="[PROJECT]", help="The project file; not needed with --out.")]


@runs.command("list")
def list_(project: AnyProject = None, out: OutFolder = None, as_json: AsJson = False) -> None:
    """Show every stored run, and which ones are published."""
    from pmmodel.store.upkeep import list_runs, published_months

    store = _store(project, out)
    if not (found := list_runs(store)):
        published_months(store)
    rows = [
        [run.plan_month, run.run_id, run.state, (run.created or "")[:16], run.pmmodel_version or "", _size(run.bytes)]
        for run in found
    ]
    table = aligned([["month", "run", "state", "made (UTC)", "release", "size"], *rows], 5)
    print(json.dumps([asdict(run) for run in found], indent=2) if as_json else "\n".join(table))


@runs.command()
def withdraw(
    month: Annotated[str, Argument(metavar="YYYY-MM")], project: AnyProject = None, out: OutFolder = None
) -> None:
    """Take a month out of latest and history. Its run is kept until it is pruned."""
    from pmmodel.common.months import label, parse_month
    from pmmodel.store import upkeep

    if project and Path(month).is_file():  # every other command takes the project first
        month, project = str(project), Path(month)
    store, withdrawn = _store(project, out), parse_month(month, "month")
    run_id, months = upkeep.withdraw(store, withdrawn, tell), store.months()
    print(
        f"Withdrew run {run_id}. " + (f"The latest month is {max(months)}." if months else "Nothing is published now.")
    )
    if later := [planned for planned in months if planned > label(withdrawn)]:
        print(f"Later plans still build on it. To redo them: pmmodel plan --month {later[0]} --through {later[-1]}")


@runs.command()
def prune(
    project: AnyProject = None,
    out: OutFolder = None,
    keep_months: Annotated[
        int | None, Option(min=2, metavar="N", help="Also delete the runs before the last N past months.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Delete replaced and withdrawn runs, and the cache. history/ and latest/ stay whole."""
    from pmmodel.store import upkeep

    pruned = upkeep.prune(_store(project, out), keep_months, dry_run, tell)
    what = f"{count(len(pruned.run_ids), 'run')} and {count(pruned.cache_files, 'cache file')}"
    print(f"{'Would delete' if dry_run else 'Deleted'} {what}: {_size(pruned.bytes)}.")
    for run_id in pruned.run_ids:
        print(f"  {run_id}")


def _store(project: Path | None, out: Path | None) -> "Store":
    from pmmodel.settings.load import load_project
    from pmmodel.store.folder import Store

    if out is None and project is None:
        raise InputError(Problem("pmmodel runs", "no output folder is named", "give the project file, or --out"))
    return Store(out or load_project(project or "").default_out)


def _size(number: int) -> str:
    return f"{number / 1e6:,.2f} MB"
