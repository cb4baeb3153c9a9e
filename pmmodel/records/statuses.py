"""Signs, in columns that we do not use, that rows are not what they are taken for."""

import re
from collections.abc import Iterator

import polars as pl

from pmmodel.common.display import some
from pmmodel.common.names import word_key
from pmmodel.reading.table import Table
from pmmodel.records.order_statuses import holds_statuses, progress_of

_STATUS_TITLE = "status|state|action|activity|type"
_CANCELLED = "(?i)^(cancel+ed|rejected|void|storniert|decommissioned|dismantled|retired)$"
_NOT_DONE = _CANCELLED + "|^(open|offen|in progress)$"
_WORK_TITLE = _STATUS_TITLE + "|job|task|work|descr|text|remark|comment|categor|maßnahme|massnahme|tätigkeit|art$"
_ROUTINE = r"(?i)inspe[ck]t|repair|reparatur|sampl|\bcheck|oil change|ölwechsel|ölprobe|[bd]or?[eo]?scop|lubricat|greas"
_REPLACED = r"(?i)replac|exchang|renew|swap|tausch|ersetz|erneuer|udskift|\bnew\b"
NOT_RUNNING = (
    "(?i)^(cancel+ed|decommissioned|dismantled|retired|removed|abandoned|revised|afmeldt|"
    "(endgültig |vorübergehend )?stillgelegt|(under|awaiting) construction|planned|in planung|geplant|"
    "im gen.verf.|vor inbetriebnahme|(planning )?(application|permission|appeal) .*|no application required)$"
)
NOT_RUNNING_CODES = {"einheitbetriebsstatus": "^(31|37|38)$"}  # the Marktstammdatenregister's bulk download
TECHNOLOGY_TITLE = "technologytype|^technology$|energietr(ä|ae)ger|energysource"
_SAMPLE_ROWS = 20_000


def doubtful_work(log: Table) -> Iterator[str]:
    for cells in log.unused_cells():
        if re.search(_WORK_TITLE, key := word_key(cells.name)):
            is_status = bool(re.search(_STATUS_TITLE, key))
            values = _values(cells if is_status else cells.gather_every(len(cells) // _SAMPLE_ROWS + 1))
            routine = values.str.contains(_ROUTINE) & ~values.str.contains(_REPLACED)
            undone = values.filter(values.str.contains(_NOT_DONE) & is_status)
            if len(undone) and holds_statuses(cells):  # `leave_out_undone` has spoken of those that it knows
                undone = undone.filter(pl.Series([progress_of(value) is None for value in undone]))
            yield from _used_all_the_same(values.filter(routine).append(undone))


def cancelled_rows(table: Table) -> Iterator[str]:
    for cells in table.unused_cells():
        if re.search(_STATUS_TITLE, word_key(cells.name)):
            values = _values(cells)
            yield from _used_all_the_same(values.filter(values.str.contains(_CANCELLED)))


def doubtful_turbines(register: Table, where: pl.Expr) -> Iterator[str]:
    for cells in register.unused_cells(where):
        if re.search(_STATUS_TITLE + "|technology|energ", key := word_key(cells.name)):
            values = _values(cells)
            is_wind = values.str.contains("(?i)wind")
            if re.search(TECHNOLOGY_TITLE, key):
                other = values.str.contains("(?i)solar|photov|biom|batter|speicher|hydro|wasser|gas")
                yield from _used_all_the_same(values.filter(~is_wind & (other | is_wind.any())))
            else:
                doubtful = values.str.contains(NOT_RUNNING) | values.str.contains(NOT_RUNNING_CODES.get(key, "^$"))
                yield from _used_all_the_same(values.filter(doubtful))


def _values(cells: pl.Series) -> pl.Series:
    values = cells.drop_nulls().unique().str.strip_chars()
    return values.filter(values != "")


def _used_all_the_same(values: pl.Series) -> Iterator[str]:
    if len(values):
        listed = some(values.str.slice(0, 40).unique().sort())
        yield f"rows whose {values.name} is {listed} are used like any other; leave them out with `drop` or `keep`"
