"""Parts in place that last otherwise than new ones will, and hazards that drift."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from pmmodel import Component, TurbineModel
from pmmodel.model.curve import choose_directly
from pmmodel.model.draws import NO_ALARM
from pmmodel.model.drifting import under_drift
from pmmodel.model.finite_life import fill_tables
from pmmodel.model.risk import chance_of_failing
from pmmodel.model.tables import OtherVariant, blank_tables, first_variant_row

NEW, SETUP, LEFT = Component("gearbox", 3, 120, 200, 60, 0.2), 10, 70


def tables_of(parts, *variants, leads=None):
    tables = blank_tables(TurbineModel(parts, 240, 30, SETUP), LEFT, 200, 12, 0.0, leads, other_variants=variants)
    fill_tables(tables)
    return tables


def choose(tables, ages, conditions):
    ages = np.array([ages])
    return choose_directly(tables, ages, np.array([LEFT]), np.zeros_like(ages), np.array([conditions]))


@pytest.mark.parametrize("old", [(2.5, 30), (1.0, 25), (4, 400)])
@pytest.mark.parametrize("age", [0, 20, 90])
def test_one_part_costs_what_dynamic_programming_gives(old, age):
    @cache
    def least(left, age, shape, scale):
        if not left:
            return 0.0
        fails, anew = 1 - np.exp((age / scale) ** shape - ((age + 1) / scale) ** shape), least(left - 1, 0, 3, 120)
        if_working = min(least(left - 1, age + 1, shape, scale), SETUP + 60 + 0.2 * (age + 1) + anew)
        return fails * (230 + anew) + (1 - fails) * if_working

    tables = tables_of([NEW], OtherVariant(0, *old))
    assert choose(tables, [age], [-1]).objective[0] == pytest.approx(least(LEFT, age, *old))
    risk = 1 - np.exp((age / old[1]) ** old[0] - ((age + 12) / old[1]) ** old[0])
    assert chance_of_failing(tables, np.array([[age]]), 12, np.array([[-1]])) == pytest.approx(risk)


def test_a_variant_that_lasts_like_new_parts_changes_nothing_even_with_alarms():
    parts = [replace(NEW, name="rotor", scale_months=60), replace(NEW, detection_chance=0.7, warning_months=5)]
    tables = tables_of(parts, OtherVariant(1, 3, 120), leads=(0, 3))
    row = first_variant_row(TurbineModel(parts), (0, 3))
    same, other = (choose(tables, [30, 100], [0, condition]) for condition in (0, -row))
    assert (other.months_to_visit, other.objective) == (same.months_to_visit, pytest.approx(same.objective))
    risks = [chance_of_failing(tables, np.array([[30, 100]]), 12, np.array([[0, own]])) for own in (0, -row)]
    assert risks[1] == pytest.approx(risks[0])
    for conditions, fault in [([-row, 0], "variant of another"), ([0, -1], "outside"), ([0, -row - 1], "outside")]:
        with pytest.raises(ValueError, match=fault):
            choose(tables, [30, 100], conditions)


def test_a_drifting_hazard_gives_its_survival_curve():
    factors, now, age = np.array([3.0, 0.2, 1.5]), 7, 40
    lives = 80 * ((age / 80) ** 2.5 + np.random.default_rng(0).exponential(size=20_000)) ** 0.4 - age
    moved = np.array([under_drift(factors, now, 2.5, 80.0, age, life, NO_ALARM)[0] for life in lives])
    by_month = np.append(np.repeat(factors, 12), np.ones(60))[now:]
    lasts = np.exp(-np.cumsum(by_month * np.diff(((age + np.arange(len(by_month) + 1)) / 80) ** 2.5)))
    assert (moved[:, None] > np.arange(1, len(lasts) + 1)).mean(axis=0) == pytest.approx(lasts, abs=0.01)
    assert under_drift(np.array([2.0]), 0, 1.0, 80.0, 0, 29.5, 26) == (18, 14)
