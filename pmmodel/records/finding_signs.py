"""Signs that the condition findings no longer describe the parts in place."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import label
from pmmodel.model.lifetime import failure_chance
from pmmodel.records.fleet import Fleet

UNLIKELY = 0.05
OLD_ALARM_MONTHS = 2  # a false alarm is cleared sooner


def doubts_about_findings(fleet: Fleet) -> Iterator[str]:
    yield from _outlived(fleet)
    yield from _cleared_without_replacement(fleet)
    yield from _silence(fleet)


def _part(fleet: Fleet, turbine: int, slot: int) -> str:
    return f"{fleet.model_of(turbine).names[slot]} of {fleet.turbines['turbine_id'][turbine]}"


def _outlived(fleet: Fleet) -> Iterator[str]:
    found = []
    for turbine, slot, since, median, estimated in fleet.open_findings.join(
        fleet.failures, ["turbine", "slot"], "anti"
    ).iter_rows():
        if median is not None:
            chance = 2 ** -((max(0, fleet.month - 1 - estimated) / median) ** 2)
            said = f"{median:g} months left in {label(estimated)}"
        else:
            warning = fleet.model_of(turbine).components[slot].warning_months or 1
            chance = (1 - 1 / max(1, warning)) ** max(0, fleet.month - 1 - since)
            said = f"alarm in {label(since)}, warning_months {warning:g}"
        if chance < UNLIKELY:
            found.append(f"{_part(fleet, turbine, slot)} ({said})")
    if found:
        yield (
            f"Far outlived: {count(len(found), 'alarmed part')} had under a {UNLIKELY:.0%} chance to last until now: "
            f"{some(found)}. A replacement may not have been logged; log it, or add a new estimate or a clear finding"
        )


def _cleared_without_replacement(fleet: Fleet) -> Iterator[str]:
    if fleet.findings["alarm"].all():
        return
    part, alarm = ("turbine", "slot"), pl.col("alarm")
    # An episode is a run of alarms with the finding that clears it. A later `repaired` explains it too.
    episodes = (
        fleet.findings.with_columns(
            episode=(~alarm).cum_sum().shift(fill_value=0).over(part), alarms_so_far=alarm.cum_sum().over(part)
        )
        .filter(alarm | ~pl.col("repaired").any().over(*part, "alarms_so_far"))
        .group_by(*part, "episode", maintain_order=True)
        .agg(raised=pl.col("month").filter(alarm).first(), cleared=pl.col("month").filter(~alarm).first())
        .filter(pl.col("cleared") - pl.col("raised") >= OLD_ALARM_MONTHS, pl.col("cleared") < fleet.month)
        .unique(part, keep="last", maintain_order=True)
    )
    found = [
        f"{_part(fleet, turbine, slot)} ({label(raised)} to {label(cleared)})"
        for turbine, slot, _, raised, cleared in episodes.iter_rows()
        if fleet.running[turbine] and fleet.ages.installed[turbine, slot] < raised
    ]
    if found:
        yield (
            f"A replacement may not have been logged: {count(len(found), 'alarm')} stood for months and then cleared, "
            f"with no new part on record: {some(found)}. If one was fitted, log it, or the part is planned as old. "
            "If not, add a row with the status `repaired` or `false alarm`"
        )


def _silence(fleet: Fleet) -> Iterator[str]:
    monitored = [
        (part, fleet.ages.months[running, slot])
        for name, model in fleet.models.items()
        if len(running := fleet.running_of(name))
        for slot, part in enumerate(model.components)
        if part.detection_chance
    ]
    if not monitored:
        return
    names = some(dict.fromkeys(part.name for part, _ in monitored))
    risk = "Silence reads as health, so such parts are left in longer"
    if not fleet.has_condition:
        yield (
            f"There is no [condition] table, though monitoring is configured for {names}. {risk}. "
            "Add the findings, or remove detection_chance"
        )
        return
    newest = None if fleet.findings.is_empty() else int(fleet.findings["month"].to_numpy().max())
    silent = 12 if newest is None else max(0, fleet.month - 1 - newest)
    expected = 0.0
    for part, ages in monitored:
        watched = np.clip(ages, 0, silent)
        expected += part.detection_chance * failure_chance(part.shape, part.scale_months, ages - watched, watched).sum()
    if silent >= 2 and math.exp(-expected) < UNLIKELY:
        state = "has no findings" if newest is None else f"has no findings since {label(newest)}"
        yield (
            f"The [condition] table {state}, though about {expected:,.0f} alarms were to be expected for {names} in "
            f"the last {silent} months. {risk}. Is the export still running?"
        )
