"""Which model or component a text names: by its name or an alias, or else by a pattern."""

from collections.abc import Callable, Mapping, Sequence

import polars as pl

from pmmodel.common.display import some
from pmmodel.common.names import model_key, word_key
from pmmodel.reading.table import Table
from pmmodel.settings.load import Project


def find_models(table: Table, project: Project) -> pl.Expr:
    """The model that each row's `model` names. A row that fits several is rejected."""
    models = project.settings.models
    names = {model_key(alias): name for name, model in models.items() for alias in (name, *model.aliases)}
    texts = table.rows["model"].drop_nulls().unique()
    found = _match(texts, _keys(texts, model_key), names, {name: own.patterns for name, own in models.items()})
    _reject_several(table, pl.lit(True), "model", found, "model", "or add it to the right model's `aliases`")
    return _of_each_row("model", found, found["name"])


def find_slots(table: Table, project: Project, column: str) -> pl.Expr:
    """The place in its turbine's model of the part that a column names. A row that fits several is rejected.

    Names match whole, never as a part of another.
    """
    texts = table.rows[column].drop_nulls().unique()
    keys, slot = _keys(texts, word_key), pl.lit(None, pl.Int64)
    remedy = "give each part a row of its own, or add the whole text to the right component's `aliases`"
    for name, model in project.settings.models.items():
        parts, of_model = list(model.components), pl.col("model") == name
        names = {key: parts[place] for key, place in model.slots.items()}
        found = _match(texts, keys, names, {part: own.patterns for part, own in model.components.items()})
        _reject_several(table, of_model, column, found, "component", remedy)
        places = found["name"].replace_strict(parts, range(len(parts)), return_dtype=pl.Int64)
        slot = pl.when(of_model).then(_of_each_row(column, found, places)).otherwise(slot)
    return slot


def _keys(texts: pl.Series, key: Callable[[str], str]) -> pl.Series:
    return pl.Series([key(text) for text in texts], dtype=pl.String)


def _match(
    texts: pl.Series, keys: pl.Series, names: Mapping[str, str], patterns: Mapping[str, Sequence[str]]
) -> pl.DataFrame:
    """Each `text` with its one `name`, or with the `several` whose patterns it fits."""
    found = pl.DataFrame({"text": texts, "name": keys.replace_strict(names, default=None, return_dtype=pl.String)})
    fitting = [
        pl.when(pl.any_horizontal(pl.col("text").str.contains(f"(?i){pattern}") for pattern in own)).then(pl.lit(name))
        for name, own in patterns.items()
        if own
    ]
    if not fitting:
        return found.with_columns(several=pl.lit(None, pl.String))
    fits = pl.concat_list(fitting).list.drop_nulls()
    return found.with_columns(
        name=pl.col("name").fill_null(pl.when(fits.list.len() == 1).then(fits.list.first())),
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


def tally(names: pl.Series, most: int = 8) -> str:
    counts = names.alias("name").value_counts().sort("count", "name", descending=[True, False])
    return some((f"{name} ({number:,})" for name, number in counts.iter_rows()), most)
