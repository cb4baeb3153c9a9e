"""Tasks that turn a plan into a published run."""

import re
from pathlib import Path

from prefect import task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.assets import Asset, AssetProperties
from prefect.context import AssetContext
from prefect.logging import get_run_logger

from pmmodel.common.display import printable
from pmmodel.common.months import label, month_at
from pmmodel.outputs.forecast import Forecast
from pmmodel.pipeline import stages
from pmmodel.pipeline.outcome import notify_success
from pmmodel.pipeline.stages import Records
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.present.report import Reports
from pmmodel.present.summary import as_markdown, due_visits, headlines
from pmmodel.store.folder import Store
from pmmodel.store.place import Out
from pmmodel.store.run import Run
from pmmodel.store.schema import TABLES
from pmmodel.tasks.options import OPTIONS, Folder, folder


@task(task_run_name="build run", **OPTIONS)
def build_run(records: Records, plan: FleetPlan, forecast: Forecast | None) -> Run:
    """Put the output tables, warnings and manifest together, in memory."""
    return stages.build_run(records, plan, forecast)


@task(task_run_name="write reports", **OPTIONS)
def write_reports(run: Run, plan: FleetPlan) -> Reports:
    """Draw report.html and schedule.xlsx, in memory, unless the project turns them off."""
    return stages.write_reports(run, plan)


@task(task_run_name="publish run", **OPTIONS)
def publish_run(records: Records, run: Run, reports: Reports, out: Folder = None, accept_changes: bool = False) -> Run:
    """Commit the run to `out`, whole or not at all. Each table is materialised as an asset.

    An input that has lost most of its rows since the previous run is refused, unless `accept_changes`.
    """
    store = Store(folder(records, out))
    published = stages.publish_run(run, reports, store.out, accept_changes)
    # `@materialize` needs its keys in advance, and these depend on `out`.
    if context := AssetContext.get():
        is_latest = store.latest_id() == run.run_id
        for name, spec in TABLES.items():
            path = f"latest/{name}.parquet" if is_latest else f"history/{name}/{label(run.month)}.parquet"
            about = AssetProperties(name=name, description=f"One row for each {spec.row}.")
            context.downstream_assets.add(asset := Asset(key=_asset_key(store.place.address(path)), properties=about))
            asset.add_metadata({"run_id": run.run_id, "rows": published.table(name).height})
        context.update_tracked_assets()
    return published


def _asset_key(file: Out) -> str:
    """Prefect refuses keys with spaces, percent signs and the like, and long ones."""
    scheme, _, path = (f"file://{file.absolute().as_posix()}" if isinstance(file, Path) else file).partition("://")
    return f"{scheme}://" + re.sub(r"[^\w/.:+-]", "_", path)[-500:]


@task(task_run_name="announce run", **OPTIONS)
def announce_run(records: Records, run: Run, out: Folder = None) -> None:
    """Send the summary to `[notify]`, log it, and leave it and the due visits as the project's artifacts."""
    project, log, about = records.project, get_run_logger(), f"Plan for {label(run.month)}"
    for line in headlines(run):
        log.info("%s", printable(line))
    of_folder = Store(folder(records, out)).warnings(month_at(None, project.settings.timezone))
    notify_success(project, run, of_folder)  # after all that may be tried again, and before Prefect's server is needed
    for warning in of_folder + run.warnings:
        log.warning("%s", printable(warning))
    create_markdown_artifact(as_markdown(run), key=f"pmmodel-summary-{project.label}", description=about)
    create_table_artifact(due_visits(run), key=f"pmmodel-visits-{project.label}", description=about)
