"""All of a project's records, as they stood at the start of a plan month."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np
import polars as pl

from pmmodel.common.months import Month
from pmmodel.common.names import id_key
from pmmodel.common.problems import InputError, Problem, nearest
from pmmodel.model.turbine import Bools, Ints, TurbineModel
from pmmodel.reading.account import Reading
from pmmodel.records.age_records import read_ages
from pmmodel.records.ageless import drop_ageless
from pmmodel.records.ages import Ages, places, work_out_ages
from pmmodel.records.cranes import collect_cranes, read_cranes
from pmmodel.records.findings import merge_findings, read_findings
from pmmodel.records.holds import collect_holds, read_holds
from pmmodel.records.log_scopes import LogScope, complete_since, log_scopes
from pmmodel.records.logs import log_details, merge_logs, read_log
from pmmodel.records.pinned import Pin, collect_pins, read_pinned
from pmmodel.records.register import RUNNING, Register, finish_register, read_register
from pmmodel.records.statuses import cancelled_rows
from pmmodel.records.stock import Stock, collect_stock, read_stock
from pmmodel.records.variants import Variants
from pmmodel.settings.load import Project

T = TypeVar("T")


@dataclass(frozen=True)
class Fleet:
    month: Month
    models: dict[str, TurbineModel]
    turbines: pl.DataFrame  # by id; see `read_register`. A turbine is known by its place here.
    ages: Ages
    replacements: pl.DataFrame  # as from `merge_logs`, with `turbine`
    age_records: pl.DataFrame | None  # register_row, slot, month, age
    findings: pl.DataFrame  # see FINDINGS
    open_findings: pl.DataFrame  # see OPEN_FINDINGS
    failures: pl.DataFrame  # see FAILURES
    cranes: pl.DataFrame | None  # see CRANES; None without that table
    pins: list[Pin]
    stock: list[Stock] | None  # None without an [orders] table
    holds: pl.DataFrame  # see HOLDS
    readings: list[Reading]
    newest_record: Month | None
    has_condition: bool  # whether there is a [condition] table, even an empty one
    records_since: Ints  # [turbine, slot]: from when its logs are complete, or 0 for since commissioning
    undated_ages: Reading | None  # the age table, if any of its records has no date
    stock_reading: Reading | None
    logs: list[LogScope]
    log_details: dict[str, tuple[pl.DataFrame, pl.DataFrame]] = field(default_factory=dict)  # see `log_details`

    @cached_property
    def running(self) -> Bools:
        return np.asarray((self.turbines["status"] == RUNNING).to_numpy())

    @cached_property
    def months_left(self) -> Ints:
        return self.turbines["months_left"].fill_null(0).to_numpy()

    @cached_property
    def failed(self) -> Bools:
        """[turbine, slot]"""
        failed = np.zeros(self.ages.months.shape, dtype=bool)
        failed[self.failures["turbine"].to_numpy(), self.failures["slot"].to_numpy()] = True
        return failed

    @cached_property
    def has_finding(self) -> Bools:
        """The same for an open finding of any kind."""
        found = np.zeros(self.ages.months.shape, dtype=bool)
        found[self.open_findings["turbine"].to_numpy(), self.open_findings["slot"].to_numpy()] = True
        return found

    @cached_property
    def variants(self) -> Variants | None:
        return Variants.of(self.turbines, self.replacements, self.models, self.ages.months.shape[1])

    @cached_property
    def farm_names(self) -> pl.Series:
        return self.turbines["farm"].unique().sort()

    @cached_property
    def farm(self) -> Ints:
        """Each turbine's place in `farm_names`."""
        return self.turbines["farm"].rank("dense").to_numpy().astype(np.int64) - 1

    @property
    def bad_rows(self) -> list[Problem]:
        return _bad_rows(self.readings)

    def ages_at(self, month: Month | Ints) -> Ages:
        """At the start of an earlier month, by the records up to then. Each [turbine, slot] may have its own month."""
        months = np.broadcast_to(month, self.ages.months.shape)

        def months_to_go(rows: pl.DataFrame) -> Ints:
            cells = places(self.turbines, rows["register_row"]), rows["slot"].to_numpy()
            return np.asarray(months[cells] - rows["month"].to_numpy())

        records = None if self.age_records is None else self.age_records.filter(months_to_go(self.age_records) >= 0)
        replaced = self.replacements.filter(months_to_go(self.replacements) > 0)
        return work_out_ages(self.turbines, months.shape[1], replaced, records, month)

    def model_of(self, turbine: int) -> TurbineModel:
        return self.models[self.turbines["model"][turbine]]

    def running_of(self, model: str) -> Ints:
        return np.flatnonzero(self.running & (self.turbines["model"] == model).to_numpy())


