"""An explanation in words."""

from typing import Any

from pmmodel.common.display import aligned, count, money, printable

MOVED_BY = {
    "pinned": "it is pinned",
    "ordered": "its parts are on order",
    "lead_time": "of a part's lead time",
    "closed_months": "the farm is closed then",
    "hold": "it is on hold",
    "farm_capacity": "the farm's capacity is taken then",
    "fleet_capacity": "the fleet's capacity is taken then",
    "budget": "of the yearly budget",
    "mobilisation": "of the cost of bringing the crane",
    "change_cost": "moving it would gain too little",
    "solver_gap": "the fleet solver stopped short of the optimum",
}


def as_text(facts: dict[str, Any]) -> str:
    source = f"published run {facts['run_id']}" if facts["run_id"] else "not published"
    lines = [
        f"{facts['turbine_id']}, {facts['farm']}, model {facts['model']}. Plan for {facts['plan_month']} ({source})."
    ]
    if not facts["parts"]:
        lines.append(f"It is {facts['status'].replace('_', ' ')}, so nothing is planned.")
    else:
        lines += [f"{count(facts['months_left'], 'month')} left, through {facts['end_of_life']}.", ""]
        lines += [*_failure(facts), ""] if facts["failure"] else []
        lines += [*_plan(facts), "", *_parts(facts)]
    return "\n".join(map(printable, lines))


def _failure(facts: dict[str, Any]) -> list[str]:
    failure = facts["failure"]
    also = f"also replace {', '.join(failure['also_replace'])}" if failure["also_replace"] else "replace nothing else"
    basis = "pinned" if failure["next_visit_pinned"] else "before any fleet limit"
    then = f"{failure['next_visit_month']}, for {', '.join(failure['next_visit_components'])}"
    return [
        f"With {', '.join(failure['failed'])} failed: {also}. The job costs {money(failure['cost'])} "
        f"{facts['cost_unit']}.",
        f"Next visit after that: {then if failure['next_visit_month'] else 'none'} ({basis}).",
    ]


def _plan(facts: dict[str, Any]) -> list[str]:
    unit, title = facts["cost_unit"], "The plan before the failure" if facts["failure"] else "Plan"
    if facts["visit_month"] is None:
        lines = [f"{title}: no visit. Replace parts when one fails."]
    else:
        lines = [
            f"{title}: in {facts['visit_month']}, replace {', '.join(facts['components'])} for "
            f"{money(facts['visit_cost'])} {unit}. Order by {facts['order_by']}.",
            f"The chance that nothing fails first is {facts['chance_no_failure_before_visit']:.0%}.",
        ]
    if facts["moved_by"]:
        alone = f"a visit in {facts['unconstrained_month']}" if facts["unconstrained_month"] else "no visit"
        lines.append(
            f"On its own it would have {alone}. "
            f"It differs because {MOVED_BY[facts['moved_by']]}, which adds {money(facts['move_cost'])} {unit}."
        )
    for delay in facts["delay"]:
        effect = (
            f"{'adds' if delay['extra_cost'] >= 0 else 'saves this turbine'} {money(abs(delay['extra_cost']))} {unit}"
        )
        closed = ", but that month is closed" if delay["closed"] else ""
        lines.append(f"A delay of {count(delay['months'], 'month')} {effect}{closed}.")
    if facts["method"] == "finite-life":
        lines.append(f"Expected cost to end of life: {money(facts['objective'])} {unit}.")
    return lines


def _parts(facts: dict[str, Any]) -> list[str]:
    rows = [["part", "age from", "age, months", "risk in 12 months", "cost to replace", "cost to keep", "if on site"]]
    for part in facts["parts"]:
        costs = [money(part["replacement_cost"]), money(part["virtual_cost"])]
        ages = [part["age_source"].replace("_", " "), str(part["age_months"])]
        action = "replace" if part["replace_if_on_site"] else "keep"
        rows.append([part["component"], *ages, f"{part['failure_risk_12m']:.0%}", *costs, action])
    return [
        *aligned(rows, 2),
        f"Costs are in {facts['cost_unit']}, for this month. The cost to keep (the virtual cost) is what "
        "the part's age adds to later costs.",
    ]
