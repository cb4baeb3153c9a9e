"""When to replace which major component of a wind turbine, at the least expected cost.

The names in `__all__` are the public API. They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pmmodel.corrective import corrective_cost_per_month, run_to_failure_cost
    from pmmodel.evaluate import simulate_turbine
    from pmmodel.optimum import exact_optimum
    from pmmodel.planner import Plan, plan_turbine
    from pmmodel.turbine import Component, TurbineModel, paper_turbine

__version__ = "0.1.0"
__all__ = [
    "Component",
    "Plan",
    "TurbineModel",
    "corrective_cost_per_month",
    "exact_optimum",
    "paper_turbine",
    "plan_turbine",
    "run_to_failure_cost",
    "simulate_turbine",
]

_HOMES = {
    "corrective": ("corrective_cost_per_month", "run_to_failure_cost"),
    "evaluate": ("simulate_turbine",),
    "optimum": ("exact_optimum",),
    "planner": ("Plan", "plan_turbine"),
    "turbine": ("Component", "TurbineModel", "paper_turbine"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pmmodel.{module}"), name)
    raise AttributeError(f"module 'pmmodel' has no attribute {name!r}")
