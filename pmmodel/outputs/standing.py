"""What the plan does about one stopped turbine, and which others its farm's crane can serve, as plain data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from pmmodel.common.months import label, month_of
from pmmodel.planning.production import production_per_mw
from pmmodel.planning.situation import Situation

_MONTHS_LISTED = 4  # at least, and two beyond the repair's


def repair_facts(situation: Situation, plan: Mapping[str, pl.DataFrame], turbine: int) -> dict[str, Any]:
    """Under scheduled repairs."""
    fleet, row = situation.fleet, plan["schedule"].row(turbine, named=True)
    listed = min(max(_MONTHS_LISTED, (row["months_to_visit"] or 0) + 2), row["months_left"])
    months, farm = fleet.month + np.arange(listed), situation.limits.farms[row["farm"]]
    losses = fleet.turbines["rated_mw"][turbine] * production_per_mw(farm, months)
    facts = {
        "crane": None,
        "waiting": [
            {"month": label(month), "lost": lost, "lost_so_far": total}
            for month, lost, total in zip(months.tolist(), losses.tolist(), losses.cumsum().tolist(), strict=True)
        ],
    }
    if row["visit_month"] is None:
        return facts
    crane = plan["campaigns"].filter(farm=row["farm"], month=row["visit_month"]).row(0, named=True)
    others = plan["schedule"].filter(
        pl.col("turbine_id") != row["turbine_id"], farm=row["farm"], visit_month=crane["month"]
    )
    return facts | {
        "crane": {
            "month": label(month_of(crane["month"])),
            "book_by": label(month_of(crane["book_by"])),
            "booked": crane["booked"],
            "book_now": not crane["booked"] and month_of(crane["book_by"]) == fleet.month,
            "mobilisation_cost": crane["mobilisation_cost"],
            "other_turbines": others.select("turbine_id", "components", "alarmed", "failed").to_dicts(),
        }
    }


def alarms_at_farm(situation: Situation, plan: Mapping[str, pl.DataFrame], turbine: int) -> list[dict[str, Any]]:
    """The other turbines' parts with a finding, which could use a crane that comes for this one."""
    name, farm = situation.fleet.turbines.select("turbine_id", "farm").row(turbine)
    parts = plan["components"].filter(pl.col("turbine_id") != name, farm=farm).drop_nulls("finding_since")
    visits = plan["schedule"].select("turbine_id", "visit_month")
    rows = parts.join(visits, on="turbine_id", maintain_order="left").select(
        "turbine_id",
        "component",
        visit_month=pl.when("replace_at_visit").then(pl.col("visit_month").dt.strftime("%Y-%m")),
        part_from=pl.col("on_order_for").dt.strftime("%Y-%m"),
    )
    return rows.to_dicts()
