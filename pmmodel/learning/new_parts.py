"""Which variants of a component there are, and which of them new parts will be."""

from dataclasses import dataclass, field

import numpy as np

from pmmodel.common.display import count, some
from pmmodel.common.names import id_key
from pmmodel.learning.history import History
from pmmodel.model.turbine import Ints
from pmmodel.records.fleet import Fleet
from pmmodel.records.variants import UNSTATED, Variants
from pmmodel.settings.project import Settings

_LATE_MONTHS, _LATE_PARTS = 24, 10  # "of late" is the longer of the two
_STILL_FITTED = 1 / 3  # of those parts; with two suppliers, the plan would else change sides every month


@dataclass(frozen=True)
class Range:
    """The variants that are told apart. With none, the component has one lifetime."""

    numbers: dict[str, int | None] = field(default_factory=dict)  # by name: the place in `Variants.names`
    fits: int = 0
    warnings: list[str] = field(default_factory=list)


def range_of(fleet: Fleet, settings: Settings, history: History, fitted_before: str | None) -> Range:
    """`fitted_before` is what the previous plan took new parts to be."""
    stated, variants = settings.models[history.model].components[history.part.name].fits, fleet.variants
    turbines = np.flatnonzero((fleet.turbines["model"] == history.model).to_numpy())
    seen = np.union1d(history.variant, variants.after(turbines, history.slot)) if variants else np.zeros(0, np.int64)
    if variants is None or not (seen > UNSTATED).any():
        remedy = f"Give the log a variant column, or the register a column {history.part.name}_variant"
        return Range(
            warnings=[f"{history.title}: fits has no effect, since no record names a variant. {remedy}"] * bool(stated)
        )
    if settings.method == "paper":
        return Range(
            warnings=[f'{history.title}: method "paper" plans all variants with one lifetime'] * (len(seen) > 1)
        )

    numbers: dict[str, int | None] = {variants.names[number]: number for number in seen.tolist()}
    known, warnings = {id_key(name): name for name in numbers}, []
    fits = (
        known.get(id_key(stated), stated)
        if stated
        else _fitted_of_late(variants, turbines, history, fleet, fitted_before)
    )
    if stated and fits not in numbers:
        warnings.append(
            f"{history.title}: no record names the variant {stated!r} that `fits` gives, so its lifetime rests on the "
            f"configured one and on the others: {some(numbers)}. Check its spelling"
        )
    months, logged = variants.logged(turbines, history.slot)
    if stated and (blank := int(((logged == UNSTATED) & (months >= fleet.month - _LATE_MONTHS)).sum())):
        warnings.append(
            f"{history.title}: {count(blank, 'recent replacement')} without a variant, which may be planned for a "
            f"retrofit that is done. If they fitted {stated}, say so in the log's variant column"
        )
    numbers.setdefault(fits, None)
    return Range(numbers, list(numbers).index(fits), warnings)


def _fitted_of_late(variants: Variants, turbines: Ints, history: History, fleet: Fleet, before: str | None) -> str:
    """Before any replacement, that is the variant of the newest turbines."""
    months, fitted = variants.logged(turbines, history.slot)
    if not len(fitted):
        months = fleet.turbines["commissioned"].fill_null(0).to_numpy()[turbines]
        months, fitted = np.sort(months), variants.built_with[turbines[np.argsort(months, kind="stable")], history.slot]
    late = fitted[-max(_LATE_PARTS, int((months >= fleet.month - _LATE_MONTHS).sum())) :]
    late = late[late > UNSTATED] if (late > UNSTATED).any() else late
    names: list[str] = [variants.names[number] for number in late[::-1].tolist()]
    if before is not None and names.count(before) >= _STILL_FITTED * len(names):
        return before
    return max(dict.fromkeys(names), key=names.count)
