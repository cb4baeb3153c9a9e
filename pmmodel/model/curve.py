"""The cost curves of turbines, and the visits chosen from them. `sweep` has the formulas and the compiled loops."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmmodel.jit.compiling import inner, kernel
from pmmodel.jit.references import by_reference
from pmmodel.model.renewal import TIE
from pmmodel.model.sweep import NO_VISIT as NO_VISIT
from pmmodel.model.sweep import Buffers, cheapest_month, fill_curve, is_due, new_buffers, sweep
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Bools, Floats, Ints

_NEVER = np.iinfo(np.int64).max


@by_reference
class Choices(NamedTuple):
    """The next visit of several turbines."""

    months_to_visit: Ints  # NO_VISIT for none
    replaced: Bools  # [turbine, part]
    objective: Floats
    no_visit_objective: Floats
    survival: Floats  # `CostCurve.survival` at the visit, or at end of life without one

    def take(self, turbines: Ints) -> "Choices":
        return Choices._make(column[turbines] for column in self)

    def copy(self) -> "Choices":
        return Choices._make(column.copy() for column in self)

    def put(self, turbines: Ints, choices: "Choices") -> None:
        """`choices` may be of a model with fewer parts."""
        for column, values in zip(self, choices, strict=True):
            own = column[:, : values.shape[1]] if values.ndim == 2 else column
            own[turbines] = values


@dataclass(frozen=True)
class CostCurve:
    """Entry k − 1 of each array is for a visit in month k of the plan.

    `survival` is the chance that no event overturns that visit: no failure up to and in month k, and no new alarm
    before it. That weights what the visit costs. For the chance of no failure alone, see `risk`.
    """

    visit: Floats
    no_visit: float
    survival: Floats
    due: Bools  # [month, part]: h + m·age ≤ b, and the part can be had by then
    is_open: Bools

    @property
    def allowed(self) -> Bools:
        return np.asarray(self.is_open & self.due.any(axis=1))

    def cost(self, months_to_visit: int) -> float:
        return self.no_visit if months_to_visit == NO_VISIT else float(self.visit[months_to_visit - 1])

    def cheapest(self) -> int:
        return int(cheapest_month(self.visit, self.allowed, len(self.visit), self.no_visit))


@by_reference
class Candidates(NamedTuple):
    """The allowed months that beat no visit, and those allowed a month or a year away. No other can be the cheapest."""

    counts: Ints  # [turbine]
    months: Ints  # turbine after turbine, like `costs`
    costs: Floats


@by_reference
class Curves(NamedTuple):
    """Those arrays of several turbines' `CostCurve`, as [turbine, month]. No month is allowed after end of life."""

    visit: Floats
    survival: Floats
    allowed: Bools


@kernel
def _choose_all(
    tables: Tables,
    ages: Ints,
    conditions: Ints,
    months_left: Ints,
    leads: Ints,
    ordered: bool,
    curve: Buffers,
    out: Choices,
    candidates: Candidates,
    curves: Curves,
) -> None:
    found = 0
    for i in range(len(months_left)):
        left = months_left[i]
        if ordered:
            no_visit = sweep(tables, ages[i], conditions[i], left, leads[i], True, curve)
        else:
            no_visit = fill_curve(tables, ages[i], conditions[i], left, leads[i], curve)
        k = cheapest_month(curve.visit, curve.allowed, left, no_visit)
        out.months_to_visit[i] = k
        out.no_visit_objective[i] = no_visit
        out.objective[i] = no_visit if k == NO_VISIT else curve.visit[k - 1]
        out.survival[i] = curve.survival[(left if k == NO_VISIT else k) - 1]
        for j in range(ages.shape[1]):
            out.replaced[i, j] = k > leads[i, j] and is_due(tables, j, ages[i, j] + k, conditions[i, j], left - k)
        if len(candidates.counts):
            months, costs = candidates.months[found:], candidates.costs[found:]
            candidates.counts[i] = undominated(curve.visit, curve.allowed, left, no_visit, months, costs)
            found += candidates.counts[i]
        for month in range(left if len(curves.visit) else 0):
            curves.visit[i, month], curves.survival[i, month] = curve.visit[month], curve.survival[month]
            curves.allowed[i, month] = curve.allowed[month]


@inner
def undominated(visit: Floats, allowed: Bools, months_left: int, no_visit: float, months: Ints, costs: Floats) -> int:
    """Write one curve's candidates, of which there is at most one in two months, and return their number."""
    count, to_beat = 0, no_visit - TIE * abs(no_visit)
    for k in range(months_left):
        if allowed[k] and visit[k] < to_beat:
            for step in (1, 12):
                if k >= step and allowed[k - step] and visit[k - step] <= visit[k]:
                    break
                if k + step < months_left and allowed[k + step] and visit[k + step] < visit[k]:
                    break
            else:
                months[count], costs[count] = k + 1, visit[k]
                count += 1
    return count


