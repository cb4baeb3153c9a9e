"""An explanation in words."""

from collections.abc import Iterator
from typing import Any

from pmmodel.common.display import aligned, count, money, percent, printable, some
from pmmodel.present.agenda import LIMITS, WHY_NOT_SOONER

_LAST_MONTHS = 36  # in which a repair may well not pay


def as_text(facts: dict[str, Any]) -> str:
    source = f"published run {facts['run_id']}" if facts["run_id"] else "not published"
    lines = [
        f"{facts['turbine_id']}, {facts['farm']}, model {facts['model']}. Plan for {facts['plan_month']} ({source})."
    ]
    if not facts["parts"]:
        lines.append(f"It is {facts['status'].replace('_', ' ')}, so nothing is planned.")
    else:
        lines.append(f"{count(facts['months_left'], 'month')} left, through {facts['end_of_life']}.")
        plan = (_repair, _findings, _standing_still) if facts["repair"] else (_failure, _findings, _plan, _waiting)
        for paragraph in (*plan, _parts):
            if found := list(paragraph(facts)):
                lines += ["", *found]
    return "\n".join(map(printable, lines))


def _failure(facts: dict[str, Any]) -> Iterator[str]:
    if not (failure := facts["failure"]):
        return
    also = f"also replace {', '.join(failure['also_replace'])}" if failure["also_replace"] else "replace nothing else"
    cost = f"{money(failure['cost'])} {facts['cost_unit']}"
    price = "Its provider pays" if facts["covered_until"] else f"The job costs {cost}"
    yield f"With {', '.join(failure['failed'])} failed: {also}. {price}."
    if facts["months_left"] <= _LAST_MONTHS and not facts["covered_until"]:
        yield (
            f"With {count(facts['months_left'], 'month')} left, leaving the turbine standing may be cheaper. That was "
            'not weighed, since repairs are immediate. Set repairs = "scheduled" to weigh it.'
        )
    if others := [_alarm_nearby(alarm, facts["plan_month"]) for alarm in facts["alarms_at_farm"]]:
        yield f"These alarms at the farm could use the same crane: {some(others)}."
    if parts := failure["due_but_not_at_hand"]:
        yield f"Worth replacing too, but no new one is at hand: {', '.join(parts)}."
    if parts := failure["due_but_over_cap"]:
        yield f"Worth replacing too, but this year's budget has no room: {', '.join(parts)}."
    basis = "pinned" if failure["next_visit_pinned"] else "before any fleet limit"
    then = f"{failure['next_visit_month']}, for {', '.join(failure['next_visit_components'])}"
    yield f"Next visit after that: {then if failure['next_visit_month'] else 'none'} ({basis})."


def _alarm_nearby(alarm: dict[str, Any], now: str) -> str:
    since = alarm["part_from"]
    supply = "none on order" if since is None else "one in stock" if since <= now else f"one on order for {since}"
    visit = f"planned for {alarm['visit_month']}" if alarm["visit_month"] else "no visit planned"
    return f"{alarm['component']} of {alarm['turbine_id']} ({supply}; {visit})"


def _repair(facts: dict[str, Any]) -> Iterator[str]:
    unit, crane = facts["cost_unit"], facts["repair"]["crane"]
    lost, cost, worth = (f"{money(facts[key])} {unit}" for key in ("lost_per_month", "repair_cost", "repair_worth"))
    failed, sums = facts["failed"].replace(",", ", "), f"The repair costs {cost}, and would bring in {worth}"
    yield f"It has stood since {facts['standing_since']}. Failed: {failed}. It loses {lost} this month."
    if facts["moved_by"] == "cover":
        yield "It failed under the farm's warranty or contract, so the provider repairs it and pays."
    elif facts["status"] == "give_up":
        yield f"Give it up: do not repair it. {sums}. A pin overrules this."
    elif crane is None:
        yield f"No repair is planned, because of {LIMITS[facts['moved_by']]}."
    else:
        yield _booking(crane, unit)
        why = f" It is not sooner, since {WHY_NOT_SOONER[facts['moved_by']]}." if facts["moved_by"] else ""
        yield f"In {facts['visit_month']}, replace {', '.join(facts['components'])}.{why} {sums}."
        yield from _visit_notes(facts)
        jobs = [f"{other['turbine_id']} ({_job(other)})" for other in crane["other_turbines"]]
        yield f"Also on that crane: {some(jobs, 20)}." if jobs else "No other turbine is planned on that crane."


