"""Signs that a replacement log has stopped, or holds other work too."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from pmmodel.common.display import count
from pmmodel.common.months import Month
from pmmodel.model.lifetime import cumulative_hazard
from pmmodel.model.renewal import mean_life
from pmmodel.model.turbine import Bools, Component, Ints
from pmmodel.records.fleet import Fleet
from pmmodel.records.naming import tally

SHORTER = 4  # lives this many times shorter than configured are still plausible
_VARIED = 4


def replacements_a_month(fleet: Fleet) -> float:
    models = fleet.models.items()
    return sum(len(fleet.running_of(name)) / mean_life(part) for name, model in models for part in model.components)


def stale_log(fleet: Fleet) -> Month | None:
    """The month of the newest row, if the logs have since been silent for longer than chance explains."""
    if fleet.replacements.is_empty():
        return None
    newest = int(fleet.replacements["month"].to_numpy().max())
    silent = fleet.month - 1 - newest
    return newest if silent >= 3 and replacements_a_month(fleet) * silent > (3 if silent > 24 else 5) else None


def too_many_replacements(fleet: Fleet) -> Iterator[tuple[str, int, str]]:
    """The model, slot and warning for each part that is logged more often than any plausible lifetime allows."""
    if fleet.replacements.is_empty():
        return
    log = fleet.replacements
    turbines, slots, months = (log[name].to_numpy() for name in ("turbine", "slot", "month"))
    may_be_routine = ~log["failed"].fill_null(False).to_numpy()
    is_new = log["age_when_fitted"].to_numpy() == 0
    span = max(12, fleet.month - min(fleet.records_since.min() or fleet.month, months.min()))
    for name, model in fleet.models.items():
        of_model = (fleet.turbines["model"] == name).to_numpy()
        logged = of_model[turbines]
        for slot, part in enumerate(model.components):
            own = np.flatnonzero(logged & (slots == slot))
            life = mean_life(part) if len(own) else math.inf
            allowed = of_model.sum() * span * SHORTER / life
            if not len(own):
                continue
            recurs = partial(_recur_too_soon, turbines[own] * 2**16 + months[own], is_new[own], part, life, fleet.month)
            # Where notes suggest a book of small faults, early failures no longer get the benefit of the doubt.
            is_fault_book = recurs(part.shape) and _has_notes(fleet, name, slot)
            if _far_above(int(may_be_routine[own].sum()), allowed) or recurs(min(part.shape, 1)) or is_fault_book:
                where = count(len(np.unique(turbines[own])), "turbine") + f" of model {name}"
                warning = (
                    f"Too many replacements: {len(own):,} of {part.name} on {where}, far more than a mean life of "
                    f"{life:,.0f} months allows. The log probably holds inspections or repairs too, which make parts "
                    f"look new. {_what_to_filter_on(fleet, name, slot)}"
                )
                yield name, slot, warning


def _recur_too_soon(events: Ints, is_new: Bools, part: Component, life: float, month: Month, shape: float) -> bool:
    """Whether new parts are replaced again faster than the shortest plausible life of that `shape` explains."""
    order = np.argsort(events)
    turbine, fitted = np.divmod(events[order], 2**16)
    again = np.append(turbine[1:] == turbine[:-1], False)
    lasted = np.where(again, np.roll(fitted, -1), month - 1) - fitted
    again, lasted = again[is_new[order]], lasted[is_new[order]]
    soon = life / SHORTER
    # Only a part that fails early in life has a higher rate when new than on average.
    rate = max(1, float(cumulative_hazard(min(shape, 1), part.scale_months / SHORTER, 0, soon)))
    expected = rate * ((np.minimum(lasted, soon) / soon) ** max(shape, 1)).sum()
    return _far_above(int((again & (lasted > 0) & (lasted <= soon)).sum()), expected)


def deviance(seen: float, expected: float) -> float:
    """Of a Poisson count: about χ² with one degree of freedom."""
    expected = max(expected, 1e-9)
    return 2 * ((seen * math.log(seen / expected) if seen else 0) - (seen - expected))


def _far_above(seen: int, allowed: float) -> bool:
    """Beyond chance at the 1% level."""
    return seen > max(2, allowed) and deviance(seen, allowed) > 5.41


def _texts(fleet: Fleet, model: str, slot: int) -> Iterator[tuple[str, pl.Series]]:
    """Each log's columns that have words in several of that part's rows, with the log's file."""
    for file, (parts, details) in fleet.log_details.items():
        own = (parts["model"] == model) & (parts["slot"] == slot)
        for cells in details.iter_columns():
            if len(cells := cells.filter(own & cells.str.contains(r"\p{L}"))) > 1:
                yield file, cells


def _has_notes(fleet: Fleet, model: str, slot: int) -> bool:
    """Whether a column holds free text: phrases of several words, which differ from row to row."""
    phrases = (cells.filter(cells.str.contains(r"\p{L}{2} \p{L}{2}")) for _, cells in _texts(fleet, model, slot))
    return any(cells.n_unique() >= _VARIED for cells in phrases)


def _what_to_filter_on(fleet: Fleet, model: str, slot: int) -> str:
    found = [
        (cells.n_unique() == 1, cells.n_unique(), f"{cells.name!r} in {file} has {tally(cells.str.slice(0, 40), 6)}")
        for file, cells in _texts(fleet, model, slot)
    ]
    if not found:
        return "Export replacements only, or correct the lifetime"
    columns = "; ".join(text for *_, text in sorted(found)[:3])
    return f"Choose the replacements with `keep` or `keep_matching`: {columns}"
