"""Signs that a replacement log has stopped, or holds other work too."""

import math
from collections.abc import Iterator

import numpy as np

from pmmodel.common.display import count
from pmmodel.common.months import Month
from pmmodel.model.lifetime import cumulative_hazard
from pmmodel.model.renewal import mean_life
from pmmodel.model.turbine import Component
from pmmodel.records.fleet import Fleet
from pmmodel.records.naming import tally

SHORTER = 4  # lives this many times shorter than configured are still plausible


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
    span = max(12, fleet.month - min(fleet.records_since or fleet.month, months.min()))
    for name, model in fleet.models.items():
        of_model = (fleet.turbines["model"] == name).to_numpy()
        logged = of_model[turbines]
        for slot, part in enumerate(model.components):
            own = np.flatnonzero(logged & (slots == slot))
            life = mean_life(part) if len(own) else math.inf
            allowed = of_model.sum() * span * SHORTER / life
            events = turbines[own] * 2**16 + months[own]
            if len(own) and (
                _far_above(int(may_be_routine[own].sum()), allowed) or _recur_too_soon(events, part, life, fleet.month)
            ):
                where = count(len(np.unique(turbines[own])), "turbine") + f" of model {name}"
                warning = (
                    f"Too many replacements: {len(own):,} of {part.name} on {where}, far more than a mean life of "
                    f"{life:,.0f} months allows. The log probably holds inspections or repairs too, which make parts "
                    f"look new. {_what_to_filter_on(fleet, name, slot)}"
                )
                yield name, slot, warning


def _recur_too_soon(events: np.ndarray, part: Component, life: float, month: Month) -> bool:
    """Whether new parts are replaced again faster than the shortest plausible life explains."""
    turbine, fitted = np.divmod(np.sort(events), 2**16)
    again = np.append(turbine[1:] == turbine[:-1], False)
    lasted = np.where(again, np.roll(fitted, -1), month - 1) - fitted
    soon = life / SHORTER
    # Only a part that fails early in life has a higher rate when new than on average.
    rate = max(1, float(cumulative_hazard(min(part.shape, 1), part.scale_months / SHORTER, 0, soon))) / soon
    return _far_above(int((again & (lasted > 0) & (lasted <= soon)).sum()), rate * np.minimum(lasted, soon).sum())


def deviance(seen: float, expected: float) -> float:
    """Of a Poisson count: about χ² with one degree of freedom."""
    expected = max(expected, 1e-9)
    return 2 * ((seen * math.log(seen / expected) if seen else 0) - (seen - expected))


def _far_above(seen: int, allowed: float) -> bool:
    """Beyond chance at the 1% level."""
    return seen > max(2, allowed) and deviance(seen, allowed) > 5.41


def _what_to_filter_on(fleet: Fleet, model: str, slot: int) -> str:
    found = []
    for file, (parts, details) in fleet.log_details.items():
        own = (parts["model"] == model) & (parts["slot"] == slot)
        for cells in details.iter_columns():
            cells = cells.filter(own & cells.str.contains(r"\p{L}"))
            if len(cells) > 1:
                kinds = cells.n_unique()
                found.append((kinds == 1, kinds, f"{cells.name!r} in {file} has {tally(cells.str.slice(0, 40), 6)}"))
    if not found:
        return "Export replacements only, or correct the lifetime"
    columns = "; ".join(text for *_, text in sorted(found)[:3])
    return f"Choose the replacements with `keep` or `keep_matching`: {columns}"