def _booking(crane: dict[str, Any], unit: str) -> str:
    if crane["booked"]:
        return f"Book nothing: use the crane that is booked for {crane['month']}."
    price = f"for {crane['month']}, at {money(crane['mobilisation_cost'])} {unit}"
    if crane["book_now"]:
        return f"Book a crane now, {price}."
    return f"Wait: book a crane by {crane['book_by']}, {price}. A new failure or alarm may bring that forward."


def _job(turbine: dict[str, Any]) -> str:
    why = "standing: " if turbine["failed"] else "alarm: " if turbine["alarmed"] else ""
    return f"{why}{turbine['components'].replace(',', ', ')}"


def _standing_still(facts: dict[str, Any]) -> Iterator[str]:
    rows = [["standing through", "", f"loses, {facts['cost_unit']}", "from this month on"]]
    for own in facts["repair"]["waiting"]:
        note = "planned repair" * (own["month"] == facts["visit_month"])
        rows.append([own["month"], note, money(own["lost"]), money(own["lost_so_far"])])
    yield from aligned(rows, 2)


def _findings(facts: dict[str, Any]) -> Iterator[str]:
    for part in (part for part in facts["parts"] if part["finding_since"]):
        name, risk = part["component"], percent(part["chance_fails_first"])
        if name in facts["failed"].split(","):
            if not facts["repair"]:
                order = " Order one now." if part["order_by"] else ""
                yield (
                    f"The {name} failed in {facts['standing_since']}, and is budgeted as a failure in this month."
                    f'{order} Set repairs = "scheduled" to plan its crane and count its lost production.'
                )
            continue
        when = "(not recorded yet)" if name in facts["supposed_alarms"] else f"since {part['finding_since']}"
        estimate = (
            f", estimated at {part['months_to_failure']:g} months to failure" if part["months_to_failure"] else ""
        )
        if part["replace_at_visit"]:
            advice = f"replace it in {facts['visit_month']}. The chance that it fails first is {risk}"
        elif part["expects_stop"]:
            order = "order now and " * bool(part["order_by"])
            advice = f"it is all but sure to fail before a new one can come, so {order}expect a stop"
        else:
            advice = f"{_why_it_stays(facts)}. Left in, the chance that it fails by end of life is {risk}"
        yield f"Alarm on {name} {when}{estimate}: {advice}."


def _why_it_stays(facts: dict[str, Any]) -> str:
    if facts["fixed_by"] == "pinned":
        return "it is not in the pinned visit"
    if facts["visit_month"]:
        return "it is not in the next visit; a later one may follow"
    if facts["covered_until"]:
        return f"claim it before the cover ends in {facts['covered_until']}"
    if facts["moved_by"]:
        return f"no visit, because of {LIMITS[facts['moved_by']]}"
    return "let it run out, since no visit would pay"


def _plan(facts: dict[str, Any]) -> Iterator[str]:
    unit, title = facts["cost_unit"], "The plan before the failure" if facts["failure"] else "Plan"
    if facts["visit_month"] is None:
        yield f"{title}: no visit. Replace parts when one fails."
    else:
        work = f"replace {', '.join(facts['components'])} for {money(facts['visit_cost'])} {unit}"
        yield f"{title}: in {facts['visit_month']}, {work}."
        yield from _visit_notes(facts)
        yield f"The chance that no part fails first is {percent(facts['chance_no_failure_before_visit'])}."
    if facts["ready_from"] not in (None, facts["visit_month"]):
        yield f"From {facts['ready_from']} on, a crane that comes to the farm anyway should take this turbine too."
    if facts["hold"] is not None:
        until = f"no visit before {facts['held_until']}" if facts["held_until"] else "with no end"
        yield f"It is on hold, {until}{facts['hold'] and ': ' + facts['hold']}."
    if facts["moved_by"]:
        yield _move(facts)
    for delay in [] if facts["alarm"] else facts["delay"]:
        effect = f"{'adds' if delay['extra_cost'] >= 0 else 'saves this turbine'} {money(abs(delay['extra_cost']))}"
        dropped = " leaves no part worth replacing; having no visit" if delay["dropped"] else ""
        closed = ", but that month is closed" if delay["closed"] else ""
        yield f"A delay of {count(delay['months'], 'month')}{dropped} {effect} {unit}{closed}."
    if facts["method"] == "finite-life":
        yield f"Expected cost to end of life: {money(facts['objective'])} {unit}."


