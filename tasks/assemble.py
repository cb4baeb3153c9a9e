"""Put a run's tables and manifest together."""

import hashlib
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import polars as pl

from pmmodel import __version__
from pmmodel.tasks.cache import parquet_bytes
from pmmodel.tasks.changes import changes_table
from pmmodel.tasks.coordinate import FleetPlan, Inputs
from pmmodel.tasks.doubts import notices_about, warnings_about
from pmmodel.tasks.forecast import Forecast
from pmmodel.tasks.ingest.fleet import Fleet
from pmmodel.tasks.ingest.reading import Reading
from pmmodel.tasks.months import first_day, label
from pmmodel.tasks.plan_doubts import plan_warnings
from pmmodel.tasks.publish.run import FORMAT_VERSION, Run, plan_key, run_id
from pmmodel.tasks.publish.schema import TABLES
from pmmodel.tasks.publish.store import Store
from pmmodel.tasks.schedule import campaigns_table, components_table, schedule_table


def assemble_run(
    inputs: Inputs,
    plan: FleetPlan,
    model_tables: dict[str, pl.DataFrame],
    forecast: Forecast | None,
    previous: Run | None,
    store: Store,
) -> Run:
    fleet, identity = inputs.fleet, run_id(inputs.fleet, previous)
    schedule, components = schedule_table(inputs, plan), components_table(inputs, plan)
    frames = model_tables | (forecast.tables if forecast else {})
    frames |= {
        "schedule": schedule,
        "components": components,
        "campaigns": campaigns_table(inputs, schedule),
        "changes": changes_table(fleet, schedule, components, previous),
        "rejected": _rejected(fleet),
    }
    tables = {
        name: spec.conform(frames.get(name, spec.empty()), identity, first_day(fleet.month))
        for name, spec in TABLES.items()
    }
    manifest = {
        "format_version": FORMAT_VERSION,
        "run_id": identity,
        "plan_month": label(fleet.month),
        "created": datetime.now(UTC).isoformat(timespec="microseconds"),
        "pmmodel_version": __version__,
        "previous_run_id": previous.run_id if previous else None,
        "plan_key": plan_key(fleet),
        "project_method": fleet.project.stated_method,
        "settings": fleet.project.settings.model_dump(mode="json"),
        "inputs": [_input_facts(reading) for reading in fleet.readings],
        "warnings": [*warnings_about(fleet), *plan_warnings(inputs, plan, tables, previous)],
        "notices": notices_about(fleet),
        "fleet_solver": plan.solver,
        "forecast": forecast.facts if forecast else None,
    }
    return Run(manifest, store.folder(identity), tables)


def write_run(run: Run, reports: dict[str, bytes], store: Store) -> Run:
    files = {f"{name}.parquet": parquet_bytes(table) for name, table in run.tables.items()} | reports
    run = replace(
        run, manifest=run.manifest | {"files": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}}
    )
    store.add(run, files)
    return run


def _input_facts(reading: Reading) -> dict[str, Any]:
    return {key: value for key, value in vars(reading).items() if key not in ("bad_rows", "warnings", "notices")}


def _rejected(fleet: Fleet) -> pl.DataFrame:
    reasons = defaultdict(list)
    for problem in fleet.bad_rows:
        value = f": {problem.value}" if problem.value else ""
        reasons[problem.file, problem.row].append(f"{problem.cause}{value}. To fix: {problem.remedy}.")
    rows = [(file, row, " ".join(faults)) for (file, row), faults in reasons.items()]
    return pl.DataFrame(rows, TABLES["rejected"].empty().schema, orient="row")
