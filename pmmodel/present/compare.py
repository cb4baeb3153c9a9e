"""A what-if in words."""

import json
from collections.abc import Iterator
from typing import Any

from pmmodel.common.display import aligned, count, money, printable

_MOST_SHOWN = 15


def as_text(facts: dict[str, Any]) -> str:
    start = f"following on from run {facts['previous_run_id']}" if facts["previous_run_id"] else "with no earlier plan"
    lines = [f"What if, for {facts['plan_month']}, {start}. Nothing is published."]
    lines += _some([f"  {c['key']}: {_value(c['before'])} → {_value(c['after'])}" for c in facts["settings"]])
    ignored = [f"{c['key']} has no effect: {c['no_effect']}." for c in facts["settings"] if c["no_effect"]]
    notes = [f"{note}." for note in facts["notes"]]
    if len(ignored) == len(facts["settings"]):
        return "\n".join(map(printable, [*lines, "", *_some(ignored), *notes]))
    lines += ["", *_verdict(facts), *_some(ignored), *notes, ""]
    rows = [[f"whole cost in {facts['cost_unit']}, undiscounted", "as it is", "changed", "difference", "±"]]
    for year in facts["by_year"]:
        means = [money(year[name]["mean"]) for name in ("base", "changed", "difference")]
        rows.append([str(year["year"]), *means, money(round(year["difference"]["standard_error"], 6))])
    lines += [*aligned(rows, 1), "", f"The next visit differs for {count(len(facts['moved']), 'turbine')}."]
    if facts["moved"]:
        rows = [[move["turbine_id"], _visit(move, "base"), _visit(move, "changed")] for move in facts["moved"]]
        header, *moved = aligned([["turbine", "as it is", "changed"], *rows], 3)
        lines += [header, *_some(moved)]
    return "\n".join(map(printable, lines))


def _verdict(facts: dict[str, Any]) -> Iterator[str]:
    base, unit = facts["base"]["mean"], facts["cost_unit"]
    mean, error = facts["difference"]["mean"], facts["difference"]["standard_error"]
    basis = f"{'discounted; ' if facts['discounted'] else ''}± is the standard error over {facts['paths']:,} futures"
    if abs(mean) <= 2 * error:
        effect = f"makes no clear difference: {money(mean)} ± {money(error)} {unit}"
    else:
        share = f" ({abs(mean) / base:.1%})" if base else ""
        effect = f"{'adds' if mean > 0 else 'saves'} {money(abs(mean))} ± {money(error)} {unit}{share}"
    if life := facts["life"]:
        yield _with_production(life, mean, error, unit)
    yield f"{'In costs alone,' if life else 'To end of life'} the change {effect}, on {money(base)} {unit} ({basis})."
    if bought := facts["added_parts_cost"]:
        parts = "price of the added parts" if bought > 0 else "price of the parts that are taken away, as if refunded"
        yield f"That includes {money(bought)} {unit}, the {parts}."
    if (years := facts["added_cover_turbine_years"]) > 0 and mean < 0 and not life:
        yield (
            f"The cover's own price is not counted. It is worth up to {money(-mean / years)} {unit} for each of the "
            f"{years:,.0f} turbine-years that it adds."
        )


def _with_production(life: dict[str, Any], cost: float, error: float, unit: str) -> str:
    ways = {"adds": life["added_months"], "removes": life["removed_months"]}
    months = " and ".join(f"{way} {count(number, 'turbine-month')}" for way, number in ways.items() if number)
    if life["production"] is None:
        return (
            f"The change {months}, whose production is not counted, so this cannot say whether it pays. "
            "Give rated_mw, capacity_factor and price_per_mwh to count it."
        )
    net = life["production"] - cost
    verdict = "comes out about even" if abs(net) <= 2 * error else "pays" if net > 0 else "does not pay"
    return (
        f"The change {verdict}: {'+' * (net > 0)}{money(net)} ± {money(error)} {unit}. "
        f"It {months and f'{months}, and so '}"
        f"{'gains' if life['production'] >= 0 else 'loses'} {money(abs(life['production']))} {unit} of production. "
        "Leases, insurance and routine service are not counted."
    )


def _some(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_SHOWN
    return lines[:_MOST_SHOWN] + ([f"  and {more:,} more; --json has all"] if more > 0 else [])


def _value(value: Any) -> str:
    if isinstance(value, list) and len(value) == 12 and len(set(value)) == 1:  # one set-up cost for the whole year
        value = value[0]
    return "not set" if value is None else f"{value:,.10g}" if isinstance(value, float) else json.dumps(value)


def _visit(move: dict[str, Any], name: str) -> str:
    month = move[f"{name}_visit_month"]
    return f"{month} {move[f'{name}_components'].replace(',', ', ')}" if month else "no visit"
