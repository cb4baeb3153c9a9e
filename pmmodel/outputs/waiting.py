"""What one turbine's visit would cost in other months, while the rest of the plan stays as it is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pmmodel.common.months import label, to_months
from pmmodel.model.curve import NO_VISIT, CostCurve
from pmmodel.model.risk import chance_of_failing
from pmmodel.model.turbine import Bools
from pmmodel.planning.situation import Situation

MONTHS_LISTED = 4  # from the earliest possible, and from the planned one


@dataclass(frozen=True)
class OtherMonths:
    """Months count from 1, the plan month."""

    situation: Situation
    turbine: int
    planned: int
    curve: CostCurve  # of the planned visit
    company: dict[int, int]  # the farm's other visits in each month
    overtaken: dict[int, float]  # the chance that failures come before all of those, so that no crane comes for them

    @classmethod
    def of(
        cls, situation: Situation, turbine: int, planned: int | None, plan: Mapping[str, pl.DataFrame]
    ) -> "OtherMonths":
        name, farm = situation.fleet.turbines.select("turbine_id", "farm").row(turbine)
        campaigns = plan["campaigns"].filter(farm=farm)
        others = plan["schedule"].filter(pl.col("turbine_id") != name, farm=farm).drop_nulls("months_to_visit")
        chances = others.group_by("months_to_visit").agg((1 - pl.col("chance_no_failure_before_visit")).product())
        visits = campaigns.select(to_months(pl.col("month")) - situation.fleet.month + 1, "visits").rows()
        company = {month: more for month, number in visits if (more := number - (month == planned))}
        overtaken = dict(chances.rows())
        if situation.limits.is_scheduled:  # a failure does not cancel a crane, and a booked one needs no other visit
            booked = campaigns.filter("booked").select(to_months(pl.col("month")) - situation.fleet.month + 1)
            overtaken = dict.fromkeys([*company, *booked.to_series()], 0.0)
        curve = situation.curve(turbine, situation.fixed_next.get(turbine))
        return cls(situation, turbine, planned or NO_VISIT, curve, company, overtaken)

    @property
    def mobilisation(self) -> float:
        limits = self.situation.limits
        return float(limits.mobilisation[limits.farm[self.turbine]])

    def _cost(self, curve: CostCurve, month: int) -> float:
        """A curve holds an average share of a crane. Where campaigns are known, a visit joins one or pays for all."""
        if month == NO_VISIT or self.planned > self.situation.limits.window:
            return curve.cost(month)
        group, tables, _ = self.situation.tables.locate(self.turbine)
        crane = self.mobilisation * self.overtaken.get(month, month not in self.company) - group.share
        return float(curve.cost(month) + crane * curve.survival[month - 1] * tables.discount**month)

    def _option(self, curve: CostCurve, month: int) -> dict[str, Any]:
        return {
            "extra_cost": self._cost(curve, month) - self._cost(self.curve, self.planned),
            "closed": month != NO_VISIT and not curve.is_open[month - 1],
        }

    def delays(self) -> list[dict[str, Any]]:
        """Of a month and of a year, within life. If no part is worth replacing by then, the visit is `dropped`."""
        found = []
        for months in (1, 12) if self.planned else ():
            if (later := self.planned + months) <= len(self.curve.visit):
                dropped = not self.curve.due[later - 1].any()
                option = self._option(self.curve, NO_VISIT if dropped else later)
                found.append({"months": months, "dropped": dropped} | option)
        return found

    def at_alarm(self, alarmed: Bools) -> dict[str, Any]:
        """When the `alarmed` parts could be replaced, and what each choice costs against the plan."""
        situation, turbine, left = self.situation, self.turbine, len(self.curve.visit)
        group, tables, place = situation.tables.locate(turbine)
        wait = int(situation.orders.waits[turbine, group.slots][alarmed].max())
        is_planned = bool(self.planned and self.curve.due[self.planned - 1, alarmed].all())
        earliest = min(wait + 1, self.planned) if is_planned else wait + 1  # a pin overrides a lead time
        campaign = min((month for month in self.company if earliest <= month <= left), default=None)
        months = {
            first + step for first in (earliest, self.planned * is_planned) if first for step in range(MONTHS_LISTED)
        }
        months |= {campaign} if campaign and self.mobilisation else set()
        # Where the plan would leave these parts in, a visit for them alone is priced.
        chosen = self.curve if is_planned else situation.curve(turbine)
        forced = situation.tables.curve(turbine, situation.orders.waits, alarmed)

        def option(month: int) -> dict[str, Any]:
            chances = chance_of_failing(tables, group.ages[[place]], month, group.conditions[[place]])[0]
            return self._option(chosen if chosen.due[month - 1, alarmed].all() else forced, month) | {
                "month": self._label(month),
                "planned": is_planned and month == self.planned,
                "chance_fails_first": float(1 - (1 - chances[alarmed]).prod()),
                "other_visits": self.company.get(month, 0),
            }

        limits = situation.limits
        causes = {
            "lead_time": situation.orders.supply_waits[turbine, group.slots][alarmed].max(),
            "crane_lead": situation.orders.crane_waits[turbine],
            "cover": limits.covered[limits.farm[turbine]],
            "hold": limits.held_months[turbine],
        }
        waits_for = max(causes, key=lambda cause: causes[cause])
        return {
            "components": [group.model.names[j] for j in np.flatnonzero(alarmed)],
            "earliest_month": self._label(earliest) if earliest <= left else None,
            "waits_for": waits_for if earliest > 1 else None,
            "next_campaign_month": self._label(campaign) if campaign and self.mobilisation else None,
            "mobilisation_cost": self.mobilisation,
            "no_visit_extra_cost": self._option(self.curve, NO_VISIT)["extra_cost"],
            "months": [option(month) for month in sorted(months) if month <= left],
        }

    def _label(self, month: int) -> str:
        return label(self.situation.fleet.month + month - 1)
