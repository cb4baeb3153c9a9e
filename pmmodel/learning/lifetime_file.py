"""Fit one Weibull to a table of lifetimes. What its headings leave open is asked, never guessed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from pydantic import ValidationError

from pmmodel.common.display import count, some
from pmmodel.common.names import id_key, tidy, word_key
from pmmodel.common.problems import InputError, Problem
from pmmodel.learning import lifetime_columns as known
from pmmodel.reading.account import Reading
from pmmodel.reading.columns import Column
from pmmodel.reading.remedies import Remedies
from pmmodel.reading.table import Table
from pmmodel.settings.sources import Source
from pmmodel.survival.weibull_fit import FEW_FAILURES, Lifetimes, WeibullFit, fit_weibull

_REMEDIES = Remedies(
    name_column=lambda name: f"name yours with --{name} HEADING",
    state=lambda setting, example: f"pass --{setting} {example}",
)
_LIKE_A_COUNT = r"count|qty|quantit|freq|^num|^no(of|$)|^units$|^weights?$|^wt?s?$"
_LIKE_A_START = r"^(start|begin|from|enter)"
_LIKE_EVENTS = r"fail|cens|susp|surviv|event|stat(us|e)|mode"


@dataclass(frozen=True)
class Layout:
    """What the user has said of a table."""

    columns: dict[str, str] = field(default_factory=dict)  # the heading of each of ours; "" for none
    failed: list[str] = field(default_factory=list)  # the values of `event` that mean a failure
    all_failed: bool = False
    source: dict[str, str] = field(default_factory=dict)  # `sheet`, `decimal` and `encoding`


@dataclass(frozen=True)
class FileFit:
    lifetimes: Lifetimes
    fit: WeibullFit
    reading: Reading  # with the warnings, and notices of how it was understood


def fit_file(path: Path, layout: Layout | None = None) -> FileFit:
    lifetimes, reading = read_lifetimes(path, layout or Layout())
    fit = fit_weibull(lifetimes)
    if fit.at_limit:
        reading.warnings.append(
            f"the fit stopped at a bound of its search (shape {fit.shape:.3g}, scale {fit.scale:.3g}), so these are "
            "no estimates and have no intervals. The data do not settle a Weibull"
        )
    elif lifetimes.failures < FEW_FAILURES:
        reading.warnings.append(
            f"only {count(lifetimes.failures, 'failure')}: too few to trust the fit or its intervals"
        )
    if not fit.at_limit and fit.scale > 100 * lifetimes.time.max():
        reading.warnings.append("the scale is over 100 times the longest time, so it says little of later life")
    return FileFit(lifetimes, fit, reading)


def read_lifetimes(path: Path, layout: Layout) -> tuple[Lifetimes, Reading]:
    table = Table(path, _source(path, layout), [known.COLUMNS], remedies=_REMEDIES)
    if questions := list(_questions(table, layout)):
        raise InputError(*(Problem(str(path), cause, remedy) for cause, remedy in questions))
    if table.has("after"):
        bounds = (pl.col("time"), pl.col("after"))
        table.rows = table.rows.with_columns(
            pl.when(~end.str.to_lowercase().is_in(known.ENDLESS)).then(end) for end in bounds
        )
    for name in ("time", "entry", "after", "count"):
        table.read_numbers(name, 0, 1e15)
    if table.has("count"):
        table.require("count")
        table.reject(
            pl.col("count_number") % 1 != 0, "count", "count is not a whole number", 'correct it, or pass --count ""'
        )
    table.rows = table.rows.with_columns(meaning=_meanings(table, layout))
    _read_ages(table)
    rows = table.drop_rejected().with_columns(pl.col("count_number").fill_null(1)).filter(pl.col("count_number") > 0)
    if table.reading.bad_rows:
        raise InputError(*table.reading.bad_rows)
    if not rows["failed"].any():
        remedy = "add the parts that failed, or say with --failed VALUE what marks them"
        raise InputError(Problem(str(path), "there are no failures to fit", remedy))
    reading = table.reading
    used = ", ".join(f"{title!r} as {name}" for name, title in reading.columns.items())
    reading.notices.insert(
        0, f"columns used: {used}; not used: {some(map(repr, reading.unused_columns), 20) or 'none'}"
    )
    reading.warnings += _doubts(table, layout)
    columns = (rows[name].to_numpy() for name in ("until", "failed", "entered", "count_number", "worked"))
    return Lifetimes(*columns), reading


def _source(path: Path, layout: Layout) -> Source:
    if layout.all_failed and (layout.failed or layout.columns.get("event")):
        raise InputError(Problem("--all-failed", "it contradicts --event and --failed", "give one or the other"))
    if layout.columns.get("time") == "":
        raise InputError(Problem("--time", "it is empty", "give the heading of the column of times"))
    columns = layout.columns | ({"event": ""} if layout.all_failed else {})
    try:
        return Source.model_validate({"path": str(path), "columns": columns, **layout.source})
    except ValidationError as error:
        faults = (Problem(f"--{fault['loc'][0]}", fault["msg"], "correct it") for fault in error.errors())
        raise InputError(*faults) from None


def _is_headed(table: Table, name: str, headings: tuple[str, ...]) -> bool:
    return bool(Column(headings[0], "text", names=headings).rank(table.reading.columns[name]))


def _are_numbers(cells: pl.Series) -> bool:
    return bool(cells.drop_nulls().str.contains(r"^\s*[\d.,]*\s*$").all())


def _questions(table: Table, layout: Layout) -> Iterator[tuple[str, str]]:
    """Causes and remedies, for columns whose meaning would change the fit."""
    says_who_failed = table.has("event") or layout.all_failed or "event" in layout.columns
    for cells in table.unused_cells():
        title, values = cells.name, tidy(cells)
        starts = re.search(_LIKE_A_START, word_key(title)) and _are_numbers(cells)
        if starts and not any(table.has(name) or name in layout.columns for name in ("entry", "after")):
            yield (
                f"the column {title!r} may be the age at which watching began, or the last inspection before a failure",
                f'pass --entry "{title}" or --after "{title}", or --entry "" to leave it out',
            )
        marks = re.search(_LIKE_EVENTS, word_key(title)) or (
            1 < values.n_unique() <= 3 and values.is_duplicated().any()
        )
        if marks and not says_who_failed and not table.has("after"):
            yield (
                f"no column says which parts failed, unless it is {title!r}",
                f'pass --event "{title}", or --all-failed if every row is a failure',
            )
    if layout.failed and not table.has("event"):
        yield "there is no column of events for --failed to look at", _REMEDIES.name_column("event")
    numbering = pl.int_range(1, table.rows.height + 1, eager=True).cast(pl.String)
    if "count" not in layout.columns and table.rows.height > 4 and table.rows["count"].equals(numbering):
        title = table.reading.columns["count"]
        yield f"the column {title!r} may count parts or number the rows", f'pass --count "{title}", or --count ""'


def _meanings(table: Table, layout: Layout) -> pl.Expr:
    """Of each row, as in `MEANINGS`."""
    if not table.has("event"):
        between = pl.when(pl.col("after").is_null()).then(pl.lit(known.FAILED_BEFORE)).otherwise(pl.lit(known.FAILED))
        return (
            pl.when(pl.col("time").is_null()).then(pl.lit(known.WORKING)).otherwise(between)
            if table.has("after")
            else pl.lit(known.FAILED)
        )

    def plain(text: str) -> str:
        return re.sub(r"(?<=\d)[.,]0+$", "", id_key(text))

    title, file = table.reading.columns["event"], table.source.path
    texts = table.rows["event"].drop_nulls().unique().sort().to_list()
    values = {plain(text) for text in texts}
    meanings = {value: known.MEANINGS.get(word_key(value)) for value in values}
    if layout.failed:
        if absent := [value for value in layout.failed if plain(value) not in values]:
            cause = f"no row has {some(map(repr, absent))} in the column {title!r}"
            raise InputError(Problem(file, cause, f"give --failed one of {some(map(repr, texts))}"))
        for value, word in meanings.items():
            if value in map(plain, layout.failed):
                meanings[value] = word if word in (known.FAILED_BEFORE, known.FAILED_BETWEEN) else known.FAILED
            else:
                meanings[value] = known.WORKING
    else:
        table.require("event")
        answers = {value: value in known.YES for value in values if value in known.YES + known.NO}
        answers |= {"f": False} if "t" in values else {}
        one_failed, one_works = (
            _is_headed(table, "event", names) for names in (known.ONE_IS_FAILED, known.ONE_IS_WORKING)
        )
        if not (one_failed or one_works) and (answers or not any(meanings.values())):
            cause = f"the column {title!r} has {some(map(repr, texts))}, and does not say which means a failure"
            raise InputError(
                Problem(file, cause, "say so with --failed VALUE; the other values then mean still working")
            )
        meanings |= {value: known.FAILED if yes == one_failed else known.WORKING for value, yes in answers.items()}
    meaning = table.lookup("event", lambda text: meanings[plain(text)], pl.String)
    remedy = "correct it, or pass --failed VALUE for each value that means a failure"
    table.reject(
        pl.col("event").is_not_null() & meaning.is_null(), "event", "event is neither failed nor still working", remedy
    )
    working = [text for text in texts if meanings[plain(text)] == known.WORKING]
    failed = some(repr(text) for text in texts if text not in working)
    table.reading.notices.append(f"in {title!r}, failed: {failed}; still working: {some(map(repr, working)) or 'none'}")
    return meaning.fill_null(known.WORKING)


def _read_ages(table: Table) -> None:
    """Add `failed`, and the ages `entered`, `worked` (when last seen working) and `until`."""
    meaning, time, after = pl.col("meaning"), pl.col("time_number"), pl.col("after_number")
    failed, entry = meaning != known.WORKING, pl.col("entry_number").fill_null(0)
    # Of a part that still works, a lower bound is the last that is known, and an earlier inspection is not.
    last_seen = pl.coalesce(after, time) if _is_headed(table, "time", known.UPPER_BOUNDS) else pl.coalesce(time, after)
    worked = pl.when(meaning == known.FAILED_BEFORE).then(entry).otherwise(pl.coalesce(after, time))
    table.rows = table.rows.with_columns(
        failed=failed,
        entered=entry,
        until=pl.when(failed).then(time).otherwise(last_seen),
        worked=pl.when(failed).then(pl.max_horizontal(worked, entry)).otherwise(last_seen),
    )
    is_empty = pl.col("time").is_null() & (failed | pl.col("after").is_null())
    table.reject(is_empty, "time", "time is empty", "fill it in, or remove the row")
    until = pl.col("until")
    early = (until < entry) | ((until == entry) & failed)
    table.reject(early & (entry > 0), "time", "time is not after entry", "give both as the part's age")
    table.reject(
        early & (entry == 0) & (until == 0), "time", "a part fails at age 0", "give a time above 0, or remove the row"
    )
    table.reject(failed & (after > time), "after", "the interval ends before it begins", "correct either end")
    open_ended = pl.col("after").is_null() & (
        (meaning == known.FAILED_BETWEEN) | ((meaning == known.FAILED) & table.has("after"))
    )
    remedy = "write the age when last seen working: 0 if never, or the time itself if that is exact"
    remedy = remedy if table.has("after") else _REMEDIES.name_column("after")
    table.reject(open_ended, "time", "the start of the failure's interval is missing", remedy)


def _doubts(table: Table, layout: Layout) -> Iterator[str]:
    if not (table.has("event") or table.has("after") or layout.all_failed):
        yield "every row is taken as a failure. If other parts still work, add them, or lives look too short"
    for cells in table.unused_cells() if not table.has("count") and "count" not in layout.columns else ():
        if re.search(_LIKE_A_COUNT, word_key(title := cells.name)) and _are_numbers(cells):
            yield f'each row is taken as one part. If {title!r} counts parts, pass --count "{title}"'
