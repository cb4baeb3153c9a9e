"""Tell a log's replacements from its inspections, small repairs and orders that were never carried out."""

import polars as pl

from pmmodel.common.display import count
from pmmodel.drafting.part_choice import (
    Vocabulary,
    choose_part_column,
    is_category,
    keep_whole_parts,
    name_parts,
    part_columns,
    show_matches,
)
from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.text_filters import WHOLE, filter_texts
from pmmodel.drafting.traits import is_titled
from pmmodel.drafting.work_texts import (
    Verdict,
    judge,
    names_another_part,
    parts_in,
    says_replaced,
    says_routine,
    tells_of_a_fault,
)
from pmmodel.records.order_statuses import holds_statuses, progress_of
from pmmodel.records.work_words import REPLACED, ROUTINE, any_of

_CARRIED_OUT = "Was that work carried out?"
_MOST_STATUSES = 25
_NOT_ABOUT_THE_WORK = (
    "cause|reason|ursache|grund|årsag|mode$|vendor|contractor|technician|engineer|by$|company|firma|supplier|"
    "workcent|arbeitsplatz|team|crew|farm|site|park|manufact"
)
_DESCRIPTION = "descr|shorttext|kurztext|beschreibung|beskrivelse"


def _keep_completed(table: TableDraft) -> None:
    for title in table.free([own for own in table.rows.columns if own not in table.export.dates]):
        if table.rows[title].n_unique() > _MOST_STATUSES and not holds_statuses(table.rows[title]):
            continue
        progress = {value: progress_of(value) for value in table.values(title)}
        if not holds_statuses(table.rows[title]):
            table.drop_unless_confirmed(
                title, [value for value, own in progress.items() if own == "never"], _CARRIED_OUT
            )
            continue
        table.taken.add(title)
        table.remark(f"{title} is {table.tally(title)}.")
        table.drop(title, [value for value, own in progress.items() if own == "never"], "Never carried out")
        table.drop(title, [value for value, own in progress.items() if own == "unfinished"], "Not completed")
        unknown = [value for value, own in progress.items() if own is None]
        if table.export.cells[title].n_unique() > 1:
            table.drop_unless_confirmed(title, unknown, _CARRIED_OUT)


def keep_replacements(table: TableDraft, words: Vocabulary) -> tuple[str, dict[str, list[str]]] | None:
    """Returns the column of parts, and for each part those of its texts that name other parts too."""
    if (part := choose_part_column(table)) is None:
        return None
    part = _finer_column(table, part, words)
    name_parts(table, part, words)
    _keep_completed(table)
    work, shared = _work_column(table, part), dict[str, list[str]]()
    if work == part:
        in_doubt = _keep_by_text(table, part, words)
    else:
        in_doubt = keep_whole_parts(table, part, words, WHOLE, in_store=False)
        if work:
            table.taken.add(work)
            _keep_by_remark(table, work, part, words)
    _doubt_other_texts(table, words)
    table.doubt_foreign_columns(WHOLE)
    for text in table.values(part):
        for own in parts if len(parts := words.parts(text)) > 1 and text not in in_doubt else []:
            shared.setdefault(own, []).append(text)
    show_matches(table, part, words, in_doubt)
    return part, shared


def _finer_column(table: TableDraft, part: str, words: Vocabulary) -> str:
    """A system such as "Drive train", or an empty cell, can hide a replacement that the free text tells of."""
    if not is_category(table.rows[part]):
        return part
    for text in (title for title in table.free(part_columns(table.export)) if title != part):
        pairs = table.rows.select(part, text).fill_null("").unique().sort(pl.all()).rows()
        whole = [(own, told) for own, told in pairs if says_replaced(told) and judge(told, words.names, True) != "no"]
        hidden = [told for own, told in whole if parts_in(told) and not parts_in(own) and not names_another_part(own)]
        if hidden and all(parts_in(told) for own, told in whole if parts_in(own)):
            others = [own for own in table.values(part) if names_another_part(own) and not parts_in(own)]
            table.drop(part, others, "Other systems")
            return text
        if hidden:
            table.leave_open(
                f"{text} tells of replacements, such as {hidden[0]!r}, in rows where {part} names no major component. "
                f"They are passed over. Should they count? If so, list the file again with component = {text!r} under "
                "`columns`, and `keep` those texts."
            )
    return part


def _work_column(table: TableDraft, part: str) -> str | None:
    """The one that most often says what was done, and best of all that something was replaced."""

    def telling(title: str) -> tuple[bool, int]:
        cells = table.rows[title]
        return bool(cells.str.contains(any_of(REPLACED)).any()), int(
            cells.str.contains(any_of(REPLACED + ROUTINE)).sum()
        )

    others = [title for title in table.free(table.export.texts) if not is_titled(title, _NOT_ABOUT_THE_WORK)]
    best = max([part, *others], key=telling)
    return best if telling(best)[1] else None


def _lists_replacements(table: TableDraft) -> bool:
    """By its name or its date's title."""
    return any(map(says_replaced, [table.export.label, *table.export.dates]))


def _keep_by_text(table: TableDraft, title: str, words: Vocabulary) -> list[str]:
    """For a text that says both the part and the work. Returns those in doubt."""
    needs_verb, answered = not _lists_replacements(table), {text for own in words.aliases.values() for text in own}
    verdicts = {
        text: "yes" if text in answered else judge(text, words.names, needs_verb) for text in table.values(title)
    }
    return filter_texts(table, title, verdicts, words)


def _keep_by_remark(table: TableDraft, title: str, part: str, words: Vocabulary) -> None:
    """For a text beside a column of parts. One that does not say what was done may be a fault or a cause."""
    verdicts = {text: judge(text, words.names, True) for text in table.values(title)}
    for own, text in table.rows.select(part, title).drop_nulls().unique().rows():
        if verdicts[text] == "yes" and parts_in(text) not in ([], words.parts(own)):
            verdicts[text] = "doubt"
    if silent := [text for text in verdicts if not says_replaced(text) and not says_routine(text)]:
        rows = count(int(table.is_in(title, silent).sum()), "row")
        question = f"In {rows}, {title} does not say what was done: {table.tally(title, silent, 4)}. {WHOLE}"
        answer = "in all" if _lists_replacements(table) else table.ask(question, ["in all", "in none", "in some"])
        verdict: Verdict = "yes" if answer == "in all" else "no" if answer == "in none" else "doubt"
        verdicts |= dict.fromkeys(silent, verdict)
    filter_texts(table, title, verdicts, words)


def _doubt_other_texts(table: TableDraft, words: Vocabulary) -> None:
    """A further column may show that a row which looks like a replacement was something less."""
    for title in table.free(table.export.texts):
        if is_titled(title, _NOT_ABOUT_THE_WORK):
            continue
        verdicts = {text: judge(text, words.names, False) for text in table.values(title) if text}
        if _lists_replacements(table):
            doubtful = [text for text in verdicts if says_routine(text) and not says_replaced(text)]
        elif is_titled(title, _DESCRIPTION):
            doubtful = [text for text, verdict in verdicts.items() if verdict != "yes"]
        else:
            doubtful = [text for text, verdict in verdicts.items() if verdict == "no" or tells_of_a_fault(text)]
        table.drop_unless_confirmed(title, doubtful, WHOLE)
