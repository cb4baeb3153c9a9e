"""Put a run's tables and manifest together."""

from collections import defaultdict
from datetime import UTC, datetime
from typing import Any

import polars as pl

from pmmodel.common.months import first_day, label
from pmmodel.common.version import VERSION
from pmmodel.outputs.actuals import actuals
from pmmodel.outputs.campaigns import campaigns_table
from pmmodel.outputs.changes import changes_table
from pmmodel.outputs.components import components_table
from pmmodel.outputs.forecast import Forecast
from pmmodel.outputs.order_list import orders_table, supply_facts
from pmmodel.outputs.plan_warnings import new_since, plan_notices, plan_warnings
from pmmodel.outputs.schedule import schedule_table
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.identity import forgets_orders, library_versions, plan_key, run_id
from pmmodel.reading.account import Reading
from pmmodel.records.fleet import Fleet
from pmmodel.records.plausibility import notices_about
from pmmodel.settings.load import Project
from pmmodel.store.run import FORMAT_VERSION, Run
from pmmodel.store.schema import TABLES

PLAN_TABLES = {
    "schedule": schedule_table,
    "components": components_table,
    "orders": orders_table,
    "campaigns": campaigns_table,
}


def assemble_run(project: Project, plan: FleetPlan, forecast: Forecast | None) -> Run:
    situation, settings = plan.situation, project.settings
    fleet, previous = situation.fleet, situation.previous
    identity, past = run_id(settings, fleet, previous, situation.same_month), actuals(situation, settings)
    frames = situation.tables.published | situation.known.tables | (forecast.tables if forecast else {})
    frames |= {name: table(plan) for name, table in PLAN_TABLES.items()}
    frames |= {
        "changes": changes_table(settings, situation, frames["schedule"], frames["components"]),
        "rejected": _rejected(fleet),
        "actuals": past.table,
    }
    if plan.rule.stock:
        frames["stock_levels"] = plan.rule.stock.table
    tables = {
        name: spec.conform(frames.get(name, spec.empty()), identity, first_day(fleet.month))
        for name, spec in TABLES.items()
    }
    warnings = [*situation.limits.warnings, *situation.known.warnings]
    warnings += plan_warnings(plan, tables) + past.warnings
    manifest = {
        "format_version": FORMAT_VERSION,
        "run_id": identity,
        "plan_month": label(fleet.month),
        "created": datetime.now(UTC).isoformat(timespec="microseconds"),
        "pmmodel_version": VERSION,
        "libraries": library_versions(),
        "previous_run_id": previous.run_id if previous else None,
        "orders_forgotten": forgets_orders(settings.fleet, situation.same_month),
        "plan_key": plan_key(settings, fleet),
        "project_method": project.stated_method,
        "settings": settings.model_dump(mode="json"),
        "inputs": [_input_facts(reading) for reading in fleet.readings],
        "warnings": warnings,
        "new_warnings": new_since(previous, warnings),
        "notices": notices_about(fleet) + plan_notices(plan),
        "supply": supply_facts(plan, tables["orders"]),
        "fleet_solver": plan.solver_facts(),
        "rule": plan.rule.as_facts(),
        "forecast": forecast.facts if forecast else None,
        "track_record": situation.known.track_record,
    }
    return Run(manifest, None, tables)


def _input_facts(reading: Reading) -> dict[str, Any]:
    lists = ("bad_rows", "warnings", "notices", "matched", "ignored")
    return {key: value for key, value in vars(reading).items() if key not in lists}


def _rejected(fleet: Fleet) -> pl.DataFrame:
    reasons = defaultdict(list)
    for problem in fleet.bad_rows:
        value = f": {problem.value}" if problem.value else ""
        reasons[problem.file, problem.row].append(f"{problem.cause}{value}. To fix: {problem.remedy}.")
    rows = [(file, row, " ".join(faults)) for (file, row), faults in reasons.items()]
    return pl.DataFrame(rows, TABLES["rejected"].empty().schema, orient="row")
