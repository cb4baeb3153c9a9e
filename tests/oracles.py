"""Slow, literal answers to test against. They share no code with the product."""

import itertools
import math
from functools import cache

from hypothesis import strategies as st

from pmmodel import Component, TurbineModel


def hazard(part, age):
    theta = part.scale_months**-part.shape
    return -math.expm1(theta * (age**part.shape - (age + 1) ** part.shape))


def outcomes(parts, ages):
    """Each subset of parts that can fail next month, with its chance."""
    for failed in itertools.product([False, True], repeat=len(parts)):
        chances = [hazard(p, a) if f else 1 - hazard(p, a) for p, a, f in zip(parts, ages, failed, strict=True)]
        yield failed, math.prod(chances)


def objective_by_subsets(model, ages, months_left, visit, virtual, renewed, first_month=1, discount=1.0):
    """E(F) of the paper's section 6 for one plan. `visit` is None for no visit."""

    def working(j, k):
        part, age = model.components[j], ages[j] + k
        return min(part.replacement_cost + part.value_loss_per_month * age, virtual(j, months_left - k, age))

    total, alive = 0.0, 1.0
    for k in range(1, (visit or months_left) + 1):
        calendar = (first_month + k - 2) % 12
        (_, none_fails), *failures = outcomes(model.components, [age + k - 1 for age in ages])
        for failed, chance in failures:
            parts = sum(model.components[j].failure_cost if f else working(j, k) for j, f in enumerate(failed))
            cost = model.failure_setup_cost[calendar] + renewed(months_left - k) + parts
            total += alive * chance * discount**k * cost
        alive *= none_fails
        if k == visit:
            parts = sum(working(j, k) for j in range(len(ages)))
            total += alive * discount**k * (model.visit_setup_cost[calendar] + renewed(months_left - k) + parts)
    return total


def optimum_by_recursion(model, ages, months_left, first_month=1, discount=1.0):
    parts = model.components

    @cache
    def value(month, state):
        if month == months_left:
            return 0.0
        calendar, total = (first_month - 1 + month) % 12, 0.0
        for failed, chance in outcomes(parts, state):
            options = []
            for new in itertools.product(*[[True] if f else [False, True] for f in failed]):
                if any(new) and not any(failed) and calendar + 1 in model.closed_months:
                    continue
                setups = model.failure_setup_cost if any(failed) else model.visit_setup_cost
                cost = setups[calendar] if any(new) else 0
                for part, age, f, n in zip(parts, state, failed, new, strict=True):
                    cost += (
                        part.failure_cost if f else n * (part.replacement_cost + part.value_loss_per_month * (age + 1))
                    )
                options.append(
                    cost + value(month + 1, tuple(0 if n else a + 1 for a, n in zip(state, new, strict=True)))
                )
            total += chance * min(options)
        return discount * total

    return value(0, tuple(ages))


@st.composite
def small_cases(draw, most_parts=3, most_months=14, seasons=False):
    """A model with short-lived parts, its ages and its months left."""
    parts = [
        Component(
            f"part{j}",
            draw(st.sampled_from([0.7, 1, 1.5, 2, 3, 5])),
            draw(st.integers(4, 25)),
            draw(st.integers(40, 300)),
            draw(st.integers(1, 60)),
            draw(st.sampled_from([0, 0.3, 2])),
        )
        for j in range(draw(st.integers(1, most_parts)))
    ]
    setup = st.integers(0, 80)
    setups = st.lists(setup, min_size=12, max_size=12) if seasons else setup
    closed = draw(st.lists(st.integers(1, 12), max_size=6))
    model = TurbineModel(parts, draw(st.integers(10, 40)), draw(setups), draw(setups), closed)
    return model, [draw(st.integers(0, 20)) for _ in parts], draw(st.integers(1, most_months))
