"""The table `actuals`: the work in the log, beside what earlier plans expected."""

from typing import NamedTuple

import numpy as np
import polars as pl

from pmmodel.common.display import roughly
from pmmodel.common.months import to_dates
from pmmodel.model.prices import replacement_price
from pmmodel.planning.pool import kinds
from pmmodel.planning.situation import Situation
from pmmodel.records.fleet import Fleet
from pmmodel.settings.project import Settings
from pmmodel.store.forecasts import earlier_forecasts
from pmmodel.store.schema import TABLES

_KEY = ("farm", "month", "component")
_COUNTS = ("failures", "preventive_replacements", "other_replacements")
_ANOTHER_UNIT = 30  # times the model's prices, or that fraction of them


class Actuals(NamedTuple):
    table: pl.DataFrame
    warnings: list[str]


def actuals(situation: Situation, settings: Settings) -> Actuals:
    """Without a log there are none, since a cost of 0 would look like a saving."""
    fleet, warnings = situation.fleet, []
    if not settings.replacements:
        return Actuals(TABLES["actuals"].empty(), [])
    work = _priced(situation)
    ratio = work.filter(pl.col("paid") > 0, pl.col("price") > 0).select((pl.col("paid") / pl.col("price")).median())
    if ratio.item() and not 1 / _ANOTHER_UNIT < ratio.item() < _ANOTHER_UNIT:
        work = work.with_columns(paid=pl.lit(None, pl.Float64))
        warnings.append(
            f"The log's costs are about {roughly(ratio.item())} times the model's prices, so they seem not to be in "
            f"{settings.cost_unit}. Spending so far is given at the model's prices until they are"
        )
    logged, failed = pl.col("paid").is_not_null(), pl.col("failed")
    done = work.group_by(_KEY).agg(
        preventive_replacements=(~failed).sum(),
        other_replacements=failed.null_count(),
        cost=pl.coalesce("paid", "price").sort().sum(),
        cost_source=pl.when(logged.all())
        .then(pl.lit("log"))
        .when(logged.any())
        .then(pl.lit("mixed"))
        .otherwise(pl.lit("model")),
    )
    still_standing = _named(situation, fleet.failures.filter(pl.col("since") < fleet.month)).rename({"since": "month"})
    failures = [work.filter("failed").with_columns(month=pl.coalesce("failed_in", "month")), still_standing]
    counted = pl.concat(own.select(_KEY) for own in failures).group_by(_KEY).agg(failures=pl.len())
    table = (
        done.join(counted, on=_KEY, how="full", coalesce=True)
        .with_columns(month=to_dates(pl.col("month")))
        .join(earlier_forecasts(situation.previous, fleet.month), on=_KEY, how="full", coalesce=True)
    )
    return Actuals(table.with_columns(pl.col(*_COUNTS, "cost").fill_null(0)).sort(_KEY), warnings)


def _named(situation: Situation, parts: pl.DataFrame) -> pl.DataFrame:
    fleet, turbines = situation.fleet, parts["turbine"].to_numpy()
    kind = situation.kinds[turbines, parts["slot"].to_numpy()]
    names = pl.Series([part for _, part in kinds(fleet)]).gather(kind)
    return parts.with_columns(farm=fleet.turbines["farm"].gather(turbines), component=names, kind=kind)


def _priced(situation: Situation) -> pl.DataFrame:
    """The log, with the model's `price` of each part and of its share of the set-up and the crane."""
    fleet, limits = situation.fleet, situation.limits
    work = _named(situation, _with_ages(fleet))
    has_failed = pl.col("failed").fill_null(True)
    work = work.with_columns(
        has_failed=has_failed,
        is_repair=has_failed.any().over("turbine", "month"),
        in_visit=pl.len().over("turbine", "month"),
    )
    needs_crane = ~pl.col("is_repair") | limits.is_scheduled  # g0 holds an immediate repair's
    work = work.with_columns(crane_share=(needs_crane / needs_crane.sum().over("farm", "month")).fill_nan(0))
    models = [fleet.models[name] for name, _ in kinds(fleet)]
    kind, month, farm = work["kind"].to_numpy(), work["month"].to_numpy(), limits.farm[work["turbine"].to_numpy()]
    failure, replacement, value_loss = (
        np.concatenate([model.column(name) for model in fleet.models.values()])[kind]
        for name in ("failure_cost", "replacement_cost", "value_loss_per_month")
    )
    setups = np.array([(model.visit_setup_cost, model.failure_setup_cost) for model in models])
    price = np.where(work["has_failed"], failure, replacement_price(replacement, value_loss, work["age"].to_numpy()))
    price += setups[kind, work["is_repair"].cast(pl.Int8).to_numpy(), month % 12] / work["in_visit"].to_numpy()
    price += limits.mobilisation[farm] * work["crane_share"].to_numpy()
    began = work.select(pl.coalesce("failed_in", "month")).to_series().to_numpy() - fleet.month + 1
    return work.with_columns(price=price * (began > limits.covered[farm]))


def _with_ages(fleet: Fleet) -> pl.DataFrame:
    """The log, with the `age` of each part that was taken out: 0 where nothing tells it."""
    part, work = ("register_row", "slot"), fleet.replacements.sort("register_row", "slot", "day")
    follows = pl.all_horizontal(pl.col(part) == pl.col(part).shift())
    last_new = (pl.col("month") - pl.col("age_when_fitted")).shift()
    fitted = [pl.when(follows).then(last_new).otherwise(fleet.turbines["commissioned"].gather(work["turbine"]))]
    if fleet.age_records is not None:
        recorded = fleet.age_records.group_by(part).agg(recorded=(pl.col("month") - 1 - pl.col("age")).max())
        work = work.join(recorded, on=part, how="left", maintain_order="left")
        fitted.append(pl.when(pl.col("recorded") < pl.col("month")).then("recorded"))
    return work.with_columns(age=(pl.col("month") - pl.max_horizontal(fitted)).fill_null(0))
