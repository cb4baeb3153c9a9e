"""Turbines' cost curves, small enough to put in a page."""

from typing import Any

import numpy as np
import polars as pl

from pmmodel.model.curve import choose_with_curves
from pmmodel.model.prices import visit_price
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Ints
from pmmodel.planning.groups import Group
from pmmodel.planning.situation import Situation
from pmmodel.planning.tables import CURVES_AT_A_TIME

NEARLY_AS_GOOD = 0.01  # of the cost of the best visit
_MOST_POINTS = 550_000


def page_curves(situation: Situation, turbines: Ints, visits: Ints) -> tuple[list[dict[str, Any]], list[int | None]]:
    """The distinct curves, and which of them each turbine has. `visits` are months to the planned visits, or 0."""
    planned, which = np.full((2, len(situation.fleet.turbines)), -1)
    planned[turbines], frames, drawn = visits, list[pl.DataFrame](), 0
    stopped = np.asarray(situation.fleet.failed.any(axis=1))
    for group, tables in situation.groups:
        if len(places := np.flatnonzero((planned[group.turbines] >= 0) & ~stopped[group.turbines])):
            own, state = group.turbines[places], (group.months_left, group.ages, group.conditions)
            states = np.column_stack([*(column[places] for column in state), situation.orders.waits[own], planned[own]])
            _, first, same = np.unique(states, axis=0, return_index=True, return_inverse=True)
            which[own], drawn = drawn + same.ravel(), drawn + len(first)
            for some in np.array_split(first, -(-len(first) // CURVES_AT_A_TIME)):
                frames.append(_curves(situation, group, tables, places[some], planned[own[some]]))
    if not frames:
        return [], [None] * len(turbines)
    curves = pl.concat(frames)
    step = max(1, -(-int(curves["extra"].list.len().sum()) // _MOST_POINTS))
    extra = pl.col("extra").list.gather_every(step).list.eval(_short(pl.element()))
    curves = curves.with_columns(extra, noVisit=_short(pl.col("noVisit")), step=step)
    return curves.to_dicts(), pl.Series(which[turbines]).replace(-1, None).to_list()


def _curves(situation: Situation, group: Group, tables: Tables, places: Ints, planned: Ints) -> pl.DataFrame:
    ages, left = group.ages[places], group.months_left[places]
    waits = situation.orders.waits[group.turbines[places], group.slots]
    best, curves = choose_with_curves(tables, ages, left, waits, group.conditions[places])
    visit, months = best.months_to_visit[:, None], np.arange(1, tables.horizon + 1)
    price = visit_price(group.model, situation.fleet.month + visit[:, 0] - 1, ages + visit, best.replaced)
    # Once a failure is all but certain to come first, the curve is flat.
    length = np.max([(curves.survival > 0.01).sum(axis=1), visit[:, 0], planned], axis=0).clip(24).clip(max=left)
    shown = curves.allowed & (months <= length[:, None])
    extra = np.where(shown, curves.visit - best.objective[:, None], np.nan)
    too_dear = extra > NEARLY_AS_GOOD * price[:, None]
    stretch = np.cumsum(too_dear, axis=1)  # the same for months with no dear one between them
    near = shown & ~too_dear & (stretch == np.take_along_axis(stretch, visit - 1, axis=1))
    ends = np.column_stack([near.argmax(axis=1) + 1, len(months) - near[:, ::-1].argmax(axis=1)])
    columns = {"best": visit[:, 0], "near": ends, "noVisit": best.no_visit_objective - best.objective, "extra": extra}
    return pl.DataFrame(columns).with_columns(
        pl.when(pl.col("best") > 0).then("near"), pl.col("extra").arr.to_list().list.head(pl.lit(pl.Series(length)))
    )


def _short(value: pl.Expr) -> pl.Expr:
    return pl.when(value.abs() <= 1e-6).then(0.0).otherwise(value.round_sig_figs(3)).fill_nan(None)
