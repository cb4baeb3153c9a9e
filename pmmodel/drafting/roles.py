"""Tell which export is the register, a log, findings, stock or ages."""

import re
from typing import Literal, NamedTuple

from pmmodel.common.display import some
from pmmodel.drafting.exports import Export
from pmmodel.drafting.findings_draft import severity_columns
from pmmodel.drafting.identities import Ids, has_turbines
from pmmodel.drafting.part_choice import mentions, part_columns, told_replacements
from pmmodel.drafting.register_draft import COMMISSIONED, rating_columns
from pmmodel.drafting.stock_draft import quantity_columns
from pmmodel.drafting.traits import is_titled, titled
from pmmodel.drafting.work_texts import parts_in, says_replaced
from pmmodel.records import headers
from pmmodel.records.order_statuses import holds_statuses
from pmmodel.records.work_words import REPLACED, any_of

Role = Literal["replacements", "condition", "orders", "ages"]

ROLES: dict[Role, str] = {
    "replacements": "a log of work that was done",
    "condition": "alarms or inspection findings",
    "orders": "parts in stock or on order",
    "ages": "the ages of parts",
}
AGE_TITLE = r"(?i)(\b|_)(age|alter|alder)(\b|_)"
_REGISTER_NAME = "regist|asset|turbine|fleet|anlage|stamm|master|static"
_GONE_NAME = r"decomm|dismantl|stillgel|retired|(?<!ikke)(?<!ikke )afmeld"
_LOG_NAME = r"\blog|maint|work|\bwos?\b|fail|history|auftr|wartung|iw3[89]|\bjobs?\b"
_LOG_TITLE = "^(work)?order|^wo(num|no|id|$)|auftrag|complet|finish|^failure"
_FINDINGS_NAME = r"alarm|alert|finding|\bcms\b|inspe[ck]t|condition|monitor|befund|vibrat"
_STOCK_NAME = r"stock|spare|invent|lager|bestand|warehouse|stores|purchas|reservedel|mb52"
_OTHER_NAME = r"\bpinned\b|\bholds?\b|\bcranes?\b|forecast|\bplan(ned|s)?\b|schedule|budget"


class Guess(NamedTuple):
    role: Role | None  # None if the evidence does not tell
    why: str


def _names_parts(export: Export) -> bool:
    return bool(part_columns(export)) or any(map(headers.COMPONENT.rank, export.cells.columns))


def register_likeness(export: Export) -> tuple[bool | int, ...] | None:
    """None for a table that cannot be the register."""
    cells, titles = export.cells, export.cells.columns
    is_dated = any(
        COMMISSIONED.column.rank(title) > 2 or is_titled(title, "|".join([*COMMISSIONED.sure, "install|baujahr"]))
        for title in export.dates
        if not is_titled(title, COMMISSIONED.never)
    )
    is_rated, is_named = bool(rating_columns(export)), bool(re.search(_REGISTER_NAME, export.label))
    # A register may say what make its gearboxes are, and a log may repeat each turbine's date and rating.
    is_about_parts = any(
        headers.COMPONENT.rank(title) or 2 * len(told_replacements(cells[title])) > cells.height
        for title in part_columns(export)
    )
    has_ids = any(map(headers.REGISTER[0].rank, titles))
    if is_about_parts or (_names_parts(export) and not (is_dated or is_rated)):
        return None
    if not (is_dated or is_rated or export.dates or (has_ids and is_named)):
        return None
    return not is_gone(export), is_dated, is_rated, is_named, has_ids


def is_gone(export: Export) -> bool:
    """Whether it lists turbines that have been taken down."""
    return bool(re.search(_GONE_NAME, export.label))


def guess_role(export: Export, ids: Ids | None) -> Guess | None:
    """None for a table that says nothing of parts."""
    cells, label, is_linked = export.cells, export.label, has_turbines(export, ids)
    if ages := [title for title in cells.columns if re.search(AGE_TITLE, title)]:
        return Guess("ages", f"it has {ages[0]!r}")
    part_titles = [title for title in cells.columns if parts_in(title)]
    if is_linked and part_titles and not _names_parts(export):
        is_dated = any(title in export.dates for title in part_titles)
        return Guess("replacements" if is_dated else "ages", "it has a column for each part")
    if not _names_parts(export):
        return Guess(None, "") if is_linked and export.dates and not re.search(_OTHER_NAME, label) else None
    verbs = [title for title in export.texts if cells[title].str.contains(any_of(REPLACED)).any()]
    verbs = [title for title in verbs if (mentions(cells[title]) or is_linked)]
    advice = titled(export.texts, "recommend|advice|empfehl|anbefal|propos")
    signs: dict[Role, list[str]] = {
        "orders": [*quantity_columns(export), *re.findall(_STOCK_NAME, label)],
        "condition": [
            *severity_columns(export),
            *advice,
            *re.findall(_FINDINGS_NAME, " ".join([label, *export.dates]).lower()),
        ],
        "replacements": [
            *(title for title in export.dates if says_replaced(title)),
            *(title for title in verbs if title not in advice),
            *titled(cells.columns, _LOG_TITLE),
            *(title for title in export.texts if headers.LOG[4].rank(title)),
            *re.findall(f"{_LOG_NAME}|{'|'.join(REPLACED)}", label),
        ],
    }
    if not (is_linked or any(map(headers.TURBINE_ID.rank, cells.columns))) or not export.dates:
        is_stock = bool(signs["orders"]) or not (signs["replacements"] or signs["condition"] or export.dates)
        return (
            Guess("orders", _because(signs["orders"]) or "it has parts, but no dates") if is_stock else Guess(None, "")
        )
    if signs["replacements"]:
        signs["replacements"] += [title for title in export.texts if holds_statuses(cells[title])]
    (first, role), (second, _), _ = sorted(((len(set(own)), role) for role, own in signs.items()), reverse=True)
    if re.search(_OTHER_NAME, label) or not first or first < 2 * second:
        return Guess(None, "")
    return Guess(role, _because(signs[role]))


def _because(signs: list[str]) -> str:
    return f"its name or columns have {some(map(repr, dict.fromkeys(signs)), 4)}" if signs else ""
