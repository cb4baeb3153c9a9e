"""Explain a turbine from the published plan if that is current, and otherwise from the plan as of now."""

from pathlib import Path
from typing import Any

from attrs import evolve

from pmmodel.common.names import id_key, word_key
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.pipeline import stages
from pmmodel.pipeline.stages import EarlierPlans, Records
from pmmodel.planning.coordinate import coordinate_fleet
from pmmodel.planning.explain import explain_turbine
from pmmodel.planning.identity import plan_key
from pmmodel.planning.schedule import components_table, schedule_table
from pmmodel.planning.solve import batch_turbines, solve_turbines
from pmmodel.records.plausibility import warnings_about
from pmmodel.store.cache import Cache
from pmmodel.store.folder import Store
from pmmodel.store.run import Run


def explain(records: Records, name: str, failed: list[str], out: Path) -> dict[str, Any]:
    turbine, store = _find(records, name), Store(out)
    slots = _slots(records, turbine, failed, "--failed")
    published, warnings = store.run_of(records.fleet.month), warnings_about(records.fleet)
    if published is not None and (same := _as_planned(records, published)):
        records = same
    elif published is not None:
        warnings.append(
            f"The records or settings have changed since run {published.run_id}; this is the plan as of now"
        )
        published = None
    earlier = EarlierPlans(store.previous(records.fleet.month), published)
    known = stages.learn_lifetimes(records, earlier)
    tables = stages.compute_tables(records, known, Cache(out, read_only=True))
    situation = stages.gather_commitments(records, known, tables, earlier)
    if published:
        schedule, components = published.table("schedule"), published.table("components")
    else:
        plan = coordinate_fleet(situation, map(solve_turbines, batch_turbines(situation, "direct")))
        schedule, components = schedule_table(plan), components_table(plan)
    return explain_turbine(situation, schedule, components, turbine, slots) | {
        "run_id": published.run_id if published else None,
        "cost_unit": records.project.settings.cost_unit,
        "warnings": warnings,
    }


def _find(records: Records, name: str) -> int:
    turbines = records.fleet.turbines
    if (turbine := turbines["key"].index_of(id_key(name))) is None:
        cause, remedy = f"there is no turbine {name!r} in the plan", nearest(name, turbines["turbine_id"].head(20_000))
        raise InputError(Problem(records.fleet.readings[0].file, cause, remedy))
    return turbine


def _slots(records: Records, turbine: int, names: list[str], option: str) -> list[int]:
    model = records.fleet.turbines["model"][turbine]
    settings = records.project.settings.models[model]
    if problems := [
        Problem(option, f"model {model} has no component {name!r}", nearest(name, settings.components))
        for name in names
        if word_key(name) not in settings.slots
    ]:
        raise InputError(*problems)
    return [settings.slots[word_key(name)] for name in names]


def _as_planned(records: Records, run: Run) -> Records | None:
    """The records under the run's method, which --method may have set, if nothing else differs."""
    project = records.project.with_method(run.manifest["settings"]["method"])
    unedited = project.stated_method in (run.manifest["project_method"], project.settings.method)
    is_current = unedited and plan_key(project.settings, records.fleet) == run.manifest["plan_key"]
    return evolve(records, project=project) if is_current else None
