"""Refuse a plan whose register, logs, ages or findings have lost most of their rows, as a broken export does."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any, NamedTuple

from pmmodel.common.display import count
from pmmodel.common.problems import InputError, Problem

Manifest = Mapping[str, Any]
"""At least `settings` and `inputs`."""

_FEWEST_ROWS = 10  # a smaller table may well halve
_SECTIONS = ("turbines", "replacements", "ages", "condition")  # the first of a manifest's inputs, in this order
_NOT_RECORDS = (
    "empty",
    "titles, totals and notes",
    "ruled lines and page titles",
    "merged titles, and the rest of merged rows",
)


class _Table(NamedTuple):
    rows: int
    file: str


def refuse_shrunken(now: Manifest, before: Manifest | None, latest: Manifest | None) -> None:
    """`before` is the newest run up to the plan month, and `latest` the newest of all.

    An old month may be planned from that month's exports or from today's, so either run can vouch for them. Before the
    first month, exports of any size are plausible, but not empty ones.
    """
    if latest is None:
        return
    against_latest = list(_losses(now, latest))
    if before is None:
        problems = [problem for rows, problem in against_latest if rows == 0]
    else:
        problems = [problem for _, problem in _losses(now, before)] if against_latest else []
    if problems:
        raise InputError(*problems)


def _losses(now: Manifest, then: Manifest) -> Iterator[tuple[int, Problem]]:
    remedy = "export it again; if the change is real, plan once with --accept-changes (accept_changes=True in Python)"
    tables, earlier = _tables(now), _tables(then)
    for section in _SECTIONS:
        # A table that lists only open findings rightly loses those that have ended.
        excused = now.get("ended_findings", 0) if section == "condition" else 0
        for old, new in _paired(earlier[section], tables[section]):
            if old is None or old.rows - excused < _FEWEST_ROWS:
                continue
            read = f"the {old.rows:,} that run {then['run_id']} read"
            if new is None:
                yield 0, Problem(old.file, f"it is no longer under [{section}], so its rows are gone: {read}", remedy)
            elif 2 * new.rows < old.rows - excused:
                source = "" if new.file == old.file else f" from {old.file}"
                cause = f"it has {count(new.rows, 'row')}, under half of {read}{source}"
                yield new.rows, Problem(new.file, cause, remedy)


def _paired(old: dict[Any, _Table], new: dict[Any, _Table]) -> Iterator[tuple[_Table | None, _Table | None]]:
    """By name, and the renamed ones by size."""
    yield from ((table, new[name]) for name, table in old.items() if name in new)
    gone = sorted((table for name, table in old.items() if name not in new), reverse=True)
    come = sorted((table for name, table in new.items() if name not in old), reverse=True)
    yield from zip_longest(gone, come)


def _tables(manifest: Manifest) -> dict[str, dict[Any, _Table]]:
    inputs, seen = iter(manifest["inputs"]), Counter[Any]()
    tables: dict[str, dict[Any, _Table]] = {section: {} for section in _SECTIONS}
    for section in _SECTIONS:
        stated = manifest["settings"].get(section) or []
        for source, facts in zip(stated if isinstance(stated, list) else [stated], inputs, strict=False):
            name = (source.get("path"), source.get("sheet"), source.get("query"))
            seen[name] += 1
            rows = facts["rows_read"] - sum(facts["left_out"].get(reason, 0) for reason in _NOT_RECORDS)
            tables[section][name, seen[name]] = _Table(rows, facts["file"])
    return tables
