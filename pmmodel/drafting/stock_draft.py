"""The section [orders]."""

import re
from dataclasses import replace

import polars as pl

from pmmodel.common.names import model_key
from pmmodel.drafting.date_choice import DateTitles, choose_date, settle_order
from pmmodel.drafting.exports import Export
from pmmodel.drafting.identities import Ids, has_turbines, link_turbines
from pmmodel.drafting.model_groups import ModelGroup
from pmmodel.drafting.part_choice import Vocabulary, choose_part_column, keep_whole_parts, name_parts, show_matches
from pmmodel.drafting.sections import Ask
from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.traits import examples, is_titled
from pmmodel.records import stock
from pmmodel.records.stock_signs import ON_ITS_WAY, PIECES, holds_numbers

_COLUMNS = {column.name: column for column in stock.COLUMNS}
_QUANTITY_TITLE = "quantit|qty|stock|bestand|menge|anzahl|antal|onhand|balance|^available$|pieces|^pcs$|stück"
_NOT_A_QUANTITY = (
    "price|preis|pris|value|wert|cost|eur|usd|dkk|gbp|weight|gewicht|kg$|no$|nr$|number$|nummer|id$|code|^material$|"
    "^item$|^plant$|^werk$|location|lagerort|^bin$|^sloc$|year|lead|min|max|reorder|safety|reserv|block|gesperrt"
)
_COMES = DateTitles(
    stock.AVAILABLE,
    "Which column has the day from which each part is there?",
    ["availab|deliver|liefer|lever|^eta|arriv|^due|verfügbar|expected"],
    "last|letzte|count|export|updat|creat|chang|asof|stand$|order(ed|date)|bestell|expir|manufact",
)
_UNUSABLE = (
    r"defe[ck]t|damaged|broken|scrap|blocked|gesperrt|quarantin|repair|cancel|storniert|issued|installed|consumed"
)


def quantity_columns(export: Export) -> list[str]:
    """Those whose titles say so, the likeliest first."""
    found = [
        title
        for title in export.cells.columns
        if stock.QUANTITY.rank(title) or (is_titled(title, _QUANTITY_TITLE) and not is_titled(title, _NOT_A_QUANTITY))
        if title not in export.dates and holds_numbers(export.cells[title])
    ]
    return sorted(found, key=lambda title: -stock.QUANTITY.rank(title))


def draft_stock(
    export: Export, about: str, ids: Ids | None, models: list[ModelGroup], words: Vocabulary, ask: Ask
) -> TableDraft:
    table = TableDraft("[orders]", export, about, ask)
    if part := choose_part_column(table):
        name_parts(table, part, words, in_store=True)
        in_doubt = keep_whole_parts(table, part, words, "Is that a whole major component, fit for use?", in_store=True)
        show_matches(table, part, words, in_doubt)
    whole_ids = ids and replace(ids, above_parts=None)  # [orders] has no turbine_pattern
    if has_turbines(export, whole_ids) and not export.turbine_in_name:
        link_turbines(table, whole_ids)
    if quantity := _choose_quantity(table):
        _settle_decimal(table, quantity)
    date = _choose_arrival(table)
    for title in table.free(export.texts):
        unusable = [value for value in table.values(title) if re.search(_UNUSABLE, value, re.I)]
        table.drop_unless_confirmed(title, unusable, "Can those parts be fitted?")
        undated = table.rows.filter(pl.col(date).is_null()) if date else table.rows
        coming = undated[title].filter(undated[title].str.contains(ON_ITS_WAY)).unique().sort().to_list()
        table.drop_unless_confirmed(title, coming, "They have no date. Are those parts on the shelf by now?")
    _choose_model(table, models)
    return table


def _choose_quantity(table: TableDraft) -> str | None:
    rank, named = stock.QUANTITY.rank, table.free(quantity_columns(table.export))
    best = [title for title in named if rank(title) == rank(named[0])]
    if best and all(table.rows[title].equals(table.rows[best[0]]) for title in best):
        table.name_column("quantity", best[0], f"By its title: {examples(table.rows[best[0]])}")
        return best[0]
    numeric = [title for title in table.free() if title not in table.export.dates and holds_numbers(table.rows[title])]
    if offered := named or [title for title in numeric if not is_titled(title, _NOT_A_QUANTITY)]:
        question = "Which column has the number of parts?"
        return table.ask_for_column("quantity", question, offered, "each row is one part")
    table.set(("columns", "quantity"), "", "No column counts the parts, so each row is one")
    return None


def _settle_decimal(table: TableDraft, title: str) -> None:
    """SAP writes two parts as 2,000 or 2.000, and nobody has thousands of major components."""
    cells = table.rows[title].str.replace(PIECES, "${1}")
    if len(marks := cells.str.extract(r"^\d+([.,])000$").drop_nulls()):
        table.set("decimal", marks[0], f"So that {examples(cells, 1)} in {title} is not thousands of parts")


def _choose_arrival(table: TableDraft) -> str | None:
    if not (dates := table.free(table.export.dates)) or all(
        is_titled(title, _COMES.never) and not is_titled(title, "order|bestell") for title in dates
    ):
        table.set(("columns", "available"), "", "No column says when the parts come, so they are on the shelf")
        return None
    if date := choose_date(table, _COMES):
        settle_order(table, date)
    return date


def _choose_model(table: TableDraft, models: list[ModelGroup]) -> None:
    names = {model_key(model.name) for model in models}
    for title in table.free(table.export.texts):
        if (values := [value for value in table.values(title) if value]) and {*map(model_key, values)} <= names:
            table.name_column("model", title, f"It has the register's types: {table.tally(title)}")
            return
    table.ignore_column(_COLUMNS["model"], "Its values are not the names under [models]. Add them there as `aliases`")
