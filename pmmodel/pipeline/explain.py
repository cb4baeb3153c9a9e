"""Explain a turbine from the published plan if that is current, and otherwise from the plan as of now."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl
from attrs import evolve

from pmmodel.common.months import first_day
from pmmodel.common.names import id_key, word_key
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.model import ranges
from pmmodel.outputs.assemble import PLAN_TABLES
from pmmodel.outputs.explanation import after_failure, explain_turbine, repair_as_failure
from pmmodel.pipeline.stages import EarlierPlans, Records, situation_of
from pmmodel.planning.identity import plan_key
from pmmodel.planning.policies import plan_directly
from pmmodel.records.findings import FAILURES, FINDINGS, OPEN_FINDINGS
from pmmodel.records.fleet import Fleet
from pmmodel.store.cache import Cache
from pmmodel.store.folder import Store
from pmmodel.store.place import Out
from pmmodel.store.run import Run


def explain(
    records: Records,
    name: str,
    failed: Sequence[str],
    out: Out,
    alarms: Sequence[str] = (),
    months_to_failure: float | None = None,
) -> dict[str, Any]:
    """`alarms` are findings of the plan month that are not recorded yet, each with `months_to_failure` if given."""
    turbine, store, month = _find(records, name), Store(out), records.fleet.month
    broken, alarmed = _slots(records, turbine, failed, "--failed"), _slots(records, turbine, alarms, "--alarm")
    _check_alarms(records, turbine, alarmed, broken, months_to_failure)
    previous, same_month = store.previous(month), store.run_of(month)
    warnings, published, outdated = records.limits.warnings, None, []
    if months_to_failure == 0:  # which [condition] reads as a failure
        broken, alarmed = sorted(broken + alarmed), []
    is_stopped = bool(broken) and records.limits.is_scheduled  # its repair bears on the whole farm's plan
    if alarmed or is_stopped:
        fleet = _with_findings(records.fleet, turbine, alarmed, months_to_failure)
        records = evolve(records, fleet=_with_failures(fleet, turbine, broken) if is_stopped else fleet)
    elif same_month and (same := _as_planned(records, same_month)):
        records, published = same, same_month
    elif same_month:
        outdated = [f"The records or settings have changed since run {same_month.run_id}; this is the plan as of now"]
    situation = situation_of(records, EarlierPlans(previous, same_month, None), Cache(out, read_only=True))
    plan = published or plan_directly(situation)
    tables = {name: plan.table(name) if isinstance(plan, Run) else made(plan) for name, made in PLAN_TABLES.items()}
    facts = explain_turbine(situation, tables, turbine, alarmed)
    if is_stopped:
        facts["failure"] = repair_as_failure(facts)
    elif broken:  # which spares are free for it is not published
        facts["failure"] = after_failure(plan_directly(situation) if isinstance(plan, Run) else plan, turbine, broken)
    return facts | {
        "run_id": published.run_id if published else None,
        "cost_unit": records.project.settings.cost_unit,
        "supposed_alarms": [records.fleet.model_of(turbine).names[slot] for slot in alarmed],
        "warnings": [*warnings, *situation.known.warnings, *situation.fixed.warnings, *outdated],
    }


def _check_alarms(records: Records, turbine: int, slots: list[int], failed: list[int], median: float | None) -> None:
    if median is not None and not slots:
        raise InputError(Problem("--months-to-failure", "it does not say of which part", "add --alarm COMPONENT"))
    most = ranges.MONTHS_TO_FAILURE[1]
    if median is not None and not 0 <= median <= most:
        raise InputError(Problem("--months-to-failure", f"{median:g} is out of range", f"give 0 to {most:g} months"))
    if slots and records.project.settings.method == "paper":
        raise InputError(Problem("--alarm", 'method "paper" cannot plan on findings', 'use method = "finite-life"'))
    estimated = records.fleet.open_findings.filter(turbine=turbine).drop_nulls("months_to_failure")["slot"]
    for slot in slots:
        part = records.fleet.model_of(turbine).components[slot]
        if slot in failed:
            raise InputError(Problem("--alarm", f"{part.name} is also given as failed", "leave one of the two out"))
        if median is None and part.warning_months is None and slot not in estimated:
            cause = f"nothing says how long {part.name} has left, since it has no warning_months"
            raise InputError(Problem("--alarm", cause, "add --months-to-failure N, or set its warning_months"))


def _with_findings(fleet: Fleet, turbine: int, slots: list[int], median: float | None) -> Fleet:
    """As if [condition] had a new row for each part. An open finding keeps its start, and its newest estimate."""
    median = None if median is None else max(median, ranges.MONTHS_TO_FAILURE[0])
    month, part = fleet.month, ("turbine", "slot")
    rows = pl.DataFrame(
        [(turbine, s, month, first_day(month), True, median, False) for s in slots], FINDINGS, orient="row"
    )
    estimated = None if median is None else month
    opened = pl.DataFrame([(turbine, s, month, median, estimated) for s in slots], OPEN_FINDINGS, orient="row")
    still_open = (
        pl.concat([fleet.open_findings, opened])
        .group_by(part)
        .agg(pl.col("since").first(), pl.col("months_to_failure", "estimated").drop_nulls().last())
    )
    findings = pl.concat([fleet.findings, rows]).sort(part, maintain_order=True)
    return replace(fleet, findings=findings, open_findings=still_open.sort(part), has_condition=True)


def _with_failures(fleet: Fleet, turbine: int, slots: list[int]) -> Fleet:
    """As if [condition] had a row `failed` for each part."""
    rows = pl.DataFrame([(turbine, slot, fleet.month) for slot in slots], FAILURES, orient="row")
    failures = pl.concat([fleet.failures, rows]).unique(["turbine", "slot"], keep="first", maintain_order=True)
    return replace(_with_findings(fleet, turbine, slots, 0), findings=fleet.findings, failures=failures)


def _find(records: Records, name: str) -> int:
    turbines = records.fleet.turbines
    if (turbine := turbines["key"].index_of(id_key(name))) is None:
        cause, remedy = f"there is no turbine {name!r} in the plan", nearest(name, turbines["turbine_id"].head(20_000))
        raise InputError(Problem(records.fleet.readings[0].file, cause, remedy))
    return turbine


def _slots(records: Records, turbine: int, names: Sequence[str], option: str) -> list[int]:
    model = records.fleet.turbines["model"][turbine]
    settings = records.project.settings.models[model]
    if problems := [
        Problem(option, f"model {model} has no component {name!r}", nearest(name, settings.components))
        for name in names
        if word_key(name) not in settings.slots
    ]:
        raise InputError(*problems)
    if names and not records.fleet.running[turbine]:
        name, status = records.fleet.turbines.select("turbine_id", "status").row(turbine)
        cause = f"{name} is {status.replace('_', ' ')}, so it has no plan"
        raise InputError(Problem(option, cause, "if it is running, correct its dates or set min_months_left"))
    return sorted({settings.slots[word_key(name)] for name in names})


def _as_planned(records: Records, run: Run) -> Records | None:
    """The records under the run's method, which --method may have set, if nothing else differs."""
    project = records.project.with_method(run.manifest["settings"]["method"])
    unedited = project.stated_method in (run.manifest["project_method"], project.settings.method)
    is_current = unedited and plan_key(project.settings, records.fleet) == run.manifest["plan_key"]
    return evolve(records, project=project) if is_current else None
