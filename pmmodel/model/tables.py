"""The arrays from which every cost curve is read, whichever method filled them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmmodel.jit.references import by_reference
from pmmodel.model.alarms import chances_of
from pmmodel.model.prices import replacement_price
from pmmodel.model.turbine import Bools, Floats, Ints, TurbineModel, monthly_discount

Method = Literal["finite-life", "paper"]
Solver = Literal["highs", "direct"]

# A part's condition. FIRST_ESTIMATE + i is a part with row i of `Tables.estimates`. Any above QUIET is a finding.
# −n is a quiet part that has row n of the tables, since it is of another variant than new parts will be.
QUIET, ALARMED, FIRST_ESTIMATE = 0, 1, 2
NO_ROW = -1
_ALWAYS_REPAIRED = 1e300


class OtherVariant(NamedTuple):
    """The lifetime of some parts in place. Once such a part is alarmed, its warning time decides, as for any other."""

    part: int
    shape: float
    scale: float


@by_reference
class Tables(NamedTuple):
    """Indexed by row, part j, age a, and r: the months left after the month in question.

    They hold every state with r ≤ `horizon` and a + r ≤ `oldest`, and no value depends on those two bounds.
    b is stored by a + r, the age that the part would reach at end of life. That stays the same as months
    pass, so a cost curve reads one row of memory for each part. Row j is part j while quiet.
    """

    virtual: Floats  # b, at [row, a + r, r]
    renewed: Floats  # cost from an all-new turbine on: W[r], or the paper's r·c
    hazard: Floats  # [row, a], the chance of failing in the next month
    failure_setup: Floats  # g0[r]
    visit_setup: Floats  # h0[r]
    give_up: Floats  # [r], the most that a failure can cost, since the turbine may be left standing
    is_open: Bools  # [r]
    shape: Floats
    scale: Floats
    failure_cost: Floats
    replacement_cost: Floats
    value_loss: Floats
    discount: float  # a month
    replace_at_failures: Bools
    detection: Floats
    warning: Floats  # 1 for a part that has no `warning_months`
    leads: Ints  # the months that a part ordered on a future alarm will take
    alarm_chance: Floats  # [row, a], of a new alarm in the next month if the part lasts through it
    alarmed_row: Ints  # [j], or NO_ROW for a part that cannot be alarmed
    new_alarm_row: Ints  # [j], alarmed and with the whole of its lead time still to wait
    other_variants: Floats  # [i, field of `OtherVariant`], for the last so many rows
    estimates: Floats  # [i, field of `estimates.LifeEstimate`]
    estimate_virtual: Floats  # [i, r]
    estimate_hazard: Floats  # [i, horizon − r], for the first of r months left
    takes_findings: bool  # not under the paper's method

    @property
    def horizon(self) -> int:
        return len(self.renewed) - 1

    @property
    def oldest(self) -> int:
        return int(self.hazard.shape[1]) - 1

    @property
    def first_variant_row(self) -> int:
        return len(self.hazard) - len(self.other_variants)

    def real_costs(self, ages: Ints) -> Floats:
        """h + m·age for [row, part] ages."""
        return np.asarray(replacement_price(self.replacement_cost, self.value_loss, ages), dtype=np.float64)

    def virtual_costs(self, ages: Ints, months_after: Ints, conditions: Ints | None = None) -> Floats:
        """b for [row, part] ages, with each row's months left. Without `conditions`, every part is quiet."""
        left, parts = months_after[:, None], np.arange(ages.shape[1])
        if conditions is None or not conditions.any():
            return np.asarray(self.virtual[parts, ages + left, left])
        self.require_conditions(conditions := np.broadcast_to(conditions, ages.shape), ages, months_after)
        rows = np.where(conditions == ALARMED, self.alarmed_row, np.where(conditions < QUIET, -conditions, parts))
        costs = self.virtual[rows, ages + left, left]
        row, part = np.nonzero(conditions >= FIRST_ESTIMATE)
        costs[row, part] = self.estimate_virtual[conditions[row, part] - FIRST_ESTIMATE, months_after[row]]
        return np.asarray(costs)

    def due(self, ages: Ints, months_after: Ints, conditions: Ints | None = None) -> Bools:
        """The working parts that are worth replacing when the crew is there anyway."""
        return self.real_costs(ages) <= self.virtual_costs(ages, months_after, conditions)

    def require_covers(self, ages: Ints, months_left: Ints, conditions: Ints | None = None) -> None:
        """Compiled loops do not check bounds, so their callers do. `ages` and `conditions` are [turbine, part]."""
        if ages.shape != (len(months_left), len(self.shape)):
            raise ValueError(f"got ages of shape {ages.shape} for {len(self.shape)} parts")
        if len(months_left) and not (
            ages.min() >= 0
            and 1 <= months_left.min() <= months_left.max() <= self.horizon
            and (ages.max(axis=1) + months_left).max() <= self.oldest
        ):
            raise ValueError("ages or months left lie outside the tables")
        if conditions is not None:
            self.require_conditions(conditions, ages, months_left)

    def require_conditions(self, conditions: Ints, ages: Ints, months_left: Ints | None = None) -> None:
        """An estimate holds for its own part only, from its age on, as that part nears its turbine's end of life."""
        if conditions.shape != ages.shape:
            raise ValueError(f"got conditions of shape {conditions.shape} for ages of shape {ages.shape}")
        if not conditions.any():
            return
        self.require_takes_findings()
        row, part = np.nonzero(conditions < QUIET)
        variants = -conditions[row, part] - self.first_variant_row
        is_outside = (variants < 0) | (variants >= len(self.other_variants))
        if is_outside.any() or conditions.max() >= FIRST_ESTIMATE + len(self.estimates):
            raise ValueError("a condition lies outside the tables")
        if (self.other_variants[variants, 0] != part).any():
            raise ValueError("a part has the variant of another")
        if ((conditions == ALARMED) & (self.alarmed_row == NO_ROW)).any():
            raise ValueError("an alarmed part has no warning_months; give them, or its months_to_failure")
        row, part = np.nonzero(conditions >= FIRST_ESTIMATE)
        own_part, own_age, own_left = self.estimates[conditions[row, part] - FIRST_ESTIMATE, :3].T
        passed = ages[row, part] - own_age
        in_step = months_left is None or (months_left[row] + passed == own_left).all()
        if not (in_step and (part == own_part).all() and (passed >= 0).all()):
            raise ValueError("an estimate was made for another part, age or end of life")

    def require_takes_findings(self) -> None:
        if not self.takes_findings:
            raise ValueError('method "paper" cannot plan on alarms or months_to_failure; use "finite-life"')