class BadRecords(InputError):
    """Also says how the files were understood, as far as they could be read."""

    readings: list[Reading]


def read_fleet(project: Project, month: Month) -> Fleet:
    settings, fatal = project.settings, list[Problem]()

    def attempt(read: Callable[..., T], *arguments: object) -> T | None:
        try:
            return read(project, *arguments, month)
        except InputError as error:
            fatal.extend(error.problems)
            return None

    register = attempt(read_register)
    logs = [log for source in settings.replacements if (log := attempt(read_log, source, register))]
    records = attempt(read_ages, settings.ages, register) if settings.ages else None
    pinned = attempt(read_pinned, settings.pinned, register) if settings.pinned else None
    condition = [table for source in settings.condition if (table := attempt(read_findings, source, register))]
    stock = attempt(read_stock, settings.orders, register) if settings.orders else None
    holds = attempt(read_holds, settings.holds, register) if settings.holds else None
    cranes = attempt(read_cranes, settings.cranes, register) if settings.cranes else None
    others = [table for table in (records and records.table, *condition, pinned, stock, holds, cranes) if table]
    for table in others:
        table.reading.warnings += cancelled_rows(table)
    readings = [table.reading for table in (register and register.table, *logs, *others) if table]

    if register is not None and not fatal:
        replacements = merge_logs(logs)
        slots = max(len(model.components) for model in project.models.values())
        ages = work_out_ages(register.turbines, slots, replacements, records.records if records else None, month)
        ages, ageless = drop_ageless(register, ages, project)
        finish_register(register, project)
        fatal += [*ageless, *_fleet_problems(register, project)]
        replacements = replacements.with_columns(turbine=places(register.turbines, replacements["register_row"]))
        found = merge_findings(condition, project, register.turbines, ages, replacements, month)
    stopping = fatal + (_bad_rows(readings) if fatal or settings.on_bad_rows == "fail" else [])
    if register is None or stopping:
        error = BadRecords(*stopping)
        error.readings = readings
        raise error

    turbines, scopes = register.turbines, log_scopes(logs, project, register.turbines)
    dated = [replacements["month"], *([records.records["month"] - 1] if records else [])]
    return Fleet(
        month=month,
        models=project.models,
        turbines=turbines,
        ages=ages,
        replacements=found.replacements.filter(pl.col("turbine") >= 0),
        age_records=records.records.filter(pl.Series(places(turbines, records.records["register_row"]) >= 0))
        if records
        else None,
        findings=found.history,
        open_findings=found.still_open,
        failures=found.failures,
        cranes=collect_cranes(cranes) if cranes else None,
        pins=collect_pins(pinned, turbines, ages, month) if pinned else [],
        stock=collect_stock(stock, project, turbines) if stock else None,
        holds=collect_holds(holds, turbines),
        readings=readings,
        newest_record=pl.concat(dated).to_frame().max().item(),
        has_condition=bool(condition),
        records_since=complete_since(scopes, project, turbines, slots),
        undated_ages=records.table.reading if records and records.undated else None,
        stock_reading=stock.reading if stock else None,
        logs=scopes,
        log_details={log.source.path: log_details(log) for log in logs},
    )


def _bad_rows(readings: list[Reading]) -> list[Problem]:
    return [problem for reading in readings for problem in sorted(reading.bad_rows, key=lambda p: (p.file, p.row or 0))]


def _fleet_problems(register: Register, project: Project) -> Iterator[Problem]:
    table = register.table
    if register.turbines.is_empty() and (project.settings.on_bad_rows == "skip" or not table.reading.bad_rows):
        remedy = "add a row for each turbine, or correct the filters and bad rows that left them all out"
        reasons = f" ({table.reading.reasons})" if table.reading.left_out else ""
        yield Problem(table.source.path, f"the fleet is empty{reasons}", remedy, sheet=table.reading.sheet)
        return
    farms = table.unfiltered["farm"].drop_nulls().unique().sort().to_list() if project.settings.farms else []
    known = {id_key(farm) for farm in farms}
    for name in project.settings.farms:
        if id_key(name) not in known:
            remedy = nearest(name, farms) if farms else f"add a farm column to {table.source.path}"
            yield Problem(project.path.name, f"[farms] names {name!r}, which no turbine belongs to", remedy)
