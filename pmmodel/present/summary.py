"""What a run means for the next 12 months, in a few lines for a person."""

import re
from dataclasses import dataclass
from typing import Any

import polars as pl

from pmmodel.common.display import aligned, count, money, printable
from pmmodel.common.months import first_day, label
from pmmodel.store.run import Run

ROWS_SHOWN, ARTIFACT_ROWS = 12, 1000


@dataclass(frozen=True)
class NextYear:
    visits: pl.DataFrame  # rows of the schedule, soonest first
    orders: pl.DataFrame  # visits, however far off, whose parts must be ordered in these months
    visit_count: int  # with pinned visits that are not their turbine's next
    visit_cost: float
    mobilisation_cost: float
    expected_cost: float | None  # with failures, if the forecast reaches that far


def next_year(run: Run) -> NextYear:
    start, end = first_day(run.month), first_day(run.month + 12)
    schedule, facts = run.table("schedule"), run.manifest["forecast"]
    visits = schedule.filter(pl.col("visit_month") < end).sort("visit_month", "farm", "turbine_id")
    to_order = pl.col("order_by").is_between(start, end, closed="left") & (pl.col("order_by") < pl.col("visit_month"))
    campaigns = run.table("campaigns").filter(pl.col("month") < end)
    expected = run.table("forecast").filter(pl.col("month") < end)["expected_cost"].sum()
    return NextYear(
        visits=visits,
        orders=schedule.filter(to_order).sort("order_by", "visit_month", "turbine_id"),
        visit_count=int(campaigns["visits"].sum()),
        visit_cost=float(campaigns["visit_cost"].sum()),
        mobilisation_cost=float(campaigns["mobilisation_cost"].sum()),
        expected_cost=float(expected) if facts and facts["months"] >= 12 else None,
    )


def _saving_sentence(facts: dict[str, Any], unit: str, discounted: bool) -> str:
    saving, baseline = facts["lifetime_saving"], facts["lifetime_run_to_failure_cost"]["mean"]
    share = f" ({abs(saving['mean']) / baseline:.0%})" if baseline else ""
    amount = f"{money(abs(saving['mean']))} ± {money(saving['standard_error'])} {unit}{share}"
    verdict = f"saves {amount} against" if saving["mean"] >= 0 else f"costs {amount} more than"
    return (
        f"To end of life the plan {verdict} running to failure "
        f"({'discounted; ' if discounted else ''}± is the sampling error of {facts['paths']:,} simulated futures)."
    )


def headlines(run: Run) -> list[str]:
    manifest, year = run.manifest, next_year(run)
    settings, unit = manifest["settings"], manifest["settings"]["cost_unit"]
    statuses = dict(run.table("schedule")["status"].value_counts().iter_rows())
    words = {
        "planned": "with a visit planned",
        "no_visit": "with none",
        "past_end_of_life": "past end of life",
        "not_commissioned": "not yet commissioned",
    }
    fleet = ", ".join(f"{statuses[status]:,} {text}" for status, text in words.items() if status in statuses)
    cranes = f", plus {money(year.mobilisation_cost)} {unit} of mobilisation" if year.mobilisation_cost else ""
    lines = [
        f"Plan for {label(run.month)} ({settings['method']}): {count(sum(statuses.values()), 'turbine')}, {fleet}.",
        f"Next 12 months: {count(year.visit_count, 'visit')} costing {money(year.visit_cost)} {unit}{cranes}.",
    ]
    if year.expected_cost is not None:
        lines.append(f"Expected spending in those months, failures included: {money(year.expected_cost)} {unit}.")
    if manifest["forecast"]:
        lines.append(_saving_sentence(manifest["forecast"], unit, bool(settings["discount_rate"])))
    if now := year.orders.filter(pl.col("order_by") == first_day(run.month)).height:
        lines.append(f"Order parts this month for {count(now, 'visit')}.")
    if solver := manifest["fleet_solver"]:
        lines.append(
            f"Fleet solver: {solver['status'].replace('_', ' ')}; cost {money(solver['objective'])} {unit}, "
            f"bound {money(solver['bound'])} {unit}, gap {solver['gap']:.2%} of the attainable saving."
        )
    if previous := manifest["previous_run_id"]:
        lines.append(f"Changed since {previous[:7]}: {count(run.table('changes').height, 'turbine')}.")
    return lines


def _first_visits(run: Run, most: int = ROWS_SHOWN) -> tuple[list[list[str]], str]:
    visits = next_year(run).visits
    rows = [["visit", "order by", "turbine", "farm", "replace", run.manifest["settings"]["cost_unit"]]]
    for visit in visits.head(most).iter_rows(named=True):
        months = [f"{visit[name]:%Y-%m}" for name in ("visit_month", "order_by")]
        rows.append(
            [
                *months,
                visit["turbine_id"],
                visit["farm"],
                visit["components"].replace(",", ", "),
                money(visit["visit_cost"]),
            ]
        )
    more = visits.height - most
    return rows if visits.height else [], f"and {more:,} more" if more > 0 else ""


def as_text(run: Run) -> str:
    rows, more = _first_visits(run)
    lines = [
        *map(printable, headlines(run)),
        *(["", *aligned(rows, 5)] if rows else []),
        *([f"  {more}"] if more else []),
    ]
    return "\n".join(lines)


def due_visits(run: Run) -> list[dict[str, str]]:
    """The next 12 months' visits, for a table artifact, whose cells Prefect shows as Markdown."""
    rows, more = _first_visits(run, ARTIFACT_ROWS)
    return [dict(zip(map(_plain, rows[0]), map(_plain, row), strict=True)) for row in rows[1:]] + (
        [{"visit": more}] if more else []
    )


def as_markdown(run: Run) -> str:
    rows, more = _first_visits(run)
    table = ["| " + " | ".join(map(_plain, row)) + " |" for row in rows]
    table[1:1] = ["|---" * len(rows[0]) + "|"] if rows else []
    warnings = [f"- {_plain(warning)}" for warning in run.manifest["warnings"]]
    blocks = [
        *map(_plain, headlines(run)),
        "\n".join(table),
        more,
        *(["## Warnings", "\n".join(warnings)] if warnings else []),
    ]
    return "\n\n".join(block for block in [f"# Run {run.run_id}", *blocks] if block)


def _plain(text: str) -> str:
    """Text that Markdown shows as it is, and does not turn into a link."""
    return re.sub(r"[\\`*_\[\]<>|&!#~$@]|:(?=//)|(?<=www)\.", lambda found: f"&#{ord(found[0])};", printable(text))
