"""Exports with a file or a sheet for each turbine or part, whose name says which."""

import re
from dataclasses import replace
from pathlib import Path

import polars as pl

from pmmodel.common.names import loose_id
from pmmodel.common.patterns import PathPattern
from pmmodel.drafting.exports import Export
from pmmodel.drafting.identities import Ids, has_turbines
from pmmodel.drafting.part_choice import PART_IN_NAME, part_columns
from pmmodel.drafting.traits import distinct
from pmmodel.drafting.work_texts import judge, parts_in
from pmmodel.records import headers

_TITLE = "(the file's name)"


def gather_by_turbine(exports: list[Export], ids: Ids | None, folder: Path) -> list[Export]:
    """Files whose names differ only in the id become one export, with a pattern for its path."""
    if ids is None:
        return exports
    known, others, alike = set(ids.known), list[Export](), dict[tuple[str, str | None], list[tuple[Export, str]]]()
    for export in exports:
        if has_turbines(export, ids):
            others.append(export)
        elif export.sheet and loose_id(export.sheet) in known:
            cells = export.cells.with_columns(pl.lit(export.sheet).alias(_TITLE))
            others.append(replace(export, cells=cells, turbine_in_name=_TITLE))
        elif found := _id_in(export.path, known):
            alike.setdefault((found[0], export.sheet), []).append((export, found[1]))
        else:
            others.append(export)
    for (path, _), files in alike.items():
        pattern = PathPattern.of(path)
        beside = replace(pattern, base="").names_below((folder / pattern.base).resolve())  # `folder` is not there yet
        fitting = {pattern.base + name for name in pattern.select(beside)}
        tables = [export.cells.with_columns(pl.lit(turbine).alias(_TITLE)) for export, turbine in files]
        if fitting == {export.path for export, _ in files}:
            cells = pl.concat(tables, how="diagonal")
            others.append(replace(files[0][0], path=path, cells=cells, turbine_in_name=_TITLE))
        else:  # the pattern would also read files that were not given
            others += [
                replace(export, cells=cells, turbine_in_name=_TITLE)
                for (export, _), cells in zip(files, tables, strict=True)
            ]
    return others


def with_part_in_name(export: Export) -> Export:
    """For a table such as "Gearbox exchanges", none of whose columns names the part."""
    titles, parts = export.cells.columns, parts_in(export.label)
    if len(parts) != 1 or judge(export.label, set(), False) == "no" or any(map(headers.COMPONENT.rank, titles)):
        return export
    if any(
        set(parts_in(text)) - set(parts) for title in part_columns(export) for text in distinct(export.cells[title])
    ):
        return export
    return replace(export, cells=export.cells.with_columns(pl.lit(parts[0]).alias(PART_IN_NAME)))


def _id_in(path: str, known: set[str]) -> tuple[str, str] | None:
    """The path with {turbine_id} in place of the longest id in its file's name, and that id."""
    name = Path(path).stem
    start, runs = path.rindex(name), list(re.finditer(r"\d+|[^\W\d_]+", name))
    spans = [(first.start(), last.end()) for place, first in enumerate(runs) for last in runs[place:]]
    found = [(left, right) for left, right in spans if loose_id(name[left:right]) in known]
    # A bare number may as well be a year or a version.
    found = [(left, right) for left, right in found if not name[left:right].isdecimal() or right - left == len(name)]
    if not found:
        return None
    left, right = max(found, key=lambda span: span[1] - span[0])
    return f"{path[: start + left]}{{turbine_id}}{path[start + right :]}", name[left:right]
