"""Find the column that names the part, and keep only the rows that are about a whole major component."""

import re
from dataclasses import dataclass, field

import polars as pl

from pmmodel.common.display import count
from pmmodel.common.names import word_key
from pmmodel.drafting.exports import Export
from pmmodel.drafting.tables import MOST_ASKED, TableDraft
from pmmodel.drafting.traits import distinct
from pmmodel.drafting.work_texts import PART_WORDS, judge, may_mean_a_part, names_another_part, parts_in, says_replaced
from pmmodel.records import headers
from pmmodel.records.work_words import REPLACED, any_of

_ANY_PART = any_of(" ".join(PART_WORDS.values()).split())
PART_IN_NAME = "(the part in its name)"  # the title under which an export has that part
_OWN_NAMES = {word_key(part) for part in PART_WORDS}
_NONE = "none of these"
_MOST_CATEGORIES = 60


@dataclass
class Vocabulary:
    """What all the tables together call each part."""

    names: set[str] = field(default_factory=set)  # the words of the register's ids, farms and types
    patterns: dict[str, list[str]] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    alarmed: set[str] = field(default_factory=set)

    def parts(self, text: str) -> list[str]:
        """As the reader will find them."""
        key = word_key(text)
        named = [part for part, names in self.aliases.items() if key in map(word_key, names)]
        return named or parts_in(text)

    def learn(self, text: str) -> None:
        for part in parts_in(text):
            first, *others = PART_WORDS[part].split()
            known = self.patterns.setdefault(part, [first])
            known += [word for word in others if word not in known and re.search(word, text, re.I)]


def mentions(cells: pl.Series) -> int:
    return int(cells.str.replace("(?i)turbine.?generator", "").str.contains(_ANY_PART).sum())


def told_replacements(cells: pl.Series) -> pl.Series:
    """The cells that speak of a major component and of replacing."""
    return cells.filter(cells.str.contains(_ANY_PART) & cells.str.contains(any_of(REPLACED)))


def part_columns(export: Export) -> list[str]:
    """Those that name major components, with a column of plain names before one of free text."""
    cells = export.cells
    found = [title for title in export.texts if mentions(cells[title])]
    return sorted(found, key=lambda title: (not is_category(cells[title]), -mentions(cells[title])))


def is_category(cells: pl.Series) -> bool:
    """Whether it holds the names of parts, and not what was done to them."""
    if len(values := distinct(cells)) > _MOST_CATEGORIES or any(map(says_replaced, values)):
        return False
    return all(len(value.split()) <= 3 for value in values) and (
        headers.COMPONENT.rank(cells.name) > 0
        or any(parts_in(own) and judge(own, set(), False) == "yes" for own in values)
    )


def choose_part_column(table: TableDraft) -> str | None:
    by_title = [title for title in table.free() if headers.COMPONENT.rank(title)]
    if not (found := table.free(part_columns(table.export)) or by_title):
        return table.ask_for_column("component", "Which column names the part?", table.free(table.export.texts))
    return found[0]


def name_parts(table: TableDraft, title: str, words: Vocabulary, in_store: bool = False) -> None:
    """Leave in `rows` only those that name a major component, whole or not."""
    if title == PART_IN_NAME:
        table.taken.add(title)
        table.set("component", table.export.cells[title][0], "From its name")
        return
    table.name_column("component", title, f"{count(mentions(table.rows[title]), 'row')} of it name a major component")
    values = table.values(title)
    if any(word_key(value) == "rotor" for value in values) and not words.parts("rotor"):
        words.aliases.setdefault("blade", []).append("rotor")
    unnamed = [value for value in values if value and not words.parts(value)]
    if len(unnamed) == len(values) or table.export.is_foreign or (is_category(table.rows[title]) and not in_store):
        unclear = [value for value in unnamed if not names_another_part(value)]
    else:
        unclear = [value for value in unnamed if (in_store or says_replaced(value)) and may_mean_a_part(value)]
    _ask_for_aliases(table, title, unclear, words)
    words.learn("\n".join(value for value in values if word_key(value) not in _OWN_NAMES))
    if others := [value for value in values if not words.parts(value)]:
        why = f"No major component is named in {table.tally(title, others)}"
        table.rows = table.rows.filter(~table.is_in(title, others))
    else:
        why = "For rows about other parts, should the export come to have any"
    table.set("ignore_unknown_components", True, why)


def _ask_for_aliases(table: TableDraft, title: str, unclear: list[str], words: Vocabulary) -> None:
    left_open = unclear[MOST_ASKED:]
    for value in unclear[:MOST_ASKED]:
        if (part := table.ask(f"Which major component is meant by {value!r}?", [*PART_WORDS, _NONE])) is None:
            left_open.append(value)
        elif part != _NONE:
            words.aliases.setdefault(part, []).append(value)
    if left_open:
        table.leave_open(
            f"{title} is {table.tally(title, left_open)}. Is any of these a whole major component? If so, add it to "
            "that component's `aliases` under [models]. The others are passed over."
        )


def show_matches(table: TableDraft, title: str, words: Vocabulary, without: list[str]) -> None:
    values = [value for value in table.values(title) if value not in without]
    for part in PART_WORDS:
        if own := [value for value in values if part in words.parts(value)]:
            table.remark(f"Taken as {part}: {table.tally(title, own)}")


def keep_whole_parts(table: TableDraft, title: str, words: Vocabulary, question: str, in_store: bool) -> list[str]:
    """For a column that need not say what was done. Returns the values that are in doubt."""
    named = [value for value in table.values(title) if not any(value in own for own in words.aliases.values())]
    verdicts = {value: judge(value, words.names, False, in_store) for value in named}
    several = [value for value in named if len(words.parts(value)) > 1]
    table.drop(title, [own for own in named if verdicts[own] == "no"], "Small parts, or routine work")
    doubtful = [own for own in named if verdicts[own] == "doubt" or (own in several and verdicts[own] == "yes")]
    refused, left_open = table.ask_about_values(title, doubtful, question)
    table.drop_as_answered(title, refused, left_open, question)
    return left_open
