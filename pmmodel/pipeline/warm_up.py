"""Compile or load the numerical loops while something else is being waited for."""

import polars as pl

from pmmodel.common.months import parse_month
from pmmodel.pipeline.monthly import plan_in_memory
from pmmodel.pipeline.runners import Runner
from pmmodel.settings.load import Project, load_project


def warm_up(like: Project) -> None:
    """Plan made-up turbines, with a forecast, a log, findings and a limit if that project has them."""
    part = {"shape": 3.0, "scale_months": 20, "failure_cost": 3, "replacement_cost": 1}
    model = {"life_months": 24, "failure_setup_cost": 1, "visit_setup_cost": 1, "components": {"part": part}}
    settings = {"solver": "direct", "forecast_months": min(like.settings.forecast_months, 1), "models": {"m": model}}
    rows = {"turbines": {"turbine_id": "1", "commissioned": "2000-01"}}
    event = {"turbine_id": "1", "component": "part", "date": "2000-11"}
    if like.settings.replacements:
        settings |= {"lifetimes": like.settings.lifetimes, "replacements": {"records_since": "2000-09"}}
        rows["replacements"] = event | {"kind": "failure"}
    if like.settings.condition:
        part |= {"detection_chance": 0.5, "warning_months": 3}
        rows["condition"] = event | {"date": "2000-12", "months_to_failure": "3"}
    frames = {name: [pl.DataFrame([row])] for name, row in rows.items()}
    if like.settings.fleet.max_visits_per_month or like.settings.fleet.max_visit_cost_per_year:
        settings["fleet"] = {"max_visits_per_month": 1}
        frames["turbines"] = [pl.DataFrame({"turbine_id": ["1", "2", "3"], "commissioned": "2000-01"})]
    if like.settings.is_scheduled:
        farm = {"mobilisation_cost": 1, "capacity_factor": 0.5, "price_per_mwh": 0.01}
        model = {key: value for key, value in model.items() if key != "failure_setup_cost"} | {"rated_mw": 1}
        settings |= {"repairs": "scheduled", "farm_defaults": farm, "models": {"m": model}}
        failure = event | {"date": "2000-12", "months_to_failure": "0"}
        frames["condition"] = [pl.DataFrame([failure])]
    plan_in_memory(load_project(settings, frames=frames), parse_month("2001-01"), None, Runner(workers=1))
