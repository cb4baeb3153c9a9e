"""What must be decided in the plan month, each with its deadline and what missing that costs.

The report, the summary and the workbook all begin with these lists, in this order.
"""

from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from pmmodel.common.display import count, money, percent, roughly, some
from pmmodel.common.months import first_day
from pmmodel.present.agenda import WHY_NOT_SOONER, alarms, parts_of, work_list
from pmmodel.store.run import Run

Row = dict[str, Any]

_CRANES_AHEAD = 4  # months for which a crane that need not be booked yet is shown
_WHY_NO_REPAIR = WHY_NOT_SOONER | {
    "mobilisation": "no other work is expected to share its crane",
    "closed_months": "every month that is left is closed",
}


class Decision(NamedTuple):
    deadline: date | None
    subject: str  # a turbine, a farm or the shelf
    is_turbine: bool
    action: str
    stake: str  # what missing the deadline costs, in words


class Decisions(NamedTuple):
    name: str
    title: str
    rows: list[Decision]
    total: int  # of which `rows` are the most pressing
    hint: str = ""


def decisions(run: Run, most: int) -> list[Decisions]:
    """Only the lists that have rows, with at most so many each."""
    writer = _Writer(run, most)
    lists = writer.standing(), writer.cranes(), writer.orders(), writer.work(), writer.claims()
    return [own for own in lists if own.total]


