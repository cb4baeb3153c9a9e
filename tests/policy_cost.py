"""What the plan really costs when it is made again every month: exact, by dynamic programming over all states."""

import numpy as np

from pmmodel.model.alarms import chances_of
from pmmodel.model.curve import choose_directly
from pmmodel.model.planner import tables_for_turbine


def cost_of_plan(model, ages, months_left, *, first_month=1, discount_rate=0.0, alarmed=()):
    tables = tables_for_turbine(model, ages, months_left, "finite-life", first_month, discount_rate)
    parts = model.components
    widths = [1 if part.warning_months is None else 2 for part in parts]
    chances = [chances_of(part, np.arange(tables.oldest + 1)) for part in parts]

    def states(passed):
        """Each part's ages and conditions: the replacements, and then the original."""
        return [
            (np.repeat([*range(passed), age + passed], width), np.tile(range(width), passed + 1))
            for age, width in zip(ages, widths, strict=True)
        ]

    def grid(axes):
        return [
            np.stack(np.meshgrid(*own, indexing="ij"), -1).reshape(-1, len(parts)) for own in zip(*axes, strict=True)
        ]

    def mean(value, before, failures):
        """Over a month's outcomes. Entry 0 of each axis is a failed part, and counts only with `failures`."""
        for own, width, (age, alarm) in zip(chances, widths, before, strict=True):
            fails = np.where(alarm, own.alarmed_fails[age], own.quiet_fails[age])
            alarms = np.where(alarm, 0, own.quiet_alarms[age])
            step = np.diag(1 - fails - alarms) + np.diag(alarms[:-1], 1)
            value = np.tensordot(
                value, np.column_stack([*[fails * failures] + [0 * fails] * (width - 1), step]), (0, 1)
            )
        return value

    value = np.zeros([(months_left + 1) * width for width in widths])
    for month in range(months_left, 0, -1):
        before, left = states(month - 1), months_left - month
        age, condition = grid(states(month))
        places, lefts = np.indices(value.shape).reshape(len(parts), -1).T, np.full(len(age), left)
        failed = places < widths
        crews = []
        worth_it = tables.due(age, lefts, condition)
        for due in (worth_it & tables.replace_at_failures, worth_it):
            prices = np.where(failed, tables.failure_cost, due * tables.real_costs(age)).sum(axis=1)
            crews.append((prices + value[tuple(np.where(failed | due, 0, places).T)]).reshape(value.shape))
        at_failure, at_visit = crews[0] + tables.failure_setup[left], crews[1] + tables.visit_setup[left]
        age, condition = grid(before)
        visits = choose_directly(tables, age, np.full(len(age), left + 1), 0 * age, condition).months_to_visit == 1
        waiting = mean(value - at_failure, before, False)
        no_failure = np.where(visits.reshape(waiting.shape), mean(at_visit - at_failure, before, False), waiting)
        value = tables.discount * (mean(at_failure, before, True) + no_failure)
    return float(value[tuple(int(part.name in alarmed) for part in parts)])
