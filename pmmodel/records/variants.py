"""Which make or batch each part is: as the register says that its turbine was built, or as a log says it was fitted."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pmmodel.common.names import id_key, word_key
from pmmodel.model.turbine import Ints, TurbineModel
from pmmodel.reading.columns import Column
from pmmodel.reading.table import Table
from pmmodel.settings.load import Project

# Parts of no stated variant. Those fitted once the records name variants may be of any, so they are kept apart.
AS_BUILT, UNSTATED = 0, 1
_UNNAMED = ["(as built)", "(unstated)"]
MOST_VARIANTS = 8  # of one component; a column with more probably holds serial numbers
_MONTHS = 2**16


def variant_columns(project: Project) -> list[Column]:
    """The register's, each named after a component or one of its aliases."""
    names: dict[str, list[str]] = {}
    for model in project.settings.models.values():
        for name, part in model.components.items():
            names.setdefault(word_key(name), []).extend(f"{alias}_variant" for alias in (name, *part.aliases))
    return [Column(first, "text", names=tuple(others)) for first, *others in names.values()]


def read_built_with(table: Table, project: Project) -> None:
    """Add `built_with`: a list by slot, or null if the register has no such column."""
    stated = {word_key(column.name): column.name for column in variant_columns(project) if table.has(column.name)}
    built_with: pl.Expr = pl.lit(None, pl.List(pl.String))
    for name, model in project.models.items() if stated else ():
        columns = [stated.get(word_key(f"{part}_variant")) for part in model.names]
        slots = [pl.lit(table.rows[column] if column else None, pl.String) for column in columns]
        built_with = pl.when(pl.col("model") == name).then(pl.concat_list(slots)).otherwise(built_with)
    table.rows = table.rows.with_columns(built_with=built_with)


@dataclass(frozen=True)
class Variants:
    """A variant is known by its place in `names`. Spellings that differ only in case or spacing are one."""

    names: list[str]
    built_with: Ints  # [turbine, slot]
    fittings: Ints  # the logs' rows in order, each as cell·2¹⁶ + month, where cell = turbine·slots + slot
    fitted: Ints  # the variant of each
    crowded: list[str]  # the components with more than MOST_VARIANTS, whose rarest count as unstated

    @classmethod
    def of(
        cls, turbines: pl.DataFrame, log: pl.DataFrame, models: dict[str, TurbineModel], slots: int
    ) -> "Variants | None":
        """None if no record names one."""
        if turbines["built_with"].null_count() == turbines.height and log["variant"].null_count() == log.height:
            return None
        built = pl.concat([turbines["built_with"].list.get(slot, null_on_oob=True) for slot in range(slots)])
        log = log.sort("turbine", "slot", "day")
        spellings = pl.concat([built, log["variant"]]).drop_nulls().unique().sort().to_list()
        names = {id_key(name): name for name in [*reversed(spellings), *_UNNAMED]}
        names = dict(sorted(names.items(), key=lambda pair: (pair[1] not in _UNNAMED, pair[0])))
        places = {key: place for place, key in enumerate(names)}
        numbers = {name: places[id_key(name)] for name in spellings}
        built_with, fitted = (
            texts.replace_strict(numbers, default=AS_BUILT, return_dtype=pl.Int64).to_numpy().copy()
            for texts in (built, log["variant"])
        )
        built_with = np.ascontiguousarray(built_with.reshape(slots, -1).T)
        turbine, slot, month = (log[name].to_numpy() for name in ("turbine", "slot", "month"))
        crowded = []
        for name, model in models.items():
            of_model = (turbines["model"] == name).to_numpy()
            for place, part in enumerate(model.names):
                rows = np.flatnonzero(of_model[turbine] & (slot == place))
                named_from = month[rows][fitted[rows] != AS_BUILT].min(initial=_MONTHS)
                may_differ = (month[rows] >= named_from) | (built_with[turbine[rows], place] != AS_BUILT)
                fitted[rows[(fitted[rows] == AS_BUILT) & may_differ]] = UNSTATED
                if len(rare := _rarest(np.append(built_with[of_model, place], fitted[rows]))):
                    fitted[rows[np.isin(fitted[rows], rare)]] = UNSTATED
                    built_with[of_model & np.isin(built_with[:, place], rare), place] = UNSTATED
                    crowded.append(f"{name} {part}")
        return cls(list(names.values()), built_with, (turbine * slots + slot) * _MONTHS + month, fitted, crowded)

    def after(self, turbines: Ints, slots: Ints | int, months: Ints | int = _MONTHS - 1) -> Ints:
        """Of the parts in place at the end of those months; by default, now."""
        built, cells = self.built_with[turbines, slots], turbines * self.built_with.shape[1] + slots
        if not len(self.fittings):
            return np.asarray(built)
        newest = np.searchsorted(self.fittings, cells * _MONTHS + months, side="right") - 1
        is_logged = (newest >= 0) & (self.fittings[newest] // _MONTHS == cells)
        return np.asarray(np.where(is_logged, self.fitted[newest], built))

    def logged(self, turbines: Ints, slot: int) -> tuple[Ints, Ints]:
        """The months and variants of those parts' replacements, oldest first."""
        cells, months = np.divmod(self.fittings, _MONTHS)
        own = np.flatnonzero(np.isin(cells, turbines * self.built_with.shape[1] + slot, kind="table"))
        own = own[np.argsort(months[own], kind="stable")]
        return months[own], self.fitted[own]


def _rarest(variants: Ints) -> Ints:
    """Those beyond the commonest few, and in that case also any that is seen only once or twice."""
    named, counts = np.unique(variants[variants > UNSTATED], return_counts=True)
    rank = np.argsort(np.argsort(-counts, kind="stable"))
    return np.asarray(named[(len(named) > MOST_VARIANTS) & ((rank >= MOST_VARIANTS) | (counts < 3))])
