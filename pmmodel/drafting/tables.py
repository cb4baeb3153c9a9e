"""The section for one input table, with the rows that its filters have left so far."""

import copy
from collections.abc import Mapping, Sequence

import polars as pl

from pmmodel.common.display import commonest, count
from pmmodel.drafting.exports import Export
from pmmodel.drafting.sections import Ask, Key, Section, Value
from pmmodel.drafting.traits import distinct, with_examples
from pmmodel.reading.columns import Column
from pmmodel.records.naming import counted

MOST_ASKED = 12  # values of one column, on the terminal
_MOST_OFFERED, _MOST_STATUSES = 15, 6


class TableDraft(Section):
    def __init__(self, heading: str, export: Export, about: str, ask: Ask) -> None:
        super().__init__(heading, f"{export.name}: {about}", ask, export.name)
        self.export, self.rows = export, export.cells
        self.taken: set[str] = set(filter(None, [export.turbine_in_name]))  # the titles whose meaning is known
        self.set("path", export.path)
        if export.sheet:
            self.set("sheet", export.sheet)
        if export.encoding_in_doubt:
            pages = {"Western European": "cp1252", "Central European": "cp1250", "Cyrillic": "cp1251"}
            self.choose("Which letters is it written in?", {name: {"encoding": page} for name, page in pages.items()})

    def copy(self, about: str) -> "TableDraft":
        twin = copy.copy(self)
        twin.about = f"{self.export.name}: {about}"
        twin._lines = {key: copy.deepcopy(line) for key, line in self._lines.items() if not isinstance(line, str)}
        return twin

    def free(self, titles: Sequence[str] | None = None) -> list[str]:
        return [title for title in (self.rows.columns if titles is None else titles) if title not in self.taken]

    def name_column(self, name: str, titles: str | Sequence[str], why: str) -> None:
        listed = [titles] if isinstance(titles, str) else list(titles)
        self.taken.update(listed)
        self.set(("columns", name), listed[0] if len(listed) == 1 else listed, why)

    def ask_for_column(self, name: str, question: str, titles: Sequence[str], or_none: str = "") -> str | None:
        offered = {with_examples(self.rows[title]): title for title in titles[:_MOST_OFFERED]}
        answers: dict[str, Mapping[Key, Value]] = {text: {("columns", name): own} for text, own in offered.items()}
        answers |= {or_none: {("columns", name): ""}} if or_none else {}
        if title := offered.get(self.choose(question, answers) or ""):
            self.taken.add(title)
        return title

    def ignore_column(self, column: Column, why: str) -> None:
        """For a column that the reader would otherwise take by its title."""
        if any(map(column.rank, self.free())):
            self.set(("columns", column.name), "", why)

    def tally(self, title: str, values: Sequence[str] | None = None, most: int = 8) -> str:
        cells = self.rows[title]
        return commonest(counted(cells if values is None else cells.filter(self.is_in(title, values))), most)

    def is_in(self, title: str, values: Sequence[str]) -> pl.Series:
        return self.rows[title].fill_null("").is_in(list(values))

    def drop(self, title: str, values: Sequence[str], why: str) -> None:
        if rows := int((unwanted := self.is_in(title, values)).sum()):
            self.extend(("drop", title), values, f"{why} ({count(rows, 'row')})")
            self.rows = self.rows.filter(~unwanted)

    def ask_about_values(self, title: str, values: Sequence[str], question: str) -> tuple[list[str], list[str]]:
        """Those to which the answer is no, and those that are left open. `question` is about "these rows"."""
        refused, left_open, rows = list[str](), list[str](), counted(self.rows[title].fill_null(""))
        for place, value in enumerate(sorted(values, key=lambda value: -rows[value])):
            said = f"{title} is {repr(value) if value else 'empty'} in {count(rows[value], 'row')}. {question}"
            if (answer := self.ask(said, ["yes", "no"]) if place < MOST_ASKED else None) != "yes":
                (refused if answer else left_open).append(value)
        return refused, left_open

    def drop_unless_confirmed(self, title: str, values: Sequence[str], question: str) -> None:
        self.drop_as_answered(title, *self.ask_about_values(title, values, question), question)

    def drop_as_answered(self, title: str, refused: Sequence[str], left_open: Sequence[str], question: str) -> None:
        """Rows in doubt stay in `rows`, so that the rest of the section also suits them if they are let back in."""
        self.drop(title, refused, f"{question} You said no")
        if left_open:
            self.leave_open(
                f"{title} is {self.tally(title, left_open, 4)}. {question} They are listed as in doubt under `drop`: "
                "delete from that list those for which the answer is yes."
            )
            self.extend(("drop", title), left_open, f"In doubt. {question}")

    def doubt_foreign_columns(self, question: str) -> None:
        """In an unknown language, any column with a few values may be a status."""
        for title in self.free(self.export.texts) if self.export.is_foreign else []:
            if 1 < len(values := self.values(title)) <= _MOST_STATUSES:
                self.drop_unless_confirmed(title, values, question)

    def values(self, title: str) -> list[str]:
        return distinct(self.rows[title])
