"""Slow, literal answers to test against. They share no code with the product."""

import itertools
import math
from dataclasses import replace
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


@cache
def next_month(part, age, condition):
    """The chance of each condition a month on. A condition is "quiet", "alarmed" or (median, months survived)."""
    if isinstance(condition, tuple):
        median, survived = condition
        lasts = 2 ** ((survived / median) ** 2 - ((survived + 1) / median) ** 2)
        return {"failed": 1 - lasts, (median, survived + 1): lasts}
    if condition == "quiet" and not part.detection_chance:
        return {"failed": hazard(part, age), "quiet": 1 - hazard(part, age)}
    p, q, alive, weights = part.detection_chance, 1 - 1 / part.warning_months, 1.0, {}
    for ahead in range(1, 250):  # the months to failure
        life, alive = alive * hazard(part, age + ahead - 1), alive * (1 - hazard(part, age + ahead - 1))
        if condition == "alarmed":
            shares = {"failed" if ahead == 1 else "alarmed": q ** (ahead - 1)}
        else:
            unseen = 1 - p * (q ** (ahead - 1) - q ** (ahead + age - 1))
            alarm = p * (1 - q) * q ** (ahead - 2) if ahead > 1 else 0
            shares = {"failed" if ahead == 1 else "quiet": unseen - alarm, "alarmed": alarm}
        for outcome, share in shares.items():
            weights[outcome] = weights.get(outcome, 0) + life * share
    if condition == "quiet":
        weights["quiet"] += alive
    return {outcome: weight / sum(weights.values()) for outcome, weight in weights.items() if weight}


def optimum_by_recursion(model, ages, months_left, first_month=1, discount=1.0, conditions=None, visits=True):
    parts = model.components

    @cache
    def crew(month, state, failure):
        """The least cost from when a crew is on site."""
        choices = []
        for part, (age, condition) in zip(parts, state, strict=True):
            new = (part.replacement_cost + part.value_loss_per_month * age, (0, "quiet"))
            may = visits and (part.replace_at_failures or not failure)
            failed = condition == "failed"
            choices.append([(part.failure_cost, (0, "quiet"))] if failed else [(0, (age, condition)), *[new] * may])
        return min(
            sum(c[0] for c in own) + value(month, tuple(c[1] for c in own)) for own in itertools.product(*choices)
        )

    @cache
    def value(month, state):
        if month == months_left:
            return 0.0
        calendar, failures, waiting, visiting = (first_month - 1 + month) % 12, 0.0, 0.0, 0.0
        for outcome in itertools.product(*[next_month(p, *own).items() for p, own in zip(parts, state, strict=True)]):
            chance = math.prod(own[1] for own in outcome)
            after = tuple((age + 1, own[0]) for (age, _), own in zip(state, outcome, strict=True))
            if any(own[0] == "failed" for own in outcome):
                failures += chance * (model.failure_setup_cost[calendar] + crew(month + 1, after, True))
            else:
                waiting += chance * value(month + 1, after)
                visiting += chance * (model.visit_setup_cost[calendar] + crew(month + 1, after, False))
        return discount * (failures + (waiting if calendar + 1 in model.closed_months else min(waiting, visiting)))

    return value(0, tuple(zip(ages, conditions or ["quiet"] * len(ages), strict=True)))


def one_part_with_a_lead_time(model, age, months_left, lead):
    """The least cost when the part is ordered on its alarm. A visit planned for a quiet part has it at hand."""
    (part,) = model.components

    @cache
    def value(left, age, condition, wait):
        if not left:
            return 0.0
        chances, renewed = dict(next_month(part, age, condition)), value(left - 1, 0, "quiet", 0)
        failure = chances.pop("failed", 0) * (model.failure_setup_cost[0] + part.failure_cost + renewed)
        wait_after = lead if condition == "quiet" else max(wait - 1, 0)
        waiting = sum(p * value(left - 1, age + 1, c, wait_after * (c != "quiet")) for c, p in chances.items())
        price = model.visit_setup_cost[0] + part.replacement_cost + part.value_loss_per_month * (age + 1)
        return failure + (waiting if wait else min(waiting, sum(chances.values()) * (price + renewed)))

    return value(months_left, age, "quiet", 0)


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


@st.composite
def monitored_cases(draw, **sizes):
    """A small case with any mix of monitoring, and each part's condition."""
    model, ages, left = draw(small_cases(**sizes))
    parts = [
        replace(
            part,
            detection_chance=draw(st.sampled_from([0.7, 1, 0])),
            warning_months=draw(st.sampled_from([4, 1.5, 1])),
            replace_at_failures=draw(st.booleans()),
        )
        for part in model.components
    ]
    conditions = [draw(st.sampled_from(["quiet", "alarmed", (3, 0), (20.5, 0)])) for _ in parts]
    ages = [min(age, int(part.scale_months)) for age, part in zip(ages, parts, strict=True)]  # plain sums stay precise
    return replace(model, components=parts), ages, left, conditions
