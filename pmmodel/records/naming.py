"""Which model or component a text names: by its name or an alias, or else by a pattern."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

import polars as pl

from pmmodel.common.display import commonest
from pmmodel.common.names import model_key, word_key
from pmmodel.reading.table import Table
from pmmodel.records.work_words import CAUSE, ROUTINE, SMALL_PARTS, any_of
from pmmodel.settings.load import Project
from pmmodel.settings.models import ModelSettings

_WHOLE_BEARING = r"(?i)(main|rotor|haupt|hoved).?(shaft.)?(bearing|lager|leje)"


def find_models(table: Table, project: Project) -> pl.Expr:
    """The model that each row's `model` names. A row that fits several is rejected."""
    models = project.settings.models
    names = {model_key(alias): name for name, model in models.items() for alias in (name, *model.aliases)}
    texts = table.rows["model"].drop_nulls().unique()
    found = _match(texts, _keys(texts, model_key), names, {name: own.patterns for name, own in models.items()})
    _reject_several(table, pl.lit(True), "model", found, "model", "or add it to the right model's `aliases`")
    _note_matches(table, "model", _of_each_row("model", found, found["by_pattern"]))
    return _of_each_row("model", found, found["name"])


def find_slots(table: Table, project: Project, column: str) -> pl.Expr:
    """The place in its turbine's model of the part that a column names. A row that fits several is rejected."""
    slots = slots_by_model(table, project, column, lambda name: pl.col("model") == name)
    return pl.coalesce(slots.values())


def slots_by_model(table: Table, project: Project, column: str, is_for: Callable[[str], pl.Expr]) -> dict[str, pl.Expr]:
    """The same in each model that a row `is_for`. Names match whole, never as a part of another."""
    remedy = "give each part a row of its own, or add the whole text to the right component's `aliases`"
    slots, by_pattern = dict[str, pl.Expr](), []
    for name, found in _parts_named(table.rows[column], project):
        parts = list(project.settings.models[name].components)
        _reject_several(table, is_for(name), column, found, "component", remedy)
        places = found["name"].replace_strict(parts, range(len(parts)), return_dtype=pl.Int64)
        slots[name] = pl.when(is_for(name)).then(_of_each_row(column, found, places))
        if found["by_pattern"].null_count() < found.height:
            by_pattern.append(pl.when(is_for(name)).then(_of_each_row(column, found, found["by_pattern"])))
    if by_pattern:
        _note_matches(table, column, pl.coalesce(by_pattern))
    return slots


def names_a_part(table: Table, project: Project) -> pl.Expr:
    """Whether a row's `component` is that of any model."""
    is_part = pl.col("name").is_not_null() | pl.col("several").is_not_null()
    texts = pl.concat(found.filter(is_part)["text"] for _, found in _parts_named(table.rows["component"], project))
    return pl.col("component").is_in(texts.unique().implode()).fill_null(False)


def doubtful_matches(table: Table, project: Project) -> Iterator[str]:
    """A pattern for the gearbox also finds its oil filter."""
    models = project.settings.models.values()
    for name, rows in table.reading.matched.items():
        patterns = [own for model in models if name in model.components for own in model.components[name].patterns]
        if not patterns:
            continue
        texts = pl.Series(list(rows), dtype=pl.String)
        own_words = [word for word in SMALL_PARTS + ROUTINE if re.search(word, " ".join([name, *patterns]), re.I)]
        others = any_of([word for word in SMALL_PARTS + ROUTINE if word not in own_words])
        rest = texts.str.replace(f"(?i){CAUSE}", "").str.replace_all(_WHOLE_BEARING, "")
        if len(doubtful := texts.filter(rest.str.contains(others))):
            yield (
                f"the patterns of {name} also find what looks like a small part or routine work, which counts as a "
                f"whole {name}: {commonest({text: rows[text] for text in doubtful}, 5)}. Narrow the patterns or leave "
                "those rows out with `drop_matching`; add a text that is right to `aliases`"
            )


def _parts_named(cells: pl.Series, project: Project) -> Iterator[tuple[str, pl.DataFrame]]:
    """What `_match` finds for each model. Models that name their parts alike share the work."""
    texts = cells.drop_nulls().unique()
    keys, found = _keys(texts, word_key), dict[str, pl.DataFrame]()
    for name, model in project.settings.models.items():
        if (naming := repr(names := _part_names(model))) not in found:
            found[naming] = _match(texts, keys, *names)
        yield name, found[naming]


def _part_names(model: ModelSettings) -> tuple[dict[str, str], dict[str, list[str]]]:
    parts = list(model.components)
    names = {key: parts[place] for key, place in model.slots.items()}
    return names, {part: own.patterns for part, own in model.components.items()}


def _note_matches(table: Table, column: str, name: pl.Expr) -> None:
    found = table.rows.select(name=name, text=column).drop_nulls().group_by("name", "text").len()
    for own, text, rows in found.sort("name", "text").iter_rows():
        table.reading.matched.setdefault(own, Counter())[text] += rows


def _keys(texts: pl.Series, key: Callable[[str], str]) -> pl.Series:
    return pl.Series([key(text) for text in texts], dtype=pl.String)


def _match(
    texts: pl.Series, keys: pl.Series, names: Mapping[str, str], patterns: Mapping[str, Sequence[str]]
) -> pl.DataFrame:
    """Each `text` with its one `name`, which may be `by_pattern`, or with the `several` whose patterns it fits."""
    found = pl.DataFrame({"text": texts, "name": keys.replace_strict(names, default=None, return_dtype=pl.String)})
    fitting = [
        pl.when(pl.any_horizontal(pl.col("text").str.contains(f"(?i){pattern}") for pattern in own)).then(pl.lit(name))
        for name, own in patterns.items()
        if own
    ]
    if not fitting:
        return found.with_columns(several=pl.lit(None, pl.String), by_pattern=pl.lit(None, pl.String))
    fits = pl.concat_list(fitting).list.drop_nulls()
    by_pattern = pl.when(pl.col("name").is_null() & (fits.list.len() == 1)).then(fits.list.first())
    return found.with_columns(
        name=pl.col("name").fill_null(by_pattern),
        by_pattern=by_pattern,
        several=pl.when(pl.col("name").is_null() & (fits.list.len() > 1)).then(fits.list.join(" and ")),
    )


def _of_each_row(column: str, found: pl.DataFrame, values: pl.Series) -> pl.Expr:
    return pl.col(column).replace_strict(found["text"], values, default=None, return_dtype=values.dtype)


def _reject_several(table: Table, rows: pl.Expr, column: str, found: pl.DataFrame, noun: str, remedy: str) -> None:
    if found["several"].null_count() < found.height:
        several = _of_each_row(column, found, found["several"])
        shown = pl.format("'{}' fits {}", pl.col(column).str.slice(0, 80), several)
        cause = f"the text fits the patterns of several {noun}s"
        table.reject(rows & several.is_not_null(), shown, cause, f"narrow the patterns, {remedy}")
        table.drop_rejected()  # or the row would be called unknown too


def counted(texts: pl.Series) -> Counter[str]:
    return Counter(dict(texts.alias("text").fill_null("(empty)").value_counts().sort("text").iter_rows()))


def tally(texts: pl.Series, most: int = 8) -> str:
    return commonest(counted(texts), most)
