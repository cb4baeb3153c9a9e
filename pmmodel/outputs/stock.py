"""The table `stock`: the spares to keep of each model and part, beside those that there are."""

import numpy as np
import polars as pl
import scipy

from pmmodel.fleet.state import PLAN
from pmmodel.learning.knowledge import Knowledge
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.futures import Futures
from pmmodel.planning.pool import kinds
from pmmodel.planning.stock_levels import PartsInPlace, failures_by_month
from pmmodel.records.register import NOT_COMMISSIONED
from pmmodel.store.schema import TABLES

STOCK_COVERS = 0.95
_LAST_MONTHS = 24


def stock_table(plan: FleetPlan, futures: Futures) -> pl.DataFrame:
    situation, fleet, limits, rows = plan.situation, plan.situation.fleet, plan.situation.limits, []
    tried = (plan.rule.stock.table if plan.rule.stock else TABLES["stock_levels"].empty()).sort(
        "extra_cost", ~pl.col("kept")
    )
    simulated = {group.name for group, _ in situation.tables.all}
    for kind, (model, part) in enumerate(kinds(fleet)):
        if model not in simulated:
            continue
        failures, slot = futures.tallies[PLAN].lead_failures[:, kind], fleet.models[model].names.index(part)
        lead, levels = limits.parts[model][slot].lead_months, tried.filter(model=model, component=part)["spares"]
        if len(levels) or limits.is_scheduled:
            suggested = levels.first() or 0
        else:
            covers = int(np.quantile(failures, STOCK_COVERS, method="inverted_cdf"))
            suggested = _still_of_use(situation.known, model, slot, lead, covers)
        listed = [stock for _, stock in situation.supply] if fleet.stock is None else fleet.stock
        own = [stock for stock in listed if stock.slots.get(model) == slot]
        on_shelf = sum(stock.quantity for stock in own if stock.turbine is None and stock.available <= fleet.month)
        on_order = sum(stock.quantity for stock in own if stock.available > fleet.month)
        counts = (on_shelf, on_order) if limits.has_pool or fleet.stock is not None else (None, None)
        kept = int(plan.rule.stock.levels[kind, 1]) if plan.rule.stock else 0 if limits.is_scheduled else None
        rows.append((model, part, lead, float(failures.mean()), suggested, *counts, kept))
    return pl.DataFrame(rows, TABLES["stock"].empty().schema, orient="row")


def _still_of_use(known: Knowledge, model: str, slot: int, lead: int, spares: int) -> int:
    """In a model's last months, a spare must be more likely than not to meet a failure once it has been delivered."""
    fleet, turbines = known.fleet, known.fleet.running_of(model)
    if fleet.turbines.filter(model=model, status=NOT_COMMISSIONED).height or not len(turbines):
        return spares
    if (left := fleet.months_left[turbines]).max() > _LAST_MONTHS:
        return spares
    parts = PartsInPlace(known.lives, known.lives.in_place[turbines, slot], fleet.ages.months[turbines, slot])
    later = failures_by_month(parts, np.ones_like(left), left, int(left.max()))[lead + 1 :].sum()
    return int((scipy.special.pdtr(np.arange(spares), later) < 0.5).sum())
