"""What earlier plans expected of the months that have passed since."""

import polars as pl

from pmmodel.common.months import Month, first_day, parse_month
from pmmodel.store.index import Index
from pmmodel.store.place import Place, content
from pmmodel.store.run import DamagedRun, Run
from pmmodel.store.schema import TABLES

PLANS_BACK = 12
EXPECTED = ("expected_failures", "expected_preventive_replacements", "expected_cost", "expected_work_cost")
_COLUMNS = ("farm", "month", "component", *EXPECTED, "forecast_made")


def earlier_forecasts(previous: Run | None, month: Month) -> pl.DataFrame:
    """Each month before `month`, from the earliest of the twelve plans up to it that has a forecast for it."""
    found = (previous.table("actuals") if previous else TABLES["actuals"].empty()).drop_nulls("forecast_made")
    found = found.select(_COLUMNS)
    if previous is None:
        return found
    plans = Index(previous.place).months if previous.place else {}
    for made, run_id in sorted(({parse_month(m): own for m, own in plans.items()} | {previous.month: ""}).items()):
        known = set(found["month"].unique())
        wanted = [day for m in range(made, min(made + PLANS_BACK, month)) if (day := first_day(m)) not in known]
        if wanted and made <= previous.month:
            forecast = _forecast(previous.place, run_id) if previous.place and run_id else previous.scan("forecast")
            rows = forecast.filter(pl.col("month").is_in(wanted)).with_columns(
                pl.coalesce("expected_work_cost", "expected_cost"), forecast_made=first_day(made)
            )
            found = pl.concat([found, rows.select(_COLUMNS).collect()])
    return found


def _forecast(place: Place, run_id: str) -> pl.LazyFrame:
    """That of a pruned run is still in `history/`."""
    try:
        return Run.open(place, run_id).scan("forecast")
    except DamagedRun:
        copy = content(place, f"history/forecast/{run_id[:7]}.parquet")
        return TABLES["forecast"].widen(pl.scan_parquet(copy) if copy else TABLES["forecast"].empty().lazy())
