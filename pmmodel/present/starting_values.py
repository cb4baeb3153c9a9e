"""What a plan says first while its figures are starting values, and which of them to replace first.

A plan is close to the cheapest, so a small change in a price moves the cost by what is expected to be paid at that
price. The prices are therefore ranked by their share of the forecast.
"""

import math
from collections import Counter
from typing import Any

import polars as pl

from pmmodel.planning.identity import settings_of
from pmmodel.planning.production import DAYS, HOURS
from pmmodel.settings.hints import NOT_YOURS
from pmmodel.settings.project import Settings
from pmmodel.store.run import Run

_CRANE, _SET_UP = "bringing the crane (mobilisation_cost)", "the crane's days at a turbine (visit_setup_cost)"
_PRODUCTION = "lost production (price_per_mwh)"


def starting_values_notice(run: Run) -> list[str]:
    """One paragraph, or none once the figures are the user's own."""
    if not run.manifest["settings"].get("starting_values"):
        return []
    shares, forecast = cost_shares(run), run.manifest["forecast"]
    notice = f"{NOT_YOURS}, so do not commit money on this plan."
    if not (largest := [(name, share) for name, share in shares.most_common(3) if share > 0]):
        return [notice]
    listed = "; ".join(f"{name}, {share:.0%}" if forecast else name for name, share in largest)
    basis = f"their share of the next {forecast['months']} months' cost" if forecast else "a rough count of failures"
    return [f"{notice} Get quotes first for the prices that move the cost most, by {basis}: {listed}."]


def cost_shares(run: Run) -> Counter[str]:
    settings = settings_of(run)
    turbines = run.table("schedule").filter(pl.col("status").is_in(["planned", "no_visit"]))
    sites = turbines.group_by("farm", "model").len("turbines").sort("farm", "model")
    costs = _forecast_costs(run, settings, sites) if run.manifest["forecast"] else _long_run_costs(settings, sites)
    total = sum(costs.values())
    return Counter({name: cost / total for name, cost in costs.items()} if total > 0 else {})


def _price_of(part: str) -> str:
    return f"a new {part.replace('_', ' ')} (its part_price, failure_cost and replacement_cost)"


def _forecast_costs(run: Run, settings: Settings, sites: pl.DataFrame) -> dict[str, Any]:
    """The forecast has each part's work as one sum. Its cranes are taken out, and the rest is split by the prices."""
    prices = pl.DataFrame(
        [
            (name, part, own.failure_cost, own.replacement_cost, sum(model.visit_setup_cost) / 12)
            for name, model in settings.models.items()
            for part, own in model.components.items()
        ],
        ["model", "component", "failed", "planned", "set_up"],
        orient="row",
    )
    by_farm = sites.join(prices, on="model").group_by("farm", "component")
    mean_prices = by_farm.agg(pl.col("failed", "planned", "set_up").dot("turbines") / pl.col("turbines").sum())
    rows = run.table("forecast").group_by("farm", "component").agg(pl.col("^expected_.*$").sum())
    failures, planned, work, lost = (
        pl.col(f"expected_{name}")
        for name in ("failures", "preventive_replacements", "work_cost", "lost_production_cost")
    )
    parts = failures * pl.col("failed") + planned * pl.col("planned")
    for_parts = (parts / (parts + (failures + planned) * pl.col("set_up"))).fill_nan(None).fill_null(1)
    cranes = run.table("budget").drop_nulls("farm").group_by("farm").agg(pl.col("cranes_cost").sum())
    rows = rows.join(mean_prices, on=["farm", "component"], how="left").join(cranes, on="farm")
    at_turbine = (work * (1 - pl.col("cranes_cost") / work.sum().over("farm"))).fill_nan(0)
    rows = rows.with_columns(
        part=at_turbine * for_parts + pl.col("expected_cost") - work - lost, set_up=at_turbine * (1 - for_parts)
    )
    costs = {
        _price_of(part): cost
        for part, cost in rows.group_by("component").agg(pl.col("part").sum()).sort("component").rows()
    }
    others = {
        _CRANE: cranes["cranes_cost"],
        _SET_UP: rows["set_up"],
        _PRODUCTION: rows["expected_lost_production_cost"],
    }
    return costs | {name: own.sum() for name, own in others.items()}


def _long_run_costs(settings: Settings, sites: pl.DataFrame) -> dict[str, Any]:
    """Without a forecast: each part fails once in its mean life, and has a crane of its own."""
    costs: dict[str, Any] = Counter()
    for farm_name, name, turbines in sites.iter_rows():
        farm, model = settings.farms.get(farm_name, settings.farm_defaults), settings.models[name]
        prices = farm.price_per_mwh or [0.0]
        prices = list(prices.values()) if isinstance(prices, dict) else prices
        a_month = (model.rated_mw or 0) * HOURS * sum(farm.capacity_factor or []) / 12 * sum(prices) / len(prices)
        for part, own in model.components.items():
            failures = turbines / (own.build(part).scale_months * math.gamma(1 + 1 / own.shape))
            costs[_price_of(part)] += failures * own.failure_cost
            costs[_CRANE] += failures * farm.mobilisation_cost
            costs[_SET_UP] += failures * sum(model.visit_setup_cost) / 12
            costs[_PRODUCTION] += failures * a_month * (max(1, farm.crane_lead_months) + own.work_days / DAYS)
    return costs
