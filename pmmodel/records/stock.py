"""Parts on the shelf or on their way."""

from dataclasses import dataclass

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import Month, to_months
from pmmodel.common.names import word_key
from pmmodel.reading.columns import Column
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.ages import places
from pmmodel.records.naming import find_models
from pmmodel.records.register import RUNNING, Register
from pmmodel.settings.load import Project
from pmmodel.settings.sources import OrderSource

_COLUMNS = (
    headers.COMPONENT,
    Column(
        "available",
        "date",
        True,
        ("available from", "available on", "delivery", "delivery date", "expected delivery", "due date", "eta"),
        ("date",),
    ),
    Column("quantity", "number", names=("qty", "count", "on hand", "open quantity", "menge")),
    # Not `turbine_id`, which no other table may leave empty.
    Column("for_turbine", "text", names=("turbine_id", *headers.TURBINE_ID.names)),
    Column("model", "text", names=("turbine model", "turbine type", "wtg model")),
)


@dataclass(frozen=True)
class Stock:
    """One row of the table."""

    available: Month
    quantity: int
    turbine: int | None  # its place in the fleet, if the parts are kept for one
    slots: dict[str, int]  # where the part goes, in each model that it fits


def read_stock(project: Project, source: OrderSource, register: Register | None, month: Month) -> Table:
    columns = {"for_turbine" if name == "turbine_id" else name: titles for name, titles in source.columns.items()}
    table = Table(
        project.origin(source), source.model_copy(update={"columns": columns}), [_COLUMNS], project.settings.timezone
    )
    table.require("component")
    table.require("available")
    table.read_dates("available")
    table.read_numbers("quantity", 0, 100_000)
    table.reject(pl.col("quantity_number") % 1 != 0, "quantity", "quantity is not a whole number", "count the parts")
    _join_models(table, project, register)

    fitting = [list(_slots(project, model, part)) for model, part in table.rows.select("fits", "component").iter_rows()]
    table.rows = table.rows.with_columns(models=pl.Series([len(models) for models in fitting], dtype=pl.Int64))
    unknown = (pl.col("models") == 0) & pl.col("component").is_not_null()
    if source.ignore_unknown_components:
        table.leave_out(unknown, "unknown component, ignored on purpose")
    remedy = (
        f"use a part of that model ({some(project.component_names, 30)}), add the name to a component's `aliases`, "
        "or set ignore_unknown_components = true in this table's section"
    )
    table.reject(unknown, "component", "unknown component", remedy)
    if shared := table.drop_rejected().filter(pl.col("models") > 1).height:
        table.reading.warnings.append(
            f"the parts in {count(shared, 'row')} are taken to fit every model that has such a part; "
            "if they do not, give those rows a model"
        )
    return table


def _join_models(table: Table, project: Project, register: Register | None) -> None:
    """Add the `register_row` of a part's turbine, and the model that it `fits`, where either is stated."""
    stated = find_models(table, project)
    remedy = f"use one of {some(project.models)}, add it to a model's `aliases` or `patterns`, or leave it empty"
    table.reject(pl.col("model").is_not_null() & stated.is_null(), "model", "unknown model", remedy)
    table.rows = table.rows.with_columns(fits=stated, key=pl.col("for_turbine").str.to_lowercase())
    if register is None:
        return
    turbines = register.turbines.select("key", register_row="row", own_model="model")
    table.rows = table.rows.join(turbines, on="key", how="left", maintain_order="left")
    unknown = pl.col("key").is_not_null() & pl.col("register_row").is_null()
    table.leave_out(unknown & register.lists(pl.col("key")), "turbine left out of the register")
    table.reject(unknown, "for_turbine", "unknown turbine", "use an id from the register, or leave it empty")
    table.reject(pl.col("fits") != pl.col("own_model"), "model", "the turbine is of another model", "correct either")
    table.rows = table.rows.with_columns(fits=pl.coalesce("own_model", "fits"))


def _slots(project: Project, model: str | None, part: str | None) -> dict[str, int]:
    models = project.settings.models
    key = word_key(part or "")
    return {name: models[name].slots[key] for name in ([model] if model else models) if key in models[name].slots}


def collect_stock(table: Table, project: Project, turbines: pl.DataFrame) -> list[Stock]:
    """A part kept for a turbine that no longer runs is free for any other of its model."""
    rows = table.rows.select(
        "fits",
        "component",
        to_months(pl.col("available_date")),
        pl.col("quantity_number").fill_null(1).cast(pl.Int64),
        turbine=pl.Series(places(turbines, table.rows["register_row"].fill_null(0))),
        is_kept=pl.col("register_row").is_not_null(),
    )
    return [
        Stock(
            available,
            quantity,
            turbine if is_kept and turbine >= 0 and turbines["status"][turbine] == RUNNING else None,
            _slots(project, model, part),
        )
        for model, part, available, quantity, turbine, is_kept in rows.iter_rows()
        if quantity
    ]
