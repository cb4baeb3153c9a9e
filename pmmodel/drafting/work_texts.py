"""Which major component a text names, and whether it tells of replacing the whole of it.

A text counts only if every word in it is known. One with a word that is not known is in doubt, and is asked about.
"""

import difflib
import re
from collections.abc import Sequence, Set
from typing import Literal

from pmmodel.records.work_words import CAUSE, REPLACED, ROUTINE, SMALL_PARTS, any_of

Verdict = Literal["yes", "no", "doubt"]

# The first of each is always written into the draft, and the others where a text has them.
PART_WORDS = {
    "gearbox": r"gear.?box \bgbx?\b getriebe gearkasse \bgear\b växellåda tandwielkast multiplicad multiplicateur",
    "generator": r"generator \bgen\b generador générat gerador",
    "main_bearing": r"main.?(shaft.)?bearing main.?shaft \bmb\b (haupt|rotor|huvud|hoofd)lager hovedleje "
    r"rotor.bearing rodamiento.principal (roulement|palier).principal",
    "blade": r"blade rotorbl[aä]tt \bblatt \bvinge(r|n|skift\w*)?\b \bpalas?\b \bpales?\b",
}
_SYMPTOMS = r"temperat noise geräusch vibrat schwing leak leck error fehler alarm warning \btrip"
_OTHER_PARTS = (
    r"transform trafo convert umrichter invert hydrauli tower turm \bhub\b nabe control steuer electri elektr "
    r"anemomet \blift\b ladder leiter door foundation fundament substation scada \bgrid\b \bother\b sonstig general "
    r"safety light spinner crane road building"
)
_MAY_HOLD_ONE = r"drive.?train triebstrang nacelle gondel \brotor\b major.component großkomponente \bmce\b"
_FILLERS = """
    a an the of on at in to for by with and was is has been no nr pos s e n es en unit units assembly assy complete
    completed completely full whole entire main major component spare set type rotor wind turbine wtg wea mw kw sn
    serial crane vessel jack up used old refurbished reconditioned overhauled rebuilt warranty under campaign planned
    unplanned scheduled preventive corrective proactive out b c dfig pmg job work
    der die das des am im mit und von wurde komplett kompletter haupt kran neu neuer neues geplant ungeplant
    af og med komplet de del du la le y et
    winergy zf moventas hansen eickhoff rexroth bosch flender ngc abb siemens gamesa vestas nordex senvion enercon ge
    elin vem skf fag schaeffler timken lm
"""
_FAILURE = r"fail\w* damage\w* broken defe[ck]t\w* faulty breakdown worn schaden ausfall havari\w*"
_JOINS = r"\b(?:and|with|incl\w*|inkl\w*|plus|und|mit|og|med|et|y)\b|w/|[,;:+&(]| - "
_TYPE_CODE = r"\b[a-z]{0,4}[- ]?\d[\w.]*"


def _compiled(words: Sequence[str]) -> re.Pattern[str]:
    return re.compile(any_of(words.split() if isinstance(words, str) else list(words)))


_PARTS = {part: _compiled(words) for part, words in PART_WORDS.items()}
_ANY_PART, _REPLACED, _ROUTINE = _compiled(" ".join(PART_WORDS.values())), _compiled(REPLACED), _compiled(ROUTINE)
_SMALL, _SYMPTOM, _OTHER, _HOLDER = map(_compiled, (SMALL_PARTS, _SYMPTOMS, _OTHER_PARTS, _MAY_HOLD_ONE))
_PLAIN_NAMES = ["gearbox", "generator", "getriebe", "mainbearing", "hauptlager", "gearkasse", "rotorblatt", "blade"]
_WHOLE_VERB = re.compile(rf"(?:aus|ud|ge|ausge)?(?:{'|'.join(REPLACED)})\w{{0,6}}\b")
_KNOWN = frozenset(_FILLERS.split())


def parts_in(text: str) -> list[str]:
    return [part for part, words in _PARTS.items() if words.search(text)] if _ANY_PART.search(text) else []


def says_replaced(text: str) -> bool:
    return bool(_REPLACED.search(text.replace("_", " ")))


def says_routine(text: str) -> bool:
    return bool(_ROUTINE.search(text.replace("_", " ")))


def names_another_part(text: str) -> bool:
    text = _ANY_PART.sub(" ", text).replace("_", " ")
    return bool(_SMALL.search(text) or _OTHER.search(text))


def may_mean_a_part(text: str) -> bool:
    """For a text that names none: whether it has one misspelt or cut short, or something that holds one."""
    if names_another_part(text) or says_routine(text):
        return False
    words = re.findall(r"[^\W\d_]{4,}", _WHOLE_VERB.sub(" ", text.lower()))
    return bool(_HOLDER.search(text)) or any(
        difflib.get_close_matches(word, _PLAIN_NAMES, 1, 0.8) or any(name.startswith(word) for name in _PLAIN_NAMES)
        for word in words
        if word not in _KNOWN
    )


def judge(text: str, names: Set[str], needs_verb: bool, in_store: bool = False) -> Verdict:
    """Whether it is about a whole part and, if it `needs_verb`, says that this was replaced.

    `names` are further words that are known, such as those of the farms. A part `in_store` must not be a broken one.
    """
    head = re.sub(CAUSE, "", text.lower())
    rest = _ANY_PART.sub(" ", head).replace("_", " ")
    has_verb = bool(_REPLACED.search(rest))
    if _SMALL.search(rest) or _ROUTINE.search(rest):
        clauses = re.split(_JOINS, head)
        has_whole_job = len(clauses) > 1 and any(
            judge(clause, names, has_verb, in_store) == "yes" and (has_verb or parts_in(clause)) for clause in clauses
        )
        return "doubt" if has_whole_job and (has_verb or not needs_verb) else "no"
    if needs_verb and not has_verb:
        return "no" if _SYMPTOM.search(rest) and not says_replaced(text) else "doubt"
    rest = re.sub(_TYPE_CODE, " ", _WHOLE_VERB.sub(" ", rest))
    rest = rest if in_store else re.sub(any_of(_FAILURE.split()), " ", rest)
    is_known = all(word in _KNOWN or word in names for word in re.findall(r"[^\W\d]+", rest))
    # The part that is named after "due to" may not be the one that was replaced.
    is_clear = parts_in(head) == parts_in(text) and "?" not in text and "turbine generator" not in head
    is_list = len(parts_in(head)) < 2 or bool(re.search(r"\b(and|und|og|y|et)\b|[+&]", head))
    return "yes" if is_known and is_clear and is_list else "doubt"


def tells_of_a_fault(text: str) -> bool:
    return bool(_SYMPTOM.search(text))
