"""What a standing turbine loses: `rated_mw` × 730 h × `capacity_factor` × `price_per_mwh` a month."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pmmodel.common.display import money, some
from pmmodel.common.problems import WRONG_PRICE, Problem
from pmmodel.model.turbine import Floats, Ints
from pmmodel.records.fleet import Fleet
from pmmodel.records.register import NO_FARM, PAST_END_OF_LIFE
from pmmodel.settings.load import Project
from pmmodel.settings.project import FarmSettings

HOURS = 730
DAYS = HOURS / 24
_PLAUSIBLE = (0.02, 40.0)  # a year's production, as a multiple of the turbine's dearest repair


def energy_per_mw(farm: FarmSettings, months: Ints) -> Floats:
    return np.asarray(HOURS * np.array(farm.capacity_factor or [0.0] * 12)[months % 12])


def production_per_mw(farm: FarmSettings, months: Ints) -> Floats:
    """A year without a price lies outside the farm's remaining life."""
    prices = farm.price_per_mwh or [0.0] * 12
    if isinstance(prices, dict):
        by_month = np.array([prices.get(str(year), prices.get("default", 0.0)) for year in (months // 12).tolist()])
    else:
        by_month = np.array(prices)[months % 12]
    return np.asarray(energy_per_mw(farm, months) * by_month)


def missing_figures(project: Project, fleet: Fleet, farms: dict[str, FarmSettings]) -> Iterator[Problem]:
    present, file = fleet.turbines.filter(pl.col("status") != PAST_END_OF_LIFE), project.path.name
    for (model,), own in present.filter(pl.col("rated_mw").is_null()).group_by("model", maintain_order=True):
        cause = f"models.{model}.rated_mw is missing, and the register gives no rating for {some(own['turbine_id'])}"
        yield Problem(file, cause, "add it, such as rated_mw = 3.0, or a column rated_mw or rated_kw to the register")
    ends = dict(present.group_by("farm").agg(pl.col("end_of_life").max()).rows())
    examples = {"capacity_factor": "0.35", "price_per_mwh": "0.05 for 50 a MWh, if costs are in thousands"}
    for key, example in examples.items():
        if names := [name for name in sorted(ends) if getattr(farms[name], key) is None]:
            remedy = f'set it under [farm_defaults] or [farms."NAME"], such as {key} = {example}'
            yield Problem(file, f"{key} is missing for {some(names)}, so lost production has no value", remedy)
    for name, end in sorted(ends.items()):
        prices, years = farms[name].price_per_mwh, list(range(fleet.month // 12, end // 12 + 1))
        by_year = prices if isinstance(prices, dict) else {"default"}
        if "default" not in by_year and (years := [year for year in years if str(year) not in by_year]):
            yield Problem(file, f"price_per_mwh of {name} has no price for {some(years)}", "add a `default`")


def doubtful_figures(project: Project, fleet: Fleet, farms: dict[str, FarmSettings]) -> Iterator[str]:
    """A price in the wrong unit makes every repair look urgent, or none look worth while."""
    settings, year, odd = project.settings, fleet.month + np.arange(12), dict[str, str]()
    sites = fleet.turbines.filter(fleet.running).group_by("farm", "model").agg(pl.col("rated_mw").median(), pl.len())
    for farm, name, rating, turbines in sites.sort("farm", "model").rows():
        model = fleet.models[name]
        earned = rating * float(production_per_mw(farms[farm], year).sum())
        repair = model.column("failure_cost").max() + model.mean_setup_costs[1]
        if earned and repair and not _PLAUSIBLE[0] < earned / repair < _PLAUSIBLE[1]:
            odd[farm] = (
                f"{farm} earns {money(earned)} {settings.cost_unit} a year, against {money(repair)} for a repair"
            )
        if farm == NO_FARM and turbines > 1 and farms[farm].mobilisation_cost:
            yield "Turbines without a farm are taken to stand at one site and share its crane. If not, give them farms"
    if odd:
        yield (
            f"{WRONG_PRICE}: a turbine at {next(iter(odd.values()))}. Give the price in {settings.cost_unit}, "
            f"like every cost: 50 a MWh is 0.05 in thousands. Check {some(odd)}"
        )