def empty_choices(turbines: int, parts: int) -> Choices:
    return Choices(
        np.zeros(turbines, dtype=np.int64),
        np.zeros((turbines, parts), dtype=np.bool_),
        np.zeros(turbines),
        np.zeros(turbines),
        np.zeros(turbines),
    )


def as_ints(values: Ints) -> Ints:
    """One array type, so that each compiled loop is compiled once."""
    return np.require(values, np.int64, ["C", "W"])


def conditions_or_quiet(conditions: Ints | None, ages: Ints) -> Ints:
    return np.zeros(ages.shape, dtype=np.int64) if conditions is None else as_ints(conditions)


def choose_directly(
    tables: Tables, ages: Ints, months_left: Ints, leads: Ints, conditions: Ints | None = None
) -> Choices:
    """Each turbine's cheapest choice, without a solver. `ages`, `leads` and `conditions` are [turbine, part]."""
    return _choose(tables, ages, months_left, leads, conditions)[0]


def choose_with_candidates(
    tables: Tables, ages: Ints, months_left: Ints, leads: Ints, conditions: Ints | None = None
) -> tuple[Choices, Candidates]:
    """`choose_directly`, and from the same sweeps what a solver has to choose among."""
    return _choose(tables, ages, months_left, leads, conditions, listed=len(ages))[:2]


def choose_with_curves(
    tables: Tables, ages: Ints, months_left: Ints, leads: Ints, conditions: Ints | None = None
) -> tuple[Choices, Curves]:
    return _choose(tables, ages, months_left, leads, conditions, drawn=len(ages))[::2]


def _choose(
    tables: Tables,
    ages: Ints,
    months_left: Ints,
    leads: Ints,
    conditions: Ints | None,
    listed: int = 0,
    drawn: int = 0,
    ordered: bool = False,
) -> tuple[Choices, Candidates, Curves]:
    """Candidates and curves are given for all turbines or none: `listed` and `drawn` are those numbers."""
    tables.require_covers(ages, months_left, conditions)
    choices, room, shape = empty_choices(*ages.shape), listed * (tables.horizon // 2 + 1), (drawn, tables.horizon)
    counts, months, costs = found = Candidates(np.zeros(listed, np.int64), np.empty(room, np.int64), np.empty(room))
    curves = Curves(np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=np.bool_))
    state = as_ints(ages), conditions_or_quiet(conditions, ages), as_ints(months_left)
    _choose_all(
        tables, *state, as_ints(leads.reshape(ages.shape)), ordered, new_buffers(tables), choices, found, curves
    )
    return choices, Candidates(counts, months[: counts.sum()], costs[: counts.sum()]), curves


def cost_curve(
    tables: Tables,
    ages: Ints,
    months_left: int,
    leads: Ints | None = None,
    ordered: Bools | None = None,
    conditions: Ints | None = None,
) -> CostCurve:
    """One turbine's curve. With `ordered`, the visit replaces exactly those parts, unless it finds a new alarm."""
    if ordered is not None:
        leads = np.where(ordered, 0, _NEVER)
    leads = np.zeros_like(ages) if leads is None else leads.reshape(ages.shape)
    state = ages[None], np.array([months_left]), leads[None], conditions_or_quiet(conditions, ages)[None]
    return cost_curves(tables, *state, ordered=ordered is not None)[0]


def cost_curves(
    tables: Tables, ages: Ints, months_left: Ints, leads: Ints, conditions: Ints, ordered: bool = False
) -> list[CostCurve]:
    """Of several turbines. If `ordered`, a visit replaces every part that its lead allows, due or not."""
    choices, _, curves = _choose(tables, ages, months_left, leads, conditions, drawn=len(ages), ordered=ordered)
    turbine, passed = np.nonzero(np.arange(tables.horizon) < months_left[:, None])
    due, after = passed[:, None] >= leads[turbine], months_left[turbine] - passed - 1
    if not ordered:
        due &= tables.due(ages[turbine] + passed[:, None] + 1, after, conditions[turbine])
    dues, opens = (np.split(rows, np.cumsum(months_left)) for rows in (due, tables.is_open[after]))
    return [
        CostCurve(curves.visit[i, :left], no_visit, curves.survival[i, :left], dues[i], opens[i])
        for i, (left, no_visit) in enumerate(zip(months_left, choices.no_visit_objective.tolist(), strict=True))
    ]
