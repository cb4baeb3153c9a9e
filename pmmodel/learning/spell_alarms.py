"""The alarm, if any, under which each spell ended."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pmmodel.common.months import Month
from pmmodel.model.turbine import Floats, Ints
from pmmodel.records.fleet import Fleet
from pmmodel.records.spells import STILL_WORKING, Spells

NEAR_MONTHS = 24  # a part said to have longer than this left is not about to fail


@dataclass(frozen=True)
class SpellAlarms:
    raised: Ints  # the month; -1 for no alarm
    median: Floats  # the newest `months_to_failure`; NaN without one
    survived: Floats  # months from that estimate to the spell's end
    history_since: Month | None  # the first finding, if the table keeps alarms that have ended

    @classmethod
    def none(cls, spells: int) -> "SpellAlarms":
        return cls(np.full(spells, -1), np.full(spells, np.nan), np.full(spells, np.nan), None)

    def where(self, chosen: Ints) -> "SpellAlarms":
        return SpellAlarms(self.raised[chosen], self.median[chosen], self.survived[chosen], self.history_since)

    @property
    def months_left(self) -> Floats:
        """The median at the spell's end."""
        return np.asarray(np.hypot(self.median, self.survived) - self.survived)


def spell_alarms(fleet: Fleet, spells: Spells) -> SpellAlarms:
    """A cleared alarm counts as none, unless it was cleared in the month in which its part was replaced."""
    found = SpellAlarms.none(len(spells.slot))
    if fleet.findings.is_empty() or not len(spells.slot):
        return found
    part, slots = ["turbine", "slot"], fleet.ages.months.shape[1]
    replaced = fleet.replacements.group_by(*part, "month").agg(replaced=pl.col("day").max())
    rows = fleet.findings.join(replaced, on=[*part, "month"], how="left", maintain_order="left")

    # A finding on the day of a replacement is of the part taken out.
    cell, month = (rows["turbine"] * slots + rows["slot"]).to_numpy(), rows["month"].to_numpy()
    of_next = (rows["day"] > rows["replaced"]).fill_null(False).to_numpy()
    cells = spells.turbine * slots + spells.slot
    place = np.minimum(np.searchsorted(cells * 2**16 + spells.until, cell * 2**16 + month + of_next), len(cells) - 1)
    is_new = (month == spells.installed[place]) & rows["replaced"].is_not_null().to_numpy() & ~of_next
    inside = (cells[place] == cell) & (spells.installed[place] <= month) & (month <= spells.until[place]) & ~is_new
    inside &= ~spells.undated[place] | (month > spells.watched[place])  # or it may be of an earlier part
    has_ended = spells.ending[place] != STILL_WORKING
    inside &= ~(of_next & has_ended & (month == spells.until[place]))
    rows = rows.with_columns(spell=place, until=spells.until[place], has_ended=has_ended).filter(inside)

    estimate, since_then = pl.col("months_to_failure"), pl.col("until") - pl.col("month")
    rows = rows.filter(pl.col("alarm") | ~pl.col("has_ended") | (since_then > 0))
    standing = (
        rows.filter(pl.col("alarm").cum_min(reverse=True).over("spell"))
        .group_by("spell")
        .agg(
            raised=pl.col("month").filter(estimate.fill_null(0) <= NEAR_MONTHS).min(),
            median=estimate.drop_nulls().last(),
            survived=since_then.filter(estimate.is_not_null()).last(),
        )
    )
    spell = standing["spell"].to_numpy()
    found.median[spell], found.survived[spell] = standing["median"].to_numpy(), standing["survived"].to_numpy()
    found.raised[spell] = standing["raised"].fill_null(-1).to_numpy()
    found.raised[found.months_left > NEAR_MONTHS] = -1
    keeps_history = rows["has_ended"].any() or not fleet.findings["alarm"].all()
    return replace(found, history_since=int(month.min())) if keeps_history else found
