"""When to replace which major component of a wind turbine, at the least expected cost.

The names in `__all__` are the public API. They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pmmodel.common.version import VERSION

if TYPE_CHECKING:
    from pmmodel.api import open_run, plan_fleet
    from pmmodel.common.problems import InputError
    from pmmodel.model.batch import plan_turbines
    from pmmodel.model.corrective import corrective_cost_per_month, run_to_failure_cost
    from pmmodel.model.evaluate import simulate_turbine
    from pmmodel.model.optimum import exact_optimum
    from pmmodel.model.planner import Plan, plan_turbine
    from pmmodel.model.turbine import Component, TurbineModel, paper_turbine
    from pmmodel.store.run import Run

__version__ = VERSION
__all__ = [
    "Component",
    "InputError",
    "Plan",
    "Run",
    "TurbineModel",
    "corrective_cost_per_month",
    "exact_optimum",
    "open_run",
    "paper_turbine",
    "plan_fleet",
    "plan_turbine",
    "plan_turbines",
    "run_to_failure_cost",
    "simulate_turbine",
]

_HOMES = {
    "api": ("open_run", "plan_fleet"),
    "common.problems": ("InputError",),
    "model.batch": ("plan_turbines",),
    "model.corrective": ("corrective_cost_per_month", "run_to_failure_cost"),
    "model.evaluate": ("simulate_turbine",),
    "model.optimum": ("exact_optimum",),
    "model.planner": ("Plan", "plan_turbine"),
    "model.turbine": ("Component", "TurbineModel", "paper_turbine"),
    "store.run": ("Run",),
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"pmmodel.{module}"), name)
        raise AttributeError(f"module 'pmmodel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
