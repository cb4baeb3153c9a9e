"""Sort the register's turbines into models: by type if there are few, and otherwise by site, drive and rating."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from pmmodel.common.display import count
from pmmodel.common.names import id_key, model_key
from pmmodel.drafting.ratings import choose_ratings
from pmmodel.drafting.register_draft import RegisterDraft
from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.traits import titled
from pmmodel.reading.data_rows import joined
from pmmodel.records import headers

Site = Literal["onshore", "offshore"]

ASSUMED_MW = 3.0
_MOST_TYPES = 8
_CLASS_LIMITS_MW = [0.1, 0.4, 1.0, 2.5, 4.5, 7.5, 11.0]
_OFFSHORE = r"(?i)^(wind.?)?(off.?shore|hav|sea|at sea|(windkraft )?auf see|en mer)(.?wind)?$"
_ONSHORE = r"(?i)^(wind.?)?(on.?shore|land|(windkraft )?an land|terrestre)(.?wind)?$"
_DIRECT_DRIVE = (
    r"(?i)enercon|^e[- ]?\d{2,3}\b|direct.?drive|gearless|getriebelos|\bdd\b|haliade|goldwind|vensys|lagerwey|"
    r"\bswt[- ]?(3\.[02-4]|[678]\.0)"
)


@dataclass(frozen=True)
class ModelGroup:
    name: str
    aliases: list[str]
    turbines: int
    site: Site
    rated_mw: float | None
    is_direct_drive: bool
    is_one_type: bool


@dataclass(frozen=True)
class FarmGroup:
    name: str | None
    turbines: int
    site: Site
    rated_mw: float


@dataclass(frozen=True)
class Groups:
    models: list[ModelGroup]
    farms: list[FarmGroup]
    about_site: str
    titles: list[str]  # the columns that name types and makers


def group_turbines(register: RegisterDraft, site: Site | None) -> Groups:
    table = register.table
    texts = table.free(table.export.texts)
    by_rank = sorted(filter(headers.MODEL.rank, texts), key=lambda title: -headers.MODEL.rank(title))
    types = next(iter(by_rank or titled(texts, "^(anlagen|wea|wka)?typ(e|o)?$|model")), None)
    makers = titled(texts, "manufact|^make|^oem$|hersteller|fabrikat|^tmanu$|^drive")
    ratings, (site_title, is_offshore, about_site) = choose_ratings(table, types), _sites(table, site)
    direct = {
        title: table.rows[title].str.contains(_DIRECT_DRIVE).fill_null(False) for title in [*makers, types] if title
    }
    facts = pl.DataFrame({"mw": ratings.mw, "offshore": is_offshore})
    facts = facts.with_columns(direct=pl.any_horizontal(*direct.values(), False))

    if types and _has_few_types(facts, table.rows[types]):
        table.name_column("model", types, f"Each type is a model: {table.tally(types)}")
        models = _by_type(facts.with_columns(text=table.rows[types]))
    else:
        facts = facts.with_columns(size=sum((pl.col("mw") > limit).cast(pl.Int64) for limit in _CLASS_LIMITS_MW))
        drives = [title for title, found in direct.items() if found.any() and not facts["direct"].all()]
        drives = next(([title] for title in drives if direct[title].equals(facts["direct"])), drives)
        sizes = [ratings.title] if facts["size"].drop_nulls().n_unique() > 1 else []
        titles = list(dict.fromkeys(title for title in [*drives, site_title, *sizes] if title))
        models = _by_class(table, facts, titles, is_one_type=types is None)
    return Groups(models, _farms(register, facts, site_title), about_site, list(direct))


def _sites(table: TableDraft, stated: Site | None) -> tuple[str | None, pl.Series, str]:
    """The column, if the fleet has both kinds; whether each turbine is offshore; and the evidence."""
    rows = table.rows
    for title in table.export.texts if stated is None else []:
        offshore, onshore = (rows[title].str.contains(own).fill_null(False) for own in (_OFFSHORE, _ONSHORE))
        if 2 * int((offshore | onshore).sum()) > rows.height:
            is_mixed = offshore.any() and not offshore.all()
            return title if is_mixed else None, offshore, f"as {title} says: {table.tally(title, most=4)}"
    site = stated or table.ask("Where do the turbines stand?", ["onshore", "offshore"])
    why = "as you said" if site else "since nothing says otherwise. If they are not, draft again with --site offshore"
    return None, pl.Series([site == "offshore"] * rows.height, dtype=pl.Boolean), why


def _has_few_types(facts: pl.DataFrame, types: pl.Series) -> bool:
    if types.has_nulls() or types.n_unique() > 3 * _MOST_TYPES:
        return False
    keyed = facts.with_columns(key=types.replace_strict({text: model_key(text) for text in types.unique()}))
    return keyed.n_unique(["key", "offshore", "direct"]) == keyed["key"].n_unique() <= _MOST_TYPES


def _site(rows: pl.DataFrame) -> Site:
    return "offshore" if 2 * rows["offshore"].sum() > rows.height else "onshore"


def _median_mw(rows: pl.DataFrame) -> float | None:
    stated = rows["mw"].drop_nulls().sort()
    return stated[len(stated) // 2] if len(stated) else None


def _by_type(facts: pl.DataFrame) -> list[ModelGroup]:
    keys = facts["text"].replace_strict({text: model_key(text) for text in facts["text"].unique()})
    groups = facts.with_columns(key=keys).sort("key", maintain_order=True).partition_by("key")
    return [
        ModelGroup(rows["text"][0], [], rows.height, _site(rows), _median_mw(rows), rows["direct"][0], True)
        for rows in groups
    ]


def _by_class(table: TableDraft, facts: pl.DataFrame, titles: list[str], is_one_type: bool) -> list[ModelGroup]:
    """A class is known by what its turbines have in those columns. One without a rating joins the commonest."""
    texts = joined([table.rows[title] for title in titles], needs_all=False) if titles else pl.lit(None, pl.String)
    usual = pl.col("size").drop_nulls().mode().min().over("offshore", "direct")
    facts = facts.with_columns(pl.col("size").fill_null(usual), text=texts).sort("offshore", "direct", "size")
    models, seen = list[ModelGroup](), set[str]()
    for rows in facts.partition_by("offshore", "direct", "size"):
        aliases = {model_key(text): text for text in rows["text"].drop_nulls().unique().sort()}
        mw, is_direct = _median_mw(rows), rows["direct"][0]
        name = _site(rows) + "_direct_drive" * is_direct + (f"_{1000 * mw:.0f}_kW" if mw else "")
        own = [text for key, text in aliases.items() if key not in seen]
        is_alike = is_one_type and rows["mw"].n_unique() == 1
        models.append(ModelGroup(name, own, rows.height, _site(rows), mw, is_direct, is_alike))
        seen.update(aliases)
    if len(models) > 1:
        why = f"The turbines fall into {count(len(models), 'group')}, whose `aliases` under [models] list these values"
        table.name_column("model", titles, why)
        table.set("default_model", max(models, key=lambda model: model.turbines).name, "For any other: the commonest")
    else:
        table.ignore_column(headers.MODEL, "All turbines are planned as one model")
    return models


def _farms(register: RegisterDraft, facts: pl.DataFrame, site_title: str | None) -> list[FarmGroup]:
    """A crane and a vessel cannot be shared, so a farm that is both on land and at sea becomes two."""
    table, titles = register.table, [register.farm] if register.farm else []
    if site_title:
        sites = facts.with_columns(farm=table.rows[titles[0]] if titles else None)
        if sites.n_unique(["farm", "offshore"]) > sites["farm"].n_unique():
            titles.append(site_title)
            why = "Turbines that share these share a crane or a vessel, and those on land and at sea are kept apart"
            table.name_column("farm", titles, why)
    names = (
        joined([table.rows[title] for title in titles], needs_all=False) if titles else pl.Series([None] * len(facts))
    )
    facts = facts.with_columns(farm=names.cast(pl.String))
    keys = {name: id_key(name) for name in facts["farm"].drop_nulls().unique()}
    facts = facts.with_columns(key=pl.col("farm").replace(keys)).sort("key", maintain_order=True)
    return [
        FarmGroup(rows["farm"][0], rows.height, _site(rows), _median_mw(rows) or ASSUMED_MW)
        for rows in facts.partition_by("key")
    ]
