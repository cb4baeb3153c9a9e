"""The sections [[condition]]."""

import re

from pmmodel.common.names import word_key
from pmmodel.drafting.date_choice import DateTitles, choose_date, settle_order
from pmmodel.drafting.exports import Export
from pmmodel.drafting.identities import Ids, link_turbines, settle_strangers
from pmmodel.drafting.part_choice import Vocabulary, choose_part_column, name_parts, show_matches
from pmmodel.drafting.sections import Ask
from pmmodel.drafting.tables import MOST_ASKED, TableDraft
from pmmodel.drafting.traits import distinct, is_titled, titled
from pmmodel.drafting.work_texts import judge
from pmmodel.records import findings

_COLUMNS = {column.name: column for column in findings.COLUMNS}
_ENDED_TITLE = "clear|closed|resolv|reset|^end|ende$|enddat|behoben"
_FOUND = DateTitles(
    _COLUMNS["date"],
    "Which column has the day of the finding?",
    ["finding|alarm|detect|inspect|rais|befund", "^start|timestamp|eventdate|^date$|^datum$"],
    f"{_ENDED_TITLE}|next|^due|updat|modif|export|acknowl|commis",
)
_MEANINGS = {
    "alarm": r"alarm(ed)?|red|rot|rød|critical|kritisch|severe|danger|high",
    "clear": r"clear(ed)?|ok|normal|healthy|good|green|grün|grøn",
    "failed": r"failed|stopped|ausgefallen",
    "repaired": r"repaired|false.?alarm|repariert",
}
_IN_BETWEEN = r"yellow|amber|orange|gelb|gul|warning|warnung|alert|watch|caution"
_ENDED = r"closed|resolved|reset|inactive|geschlossen|behoben"
_ANSWERS = {
    "the part will fail within months": "alarm",
    "the part is healthy": "clear",
    "the turbine stands": "failed",
    "the part was mended without a new one": "repaired",
    "none of these, so leave those rows out": None,
}


def _meaning(value: str) -> str | None:
    return next((status for status, words in _MEANINGS.items() if re.fullmatch(words, value, re.I)), None)


def severity_columns(export: Export) -> list[str]:
    """High and low alone are as likely to be an order's priority."""

    def grades(title: str) -> bool:
        values = [value for value in distinct(export.cells[title].head(5000)) if value]
        known = [value for value in values if _meaning(value) or re.fullmatch(_IN_BETWEEN, value, re.I)]
        return 2 * len(known) >= len(values) and not is_titled(title, "priorit|kind|type")

    found = [title for title in export.texts if grades(title)] + titled(export.cells.columns, "severity|alarmlevel")
    return list(dict.fromkeys(found))


def draft_findings(export: Export, about: str, ids: Ids | None, words: Vocabulary, ask: Ask) -> TableDraft:
    table = TableDraft("[[condition]]", export, about, ask)
    titles = link_turbines(table, ids)
    if part := choose_part_column(table):
        name_parts(table, part, words)
        answered = {text for own in words.aliases.values() for text in own}
        doubtful = [
            own for own in table.values(part) if own not in answered and judge(own, words.names, False) != "yes"
        ]
        question = "Does such a finding mean that the whole component will have to be replaced?"
        refused, left_open = table.ask_about_values(part, doubtful, question)
        table.drop_as_answered(part, refused, left_open, question)
        show_matches(table, part, words, left_open)
        words.alarmed.update(own for value in table.values(part) for own in words.parts(value))
    settle_strangers(table, titles, ids)
    if date := choose_date(table, _FOUND):
        settle_order(table, date)
    _leave_out_ended(table)
    _settle_statuses(table)
    table.doubt_foreign_columns("Will such a part fail within months?")
    return table


def _leave_out_ended(table: TableDraft) -> None:
    """Some systems close an alarm in its own row."""
    for title in titled(table.free(table.export.dates), _ENDED_TITLE):
        table.set(("drop_matching", title), r"\d", f"Alarms that have ended ({table.rows[title].count():,})")
        table.rows = table.rows.filter(table.rows[title].is_null())
    for title in table.free(table.export.texts):
        values = table.values(title)
        if title not in severity_columns(table.export) and any(re.fullmatch(_ENDED, own, re.I) for own in values):
            table.drop(title, [own for own in values if re.fullmatch(_ENDED, own, re.I)], "Alarms that have ended")
            table.taken.add(title)


def _settle_statuses(table: TableDraft) -> None:
    found = table.free(severity_columns(table.export)) or list(filter(_COLUMNS["status"].rank, table.free()))
    if not found:
        if any(map(_COLUMNS["status"].rank, table.rows.columns)):
            table.set(("columns", "status"), "")
        table.remark("No column grades the findings, so each is an alarm: the part will fail within months.")
        return
    title = found[0]
    table.name_column("status", title, f"It grades the findings: {table.tally(title)}")
    meanings, left_open = {value: _meaning(value) for value in table.values(title) if value}, []
    for place, value in enumerate([value for value, status in meanings.items() if status is None]):
        if answer := place < MOST_ASKED and table.ask(f"What does {title} {value!r} mean?", list(_ANSWERS)):
            meanings[value] = _ANSWERS[answer]
        else:
            left_open.append(value)
    for status in _MEANINGS:
        if own := [value for value in meanings if meanings[value] == status and word_key(value) != status]:
            table.set(("statuses", status), own)
    table.drop(title, [own for own in meanings if not meanings[own] and own not in left_open], "As you said")
    if left_open:
        table.leave_open(
            f"{title} is {table.tally(title, left_open)}. Will such a part fail within months? They are listed as in "
            "doubt under `drop`: move those for which the answer is yes to statuses.alarm."
        )
        table.extend(("drop", title), left_open, "In doubt")
