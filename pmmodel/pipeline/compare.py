"""Plan a change of settings beside the project as it is, from the same published state and on the same futures."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import polars as pl
from attrs import evolve

from pmmodel.common.months import label
from pmmodel.fleet.state import PLAN
from pmmodel.model.simulate import Estimate
from pmmodel.model.turbine import Floats
from pmmodel.outputs.assemble import PLAN_TABLES
from pmmodel.outputs.forecast import SEED
from pmmodel.outputs.plan_warnings import plan_warnings
from pmmodel.pipeline import stages
from pmmodel.pipeline.ignored_changes import ignored_changes, limits_of_the_answer
from pmmodel.pipeline.runners import Runner, Workers
from pmmodel.pipeline.stages import Records
from pmmodel.planning.futures import path_count, saving
from pmmodel.planning.life_change import months_only_in
from pmmodel.planning.policies import plan_directly, simulate_plan
from pmmodel.planning.pool import kinds
from pmmodel.planning.situation import Situation
from pmmodel.records.register import NO_FARM
from pmmodel.settings.overrides import with_overrides
from pmmodel.store.cache import Cache
from pmmodel.store.place import Out

_LIFETIME_KEYS = (".shape", ".scale_months", ".theta", ".mean_life_years")
_PRODUCTION_KEYS = (".capacity_factor", ".price_per_mwh", ".rated_mw")
_NO_FUTURE_DIFFERS = "every simulated future came out the same, so no decision or cost of this project depends on it"


def compare(base: Records, overrides: list[str], out: Out) -> dict[str, Any]:
    """Each difference is the changed project's figure less the base's. Nothing is written."""
    farms = [farm for farm in base.fleet.turbines["farm"].unique().sort() if farm != NO_FARM]
    project, settings = with_overrides(base.project, overrides, farms)
    changed, earlier = stages.read_records(project, base.fleet.month), stages.read_earlier_plans(base, out)
    base, changed = _on_the_same_terms(base, changed)
    cache = Cache(out, read_only=True)
    with Workers(Runner()) as workers:
        plans = [plan_directly(stages.situation_of(records, earlier, cache), workers) for records in (base, changed)]
        paths = min(path_count(plan.situation, most=2500) for plan in plans)
        tallies = [simulate_plan(plan, (PLAN,), paths, SEED, workers).tallies[PLAN] for plan in plans]
    bought = _price_of_added_parts(*(plan.situation for plan in plans))
    for money in (tallies[1].discounted, tallies[1].by_year):
        money[:, 0] += bought
    totals, years = [tally.discounted.sum(axis=1) for tally in tallies], max(t.by_year.shape[1] for t in tallies)
    by_year = [np.pad(tally.by_year, [(0, 0), (0, years - tally.by_year.shape[1])]).T for tally in tallies]
    tables = [{name: made(plan) for name, made in PLAN_TABLES.items()} for plan in plans]
    before, after = (
        plan.situation.limits.warnings + plan.situation.known.warnings + plan_warnings(plan, own)
        for plan, own in zip(plans, tables, strict=True)
    )
    if project.settings.lifetimes == "learned" and any(c["key"].endswith(_LIFETIME_KEYS) for c in settings):
        after.append(
            "lifetimes are learned, so a changed shape or scale only moves what is weighed against the history. "
            "To take it as true, add --set lifetimes=configured"
        )
    life, ignored = _change_of_life(base, changed), ignored_changes(base, changed, settings)
    if life:  # production counts there under either kind of repair
        ignored = {key: reason for key, reason in ignored.items() if not key.endswith(_PRODUCTION_KEYS)}
    elif not saving(*totals).any():
        ignored = {change["key"]: _NO_FUTURE_DIFFERS for change in settings} | ignored
    return _figures(*totals) | {
        "by_year": [
            {"year": base.fleet.month // 12 + n} | _figures(*costs)
            for n, costs in enumerate(zip(*by_year, strict=True))
        ],
        "moved": _moved(*(own["schedule"] for own in tables)),
        "settings": [change | {"no_effect": ignored.get(change["key"])} for change in settings],
        "life": life,
        "added_parts_cost": bought,
        "added_cover_turbine_years": (_covered_months(changed) - _covered_months(base)) / 12,
        "notes": list(limits_of_the_answer(base, changed, settings)),
        "plan_month": label(base.fleet.month),
        "previous_run_id": earlier.previous.run_id if earlier.previous else None,
        "paths": paths,
        "cost_unit": base.project.settings.cost_unit,
        "discounted": any(records.limits.discount_rate for records in (base, changed)),
        "warnings": [warning for warning in before if warning not in base.limits.warnings]
        + [f"With the change: {warning}" for warning in after if warning not in before],
    }


def _on_the_same_terms(base: Records, changed: Records) -> tuple[Records, Records]:
    """If one side pays for its parts on ordering, or the two have other stock, both do. Else spares would be free."""
    if base.fleet.stock == changed.fleet.stock and base.limits.pays_on_order == changed.limits.pays_on_order:
        return base, changed
    terms: dict[str, Any] = {"has_pool": True, "pays_on_order": True}
    return evolve(base, limits=replace(base.limits, **terms)), evolve(changed, limits=replace(changed.limits, **terms))


def _price_of_added_parts(base: Situation, changed: Situation) -> float:
    """The simulation takes the parts that are listed as paid for."""
    prices = [own.order_price for model in changed.limits.parts.values() for own in model]
    if kinds(base.fleet) != kinds(changed.fleet):
        return 0.0
    before, after = (sum(prices[kind] * stock.quantity for kind, stock in own.supply) for own in (base, changed))
    return float(after - before)


def _change_of_life(base: Records, changed: Records) -> dict[str, Any] | None:
    """Also where only the production differs, since a lower price would else look like a saving."""
    pairs = (changed, base), (base, changed)
    added, removed = (months_only_in(own.fleet, own.limits, other.fleet).turbine_months for own, other in pairs)
    if not (added or removed or (base.limits.is_scheduled and changed.limits.is_scheduled)):
        return None
    after, before = (months_only_in(own.fleet, own.limits, None).production for own, _ in pairs)
    production = None if after is None or before is None else after - before
    is_same = not (added or removed or production)
    return None if is_same else {"added_months": added, "removed_months": removed, "production": production}


def _covered_months(records: Records) -> int:
    return int(records.limits.covered[records.limits.farm].clip(0, records.fleet.months_left.clip(0)).sum())


def _figures(base: Floats, changed: Floats) -> dict[str, Any]:
    samples = {"base": base, "changed": changed, "difference": changed - base}
    return {name: asdict(Estimate.of(costs)) for name, costs in samples.items()}


def _moved(base: pl.DataFrame, changed: pl.DataFrame) -> list[dict[str, Any]]:
    def visits(schedule: pl.DataFrame, name: str) -> pl.DataFrame:
        visit = pl.col("visit_month").dt.strftime("%Y-%m"), pl.col("components")
        return schedule.select("turbine_id", *(column.name.prefix(f"{name}_") for column in visit))

    both = visits(base, "base").join(visits(changed, "changed"), on="turbine_id", how="full", coalesce=True)
    differs = (pl.col(f"base_{name}").ne_missing(pl.col(f"changed_{name}")) for name in ("visit_month", "components"))
    soonest = pl.min_horizontal("base_visit_month", "changed_visit_month")
    return both.filter(pl.any_horizontal(differs)).sort(soonest, "turbine_id", nulls_last=True).to_dicts()
