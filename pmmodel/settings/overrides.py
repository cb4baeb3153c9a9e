"""A project with some settings changed, as `--set KEY=VALUE` states them."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from pmmodel.common.display import some
from pmmodel.common.names import id_key
from pmmodel.common.problems import InputError, Problem
from pmmodel.settings.load import Project, load_project

_NUMBER = r"(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)"
_CAP = ("fleet", "max_visit_cost_per_year")
_NAMED = ("farms", "models", "components")  # whose keys are the user's own names

Key = tuple[str, ...]


def with_overrides(project: Project, overrides: list[str], farms: list[str]) -> tuple[Project, list[dict[str, Any]]]:
    """Also gives each key that changed, with its value before and after. `farms` are all that a wildcard may match."""
    changes = []
    for text in overrides:
        pattern, factor, value = _parse(text)
        stated, known = project.settings.model_dump(exclude_unset=True), project.settings.model_dump(mode="json")
        known["farms"] = dict.fromkeys(farms, stated.get("farm_defaults", {})) | known["farms"]
        if pattern[:2] == _CAP and len(pattern) > 2 and not isinstance(cap := known["fleet"][_CAP[1]], dict):
            known["fleet"][_CAP[1]] = {} if cap is None else {"default": cap}
            stated.setdefault("fleet", {})[_CAP[1]] = dict(known["fleet"][_CAP[1]])
        found = [(key, old) for key, old in _matches(known, pattern) if factor is None or _is_amount(old)]
        if not found:
            names = {"farms": farms, "models": project.models, "parts": project.component_names}
            remedy = "; ".join(f"the {kind} are {some(own)}" for kind, own in names.items() if own)
            remedy = f"check the names ({remedy})" + ("" if factor is None else "; a factor needs a number that is set")
            raise InputError(Problem(f"--set {text}", "it matches no setting of the project", remedy))
        for key, old in found:
            new = value if factor is None else _scaled(old, factor)
            _put(stated, key, new)
            changes.append({"key": ".".join(key), "before": old, "after": new})
        try:
            project = replace(load_project(stated), path=project.path)
        except InputError as error:
            raise InputError(*(replace(problem, file=f"--set {text}") for problem in error.problems)) from None
    return project, changes


def _parse(text: str) -> tuple[Key, float | None, Any]:
    """The key, and either a factor or a value."""
    if not (found := re.fullmatch(r"""((?:"[^"]*"|'[^']*'|[^="'])+?)\s*((?<!\.)\*)?=\s*(.+?)\s*""", text, re.DOTALL)):
        remedy = "write it as KEY=VALUE, or as KEY=*FACTOR, such as 'farms.*.mobilisation_cost=*1.3'"
        raise InputError(Problem(f"--set {text}", "it is not a key and a value", remedy))
    key = tuple(step.strip().strip("\"'") for step in re.findall(r"""(?:"[^"]*"|'[^']*'|[^."'])+""", found[1]))
    value = (found[2] or "") + found[3]
    if factor := re.fullmatch(rf"[*x×]\s*{_NUMBER}", value):
        return key, float(factor[1]), None
    if percent := re.fullmatch(rf"([+-]){_NUMBER}\s*%", value):
        return key, 1 + float(percent[1] + percent[2]) / 100, None
    try:
        return key, None, None if value == "none" else tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, None, value


def _matches(known: Any, pattern: Key, above: Key = ()) -> Iterator[tuple[Key, Any]]:
    """A setting that is not there yet is matched too, for validation to judge; a farm, model or part is not."""
    if not pattern:
        yield above, known
        return
    if isinstance(known, list) and len(known) == 1:  # one log
        known = known[0]
    if not isinstance(known, dict | None):
        return
    step, known = pattern[0], known or {}
    names = list(
        {id_key(name): name for name in known if fnmatchcase(id_key(name), id_key(step).replace("[", "[[]"))}.values()
    )
    if not names and "*" not in step and not (above and above[-1] in _NAMED):
        yield from _matches(known.get("default") if above == _CAP else None, pattern[1:], (*above, step))
    for name in names:
        yield from _matches(known[name], pattern[1:], (*above, name))


def _is_amount(value: Any) -> bool:
    if isinstance(value, dict | list):
        return bool(value) and all(map(_is_amount, value.values() if isinstance(value, dict) else value))
    return isinstance(value, int | float) and not isinstance(value, bool)


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {key: _scaled(inner, factor) for key, inner in value.items()}
    if isinstance(value, list):
        return [_scaled(inner, factor) for inner in value]
    return round(value * factor) if isinstance(value, int) else value * factor


def _put(stated: dict[str, Any], key: Key, value: Any) -> None:
    for step in key[:-1]:
        inner = stated[step] = stated.get(step) or {}
        stated = inner[0] if isinstance(inner, list) else inner
    stated[key[-1]] = value
