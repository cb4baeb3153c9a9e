"""Find what tells the register's turbines apart, and the same ids in the other tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import polars as pl

from pmmodel.common.display import commonest, count
from pmmodel.common.names import loose_id
from pmmodel.drafting.exports import Export
from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.traits import examples, is_titled, loose_ids, titled
from pmmodel.reading.data_rows import joined
from pmmodel.records import headers
from pmmodel.records.joins import cut_id
from pmmodel.records.naming import counted

Titles = tuple[str, ...]

FARM_TITLE = "farm|park|parque|^parc|site$|sitename|standort|project|plant$"
_ID_TITLE = "id$|nr$|no$|num$|number|nummer|code|tag$|name$|navn|title|ident|location|platz|kennung|bezeichnung|ref$"
_TURBINE_TITLE = "turbine|wtg|wea|wka|anlage|mølle|aerogen|olienne|machine|asset|equipment|unit|functionalloc|platz"
_MEASURE_TITLE = "order|auftrag|quantity|qty|cost|priority|hours|power|capacity|height|diameter|leistung|[km]w$"
_LOCATION_TITLE = "location|functionalloc|^floc|platz|^kks|^rds"
_MOST_COLUMNS, _MOST_SHAPES = 8, 40


@dataclass(frozen=True)
class Ids:
    titles: Titles
    known: pl.Series  # every turbine of the register, also those that a filter leaves out, as `loose_ids`
    parts: list[pl.Series]  # the same for each of `titles`
    above_parts: str | None  # finds a turbine's id at the start of the id of one of its parts
    farms: frozenset[str] = frozenset()  # as `loose_id`

    @classmethod
    def of(cls, cells: pl.DataFrame, titles: Titles) -> "Ids":
        parts = [loose_ids(cells[title].drop_nulls().unique()) for title in titles]
        whole = joined([cells[title] for title in titles]).drop_nulls().unique()
        shapes = (
            whole.str.escape_regex().str.replace_all(r"\d+", r"\d+").str.replace_all(r"\-", "-", literal=True).unique()
        )
        pattern = f"^({'|'.join(sorted(shapes, key=lambda own: (-len(own), own)))})[-_/. =]+[a-z]"
        return cls(titles, loose_ids(whole).unique().sort(), parts, pattern if len(shapes) <= _MOST_SHAPES else None)

    def found_in(self, cells: pl.DataFrame, titles: Titles) -> pl.Series:
        """Whether each row is about a turbine of the register."""
        texts = joined([cells[title] for title in titles])
        if pattern := self.pattern_for(cells, titles):
            texts = texts.to_frame("id").select(cut_id(pl.col("id"), pattern)).to_series()
        return self._has(texts)

    def pattern_for(self, cells: pl.DataFrame, titles: Titles) -> str | None:
        """For a column of functional locations, such as NR-T01-MDK20 for the gearbox of NR-T01."""
        if self.above_parts and len(titles) == 1 and is_titled(titles[0], _LOCATION_TITLE):
            texts = cells[titles[0]].unique()
            is_cut = texts.str.contains(f"(?i){self.above_parts}")
            return self.above_parts if is_cut.any() and not (is_cut & self._has(texts)).any() else None
        return None

    def _has(self, texts: pl.Series) -> pl.Series:
        return loose_ids(texts).is_in(self.known.implode()).fill_null(False)


def choose_ids(register: TableDraft, others: Sequence[Export]) -> Ids | None:
    """Of the columns, alone or in pairs, that differ for every turbine, those that the other tables use too."""
    rows, rank = register.rows.unique(maintain_order=True), headers.REGISTER[0].rank
    plain = [title for title in rows.columns if title not in register.export.dates and _may_be_ids(rows[title])]
    named = sorted((title for title in plain if _says_id(title)), key=lambda title: -rank(title))[:_MOST_COLUMNS]
    farms = [title for title in plain if is_titled(title, FARM_TITLE) or headers.REGISTER[1].rank(title)]
    singles = [(title,) for title in plain if _tell_apart(rows, (title,))]
    if any(rank(title) > 1 and title not in farms for title in named):  # a farm with one turbine may get a second
        singles = [titles for titles in singles if titles[0] not in farms]
    repeated = [title for title in dict.fromkeys([*farms, *named, *plain[:3]]) if (title,) not in singles]
    pairs = [pair for pair in permutations(repeated, 2) if _tell_apart(rows, pair)]

    def standing(titles: Titles) -> tuple[float | bool, ...]:
        ids = Ids.of(register.export.cells, titles)
        shared = sum(_best_link(other, ids)[1] for other in others)
        is_nested = len(titles) == 1 or titles[0] in farms
        is_in_order = rows.columns.index(titles[0]) <= rows.columns.index(titles[-1])
        return shared, rank(titles[-1]), all(own in named + farms for own in titles), is_nested, is_in_order

    standings = {titles: standing(titles) for titles in [*singles, *pairs]}
    likely = [titles for titles, (shared, _, is_named, *_) in standings.items() if shared or is_named]
    likely = likely or [titles for titles in singles if titles[0] in register.export.texts]
    best = max(likely, key=standings.__getitem__, default=None)
    # Where the column that is called the id has a turbine twice, another that tells the rows apart would hide that.
    stated = next((title for title in named if rank(title) > 2), None)
    if best and (stated is None or stated in best or rank(best[-1]) > 2 or (stated,) in singles):
        shown = examples(joined([rows[title] for title in best]))
        why = f"They differ for every turbine: {shown}" if len(best) == 1 else f"{best[1]} repeats, so both: {shown}"
        register.name_column("turbine_id", best, why)
        return Ids.of(register.export.cells, best)
    if stated:
        register.name_column("turbine_id", stated, "By its title, though some ids are there twice")
        return Ids.of(register.export.cells, (stated,))
    register.set("ids_from_rows", True, "No column differs for every turbine, so each is called after its row")
    return None


def _may_be_ids(cells: pl.Series) -> bool:
    is_measure = is_titled(cells.name, _MEASURE_TITLE) or cells.str.contains(r"^-?\d+[.,]\d+$").any()
    return not is_measure and 10 * cells.null_count() <= len(cells)


def _says_id(title: str) -> bool:
    return bool(headers.REGISTER[0].rank(title)) or is_titled(title, f"{_ID_TITLE}|^({_TURBINE_TITLE})$")


def _tell_apart(rows: pl.DataFrame, titles: Titles) -> bool:
    ids = joined([rows[title] for title in titles]).drop_nulls().str.to_lowercase()
    return ids.n_unique() == len(ids)


def _says_turbine(title: str) -> bool:
    return bool(headers.TURBINE_ID.rank(title)) or is_titled(title, _TURBINE_TITLE)


def _links(export: Export, ids: Ids) -> Iterator[Titles]:
    cells = export.cells
    plain = [title for title in cells.columns if title not in export.dates and not is_titled(title, _MEASURE_TITLE)]
    values = {title: loose_ids(cells[title].drop_nulls().unique()) for title in plain}

    def sharing(known: pl.Series) -> list[str]:
        return [title for title in plain if values[title].is_in(known.implode()).any()]

    yield from ((title,) for title in dict.fromkeys([*sharing(ids.known), *titled(plain, _LOCATION_TITLE)]))
    if len(ids.titles) == 2:
        firsts, seconds = map(sharing, ids.parts)
    else:
        firsts, seconds = [own for own in plain if is_titled(own, FARM_TITLE)], list(filter(_says_turbine, plain))
    yield from ((first, second) for first in firsts for second in seconds if first != second)


def _best_link(export: Export, ids: Ids) -> tuple[Titles, float]:
    """With the share of the rows that it finds. Any column of small numbers holds some of the ids 1, 2, 3."""
    found: dict[Titles, float] = {}
    for titles in _links(export, ids):
        last = export.cells[titles[-1]]
        is_telling = _says_turbine(last.name) or last.name in ids.titles or last.str.contains(r"\D|^\d{6}").any()
        if is_telling and (rows := int(ids.found_in(export.cells, titles).sum())):
            found[titles] = rows / export.cells.height
    best = max(found, key=lambda titles: (found[titles], _says_turbine(titles[-1])), default=())
    return best, found.get(best, 0.0)


def has_turbines(export: Export, ids: Ids | None) -> bool:
    return bool(export.turbine_in_name or (ids and _best_link(export, ids)[0]))


def link_turbines(table: TableDraft, ids: Ids | None) -> Titles:
    if table.export.turbine_in_name:
        turbines = table.rows[table.export.turbine_in_name]
        if "{turbine_id}" in table.export.path:
            table.remark(f"Each file's name gives its turbine: {examples(turbines)}")
        else:
            table.set("turbine", turbines[0], "From the file's name")
        table.ignore_column(headers.TURBINE_ID, "It does not hold the register's ids")
        return (table.export.turbine_in_name,)
    titles, share = _best_link(table.export, ids) if ids else ((), 0.0)
    if not titles:
        offered = sorted(table.free(), key=lambda title: not _says_turbine(title))
        like = f", those under {' and '.join(ids.titles)}" if ids else ""
        chosen = table.ask_for_column("turbine_id", f"No column has the register's ids{like}. Which should?", offered)
        return (chosen,) if chosen else ()
    table.name_column("turbine_id", titles, f"The register has the ids of {share:.0%} of its rows")
    if ids and (pattern := ids.pattern_for(table.export.cells, titles)):
        table.set("turbine_pattern", pattern, "Some go on to name a place within the turbine")
    return titles


def settle_strangers(table: TableDraft, titles: Titles, ids: Ids | None) -> None:
    """For the rows that matter, since those of other parts are passed over whatever their turbine."""
    if not (ids and titles):
        return
    _doubt_other_farms(table, ids)
    is_known = ids.found_in(table.rows, titles)
    if len(strangers := joined([table.rows[title] for title in titles]).filter(~is_known)):
        question = (
            f"The register lacks the turbines of {count(len(strangers), 'row')}: {commonest(counted(strangers), 5)}."
        )
        table.choose(
            f"{question} Are they of another fleet?",
            {"yes, pass over them": {"ignore_unknown_turbines": True}, "no, I will correct the ids": {}},
        )


def _doubt_other_farms(table: TableDraft, ids: Ids) -> None:
    """Farms number their turbines alike, so a company's log may have a T1 that is not the register's."""
    for title in titled(table.free(), FARM_TITLE):
        named = {loose_id(value) for value in table.export.cells[title].drop_nulls().unique()}
        if named & ids.farms or len(named) > max(1, len(ids.farms)):
            others = [value for value in table.values(title) if value and loose_id(value) not in ids.farms]
            table.drop_unless_confirmed(title, others, "Are those rows about the register's turbines?")


def words_of(cells: pl.DataFrame, titles: Sequence[str]) -> set[str]:
    texts = (text for title in titles for text in cells[title].drop_nulls().str.replace_all(r"\d", "").unique())
    return {word for text in texts for word in re.findall(r"[^\W\d_]+", text.lower())}
