"""The section [ages]."""

import re

from pmmodel.drafting.date_choice import DateTitles, choose_date, settle_order
from pmmodel.drafting.exports import Export
from pmmodel.drafting.identities import Ids, link_turbines, settle_strangers
from pmmodel.drafting.part_choice import Vocabulary, choose_part_column, keep_whole_parts, name_parts
from pmmodel.drafting.roles import AGE_TITLE
from pmmodel.drafting.sections import Ask
from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.traits import examples, is_titled
from pmmodel.drafting.work_texts import judge, parts_in
from pmmodel.records import headers
from pmmodel.records.stock_signs import holds_numbers

_AS_OF = DateTitles(
    headers.AS_OF, "Which column has the day on which the ages held?", ["asof|asat|stichtag|record"], "commis|inbetrieb"
)


def age_columns(export: Export, must_say_age: bool) -> dict[str, str]:
    """The title for each part that has a column of its own."""
    return {
        parts[0]: title
        for title in export.cells.columns
        if len(parts := parts_in(title)) == 1 and judge(title, set(), False) != "no"
        if title not in export.dates and holds_numbers(export.cells[title])
        if re.search(AGE_TITLE, title) or not must_say_age
    }


def draft_ages(
    export: Export, about: str, ids: Ids | None, words: Vocabulary, ask: Ask, is_register: bool = False
) -> TableDraft:
    table = TableDraft("[ages]", export, about, ask)
    titles, columns = link_turbines(table, ids), age_columns(export, must_say_age=is_register)
    if columns:
        table.set("ignore_unknown_components", True, "For its other columns")
    else:
        ages = sorted((title for title in table.free() if re.search(AGE_TITLE, title)), key=headers.AGE.rank)
        columns = {"age_months": ages[-1]} if ages else {}
        if part := choose_part_column(table):
            name_parts(table, part, words)
            keep_whole_parts(table, part, words, "Is that a whole major component?", in_store=False)
    for name, title in columns.items():
        table.name_column(name, title, f"Ages in months: {examples(table.rows[title])}")
    if unclear := [title for title in columns.values() if not is_titled(title, "month|monat|måned")]:
        question = f"Is {unclear[0]!r} ({examples(table.rows[unclear[0]])}) an age in months?"
        if table.ask(question, ["yes", "no"]) != "yes":
            table.leave_open(f"{question} No other unit is read: export it in months, or delete this section.")
    settle_strangers(table, titles, ids)
    dates = [title for title in table.free(export.dates) if not is_titled(title, _AS_OF.never)]
    if dates and not is_register and (date := choose_date(table, _AS_OF)):
        settle_order(table, date)
    elif not dates or is_register:
        table.remark("The ages have no date, so they hold for whichever month is planned. Export them anew each month.")
    return table
