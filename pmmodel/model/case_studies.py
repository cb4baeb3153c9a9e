"""The computations of the paper's section 7."""

from dataclasses import replace

import numpy as np

from pmmodel.model.paper import SingleComponent, single_components
from pmmodel.model.planner import Plan, plan_turbine
from pmmodel.model.renewal import component_rates
from pmmodel.model.turbine import Floats, TurbineModel, paper_turbine

MODEL = paper_turbine()
_ROTOR, _, _, _GENERATOR = single_components(MODEL)

# The paper's text says which parameter each curve of Figure 3 changes, but not by how much.
GENERATOR_VARIANTS = {
    "base": _GENERATOR,
    "h0 = 5, h = 45": SingleComponent(replace(_GENERATOR.part, replacement_cost=45), 10, 5),
    "m = 0.2": replace(_GENERATOR, part=replace(_GENERATOR.part, value_loss_per_month=0.2)),
    "h = 30": replace(_GENERATOR, part=replace(_GENERATOR.part, replacement_cost=30)),
}


def working_costs(single: SingleComponent) -> tuple[Floats, int]:
    """Section 7.1: B_a for ages 0 to T, and the first age at which it equals h + m·a."""
    ages = np.arange(MODEL.life_months + 1.0)
    real, virtual = single.part.cost_to_replace(ages), single.virtual_cost(MODEL.life_months, ages)
    return np.minimum(real, virtual), int(np.argmax(real <= virtual))


def rotor_interval(value_loss: float) -> int | None:
    """Section 7.2: the t that minimises q_t."""
    return replace(_ROTOR, part=replace(_ROTOR.part, value_loss_per_month=value_loss)).long_run.interval_months


def rotor_rates(value_loss: float) -> dict[str, float]:
    """Section 7.2: the five q_t of Figure 4."""
    rates = component_rates(replace(_ROTOR.part, value_loss_per_month=value_loss), *MODEL.mean_setup_costs)
    return {str(t): float(rates.rates[t - 1]) for t in (70, 80, 90, 100)} | {"never": rates.never}


def rotor_times() -> list[int | None]:
    """Section 7.3: t(s, 0) for s = 0 to T − 1."""
    waits = (_ROTOR.best_time(MODEL.life_months - s, 0) for s in range(MODEL.life_months))
    return [wait and s + wait for s, wait in enumerate(waits)]


def first_case(ages: list[int]) -> tuple[Plan, float]:
    """Section 7.4: the plan, and the monthly cost with m so high that nothing is replaced before it fails."""
    never = replace(MODEL, components=tuple(replace(part, value_loss_per_month=1e6) for part in MODEL.components))
    plan, corrective = (plan_turbine(model, ages, MODEL.life_months, method="paper") for model in (MODEL, never))
    return plan, corrective.objective_per_month


def second_case(setup_cost: float) -> Plan:
    """Section 7.5: m = 0 and g0 = h0 = d."""
    costs = zip(MODEL.components, (36.75, 23.75, 46.75, 33.75), strict=True)
    parts = [replace(part, replacement_cost=cost, value_loss_per_month=0) for part, cost in costs]
    return plan_turbine(
        TurbineModel(parts, MODEL.life_months, setup_cost, setup_cost), [0] * 4, MODEL.life_months, method="paper"
    )
