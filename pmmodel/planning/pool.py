"""The spares of each model and part, as the fleet's rule starts with them."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from attrs import frozen

from pmmodel.common.months import Month, parse_month
from pmmodel.fleet.state import KIND, Pool, Records, Scenario
from pmmodel.learning.knowledge import Knowledge
from pmmodel.model.turbine import Bools, Floats, Ints, part_names
from pmmodel.planning.limits import Limits
from pmmodel.planning.production import DAYS
from pmmodel.planning.stock_levels import (
    PartsInPlace,
    failures_by_month,
    failures_in_lead,
    kept_until_the_end,
    levels_that_pay,
    steady_levels,
    sure_to_be_used,
)
from pmmodel.records.ages import COMMISSIONING, ESTIMATED
from pmmodel.records.fleet import Fleet
from pmmodel.records.stock import Stock
from pmmodel.store.run import Run

Supply = list[tuple[int, Stock]]
"""Parts on the shelf or on their way, each with the number of its kind."""


def kinds(fleet: Fleet) -> list[tuple[str, str]]:
    """Each model's parts, in the order of `Pool.kinds`."""
    return [(name, part) for name, model in fleet.models.items() for part in model.names]


def kinds_by_cell(fleet: Fleet) -> Ints:
    """[turbine, slot]; -1 where a model has no such slot."""
    numbers = np.full(fleet.ages.months.shape, -1)
    for kind, (name, part) in enumerate(kinds(fleet)):
        numbers[(fleet.turbines["model"] == name).to_numpy(), fleet.models[name].names.index(part)] = kind
    return numbers


def seems_fitted(fleet: Fleet, stock: Stock) -> bool:
    """Whether the turbine that a part is kept for has had a new one since it came. It is then not counted on."""
    if stock.turbine is None:
        return False
    cell = stock.turbine, stock.slots[fleet.turbines["model"][stock.turbine]]
    is_recorded = fleet.ages.source[cell] not in (COMMISSIONING, ESTIMATED)
    return bool(is_recorded and fleet.ages.installed[cell] >= stock.available)


def listed_supply(fleet: Fleet) -> Supply:
    """The rows of [orders]. Parts that fit several models go where most findings wait for one."""
    numbers, rows = {kind: number for number, kind in enumerate(kinds(fleet))}, Supply()
    waiting = dict.fromkeys(numbers.values(), 0.0)
    for turbine, slot in fleet.open_findings.select("turbine", "slot").rows():
        waiting[numbers[fleet.turbines["model"][turbine], fleet.model_of(turbine).names[slot]]] += 1
    sizes = {name: len(fleet.running_of(name)) for name in fleet.models}
    for stock in sorted(fleet.stock or [], key=lambda stock: (len(stock.slots), stock.available)):
        fits = {numbers[name, fleet.models[name].names[slot]]: sizes[name] for name, slot in stock.slots.items()}
        whole = stock.quantity - seems_fitted(fleet, stock)
        for quantity in [1] * whole if len(fits) > 1 or not whole else [whole]:
            kind = max(fits, key=lambda kind: (fits[kind] > 0, waiting[kind], fits[kind]))
            waiting[kind] -= quantity
            rows.append((kind, replace(stock, quantity=quantity)))
    return rows


def fitted_since(fleet: Fleet, limits: Limits, month: Month) -> Counter[int]:
    """By kind, the logged parts that the owner has fitted. A provider brings its own."""
    log = fleet.replacements.filter(pl.col("month") >= month)
    turbines, began = log["turbine"].to_numpy(), log["failed_in"].fill_null(log["month"]).to_numpy()
    is_owners = began - fleet.month + 1 > limits.covered[limits.farm[turbines]]
    return Counter(kinds_by_cell(fleet)[turbines, log["slot"].to_numpy()][is_owners].tolist())


def inferred_supply(fleet: Fleet, limits: Limits, previous: Run | None) -> Supply:
    """What the previous plan had and ordered, less the parts that the log shows fitted since."""
    numbers, rows = {kind: number for number, kind in enumerate(kinds(fleet))}, []
    if previous is None:
        return []
    fitted = fitted_since(fleet, limits, previous.month)
    for own in previous.manifest.get("supply") or _on_order_for_turbines(previous):
        if (kind := numbers.get((own["model"], own["component"]))) is not None:
            used = min(fitted[kind], own["quantity"])
            fitted[kind] -= used
            slots = {own["model"]: fleet.models[own["model"]].names.index(own["component"])}
            rows.append((kind, Stock(parse_month(own["available"]), own["quantity"] - used, None, slots)))
    return [(kind, stock) for kind, stock in rows if stock.quantity]


def _on_order_for_turbines(previous: Run) -> list[dict[str, Any]]:
    """Of a plan that had no pool: the parts that it had on order, or said to order in its month."""
    if previous.manifest.get("supply") is not None:
        return []
    parts = previous.table("components").join(previous.table("schedule").select("turbine_id", "model"), "turbine_id")
    due = previous.table("orders").filter(order_by=previous.table("schedule")["plan_month"][0])
    rows = parts.drop_nulls("on_order_for").select("on_order_for", "model", "component").rows()
    rows += (
        due.filter(due["lead_months"] > 0).drop_nulls("visit_month").select("visit_month", "model", "component").rows()
    )
    return [{"model": m, "component": c, "available": f"{day:%Y-%m}", "quantity": 1} for day, m, c in sorted(rows)]


