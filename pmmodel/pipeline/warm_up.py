"""Compile or load the numerical loops while something else is being waited for."""

import polars as pl

from pmmodel.common.months import parse_month
from pmmodel.pipeline.monthly import plan_in_memory
from pmmodel.pipeline.runners import Runner
from pmmodel.settings.load import Project, load_project


def warm_up(like: Project) -> None:
    """Plan one made-up turbine, with a forecast if that project has one."""
    part = {"shape": 3, "scale_months": 20, "failure_cost": 3, "replacement_cost": 1}
    model = {"life_months": 12, "failure_setup_cost": 1, "visit_setup_cost": 1, "components": {"part": part}}
    settings = {"solver": "direct", "forecast_months": min(like.settings.forecast_months, 1), "models": {"m": model}}
    frames = {"turbines": [pl.DataFrame({"turbine_id": ["1"], "commissioned": ["2000-01"]})]}
    plan_in_memory(load_project(settings, frames=frames), parse_month("2000-06"), None, Runner(workers=1))
