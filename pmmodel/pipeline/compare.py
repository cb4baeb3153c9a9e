"""Plan a change of settings beside the project as it is, from the same published state and on the same futures."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from pmmodel.common.months import label
from pmmodel.fleet.state import PLAN
from pmmodel.model.simulate import Estimate
from pmmodel.model.turbine import Floats
from pmmodel.outputs.forecast import SEED
from pmmodel.outputs.plan_warnings import plan_warnings
from pmmodel.outputs.schedule import components_table, schedule_table
from pmmodel.pipeline import stages
from pmmodel.pipeline.runners import Runner, Workers
from pmmodel.pipeline.stages import Records
from pmmodel.planning.futures import path_count
from pmmodel.planning.policies import plan_directly, simulate_plan
from pmmodel.records.register import NO_FARM
from pmmodel.settings.overrides import with_overrides
from pmmodel.store.cache import Cache
from pmmodel.store.place import Out

_LIFETIME_KEYS = (".shape", ".scale_months", ".theta")


def compare(base: Records, overrides: list[str], out: Out) -> dict[str, Any]:
    """Each difference is the changed project's figure less the base's. Nothing is written."""
    farms = [farm for farm in base.fleet.turbines["farm"].unique().sort() if farm != NO_FARM]
    project, settings = with_overrides(base.project, overrides, farms)
    changed, earlier = stages.read_records(project, base.fleet.month), stages.read_earlier_plans(base, out)
    cache = Cache(out, read_only=True)
    with Workers(Runner()) as workers:
        plans = [plan_directly(stages.situation_of(records, earlier, cache), workers) for records in (base, changed)]
        paths = min(path_count(plan.situation, most=2500) for plan in plans)
        tallies = [simulate_plan(plan, (PLAN,), paths, SEED, workers).tallies[PLAN] for plan in plans]
    totals, years = [tally.discounted.sum(axis=1) for tally in tallies], max(t.by_year.shape[1] for t in tallies)
    by_year = [np.pad(tally.by_year, [(0, 0), (0, years - tally.by_year.shape[1])]).T for tally in tallies]
    tables = [{"schedule": schedule_table(plan), "components": components_table(plan)} for plan in plans]
    before, after = (
        plan.situation.known.warnings + plan_warnings(plan, own) for plan, own in zip(plans, tables, strict=True)
    )
    if project.settings.lifetimes == "learned" and any(c["key"].endswith(_LIFETIME_KEYS) for c in settings):
        after.append(
            "lifetimes are learned, so a changed shape or scale only moves what is weighed against the history. "
            "To take it as true, add --set lifetimes=configured"
        )
    return _figures(*totals) | {
        "by_year": [
            {"year": base.fleet.month // 12 + n} | _figures(*costs)
            for n, costs in enumerate(zip(*by_year, strict=True))
        ],
        "moved": _moved(*(own["schedule"] for own in tables)),
        "settings": settings,
        "plan_month": label(base.fleet.month),
        "previous_run_id": earlier.previous.run_id if earlier.previous else None,
        "paths": paths,
        "cost_unit": base.project.settings.cost_unit,
        "discounted": any(records.limits.discount_rate for records in (base, changed)),
        "warnings": before + [f"With the change: {warning}" for warning in after if warning not in before],
    }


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