def _visit_notes(facts: dict[str, Any]) -> Iterator[str]:
    if facts["overdue"]:
        yield "This pinned work is overdue: its month has passed, and it is not in the log."
    parts = [part for part in facts["parts"] if part["replace_at_visit"]]
    if to_order := [f"{part['component']} by {part['order_by']}" for part in parts if part["order_by"]]:
        yield f"Order {', '.join(to_order)}."
    supplied = [(part["component"], part["on_order_for"]) for part in parts if part["on_order_for"]]
    if in_stock := [name for name, month in supplied if month <= facts["plan_month"]]:
        yield f"In stock: {', '.join(in_stock)}."
    if on_order := [f"{name} for {month}" for name, month in supplied if month > facts["plan_month"]]:
        yield f"On order: {', '.join(on_order)}."
    if guessed := facts["guessed_ages"]:
        yield f"This visit rests on an estimated age of {guessed}. Find out the real one."


def _move(facts: dict[str, Any]) -> str:
    """`move_cost` is that of one limit, which need not be what rules out the free month."""
    unit, free = facts["cost_unit"], facts["unconstrained_month"]
    visit = "replace other parts then" if free == facts["visit_month"] else f"have a visit in {free}"
    own, together = money(facts["move_cost"]), money(max(facts["all_limits_cost"], facts["move_cost"]))
    others = f", and all limits together {together} {unit}" if together != own else ""
    crane = " Against that stands what it saves by sharing a crane." if facts["shares_crane"] else ""
    return (
        f"Free of all limits it would {visit if free else 'have no visit'}. "
        f"{LIMITS[facts['moved_by']].capitalize()} adds {own} {unit} to its expected cost{others}.{crane}"
    )


def _waiting(facts: dict[str, Any]) -> Iterator[str]:
    if not (alarm := facts["alarm"]) or facts["failure"]:
        return
    parts = " and ".join(alarm["components"])
    given = f", given {LIMITS[alarm['waits_for']]}" if alarm["waits_for"] else ""
    if alarm["earliest_month"] is None:
        yield f"No visit can replace {parts} before end of life{given}."
        return
    campaign = f" The farm's next campaign from then is in {month}." if (month := alarm["next_campaign_month"]) else ""
    yield f"The earliest month for {parts} is {alarm['earliest_month']}{given}.{campaign}"
    rows = [["visit", "", "fails first", f"against the plan, {facts['cost_unit']}"]]
    for option in alarm["months"]:
        crane = f"with {count(option['other_visits'], 'other visit')}" if option["other_visits"] else "own crane"
        notes = ["planned"] * option["planned"] + [crane] * bool(alarm["mobilisation_cost"])
        note, extra = ("closed", "") if option["closed"] else (", ".join(notes), _signed(option["extra_cost"]))
        rows.append([option["month"], note, percent(option["chance_fails_first"]), extra])
    yield from aligned([*rows, ["no visit", "", "", _signed(alarm["no_visit_extra_cost"])]], 2)
    yield "These are expected costs with the other turbines' visits left as they are, before capacity and budget."


def _signed(amount: float) -> str:
    return f"+{money(amount)}" if amount > 0 else money(amount)


def _parts(facts: dict[str, Any]) -> Iterator[str]:
    rows = [["part", "age from", "age, months", "risk in 12 months", "cost to replace", "cost to keep", "if on site"]]
    for part in facts["parts"]:
        costs = [money(part["replacement_cost"]), money(part["virtual_cost"])]
        ages = [part["age_source"].replace("_", " "), str(part["age_months"])]
        is_due = part["replacement_cost"] <= part["virtual_cost"]
        action = "replace" if part["replace_if_on_site"] else "due, but stays" if is_due else "keep"
        figures = [percent(part["failure_risk_12m"]), *costs, action]
        is_failed = part["component"] in facts["failed"].split(",")
        rows.append([part["component"], *ages, *(["failed", "", "", ""] if is_failed else figures)])
    yield from aligned(rows, 2)
    yield f"Costs are in {facts['cost_unit']}, for this month. The cost to keep is what age and alarms add later."
    if any(row[-1] == "due, but stays" for row in rows):
        yield "At a failure, a due part stays in if no new one is at hand or the year's budget is spent."
