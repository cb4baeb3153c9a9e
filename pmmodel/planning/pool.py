"""The spares of each model and part, as the fleet's rule starts with them."""

from typing import Any

import numpy as np
from attrs import frozen

from pmmodel.common.months import label, parse_month
from pmmodel.fleet.state import KIND, Pool, Records, Scenario
from pmmodel.model.turbine import Bools, Ints, part_names
from pmmodel.planning.limits import Limits
from pmmodel.planning.production import DAYS
from pmmodel.planning.stock_levels import failures_by_month, kept_until_the_end, levels_that_pay
from pmmodel.records.fleet import Fleet
from pmmodel.records.stock import Stock
from pmmodel.store.run import Run


def kinds(fleet: Fleet) -> list[tuple[str, str]]:
    """Each model's parts, in the order of `Scenario.shape`."""
    return [(name, part) for name, model in fleet.models.items() for part in model.names]


def listed_supply(fleet: Fleet) -> list[tuple[int, Stock]]:
    """Each row of [orders], with its kind. Parts that fit several models go where most findings wait for one."""
    numbers, rows = {kind: number for number, kind in enumerate(kinds(fleet))}, list[tuple[int, Stock]]()
    waiting = dict.fromkeys(numbers.values(), 0.0)
    for turbine, slot in fleet.open_findings.select("turbine", "slot").rows():
        waiting[numbers[fleet.turbines["model"][turbine], fleet.model_of(turbine).names[slot]]] += 1
    sizes = {name: len(fleet.running_of(name)) for name in fleet.models}
    for stock in sorted(fleet.stock or [], key=lambda stock: (len(stock.slots), stock.available)):
        fits = {numbers[name, fleet.models[name].names[slot]]: sizes[name] for name, slot in stock.slots.items()}
        for quantity in [1] * stock.quantity if len(fits) > 1 else [stock.quantity]:
            kind = max(fits, key=lambda kind: (fits[kind] > 0, waiting[kind], fits[kind]))
            waiting[kind] -= quantity
            rows.append((kind, Stock(stock.available, quantity, stock.turbine, stock.slots)))
    return rows


def inferred_supply(fleet: Fleet, previous: Run | None) -> list[tuple[int, Stock]]:
    """What the previous plan had and ordered, less the parts that the log shows fitted since."""
    numbers, rows = {kind: number for number, kind in enumerate(kinds(fleet))}, []
    fitted = dict.fromkeys(numbers.values(), 0)
    if previous is None:
        return []
    for turbine, slot, month in fleet.replacements.select("turbine", "slot", "month").rows():
        if month >= previous.month:
            fitted[numbers[fleet.turbines["model"][turbine], fleet.model_of(turbine).names[slot]]] += 1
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
    rows += due.filter(due["lead_months"] > 0).select("visit_month", "model", "component").rows()
    return [{"model": m, "component": c, "available": f"{day:%Y-%m}", "quantity": 1} for day, m, c in sorted(rows)]


def supply_facts(fleet: Fleet, supply: Ints) -> list[dict[str, Any]]:
    """`Pool.supply`, for the manifest."""
    names = kinds(fleet)
    return [
        dict(zip(("model", "component"), names[kind], strict=True))
        | {"available": label(fleet.month + month - 1), "quantity": int(supply[kind, month])}
        for kind, month in np.argwhere(supply).tolist()
    ]


@frozen
class Levels:
    """[kind, month]"""

    guessed: Ints
    most: Ints  # see `kept_until_the_end`
    last_months: Ints  # [kind]
    is_set: Bools  # [kind]: by `spares`

    def moved(self, steps: Ints) -> Ints:
        """With so many more of each kind than guessed."""
        each = zip(self.guessed + steps[:, None], self.most, self.last_months, strict=True)
        return np.array([kept_until_the_end(*own) for own in each], np.int64).reshape(self.guessed.shape)


def stock_levels(fleet: Fleet, limits: Limits, scenario: Scenario) -> Levels:
    turbines, parts, sites = scenario.turbines, scenario.parts, scenario.sites
    settings, months = [own for model in limits.parts.values() for own in model], sites.shape[1] - 1
    (guessed, most), last_months = np.zeros((2, len(settings), months + 1), np.int64), np.zeros(len(settings), np.int64)
    earned = turbines["rated_mw"] * sites["production"][:, 1:13].mean(axis=1)[turbines["farm"]]
    for kind, ((name, part_name), own) in enumerate(zip(kinds(fleet), settings, strict=True)):
        model = fleet.models[name]
        part = model.components[slot := model.names.index(part_name)]
        if (own.lead_months or own.spares) and len(rows := np.flatnonzero(parts["kind"][:, 0] == kind - slot)):
            loss, ends = float(earned[rows].mean()), turbines["ends"][rows]
            payback = min((part.failure_cost + model.mean_setup_costs[1]) / max(loss, 1e-300), months)
            ages, begins = np.maximum(-parts["fitted"][rows, slot], 0), turbines["begins"][rows]
            failures = failures_by_month(part, ages, begins, ends - int(payback), months)
            holding, last_months[kind] = own.order_price * limits.holding_rate / 12, ends.max()
            most[kind] = levels_that_pay(failures, part, own, loss, 0.0)
            is_set = isinstance(own.spares, int)
            guessed[kind] = own.spares if is_set else levels_that_pay(failures, part, own, loss, holding)
    return Levels(guessed, most, last_months, np.array([isinstance(own.spares, int) for own in settings]))


def starting_pool(
    fleet: Fleet, limits: Limits, supply: list[tuple[int, Stock]], turbines: Records, parts: Records
) -> Pool:
    """With no spares to keep yet."""
    names, months = part_names(fleet.models.values()), int(turbines["ends"].max())
    listed, farms = np.zeros(len(kinds(fleet)), KIND), turbines["farm"][-1] + 1
    shares, first_kinds = np.zeros((farms, len(listed))), parts["kind"][:, 0]
    for kind, (name, part) in enumerate(kinds(fleet)):
        own = limits.parts[name][slot := fleet.models[name].names.index(part)]
        holding = own.order_price * limits.holding_rate / 12
        listed[kind] = own.lead_months, own.order_price, holding, own.work_days / DAYS, names.index(part), 0
        sizes = np.bincount(turbines["farm"][first_kinds == kind - slot], minlength=farms)
        shares[:, kind] = sizes / max(sizes.sum(), 1)
    arriving = np.zeros((len(listed), months + listed["lead"].max() + 2), np.int64)
    for kind, stock in supply:
        if (month := max(stock.available - fleet.month + 1, 1)) <= months:
            arriving[kind, month] += stock.quantity
            listed["last_delivery"][kind] = max(listed["last_delivery"][kind], month)
    keeps_spares = any(isinstance(own.spares, int) and own.spares for model in limits.parts.values() for own in model)
    is_shared = limits.is_scheduled and bool(listed["lead"].any() or arriving.any() or keeps_spares)
    return Pool(listed, arriving, np.zeros((len(listed), months + 1), np.int64), shares, is_shared)
