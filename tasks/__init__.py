"""One Prefect task for each stage of a monthly run, for our flow and for yours."""

import pmmodel.common.no_tracking  # noqa: F401
from pmmodel.tasks.jobs import solve_turbines
from pmmodel.tasks.planning import (
    compute_tables,
    coordinate_fleet,
    divide_turbines,
    forecast_spending,
    gather_commitments,
    learn_lifetimes,
)
from pmmodel.tasks.publishing import announce_run, build_run, publish_run, write_reports
from pmmodel.tasks.reading import check_exports, read_earlier_plans, read_records

__all__ = [
    "announce_run",
    "build_run",
    "check_exports",
    "compute_tables",
    "coordinate_fleet",
    "divide_turbines",
    "forecast_spending",
    "gather_commitments",
    "learn_lifetimes",
    "publish_run",
    "read_earlier_plans",
    "read_records",
    "solve_turbines",
    "write_reports",
]
