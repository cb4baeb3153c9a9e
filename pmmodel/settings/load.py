"""Read the project file, and say everything that is wrong with it."""

import hashlib
import re
import reprlib
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import cycle
from pathlib import Path
from typing import Any, get_args

import numpy as np
import polars as pl
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pmmodel.common.decoding import decode, read_bytes
from pmmodel.common.display import count, shortened
from pmmodel.common.months import parse_month
from pmmodel.common.names import id_key, model_key, word_key
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.common.s3 import is_s3
from pmmodel.common.secrets import scheme_of, scrub
from pmmodel.model.turbine import TurbineModel, part_names
from pmmodel.settings.hints import ANY_OTHER, HINTS, QUESTION
from pmmodel.settings.project import Settings
from pmmodel.settings.section import Section, listed
from pmmodel.settings.sources import Location, Source

_MAX_DEPTH = 20


@dataclass(frozen=True)
class Project:
    path: Path  # settings given as a mapping are called `project`, in the working folder
    settings: Settings
    stated_method: str  # the file's own, which --method may override
    frames: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # by the `path` of the source they stand in for

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def default_out(self) -> Path:
        return self.folder / "out"

    @property
    def label(self) -> str:
        return project_label(self.path)

    @property
    def fingerprint(self) -> str:
        return _fingerprint(self.path)

    @cached_property
    def models(self) -> dict[str, TurbineModel]:
        return {name: model.build() for name, model in self.settings.models.items()}

    @property
    def component_names(self) -> list[str]:
        return part_names(self.models.values())

    def origin(self, source: Source) -> Location | pl.DataFrame:
        if source.path in self.frames:
            return self.frames[source.path]
        queries = {id(own): name for name, own in _named_sources(self.settings, "query")}
        return Location(self.folder, source.path or queries[id(source)])

    def with_method(self, method: str) -> "Project":
        return replace(self, settings=self.settings.model_copy(update={"method": method}))


def project_label(path: Path) -> str:
    """A name that is safe in any key or address, and that no other project has."""
    words = re.findall("[a-z0-9]+", f"{path.parent.name} {path.stem}".lower())
    return "-".join([*words, _fingerprint(path)])


def _fingerprint(path: Path) -> str:
    return hashlib.sha256(bytes(path.resolve())).hexdigest()[:6]


def load_project(
    project: Path | str | Mapping[str, Any],
    method: str | None = None,
    solver: str | None = None,
    frames: Mapping[str, Sequence[pl.DataFrame]] | None = None,
) -> Project:
    """`method` and `solver` override the file's, and `frames` its input tables, by the name of their section."""
    path = Path("project" if isinstance(project, Mapping) else project)
    try:
        values = _plain(project if isinstance(project, Mapping) else _read_toml(path))
    except RecursionError:
        remedy = "remove the extra brackets; `pmmodel init` writes an example"
        raise InputError(Problem(path.name, "its lists or tables are nested too deep", remedy)) from None
    stated_method = values.get("method", Settings.model_fields["method"].default)
    values |= {key: value for key, value in {"method": method, "solver": solver}.items() if value}
    standing_in: dict[str, pl.DataFrame] = {}
    for section, tables in (frames or {}).items():
        names = _numbered(f"{section} frame", len(tables))
        values[section] = _pointed_at(names, values.get(section, {}), section, path.name)
        standing_in |= dict(zip(names, tables, strict=True))
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        raise InputError(*(_explain(path.name, details) for details in error.errors())) from None
    loaded = Project(path.absolute(), settings, stated_method, standing_in)
    if conflicts := [Problem(path.name, *conflict) for conflict in _conflicts(loaded)]:
        raise InputError(*conflicts)
    return loaded


def _numbered(name: str, number: int) -> list[str]:
    return [f"{name} {place}" if number > 1 else name for place in range(1, number + 1)]


def _named_sources(settings: Settings, noun: str) -> Iterator[tuple[str, Source]]:
    for section, stated in settings:
        sources = [own for own in listed(stated) if isinstance(own, Source)]
        yield from zip(_numbered(f"{section} {noun}", len(sources)), sources, strict=True)


def _plain(value: Any, depth: int = 0) -> Any:
    """Python's own spellings of what TOML would give."""
    if depth > _MAX_DEPTH:
        raise RecursionError
    if isinstance(value, Mapping):
        return {key: _plain(inner, depth + 1) for key, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(inner, depth + 1) for inner in value]
    return str(value) if isinstance(value, Path) else value.item() if isinstance(value, np.generic) else value


def _pointed_at(names: list[str], stated: Any, section: str, file: str) -> Any:
    """A section that reads the frames called `names`, with its columns, filters and so on as they were."""
    sections = stated if isinstance(stated, list) else [stated]
    if not names or len(sections) not in (1, len(names)):
        cause = f"{count(len(names), 'frame')} cannot stand in for {count(len(sections), 'table')} under [{section}]"
        raise InputError(Problem(file, cause, "pass a list with one frame for each, in their order"))
    no_query = {"database": None, "query": None}
    pointed = [
        own | no_query | {"path": name} if isinstance(own, dict) else own for name, own in zip(names, cycle(sections))
    ]
    return pointed if len(pointed) > 1 else pointed[0]


def _read_toml(path: Path) -> dict[str, Any]:
    data = read_bytes(path, str(path))
    try:
        text, _ = decode(data, path.name, None, remedy="save the file as UTF-8")
    except InputError:
        if not (text := re.sub(r"#[^\"'\n]*$|^\s*#.*", "", data.decode("latin-1"), flags=re.M)).isascii():
            raise  # only comments can do without their encoding
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text).replace("\u00a0", " "))
    except ValueError as error:
        remedy = "correct that line; text needs quotes, and a path with backslashes needs 'single' ones"
        raise InputError(Problem(path.name, f"not valid TOML: {error}", remedy)) from None


