"""The sections [[replacements]]."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from pmmodel.common.display import some
from pmmodel.common.months import Month, label
from pmmodel.common.names import word_key
from pmmodel.drafting.date_choice import DateTitles, choose_date, months_of, settle_order
from pmmodel.drafting.exports import Export
from pmmodel.drafting.identities import link_turbines, settle_strangers
from pmmodel.drafting.part_choice import Vocabulary
from pmmodel.drafting.register_draft import RegisterDraft
from pmmodel.drafting.sections import Ask
from pmmodel.drafting.tables import MOST_ASKED, TableDraft
from pmmodel.drafting.traits import examples, is_titled, titled
from pmmodel.drafting.work_choice import keep_replacements
from pmmodel.drafting.work_texts import judge, parts_in, says_replaced
from pmmodel.records import headers
from pmmodel.records.order_statuses import holds_statuses

HEADING = "[[replacements]]"
_COLUMNS = {column.name: column for column in headers.LOG}
_DONE = DateTitles(
    _COLUMNS["date"],
    "Which column has the day on which the work was done?",
    [
        "replac|exchang|tausch|udskift",
        "^act(ual)?(finish|end|compl)|istend|(?<!technical)(?<!technically)complet|done|erledigt|fertig|udført|repair",
        "finish|^end|ende$|enddat",
    ],
    "creat|enter|report|rais|request|plan|sched|target|basic|^bas|^bsc|^eck|^due|angelegt|erfass|erstell|oprettet|"
    "(?<!ex)change(don|dat|date)|next|requir|modif|updat|export|print|statusdate|invoic|commis|inbetrieb|warrant|release",
)
_KIND_TITLE = "^(kind|type|art|auftragsart|ordretype|wotype|worktype|ordertype|jobtype|maintenanceclass)$"
_KINDS = {
    "corrective": r"^(cm|em)$|corr?ect|korrekt|breakdown|emergenc|fail|unplan|unsched|reactive|stör|ungeplant|afhjælp",
    "preventive": r"^(pm|pdm|cbm)$|pr[eä]vent|predict|condition.?based|plan+ed|schedul|proact|opportun|"
    r"geplant|vorbeug|forebyg",
}
_FAILURES_NAME = r"failure|breakdown|ausf[aä]ll|störung|havari"
_ROWS_MISSED = 3  # a complete log has a 5% chance to be silent while this many rows are to be expected


@dataclass(frozen=True)
class LogDraft:
    table: TableDraft
    months: pl.Series  # of all its rows, whatever they are about
    part_column: str | None
    shared: dict[str, list[str]]  # for each part, the texts that name it with others


def draft_log(export: Export, about: str, register: RegisterDraft, words: Vocabulary, ask: Ask) -> LogDraft:
    table = TableDraft(HEADING, export, about, ask)
    titles = link_turbines(table, register.ids)
    part_column, shared = keep_replacements(table, words) or (None, {})
    settle_strangers(table, titles, register.ids)
    months = pl.Series(dtype=pl.Int64)
    if date := choose_date(table, _DONE):
        months = months_of(export.cells[date], settle_order(table, date)).drop_nulls()
        _settle_undated(table, date)
        if failed := titled(table.free(export.dates), "^fail|offailure|ausfall"):
            table.name_column("failed_on", failed[0], f"By its title: {examples(table.rows[failed[0]])}")
    _settle_kinds(table)
    table.ignore_column(_COLUMNS["cost"], "Its unit is not known. Remove this line if it is cost_unit")
    return LogDraft(table, months, part_column, shared)


def _settle_undated(table: TableDraft, date: str) -> None:
    """An order without a day of completion is still open, unless its status says otherwise."""
    if not (undated := table.rows[date].null_count()):
        return
    if is_titled(date, _DONE.sure[1]) and not any(map(holds_statuses, table.rows.iter_columns())):
        table.drop(date, [""], "Not completed")
    else:
        table.choose(
            f"{date} is empty in {undated:,} of the replacements. Were those carried out?",
            {"no, leave them out": {("drop", date): [""]}, "yes, I will add their dates": {}},
        )


def _kind_of(value: str) -> str | None:
    return next((kind for kind, words in _KINDS.items() if re.search(words, value, re.I)), None)


def _settle_kinds(table: TableDraft) -> None:
    """Learning needs to know which replacements followed a failure. Codes mean different things in each company."""
    short = [title for title in table.free(table.export.texts) if 0 < table.rows[title].drop_nulls().n_unique() <= 20]
    values = {title: [value for value in table.values(title) if value] for title in short}
    plain = [title for title in short if all(_kind_of(own) and len(own.split()) <= 3 for own in values[title])]
    named = [title for title in short if _COLUMNS["kind"].rank(title) or is_titled(title, _KIND_TITLE)]
    if (title := next(iter([own for own in named if own in plain] or plain or named), None)) is None:
        table.ignore_column(_COLUMNS["kind"], "It does not tell failures from planned work")
        if re.search(_FAILURES_NAME, table.export.label):
            table.set("kind", "corrective", "By its name, it lists failures")
        return
    kinds = {value: _kind_of(value) for value in values[title]}
    for value in [value for value, kind in kinds.items() if kind is None][:MOST_ASKED]:
        answer = table.ask(f"What does {title} {value!r} mean?", ["the part had failed", "the part still worked"])
        kinds[value] = answer and ("corrective" if "failed" in answer else "preventive")
    if unknown := [value for value, kind in kinds.items() if kind is None]:
        table.set(("columns", "kind"), "")
        table.choose(
            f"which of {table.tally(title, unknown)} in {title} follow a failure? Until you say, all are taken to, "
            f'which makes lives look shorter. To say it, write columns.kind = "{title}" above, and list the values as '
            f'in kinds.corrective = ["{unknown[0]}"] and kinds.preventive = ["…"].',
            {},
            must=False,
        )
        return
    table.name_column("kind", title, f"It tells failures from planned work: {table.tally(title)}")
    for kind in _KINDS:
        if own := [value for value in kinds if kinds[value] == kind and word_key(value) != kind]:
            table.set(("kinds", kind), own)


def settle_beginnings(logs: list[LogDraft], register: RegisterDraft, now: Month) -> None:
    """Files with the same columns and kind of name, such as one for each year, are one log."""
    alike: dict[tuple[object, ...], list[LogDraft]] = {}
    for log in logs:
        export = log.table.export
        alike.setdefault((*export.cells.columns, bool(re.search(_FAILURES_NAME, export.label))), []).append(log)
    built = register.commissioned.drop_nulls().to_numpy()
    for files in alike.values():
        months = pl.concat(log.months for log in files).to_numpy()
        if not len(months := months[months <= now]) or not len(built):
            continue
        first, last = int(months.min()), int(months.max())
        before, during = (
            np.clip(first - built, 0, None).sum(),
            np.clip(last + 1 - np.maximum(built, first), 0, None).sum(),
        )
        fact = f"The log's first row is from {label(first)}, and the first turbine from {label(int(built.min()))}"
        for log in files:
            if first - built.min() > 12 and len(months) * before > _ROWS_MISSED * during:
                why = f"{fact}. Parts that it does not mention get an estimated age. Remove this if it is complete"
                log.table.set("records_since", label(first), why)
            else:
                log.table.remark(
                    f'{fact}, so it is taken as complete. If it is not, add records_since = "{label(first)}"'
                )


def sections_of(log: LogDraft) -> list[TableDraft]:
    """A row counts for one part only, so the file is listed again for each part of the texts that name several."""
    if not (log.part_column and log.shared):
        return [log.table]
    others = []
    for part, texts in log.shared.items():
        others.append(table := log.table.copy(f"again, for the {part} in texts that name several parts."))
        table.set(("columns", "component"), "")
        table.set("component", part)
        table.set(("keep", log.part_column), texts)
    several = sorted({text for texts in log.shared.values() for text in texts})
    log.table.extend(("drop", log.part_column), several, f"Read below, once for each of {some(log.shared)}")
    return [log.table, *others]


def part_dates(export: Export) -> list[str]:
    """The columns of dates whose title names one major component."""
    return [title for title in export.dates if len(parts_in(title)) == 1 and judge(title, set(), False) != "no"]


def dates_of_parts(export: Export, register: RegisterDraft, ask: Ask) -> list[TableDraft]:
    """A table with a row for each turbine may have a column for the day on which each part was last replaced."""
    tables = []
    for title in part_dates(export):
        parts = parts_in(title)
        table = TableDraft(HEADING, export, f"its column {title!r} dates the {parts[0]}.", ask)
        question = f"Is {title!r} ({examples(export.cells[title])}) the day on which the whole {parts[0]} was replaced?"
        if not says_replaced(title) and (answer := table.ask(question, ["yes", "no"])) != "yes":
            if answer:
                continue
            table.leave_open(f"{question} If not, delete this section.")
        link_turbines(table, register.ids)
        table.set("component", parts[0])
        table.name_column("date", title, "Earlier replacements are not known, so lives may be learned too long")
        table.set(("keep_matching", title), r"\d", "The rows that have a date")
        settle_order(table, title)
        for name in ("component", "kind", "cost"):
            table.ignore_column(_COLUMNS[name], "It is not about this replacement")
        tables.append(table)
    return tables
