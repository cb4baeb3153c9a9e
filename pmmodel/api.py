"""Plan a fleet, or open a published plan, from Python."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import Any

from pmmodel.common.months import label, month_to_plan, parse_month
from pmmodel.common.problems import InputError, Problem
from pmmodel.model.tables import Method, Solver
from pmmodel.reading.frames import as_frame
from pmmodel.settings.load import load_project
from pmmodel.store.folder import Store
from pmmodel.store.run import DamagedRun, Run
from pmmodel.store.upkeep import published_months

Table = Any
"""A Polars, pandas or Arrow table."""


def plan_fleet(
    project: str | os.PathLike[str] | Mapping[str, Any],
    *,
    month: str | date | None = None,
    out: str | os.PathLike[str] | None = None,
    turbines: Table | None = None,
    replacements: Table | list[Table] | None = None,
    ages: Table | None = None,
    condition: Table | list[Table] | None = None,
    pinned: Table | None = None,
    orders: Table | None = None,
    holds: Table | None = None,
    cranes: Table | None = None,
    method: Method | None = None,
    solver: Solver | None = None,
    accept_changes: bool = False,
) -> Run:
    """Plan one month (by default this one) in this process, without Prefect.

    `project` is a project file, or a mapping with its keys. A table stands in for the file of that name: it is read
    with that section's settings and checked in the same way. Bad input raises `InputError`.

    With `out`, a folder or s3://BUCKET/PREFIX, the run is published there; if an input has lost most of its rows since
    the previous run, only with `accept_changes`. Without `out` nothing is written or sent, and a project file's plan
    follows on from the plans in its own `out` folder.
    """
    from pmmodel.pipeline.monthly import plan_in_memory, plan_month  # `open_run` has no need of Numba
    from pmmodel.pipeline.outcome import Failures
    from pmmodel.pipeline.runners import Runner

    given = {"turbines": turbines, "replacements": replacements, "ages": ages, "condition": condition}
    given |= {"pinned": pinned, "orders": orders, "holds": holds, "cranes": cranes}
    stated = project if isinstance(project, Mapping) else Path(project)
    with nullcontext() if out is None else Failures(stated, Path(out)).reported(month):
        frames = {
            name: [as_frame(table, name) for table in (tables if isinstance(tables, list) else [tables])]
            for name, tables in given.items()
            if tables is not None
        }
        loaded = load_project(stated, method, solver, frames)
    planned = month_to_plan(month, loaded.settings.timezone)
    runner = Runner("threads")  # processes would run an unguarded script again
    if out is not None:
        return _loaded(plan_month(loaded, planned, Path(out), runner, accept_changes))
    return plan_in_memory(loaded, planned, None if isinstance(project, Mapping) else loaded.default_out, runner)


def open_run(out: str | os.PathLike[str], month: str | date | None = None) -> Run:
    """The run published in `out` for `month`, or the latest. Each table is checked against its manifest."""
    store = Store(Path(out))
    asked = None if month is None else label(parse_month(month, "month"))
    months = published_months(store, asked)
    wanted = asked or max(months)
    try:
        return _loaded(store.open(months[wanted]))
    except DamagedRun as error:
        remedy = f"restore it, or plan {wanted} again; a pruned month's tables are still under history/"
        raise InputError(Problem(str(store.out), str(error), remedy)) from None


def _loaded(run: Run) -> Run:
    """Whatever happens to the folder later, the caller keeps the tables."""
    return Run(run.manifest, run.place, run.tables)