class _Writer:
    def __init__(self, run: Run, most: int) -> None:
        self.run, self.most, self.now, self.settings = run, most, first_day(run.month), run.manifest["settings"]
        self.is_scheduled = self.settings.get("repairs") == "scheduled"

    def _money(self, amount: float) -> str:
        return f"{money(amount)} {self.settings['cost_unit']}"

    def _stake(self, amount: float | None, when: str) -> str:
        if amount is None:
            return ""
        return f"{roughly(amount)} {self.settings['cost_unit']} {when}" if amount > 1e-6 else f"nothing {when}"

    def _listed(
        self, name: str, title: str, rows: pl.DataFrame, row: Callable[[Row], Decision], hint: str = ""
    ) -> Decisions:
        return Decisions(name, title, [row(own) for own in rows.head(self.most).to_dicts()], rows.height, hint)

    def standing(self) -> Decisions:
        stopped = self.run.table("schedule").drop_nulls("standing_since")
        cranes = self.run.table("campaigns").select("farm", "book_by", "booked", visit_month="month")
        rows = stopped.join(cranes, on=["farm", "visit_month"], how="left")
        parts = parts_of(self.run, pl.col("turbine_id").is_in(stopped["turbine_id"].implode())).filter("has_failed")
        comes = pl.coalesce("on_order_for", pl.col("order_by").dt.offset_by(pl.format("{}mo", "lead_months")))
        rows = rows.join(parts.group_by("turbine_id").agg(part_from=comes.max()), on="turbine_id", how="left")
        rows = rows.sort(pl.col("status") == "give_up", -pl.col("lost_per_month"), "turbine_id")
        hint = 'Set repairs = "scheduled" to plan their cranes and count their lost production.' * (
            not self.is_scheduled
        )
        return self._listed("standing", f"{count(rows.height, 'turbine')} standing", rows, self._repair, hint)

    def _repair(self, row: Row) -> Decision:
        cost, visit = self._money(row["repair_cost"]), row["visit_month"] if self.is_scheduled else None
        sums = f"The repair costs {cost} and would bring in {self._money(row['repair_worth'] or 0)}."
        if row["moved_by"] == "cover" or (row["covered_until"] and not self.is_scheduled):
            action = "Its provider repairs it under the cover."
        elif not self.is_scheduled:
            action = f"Repair it now. It is budgeted as a failure in this month, for {cost}."
        elif row["status"] == "give_up":
            action = f"Give it up. {sums} A pin overrules this."
        elif visit and row["part_from"] and row["part_from"] > visit:
            action = (
                f"Its repair is pinned for {visit:%Y-%m}, but the part cannot be there before {row['part_from']:%Y-%m}."
            )
        elif visit is None and row["moved_by"] == "mobilisation":
            action = f"No repair is planned: {_WHY_NO_REPAIR['mobilisation']}. {sums}"
        elif visit is None:
            action = f"No repair is planned: {_WHY_NO_REPAIR[row['moved_by']]}. Change that to repair it."
        else:
            why = f", and not sooner since {WHY_NOT_SOONER[row['moved_by']]}" if row["moved_by"] else ""
            action = f"It runs again after the repair in {visit:%Y-%m}{why}."
        failure = f"Its {row['failed'].replace(',', ' and ')} failed in {row['standing_since']:%Y-%m}."
        stake = f"loses {self._money(row['lost_per_month'])} a month" if self.is_scheduled else ""
        return Decision(visit if self.is_scheduled else self.now, row["turbine_id"], True, f"{failure} {action}", stake)

    def cranes(self) -> Decisions:
        deadline = pl.when(pl.col("booked").fill_null(True)).then("month").otherwise("book_by")
        is_needed = (pl.col("mobilisation_cost") > 0) | pl.col("booked") | (pl.col("book_by") < pl.col("month"))
        rows = self.run.table("campaigns").filter(is_needed).with_columns(deadline=deadline)
        rows = rows.filter(pl.col("deadline") < first_day(self.run.month + _CRANES_AHEAD))
        jobs = self.run.table("schedule").filter(pl.col("visit_month").is_in(rows["month"].implode()))
        first = pl.col("turbine_id").sort_by(pl.col("standing_since").is_null(), pl.col("alarmed") == "", "turbine_id")
        jobs = jobs.group_by("farm", month="visit_month").agg(first.head(4))
        rows = rows.join(jobs, on=["farm", "month"], how="left").sort("deadline", -pl.col("cost_if_late"), "farm")
        now = rows.filter(~pl.col("booked").fill_null(False), deadline=self.now).height
        hint = "Once you have booked one, list it under [cranes]." if now and self.settings.get("cranes") else ""
        return self._listed(
            "cranes", f"{count(now, 'crane') if now else 'No crane'} to book now", rows, self._crane, hint
        )

    def _crane(self, row: Row) -> Decision:
        when, price = f"{row['month']:%Y-%m}", self._money(row["mobilisation_cost"])
        if row["booked"]:
            action = f"Booked for {when}"
        elif row["deadline"] == self.now:
            action = f"Book one for {when}, at {price}"
        else:
            action = f"Not yet: book one by {row['deadline']:%Y-%m} for {when}, at {price}"
        names = some(row["turbine_id"] or ["pinned work"], 4, row["visits"] if row["turbine_id"] else 1)
        jobs = f"It takes {names}." if row["visits"] else "It has no job yet."
        return Decision(
            row["deadline"], row["farm"], False, f"{action}. {jobs}", self._stake(row["cost_if_late"], "if it is late")
        )

    def orders(self) -> Decisions:
        is_ahead = (pl.col("lead_months") > 0) | pl.col("purpose").is_in(["repair", "expected_failure", "shelf"])
        due = self.run.table("orders").filter(is_ahead, order_by=self.now)
        counted = pl.col("component").unique(maintain_order=True), pl.col("component").unique_counts()
        rows = due.group_by("turbine_id", "model", "purpose", "visit_month", maintain_order=True).agg(
            parts=counted[0],
            numbers=counted[1],
            price=pl.coalesce("price", "cost").sum(),
            stake=pl.when(pl.col("cost_if_late").count() > 0).then(pl.col("cost_if_late").sum()),
        )
        rows = rows.sort(
            ~pl.col("purpose").is_in(["repair", "expected_failure"]),
            -pl.col("stake"),
            nulls_last=True,
            maintain_order=True,
        )
        title = f"{count(due.height, 'part')} to order, for {self._money(float(rows['price'].sum()))}"
        hint = "Then list them under [orders], or their work slips." if self.settings["orders"] else ""
        return self._listed("orders", title, rows, self._order, hint)

    def _order(self, row: Row) -> Decision:
        visit = f" in {row['visit_month']:%Y-%m}" if row["visit_month"] else ""
        purpose = {
            "repair": f"for the repair{visit}" if self.is_scheduled else "for the failed one: order now, expect a stop",
            "expected_failure": "now, and expect a stop: the old one will hardly last until it comes",
            "visit": f"for the visit{visit}" + ", or any crane before it" * (row["stake"] is None),
            "next_crane": "to be there when a crane comes",
            "shelf": f"for model {row['model']}",
        }[row["purpose"]]
        parts = ", ".join(f"{number:,} × {part}" for part, number in zip(row["parts"], row["numbers"], strict=True))
        action = f"Order {parts} ({self._money(row['price'])}) {purpose}."
        stake = self._stake(row["stake"], "if it is late")
        if row["purpose"] in ("repair", "expected_failure") and not self.is_scheduled:
            stake = "a longer stop"
        elif row["stake"] is None and row["purpose"] != "shelf":
            stake = "missing a crane that comes early"
        return Decision(self.now, row["turbine_id"] or "Shelf", row["turbine_id"] is not None, action, stake)

    def work(self) -> Decisions:
        is_now = (pl.col("visit_month") == self.now) & pl.col("standing_since").is_null()
        rows, total = work_list(self.run, self.most, is_now, by=(-pl.col("cost_if_missed"),))
        return Decisions("work", f"{count(total, 'visit')} to make", list(map(self._visit, rows.to_dicts())), total)

    def _visit(self, row: Row) -> Decision:
        notes = ", ".join(filter(None, [row["note"], row["supply"] * (row["order_by"] is None)]))
        price = self._money(row["visit_cost"]) + (notes and f" ({notes})")
        action = f"Replace {row['components']} at {row['farm']}, for {price}."
        return Decision(
            self.now, row["turbine_id"], True, action, self._stake(row["cost_if_missed"], "if it is missed")
        )

    def claims(self) -> Decisions:
        rows = alarms(self.run).drop_nulls("covered_until").sort("covered_until", "turbine_id", "component")
        return self._listed(
            "claims", f"{count(rows.height, 'alarm')} to claim before the cover ends", rows, self._claim
        )

    def _claim(self, row: Row) -> Decision:
        part = self.settings["models"][row["model"]]["components"][row["component"]]
        action = (
            f"Claim its {row['component']}, alarmed since {row['finding_since']:%Y-%m}. "
            f"The chance that it fails within 12 months is {percent(row['failure_risk_12m'])}."
        )
        return Decision(
            row["covered_until"],
            row["turbine_id"],
            True,
            action,
            f"{self._money(part['replacement_cost'])} if it outlasts the cover",
        )
