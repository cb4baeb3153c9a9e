"""The figures that finance reads: next year's cost by farm, and this year's so far against its forecast."""

from dataclasses import dataclass
from datetime import date
from math import floor, log10
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pmmodel.common.display import count, roughly
from pmmodel.common.months import first_day
from pmmodel.present.track_record import as_claimed
from pmmodel.store.run import Run

MOST_FARMS = 12
_NO_RANGE = "with no range, since past forecasts missed"


class Figure(NamedTuple):
    name: str
    title: str
    value: str
    detail: str

    def __str__(self) -> str:
        return f"{self.title}: {self.value}, {self.detail}."


@dataclass(frozen=True)
class Finance:
    period: str
    figures: list[Figure]
    farms: list[dict[str, str]]  # a table, with titles for keys


def in_parts(parts: list[float]) -> tuple[str, list[str]]:
    """Their total to three digits, and the parts rounded so that they add up to it."""
    step = _step(total := float(np.sum(parts)))
    steps = np.floor(exact := np.array(parts) / step)
    steps[np.argsort(steps - exact, kind="stable")[: round(total / step - steps.sum())]] += 1
    decimals = max(0, -round(log10(step)))
    return f"{steps.sum() * step:,.{decimals}f}", [f"{own * step + 0.0:,.{decimals}f}" for own in steps]


def _step(total: float) -> float:
    return 10.0 ** (floor(log10(abs(total))) - 2) if total else 1.0


def span(row: dict[str, Any], name: str, step: float = 1e-9) -> str:
    if row[f"p90_{name}"] is None:
        return ""
    return " to ".join(dict.fromkeys(roughly(round(row[f"{end}_{name}"] / step) * step) for end in ("p10", "p90")))


def _likely(row: dict[str, Any], name: str) -> str:
    if row[f"p90_{name}"] is None:
        return _NO_RANGE
    is_skewed = bool(row[name] > 1.05 * row[f"p90_{name}"])
    likely = f"likely {span(row, name)}"
    if " to " not in likely and not is_skewed:
        return "much the same in nearly all futures"
    return likely + ", but a failure, though unlikely, would cost far more" * is_skewed


def availability(share: float | None) -> str:
    return "" if share is None else f"{min(share, 0.999) if share < 1 else 1:.1%}"


def finance(run: Run) -> Finance | None:
    """For the first whole calendar year of the forecast or, if it has none, the longest."""
    budget, unit, so_far = as_claimed(run, "budget"), run.manifest["settings"]["cost_unit"], _so_far(run)
    if budget.is_empty():
        return Finance("", so_far, []) if so_far else None
    year, months = budget.sort(-pl.col("months"), "year").select("year", "months").row(0)
    period = f"{year}" if months == 12 else f"{count(months, 'month')} of {year}"
    has_cash = budget["cash_cost"].null_count() == 0
    if not has_cash:
        budget = budget.with_columns(cash_cost="mean_cost", p10_cash_cost="p10_cost", p90_cash_cost="p90_cost")
    fleet = budget.filter(pl.col("farm").is_null(), year=year).row(0, named=True)
    farms = budget.filter(year=year).drop_nulls("farm").join(as_claimed(run, "farm_costs"), on="farm", how="left")

    def total(row: dict[str, Any], name: str) -> str:
        return f"{in_parts([row[name]])[0]} {unit}"

    title = "Cash" if has_cash else "Cost, failures included,"
    figures = [Figure("cash", f"{title} in {period}", total(fleet, "cash_cost"), _likely(fleet, "cash_cost"))]
    for rest in budget.filter(pl.col("farm").is_null(), pl.col("year") < year).to_dicts():
        name = f"{title} in the rest of {rest['year']}"
        figures.insert(0, Figure("rest", name, total(rest, "cash_cost"), _likely(rest, "cash_cost")))
    if has_cash:
        lost = f"{_likely(fleet, 'lost_production_cost')}, from about {roughly(fleet['lost_mwh'])} MWh"
        figures.append(Figure("lost", f"Lost production in {period}", total(fleet, "lost_production_cost"), lost))
    if fleet["availability"] is not None:
        low, high = availability(fleet["p10_availability"]), availability(fleet["p90_availability"])
        likely = f"likely {low if low == high else f'{low} to {high}'}" if low else _NO_RANGE
        detail = f"{likely}, by energy and for major components only"
        figures.append(Figure("availability", f"Availability in {period}", availability(fleet["availability"]), detail))
    return Finance(period, figures + so_far, _by_farm(farms.sort(-pl.col("cash_cost"), "farm"), has_cash))


def _by_farm(farms: pl.DataFrame, has_cash: bool) -> list[dict[str, str]]:
    shown, others = farms.head(MOST_FARMS).to_dicts(), farms.slice(MOST_FARMS)
    cash, lost = (
        in_parts([*farms[name].fill_null(0).head(MOST_FARMS), float(others[name].sum())])[1]
        for name in ("cash_cost", "lost_production_cost")
    )
    rows = []
    for place, farm in enumerate(shown):
        is_owners, cost = farm["cost_per_turbine_year"] is not None, farm["cost_per_turbine_year"]
        rows.append(
            {
                "Farm": farm["farm"],
                "Cash" if has_cash else "Cost": cash[place],
                "Likely": span(farm, "cash_cost", _step(float(farms["cash_cost"].sum()))),
                "Lost production": lost[place] * has_cash,
                "Availability": availability(farm["availability"]),
                "A turbine-year": f"{roughly(cost)} ({span(farm, 'cost_per_turbine_year')})".removesuffix(" ()")
                if is_owners
                else "covered",
                "A bad turbine-year": "" if farm["bad_year"] is None else roughly(farm["bad_year"]),
            }
        )
    if others.height:
        rest = count(others.height, "other farm"), cash[-1], "", lost[-1] * has_cash, "", "", ""
        rows.append(dict(zip(rows[0], rest, strict=True)))
    return [{title: text for title, text in row.items() if any(own[title] for own in rows)} for row in rows]


def _so_far(run: Run) -> list[Figure]:
    """In January, that is the year before. Only months that had a forecast are set against one."""
    year, unit = (run.month - 1) // 12, run.manifest["settings"]["cost_unit"]
    months = run.table("actuals").filter(pl.col("month") >= date(year, 1, 1))
    if not run.manifest["settings"]["replacements"]:
        return []
    forecast = months.filter(pl.col("forecast_made").is_not_null().any().over("month"))
    rows = forecast if forecast.height else months
    first: Any = forecast["month"].min() or date(year, 1, 1)
    sources, failures = set(rows["cost_source"].drop_nulls()), int(rows["failures"].sum())
    basis = "" if sources <= {"log"} else f"{'' if sources == {'model'} else 'partly '}at the model's prices, "
    if forecast.height:
        cost, expected = (roughly(float(rows[name].sum())) for name in ("expected_work_cost", "expected_failures"))
        against = f"against a forecast of {cost} {unit}; {count(failures, 'failure')} against {expected} expected"
    else:
        against = f"with {count(failures, 'failure')}; no earlier plan has a forecast for that time"
    last = first_day(run.month - 1)
    title = f"Work done in {last:%Y-%m}" if first == last else f"Work done from {first:%Y-%m} to {last:%Y-%m}"
    return [Figure("so-far", title, f"{in_parts([float(rows['cost'].sum())])[0]} {unit}", basis + against)]
