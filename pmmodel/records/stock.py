"""Parts on the shelf or on their way."""

from dataclasses import dataclass
from functools import partial

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import Month, to_months
from pmmodel.reading.columns import Column
from pmmodel.reading.table import Table
from pmmodel.records import headers
from pmmodel.records.ages import places
from pmmodel.records.joins import ignore_other_parts, register_keys, settle_components, warn_if_unused
from pmmodel.records.naming import find_models, slots_by_model
from pmmodel.records.register import RUNNING, Register
from pmmodel.records.stock_signs import PIECES, note_assumptions
from pmmodel.settings.load import Project
from pmmodel.settings.sources import OrderSource

QUANTITY = Column(
    "quantity",
    "number",
    names=("qty", "count", "on hand", "open quantity", "menge"),
    vague_names=(
        *("available stock", "available quantity", "available qty", "quantity available", "qty available"),
        *("unrestricted", "unrestricted stock", "unrestricted use", "frei verwendbar", "verfügbarer bestand"),
    ),
    borrowed_names=(
        *("total stock", "stock", "in stock", "stock on hand", "quantity on hand", "qty on hand", "on hand qty"),
        *("current balance", "curbal", "labst", "bestand", "lagerbestand", "gesamtbestand", "anzahl", "antal"),
        *("beholdning", "aantal", "voorraad", "cantidad", "quantité", "quantidade", "quantità"),
    ),
)
AVAILABLE = Column(
    "available",
    "date",
    names=("available from", "available on", "delivery", "delivery date", "expected delivery", "due date", "eta"),
    vague_names=("date",),
    title_hint="",
)
COLUMNS = (
    headers.COMPONENT,
    AVAILABLE,
    QUANTITY,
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
    sift = partial(ignore_other_parts, project=project) if source.ignore_unknown_components else None
    renamed = source.model_copy(update={"columns": columns})
    table = Table(project.origin(source), renamed, [COLUMNS], project.settings.timezone, sift=sift)
    table.require("component")
    table.read_dates("available")
    table.rows = table.rows.with_columns(
        pl.col("quantity").str.replace(PIECES, "${1}"), comes=to_months(pl.col("available_date")).fill_null(month - 1)
    )
    table.read_numbers("quantity", 0, 100_000)
    table.reject(pl.col("quantity_number") % 1 != 0, "quantity", "quantity is not a whole number", "count the parts")
    _join_models(table, project, register)

    slots = slots_by_model(table, project, "component", lambda name: (pl.col("fits") == name).fill_null(True))
    table.rows = table.rows.with_columns(slots=pl.concat_list(slots.values()))
    table.rows = table.rows.with_columns(models=pl.col("slots").list.drop_nulls().list.len())
    unknown = (pl.col("models") == 0) & pl.col("component").is_not_null()
    settle_components(table, project, unknown, source.ignore_unknown_components)
    if shared := table.drop_rejected().filter(pl.col("models") > 1).height:
        table.reading.warnings.append(
            f"the parts in {count(shared, 'row')} are taken to fit every model that has such a part; "
            "if they do not, give those rows a model"
        )
    warn_if_unused(table)
    note_assumptions(table)
    return table


def _join_models(table: Table, project: Project, register: Register | None) -> None:
    """Add the `register_row` of a part's turbine, and the model that it `fits`, where either is stated."""
    stated = find_models(table, project)
    remedy = f"use one of {some(project.models)}, add it to a model's `aliases` or `patterns`, or leave it empty"
    table.reject(pl.col("model").is_not_null() & stated.is_null(), "model", "unknown model", remedy)
    table.rows = table.rows.with_columns(fits=stated, key=register_keys(table, "for_turbine", register))
    if register is None:
        return
    turbines = register.turbines.select("key", register_row="row", own_model="model")
    table.rows = table.rows.join(turbines, on="key", how="left", maintain_order="left")
    unknown = pl.col("key").is_not_null() & pl.col("register_row").is_null()
    table.leave_out(unknown & register.lists(pl.col("key")), "turbine left out of the register")
    table.reject(unknown, "for_turbine", "unknown turbine", "use an id from the register, or leave it empty")
    table.reject(pl.col("fits") != pl.col("own_model"), "model", "the turbine is of another model", "correct either")
    table.rows = table.rows.with_columns(fits=pl.coalesce("own_model", "fits"))


def collect_stock(table: Table, project: Project, turbines: pl.DataFrame) -> list[Stock]:
    """A part kept for a turbine that no longer runs is free for any other of its model."""
    rows = table.rows.select(
        "slots",
        "comes",
        pl.col("quantity_number").fill_null(1).cast(pl.Int64),
        turbine=pl.Series(places(turbines, table.rows["register_row"].fill_null(0))),
        is_kept=pl.col("register_row").is_not_null(),
    )
    return [
        Stock(
            available,
            quantity,
            turbine if is_kept and turbine >= 0 and turbines["status"][turbine] == RUNNING else None,
            {model: slot for model, slot in zip(project.models, slots, strict=True) if slot is not None},
        )
        for slots, available, quantity, turbine, is_kept in rows.iter_rows()
        if quantity
    ]