@frozen
class Levels:
    """[kind, month]"""

    guessed: Ints
    most: Ints  # see `kept_until_the_end`
    unused: Floats  # as in `Pool`
    first_months: Ints  # [kind], like the next: while any turbine may need one
    last_months: Ints
    is_set: Bools  # [kind]: by `spares`
    losses: Floats  # [kind]: L, like the next under scheduled repairs
    in_lead: Floats  # the mean of D, from the plan month

    def moved(self, steps: Ints) -> Ints:
        """With so many more of each kind than guessed."""
        each = zip(self.guessed + steps[:, None], self.most, self.last_months, strict=True)
        levels = np.array([kept_until_the_end(*own) for own in each], np.int64).reshape(self.guessed.shape)
        return levels * (np.arange(self.guessed.shape[1]) >= self.first_months[:, None])

    def first(self, kind: int) -> int:
        """The guess for the first month in which any is kept."""
        return int(self.guessed[kind, np.clip(self.first_months[kind], 1, self.guessed.shape[1] - 1)])

    def applied(self, scenario: Scenario, levels: Ints) -> Scenario:
        return scenario._replace(pool=scenario.pool._replace(levels=levels, unused=self.unused))


def stock_levels(known: Knowledge, limits: Limits, scenario: Scenario) -> Levels:
    """Under immediate repairs none are kept unless `spares` says so, and the first guess at the best is none."""
    fleet, turbines, parts, months = known.fleet, scenario.turbines, scenario.parts, len(scenario.discounts) - 1
    settings = [own for model in limits.parts.values() for own in model]
    guessed, most = np.zeros((2, len(settings), months + 1), np.int64)
    first_months, last_months = np.zeros((2, len(settings)), np.int64)
    (losses, in_lead), unused = np.zeros((2, len(settings))), np.zeros(guessed.shape)
    begins = np.clip(scenario.farms["covered"][turbines["farm"]] + 1, turbines["begins"], months + 1)
    for kind, ((name, part_name), own) in enumerate(zip(kinds(fleet), settings, strict=True)):
        model = fleet.models[name]
        part = model.components[slot := model.names.index(part_name)]
        is_stocked = own.spares or (limits.is_scheduled and own.lead_months)
        if not (is_stocked and len(rows := np.flatnonzero(parts["kind"][:, 0] == kind - slot))):
            continue
        ages, ends = np.maximum(-parts["fitted"][rows, slot], 0), turbines["ends"][rows]
        in_place = PartsInPlace(known.lives, parts["lifetime"][rows, slot].astype(np.int64), ages)
        if limits.is_scheduled:
            by_farm = scenario.sites["production"][:, 1:13].mean(axis=1)
            loss = float((turbines["rated_mw"] * by_farm[turbines["farm"]])[rows].mean())
            crane = float(scenario.farms["mobilisation"][turbines["farm"][rows]].mean())
            payback = min((part.failure_cost + model.mean_setup_costs[1] + crane) / max(loss, 1e-300), months)
            failures = failures_by_month(in_place, begins[rows], ends - int(payback), months)
            guessed[kind] = steady_levels(failures, part, own, loss, own.order_price * limits.holding_rate / 12)
            most[kind] = levels_that_pay(failures, part, own, loss, 0.0)
            unused[kind] = np.exp(-np.cumsum(failures[::-1])[::-1].clip(0))
            losses[kind], in_lead[kind] = loss, failures_in_lead(failures, part, own.lead_months)[1]
        else:
            most[kind] = sure_to_be_used(failures_by_month(in_place, begins[rows], ends, months))
        guessed[kind], last_months[kind] = own.spares if isinstance(own.spares, int) else guessed[kind], ends.max()
        first_months[kind] = begins[rows].min() - own.lead_months
    is_set = np.array([isinstance(own.spares, int) for own in settings])
    return Levels(guessed, most, unused, first_months, last_months, is_set, losses, in_lead)


def starting_pool(fleet: Fleet, limits: Limits, supply: Supply, turbines: Records, parts: Records) -> Pool:
    """With no spares to keep yet."""
    names, months = part_names(fleet.models.values()), int(turbines["ends"].max())
    listed, farms = np.zeros(len(kinds(fleet)), KIND), turbines["farm"][-1] + 1
    shares, first_kinds = np.zeros((farms, len(listed))), parts["kind"][:, 0]
    for kind, (name, part) in enumerate(kinds(fleet)):
        own = limits.parts[name][slot := fleet.models[name].names.index(part)]
        price = own.order_price * limits.pays_on_order
        listed[kind] = (
            own.lead_months,
            price,
            limits.holding_rate / 12,
            own.work_days / DAYS,
            names.index(part),
            0,
        )
        sizes = np.bincount(turbines["farm"][first_kinds == kind - slot], minlength=farms)
        shares[:, kind] = sizes / max(sizes.sum(), 1)
    arriving = np.zeros((len(listed), months + listed["lead"].max() + 2), np.int64)
    for kind, stock in supply:
        if (month := max(stock.available - fleet.month + 1, 1)) <= months:
            arriving[kind, month] += stock.quantity
            listed["last_delivery"][kind] = max(listed["last_delivery"][kind], month)
    levels = np.zeros((len(listed), months + 1), np.int64)
    return Pool(listed, arriving, levels, np.zeros(levels.shape), shares, limits.has_pool)
