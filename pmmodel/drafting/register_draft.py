"""The section [turbines]: which rows are running turbines, and their ids, dates and farms."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from pmmodel.common.display import count, shortened
from pmmodel.common.months import label
from pmmodel.common.names import loose_id
from pmmodel.drafting.date_choice import DateTitles, choose_date, months_of, settle_order
from pmmodel.drafting.exports import Export
from pmmodel.drafting.identities import FARM_TITLE, Ids, choose_ids
from pmmodel.drafting.part_choice import told_replacements
from pmmodel.drafting.register_filters import IN_USE, keep_running, keep_turbines
from pmmodel.drafting.sections import Ask
from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.traits import examples, is_titled, titled
from pmmodel.drafting.work_texts import parts_in
from pmmodel.records import headers
from pmmodel.records.counts import COUNT_TITLE
from pmmodel.records.stock_signs import holds_numbers

COLUMNS = {column.name: column for column in headers.REGISTER}
_END_TITLE = f"{COLUMNS['end_of_life'].title_hint}|^eol"
COMMISSIONED = DateTitles(
    COLUMNS["commissioned"],
    "Which column has the day on which each turbine began to run?",
    [
        "commis|inbetrieb|^ibn|operation|^cod$|^coddate|inservice|gridconn|connectiontogrid|nettilslut|idrift|online|"
        "miseenservice|puestaenmarcha|inbedrijf|drifttag|startup|energi[sz]|^pyear$",
        "hand(ed)?over|tak(e|ing)over|übernahme",
    ],
    f"{_END_TITLE}|permit|consent|genehm|approv|planned|geplant|expected|order|contract|warrant|garant|chang|"
    "(?<!start)updat|valid|modif|creat|export|daten|stand$|asof|regist|last|next|letzte|inspe|expir|until|end$|enddate|submit",
)
_RATING_TITLE = "rated|rating|capacity|kapacitet|leistung|power|effekt|potencia|puissance|vermogen|^[km]w$|^tcap$"
_NOT_A_RATING = "factor|schall|sound|noise|total|production|^pcap$|curve"
_MUNICIPALITY_TITLE = "localauthority|municipal|gemeinde|kommune|commune|gemeente|county|kreis"
_MOST_UNDATED = 0.05


@dataclass(frozen=True)
class RegisterDraft:
    table: TableDraft
    ids: Ids | None
    commissioned: pl.Series  # the month of each of the table's rows, if it is known
    farm: str | None


def draft_register(export: Export, others: Sequence[Export], ask: Ask) -> RegisterDraft:
    about = "the register, since it lists turbines and not their parts."
    table = TableDraft("[turbines]", export, about, ask)
    keep_turbines(table)
    are_running = keep_running(table)
    ids = choose_ids(table, others)
    _settle_counts(table)
    farm = _choose_farm(table, ids)
    if ids and farm:
        ids = replace(ids, farms=frozenset(map(loose_id, export.cells[farm].drop_nulls().unique())))
    table.doubt_foreign_columns(IN_USE)
    for title in table.free(export.texts):
        if len(told := told_replacements(table.rows[title])):
            table.leave_open(
                f"{title} tells of replacements, such as {shortened(told[0])!r}. Are they all in a log that you have "
                "given? If not, add one with the turbine, the part and the date, or those parts look too old."
            )
    return RegisterDraft(table, ids, _choose_dates(table, are_running), farm)


def rating_columns(export: Export) -> list[str]:
    """The likeliest first."""
    found = [
        title
        for title in titled(export.cells.columns, _RATING_TITLE)
        if not is_titled(title, _NOT_A_RATING) and title not in export.dates and holds_numbers(export.cells[title])
    ]
    return sorted(found, key=lambda title: not is_titled(title, "turbine|rated|nenn"))


def _settle_counts(table: TableDraft) -> None:
    for title in table.free():
        is_count = is_titled(re.sub(r"\(.*\)", "", title).replace("#", "no"), COUNT_TITLE)
        if is_count and (table.rows[title].cast(pl.Float64, strict=False) > 1).any():
            table.taken.add(title)
            table.choose(
                f"What does {title!r} ({examples(table.rows[title])}) count?",
                {
                    "the turbines that the row stands for": {("columns", "count"): title},
                    "the farm's total, on each turbine's row": {("columns", "count"): ""},
                },
            )
            return


def _choose_dates(table: TableDraft, are_running: bool) -> pl.Series:
    table.taken.update(title for title in table.export.dates if parts_in(title))
    ends = titled(table.free(table.export.dates), _END_TITLE)
    table.taken.update(ends)
    title = choose_date(table, COMMISSIONED)
    order = settle_order(table, title) if title else None
    if ends:
        cells = table.rows[ends[0]]
        table.name_column("end_of_life", ends[0], f"By its title: {examples(cells)}")
        order = order or settle_order(table, ends[0])
        unreal = cells.filter(months_of(cells, order).is_null()).drop_nulls().str.replace(r" 00:00:00$", "")
        table.extend("blank", unreal.unique().sort().to_list(), f"No real dates, in {ends[0]}")
    if title is None:
        return pl.Series([None] * table.rows.height, dtype=pl.Int64)
    months = months_of(table.rows[title], order)
    if 0 < months.null_count() < len(months):
        _settle_undated(table, title, months, are_running)
    return months_of(table.rows[title], order)


def _settle_undated(table: TableDraft, title: str, months: pl.Series, are_running: bool) -> None:
    """A few turbines that are known to run get the fleet's middle month, of which every plan warns."""
    cells = table.rows[title].filter(months.is_null())
    values, middle = (
        cells.fill_null("").unique().sort().to_list(),
        label(months.drop_nulls().sort()[months.count() // 2]),
    )
    fact = f"{count(len(cells), 'turbine')} with no real date: {table.tally(title, values, 4)}"
    unreadable = [value for value in values if value and not re.fullmatch(r"[\d\s:./-]+", value)]
    if are_running and len(cells) <= _MOST_UNDATED * len(months) and not unreadable:
        table.set("default_commissioned", middle, f"For {fact}. They are said to run. This is the others' median")
        return
    taken = f"they run, and are about as old as the others ({middle})"
    answer = table.choose(
        f"There {'is' if len(cells) == 1 else 'are'} {fact}. What are they?",
        {"not built, so leave them out": {("drop", title): values}, taken: {"default_commissioned": middle}},
    )
    if answer == taken:
        table.extend("blank", unreadable, f"No dates, in {title}")
    elif answer:
        table.rows = table.rows.filter(months.is_not_null())


def _choose_farm(table: TableDraft, ids: Ids | None) -> str | None:
    """The turbines of one farm share a crane."""
    rank, outer = COLUMNS["farm"].rank, ids.titles[:-1] if ids else ()
    plain = [title for title in [*outer, *table.free()] if title not in table.export.dates]
    plain = [title for title in plain if table.rows[title].null_count() < table.rows.height]
    names = [title for title in plain if title in table.export.texts]
    choices = {
        "By its title": sorted(filter(rank, plain), key=lambda title: -rank(title)) or titled(names, FARM_TITLE),
        "The ids repeat between its values": [title for title in outer if title in names],
        "There is no column of farms, so the turbines of one municipality are taken to share a crane": sorted(
            titled(names, _MUNICIPALITY_TITLE), key=lambda title: -table.rows[title].n_unique()
        ),
        "The ids repeat between its numbers": list(outer),
    }
    for why, titles in choices.items():
        if titles:
            table.name_column("farm", titles[0], f"{why}: {table.tally(titles[0], most=4)}")
            return titles[0]
    table.remark('No column of farms was found, so all turbines share one crane. If there is one: columns.farm = "…"')
    return None
