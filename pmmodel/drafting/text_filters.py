"""Turn verdicts on a log's texts into filters that give those verdicts, and that also suit next month's rows."""

import re
from collections.abc import Iterable, Mapping

import polars as pl

from pmmodel.drafting.part_choice import Vocabulary
from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.work_texts import Verdict
from pmmodel.records.work_words import REPLACED, SMALL_PARTS

WHOLE = "Was a whole major component replaced?"
_USUAL_VERBS = [["replac", "exchang", "renew", "swap"], ["tausch", "wechsel", "ersetz", "erneuer"]]
_USUAL_SMALL_PARTS = [r"\boil", "filter", "sensor", "bearing"]


def filter_texts(table: TableDraft, title: str, verdicts: Mapping[str, Verdict], words: Vocabulary) -> list[str]:
    """Patterns where they leave out no replacement, and a list of the other texts. Returns those in doubt."""
    refused, left_open = table.ask_about_values(title, [own for own in verdicts if verdicts[own] == "doubt"], WHOLE)
    unwanted = [text for text in verdicts if verdicts[text] == "no"]
    wanted = set(verdicts).difference(unwanted, refused)

    verbs = _seen(REPLACED, verdicts)
    verbs = [word for usual in _USUAL_VERBS if set(usual) & set(verbs) for word in usual] + verbs or _USUAL_VERBS[0]
    if not set(silent := _fitting(verdicts, _either(verbs), fits=False)) & wanted:
        _apply(table, ("keep_matching", title), _either(verbs), silent, "It must say that something was replaced")

    # Only right after the part or the verb, since "Gearbox replaced after oil leak" is a replacement.
    parts = [word for own in words.patterns.values() for word in own if not word.endswith("shaft")]
    small = rf"({_either([*parts, *(verb + r'[a-z]*' for verb in verbs)])})[ -]?"
    small += f"({_either(_USUAL_SMALL_PARTS + _seen(SMALL_PARTS, unwanted))})"
    if not set(lesser := _fitting(table.values(title), small)) & wanted:
        _apply(table, ("drop_matching", title), small, lesser, "Small parts")

    left = set(table.values(title))
    table.drop(title, [text for text in unwanted if text in left], "Small parts, faults or routine work")
    table.drop_as_answered(title, [text for text in refused if text in left], left_open, WHOLE)
    return left_open


def _either(words: list[str]) -> str:
    return "|".join(dict.fromkeys(words))


def _fitting(texts: Iterable[str], pattern: str, fits: bool = True) -> list[str]:
    cells = pl.Series(list(texts), dtype=pl.String)
    return cells.filter(cells.str.contains(f"(?i){pattern}") == fits).to_list()


def _seen(words: list[str], texts: Iterable[str]) -> list[str]:
    together = "\n".join(texts)
    return [word for word in words if re.search(word, together, re.I)]


def _apply(table: TableDraft, key: tuple[str, str], pattern: str, unwanted: list[str], why: str) -> None:
    table.set(key, pattern, f"{why}. This leaves out {table.tally(key[1], unwanted) or 'nothing so far'}")
    table.rows = table.rows.filter(~table.is_in(key[1], unwanted))
