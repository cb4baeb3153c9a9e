"""The table `components`: each part's age, risk and finding, and what a crew would do with it."""

import numpy as np
import polars as pl

from pmmodel.common.months import to_dates
from pmmodel.fleet.state import is_at_hand
from pmmodel.model.risk import chance_of_failing
from pmmodel.model.turbine import Bools, Ints
from pmmodel.planning.coordinate import FleetPlan
from pmmodel.planning.pool import kinds
from pmmodel.records.ages import AGE_SOURCES


def components_table(plan: FleetPlan) -> pl.DataFrame:
    situation, fleet = plan.situation, plan.situation.fleet
    shape = fleet.ages.months.shape
    on_site, risk, first = np.zeros(shape, dtype=bool), np.zeros(shape), np.full(shape, np.nan)
    for number, (group, tables) in enumerate(situation.groups):
        cells, left = (group.turbines, group.slots), group.months_left[:, None]
        on_site[cells] = changed_at_failure(plan, number, np.arange(len(left)))[2]
        risk[cells] = chance_of_failing(tables, group.ages, np.minimum(left, 12), group.conditions)
        if len(rows := np.flatnonzero(group.has_finding.any(axis=1))):
            visits = plan.visits.take(group.turbines[rows])
            until = np.where(visits.replaced[:, group.slots], visits.months_to_visit[:, None], left[rows])
            chances = chance_of_failing(tables, group.ages[rows], until, group.conditions[rows])
            first[group.turbines[rows], group.slots] = np.where(group.has_finding[rows], chances, np.nan)
    present, findings = (situation.kinds >= 0) & fleet.running[:, None], fleet.open_findings
    lives = situation.known.lives
    if (lives.drift_next_year != 1).any():
        risk = np.where(fleet.has_finding, risk, 1 - (1 - risk) ** lives.drift_next_year[situation.kinds])
    turbines = np.repeat(np.arange(shape[0]), present.sum(axis=1))
    since, estimate = np.zeros(shape, dtype=np.int64), np.full(shape, np.nan)
    cell = findings["turbine"].to_numpy(), findings["slot"].to_numpy()
    since[cell], estimate[cell] = findings["since"].to_numpy(), findings["months_to_failure"].to_numpy()
    return pl.DataFrame(
        {
            "turbine_id": fleet.turbines["turbine_id"].gather(turbines),
            "farm": fleet.turbines["farm"].gather(turbines),
            "component": pl.Series([part for _, part in kinds(fleet)]).gather(situation.kinds[present]),
            "age_months": fleet.ages.months[present],
            "age_source": pl.Series(AGE_SOURCES).gather(fleet.ages.source[present]),
            "replace_at_visit": plan.visits.replaced[present],
            "replace_if_on_site": on_site[present],
            "failure_risk_12m": risk[present],
            "on_order_for": pl.Series(plan.orders.available[present]).replace(0, None),
            "finding_since": pl.Series(since[present]).replace(0, None),
            "months_to_failure": pl.Series(estimate[present], nan_to_null=True),
            "chance_fails_first": pl.Series(first[present], nan_to_null=True),
            "expects_stop": plan.expects_stop[present],
            "variant": pl.Series(lives.variant_names, dtype=pl.String).gather(lives.in_place[present]),
            "possible_defect": situation.known.shares_defect[present],
        }
    ).with_columns(on_order_for=to_dates(pl.col("on_order_for")), finding_since=to_dates(pl.col("finding_since")))


def changed_at_failure(
    plan: FleetPlan, number: int, rows: Ints, failed: Bools | None = None
) -> tuple[Bools, Bools, Bools]:
    """If a part fails in the plan month, for those rows of a group: the others that are due, at hand, and changed.

    The rule changes one that is due and at hand, as far as the year's cap allows.
    """
    group, tables = plan.situation.groups[number]
    cells, ages = (group.turbines[rows], group.slots), group.ages[rows] + 1
    limits = plan.situation.limits
    needs_no_order = limits.lead_months[cells] == 0 if limits.is_scheduled else tables.replace_at_failures
    needs_no_order = needs_no_order | plan.rolled.calendar.at_hand[plan.situation.kinds[cells]]
    at_hand = is_at_hand(needs_no_order, plan.orders.available[cells], plan.orders.month)
    due = plan.rule.prices[number].tables.due(ages, group.months_left[rows] - 1, group.conditions[rows])
    if failed is not None:
        due &= ~failed
    due &= (limits.covered[limits.farm[group.turbines[rows]]] < 1)[:, None]
    changed = due & at_hand
    if np.isfinite(plan.situation.fixed.uncommitted):
        money = np.full(len(rows), plan.situation.fixed.uncommitted)
        for price, part in zip(tables.real_costs(ages).T, changed.T, strict=True):
            part &= price <= money
            money -= price * part
    return due, at_hand, changed