def first_variant_row(model: TurbineModel, leads: Sequence[int]) -> int:
    """`Tables.first_variant_row`, before there are tables."""
    pairs = zip(model.components, leads, strict=True)
    return sum(1 + (part.warning_months is not None) + bool(part.detection_chance and lead) for part, lead in pairs)


def last_calendar_month(first_month: int, months_left: int) -> int:
    """The calendar month (1 to 12) of end of life."""
    return (first_month + months_left - 2) % 12 + 1


def _calendar(horizon: int, last_month: int) -> Ints:
    """For each r, the calendar month (0 to 11) that leaves r months."""
    return (last_month - 1 - np.arange(horizon + 1)) % 12


def open_months(model: TurbineModel, horizon: int, last_month: int) -> Bools:
    return ~np.isin(_calendar(horizon, last_month) + 1, model.closed_months)


def blank_tables(
    model: TurbineModel,
    horizon: int,
    oldest: int,
    last_month: int,
    discount_rate: float,
    leads: Sequence[int] | Ints | None = None,
    method: Method = "finite-life",
    other_variants: Sequence[OtherVariant] = (),
) -> Tables:
    """Tables with b and W still 0, for a life that ends in calendar month `last_month`."""
    parts, calendar = model.components, _calendar(horizon, last_month)
    lead_months = np.zeros(len(parts), dtype=np.int64) if leads is None else np.array(leads, dtype=np.int64)
    if lead_months.shape != (len(parts),) or lead_months.min() < 0:
        raise ValueError(f"leads is {leads}; give 0 or more months for each of {', '.join(model.names)}")
    chances = [chances_of(part, np.arange(oldest + 1)) for part in parts]
    hazard = [own.quiet_fails for own in chances]
    alarmed_row, new_alarm_row = np.full(len(parts), NO_ROW), np.full(len(parts), NO_ROW)
    for j, part in enumerate(parts):
        if part.warning_months is not None:
            alarmed_row[j] = len(hazard)
            hazard += [chances[j].alarmed_fails] * (2 if part.detection_chance and lead_months[j] else 1)
            new_alarm_row[j] = len(hazard) - 1
    others = [replace(parts[j], shape=shape, scale_months=scale) for j, shape, scale in other_variants]
    chances += [chances_of(part, np.arange(oldest + 1)) for part in others]
    quiet_rows = np.append(np.arange(len(parts)), len(hazard) + np.arange(len(others)))
    hazard += [own.quiet_fails for own in chances[len(parts) :]]
    alarm_chance = np.zeros((len(hazard), oldest + 1))
    alarm_chance[quiet_rows] = [own.alarms_if_it_lasts for own in chances]
    return Tables(
        virtual=np.zeros((len(hazard), oldest + 1, horizon + 1)),
        renewed=np.zeros(horizon + 1),
        hazard=np.array(hazard),
        failure_setup=np.array(model.failure_setup_cost)[calendar],
        visit_setup=np.array(model.visit_setup_cost)[calendar],
        give_up=np.full(horizon + 1, _ALWAYS_REPAIRED),
        is_open=open_months(model, horizon, last_month),
        shape=model.column("shape"),
        scale=model.column("scale_months"),
        failure_cost=model.column("failure_cost"),
        replacement_cost=model.column("replacement_cost"),
        value_loss=model.column("value_loss_per_month"),
        discount=monthly_discount(discount_rate),
        replace_at_failures=model.column("replace_at_failures") > 0,
        detection=model.column("detection_chance"),
        warning=np.array([part.warning_months or 1.0 for part in parts]),
        leads=lead_months,
        alarm_chance=alarm_chance,
        alarmed_row=alarmed_row,
        new_alarm_row=new_alarm_row,
        other_variants=np.array(other_variants, dtype=np.float64).reshape(-1, 3),
        estimates=np.zeros((0, 5)),
        estimate_virtual=np.zeros((0, horizon + 1)),
        estimate_hazard=np.zeros((0, horizon + 1)),
        takes_findings=method != "paper",
    )


def to_columns(tables: Tables) -> dict[str, Floats | Ints]:
    """W and every row of b, as columns of one length that can be stored."""
    final_age, left = np.tril_indices(tables.oldest + 1, m=tables.horizon + 1)
    columns = {f"b_{row}": virtual[final_age, left] for row, virtual in enumerate(tables.virtual)}
    return {"months_left": left, "age_months": final_age - left, "W": tables.renewed[left], **columns}


def fill_from_columns(tables: Tables, columns: Mapping[str, ArrayLike]) -> None:
    """Undo `to_columns`, into blank tables made with the same arguments."""
    is_stored = np.tri(tables.oldest + 1, tables.horizon + 1, dtype=np.bool_)
    tables.renewed[:] = np.asarray(columns["W"])[-len(tables.renewed) :]
    for row, virtual in enumerate(tables.virtual):
        virtual[is_stored] = columns[f"b_{row}"]