def _explain(file: str, error: ErrorDetails) -> Problem:
    place = error["loc"]
    key = ".".join(str(step) for step in place if isinstance(step, str) and step.strip())
    if error["type"] == "extra_forbidden" and str(place[-1]).startswith(QUESTION):
        remedy = "answer each in the file, and delete its line"
        return Problem(file, f"{place[-1]} is still open: {shortened(str(error['input']), 200)}", remedy)
    if error["type"] == "extra_forbidden":
        remedy = nearest(str(place[-1]), _section_at(place[:-1]).model_fields)
        if len(place) > 1 and place[-1] in Settings.model_fields:
            remedy = "move it to the top of the file, above the first [section]"
        return Problem(file, f"unknown key {key}", remedy)
    if error["type"] == "missing":
        return Problem(file, f"{key} is missing", HINTS.get(str(place[-1]), ANY_OTHER))
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "value_error":
        return Problem(file, f"{key}: {message}", HINTS.get(message, "correct that setting"))
    is_secret = {"database", "notify"} & set(place)
    shown = "of the wrong kind" if is_secret else scrub(reprlib.repr(error["input"]))
    return Problem(file, f"{key} is {shown}", message.replace("Input should", "it should"))


def _section_at(place: tuple[int | str, ...]) -> type[Section]:
    section: type[Section] = Settings
    steps = iter(step for step in place if isinstance(step, str))
    for step in steps:
        section = next(_sections_in(section.model_fields[step].annotation))
        if step in ("models", "components", "farms"):
            next(steps)  # a name of the user's own
    return section


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections_in(inner)


def _conflicts(project: Project) -> Iterator[tuple[str, str]]:
    """The cause and remedy of each setting that is valid alone but not with the others."""
    settings = project.settings
    default = settings.turbines.default_model
    if default is not None and model_key(default) not in map(model_key, settings.models):
        yield (
            f"turbines.default_model is {default!r}, which is not under [models]",
            nearest(default, settings.models),
        )
    yield from _twins("models", settings.models, model_key)
    owners = {model_key(name): name for name in settings.models}
    for name, own in settings.models.items():
        for alias in own.aliases:
            if (owner := owners.setdefault(model_key(alias), name)) != name:
                yield f"{alias!r} names both the model {owner} and {name}", "remove one alias"
    yield from _source_conflicts(project)
    yield from _twins("farms", settings.farms, id_key)
    months = [("turbines.default_commissioned", settings.turbines.default_commissioned)]
    for key, text in months + [("replacements.records_since", log.records_since) for log in settings.replacements]:
        try:
            if text is not None:
                parse_month(text)
        except InputError as error:
            yield f"{key}: {error.problems[0].cause}", error.problems[0].remedy
    yield from _repair_conflicts(settings)
    if settings.method == "paper":
        other = 'or use method = "finite-life"'
        if settings.discount_rate:
            yield 'method "paper" cannot discount', f"set discount_rate = 0, {other}"
        for name, model in project.models.items():
            for part in model.components:
                if part.warning_months is not None:
                    cause = f'method "paper" knows no alarms, but models.{name}.components.{part.name} is monitored'
                    yield cause, f"remove its detection_chance and warning_months, {other}"
            if model.has_seasonal_costs:
                cause = f'method "paper" has no seasons, but models.{name} has set-up costs by calendar month'
                yield cause, f"give one cost for the whole year, {other}"


def _repair_conflicts(settings: Settings) -> Iterator[tuple[str, str]]:
    if settings.is_scheduled and settings.method == "paper":
        yield 'method "paper" knows no standing turbines', 'use method = "finite-life", or repairs = "immediate"'
    for name, model in settings.models.items():
        key = f"models.{name}.failure_setup_cost"
        if settings.is_scheduled and model.failure_setup_cost is not None:
            yield (
                f"{key} would count the crane twice: a scheduled repair pays the farm's mobilisation_cost, and "
                "visit_setup_cost at the turbine",
                "remove it, and take the lost production out of each failure_cost",
            )
        elif not settings.is_scheduled and model.failure_setup_cost is None:
            yield f"{key} is missing", HINTS["failure_setup_cost"]


def _source_conflicts(project: Project) -> Iterator[tuple[str, str]]:
    settings = project.settings
    for name, source in _named_sources(settings, "table"):
        try:
            is_s3(source.path)
        except InputError as error:
            remedy = error.problems[0].remedy
            if scheme_of(source.path) in ("postgresql", "postgres", "sqlite"):
                remedy = "state it as `database`, with a `query`"
            yield f"the path of the {name}: {error.problems[0].cause}", remedy
        part = source.fixed.get("component")
        if part and not any(word_key(part) in model.slots for model in settings.models.values()):
            yield f"the component of the {name} is {part!r}, which no model has", nearest(part, project.component_names)
    if settings.turbines.ids_from_rows and (settings.turbines.database or "turbine_id" in settings.turbines.columns):
        yield "turbines.ids_from_rows is for a file without ids", "remove it; a query can make ids of its own"


def _twins(section: str, names: Iterable[str], key: Callable[[str], str]) -> Iterator[tuple[str, str]]:
    seen: dict[str, str] = {}
    for name in names:
        if (twin := seen.setdefault(key(name), name)) != name:
            yield (
                f"[{section}] has both {twin!r} and {name!r}, which read as one name",
                "rename or remove one",
            )
