"""Whether a work order was carried out, by its status in SAP, in Maximo or in plain words."""

import re
from typing import Literal

import polars as pl

from pmmodel.common.display import commonest, count
from pmmodel.common.names import word_key
from pmmodel.reading.table import Table
from pmmodel.records.naming import counted

Progress = Literal["done", "never", "unfinished"]

STATUS_TITLE = (
    "^(system|sys|user|order|workorder|wo|job|task|work|auftrags|anwender|ordre)?"
    "(status|state|stat|statut|estado|stato|zustand)(code|text|description)?$"
)
_MOST_VALUES = 2_000

# SAP lists all of an order's statuses in one cell, in English or in German.
_NOT_EXECUTED, _CREATED, _DELETED = {"NCMP"}, {"CRTD", "EROF"}, {"DLFL", "DLT", "LÖVM", "LOVM"}
_CONFIRMED, _CLOSED, _RELEASED = {"CNF", "RÜCK"}, {"TECO", "CLSD", "TABG", "ABGS"}, {"REL", "FREI", "PCNF", "TRÜC"}
_MAXIMO: dict[Progress, str] = {
    "never": "WAPPR APPR WSCH WMATL WPCOND CAN",
    "unfinished": "INPRG",
    "done": "COMP CLOSE HISTEDIT",
}
_WORDS: dict[Progress, str] = {
    "never": r"cancel+ed|void(ed)?|deleted|not (completed|executed|done|carried out|started)|"
    r"(waiting (on|for|to be)|awaiting) (approval|materials?|parts|scheduled|plant cond\w*)|"
    r"storniert|gelöscht|nicht durchgeführt|annulleret|annulé|cancelad[oa]|geannuleerd",
    "unfinished": r"open|offen|åben|in progress|in arbeit|in bearbeitung|new|created|draft|planned|geplant|planlagt|"
    r"scheduled|released|freigegeben|approved|requested|pending|on hold|postponed|deferred|rejected",
    "done": r"(technically |work )?completed?|closed?|done|finished|executed|confirmed|invoiced|"
    r"(technisch )?abgeschlossen|erledigt|fertig|afsluttet|udført|lukket|terminé|clôturé|cerrad[oa]|completad[oa]",
}


def progress_of(status: str) -> Progress | None:
    """None for a status that is not known."""
    words = (own for own, pattern in _WORDS.items() if re.fullmatch(pattern, status.strip(), re.I))
    return _by_code(status) or next(words, None)


def _by_code(status: str) -> Progress | None:
    codes = set(re.findall(r"\w+", status.upper())) if status.isupper() or " " not in status.strip() else set()
    if codes & _NOT_EXECUTED:
        return "never"
    if codes & _CONFIRMED:  # old orders are flagged for deletion when they are archived
        return "done"
    if codes & (_CREATED | _DELETED):
        return "never"
    if codes & (_CLOSED | _RELEASED):
        return "done" if codes & _CLOSED else "unfinished"
    return next((own for own, listed in _MAXIMO.items() if status.strip().upper() in listed.split()), None)


def holds_statuses(cells: pl.Series) -> bool:
    """By its title or, in any language, by its codes. The status of a warranty claim is not the order's."""
    if re.search(STATUS_TITLE, word_key(cells.name)):
        return True
    codes = [_by_code(value) for value in cells.drop_nulls().head(_MOST_VALUES).unique(maintain_order=True).head(50)]
    known = [code for code in codes if code]
    return 2 * len(known) > len(codes) and (len(known) > 1 or "stat" in word_key(cells.name))


def leave_out_undone(log: Table) -> None:
    """Orders that were never carried out replaced nothing. Values that the user has listed under `keep` stay."""
    filtered = (log.rows[f"filter:{name}"].alias(name) for name in log.source.filtered if name not in log.source.keep)
    columns, numbers = [*log.unused_cells(), *filtered], log.rows["row"]
    for cells in filter(holds_statuses, columns):
        cells = cells.str.strip_chars()
        values = {value: progress_of(value) for value in cells.drop_nulls().unique().sort().head(_MOST_VALUES)}
        never, unfinished = (
            cells.is_in([value for value, own in values.items() if own == wanted]).fill_null(False)
            for wanted in ("never", "unfinished")
        )
        is_undone = pl.col("row").is_in(numbers.filter(never).implode()) & ~pl.col("overflow")
        if number := log.leave_out(is_undone, "never carried out"):
            log.reading.warnings.append(
                f"{count(number, 'work order')} left out as never carried out, since {cells.name} is "
                f"{commonest(counted(cells.filter(never)))}; list those values under `drop` to confirm it, "
                "or all that do count under `keep`"
            )
        if (unfinished := unfinished & numbers.is_in(log.rows["row"].implode())).any():
            log.reading.warnings.append(
                f"rows whose {cells.name} is {commonest(counted(cells.filter(unfinished)))} are used like any other, "
                "though the work may not have been done; leave them out with `drop` or `keep`"
            )
