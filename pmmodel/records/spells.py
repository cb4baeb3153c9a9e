"""The spells for which each part was watched, from the register and the logs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pmmodel.common.months import Month
from pmmodel.model.turbine import Bools, Ints
from pmmodel.records.ages import AGE_RECORD, COMMISSIONING, UNKNOWN
from pmmodel.records.fleet import Fleet
from pmmodel.records.register import PAST_END_OF_LIFE

STILL_WORKING, PREVENTIVE, UNSTATED, FAILED = range(4)


@dataclass(frozen=True)
class Spells:
    """Months are calendar months: a part fitted in one is watched from the end of `watched` to the end of `until`."""

    turbine: Ints
    slot: Ints
    fitted: Ints  # when it was new
    installed: Ints  # the same, or later for a used part
    logged_from: Ints  # when the logs of that turbine and slot begin
    watched: Ints
    until: Ints
    ending: Ints
    undated: Bools  # in place when the logs began, and perhaps not the turbine's first; `fitted` is the commissioning
    timeless: Bools  # not even that is known, so `fitted` means nothing
    contradicted: Bools  # an age record shows a replacement that the log has missed

    def where(self, chosen: Bools | Ints) -> "Spells":
        return Spells(*(values[chosen] for values in vars(self).values()))


def part_spells(fleet: Fleet) -> Spells:
    """Of the parts whose age is known."""
    spells = all_spells(fleet, fleet.records_since, fleet.month - 1)
    return spells.where(~(spells.undated | spells.timeless | spells.contradicted))


def all_spells(fleet: Fleet, since: Ints, through: Month) -> Spells:
    """For logs that are complete over those months. `since` is [turbine, slot].

    They come in order of turbine, slot and time.
    """
    if (through < since).all():  # no month is logged
        return Spells(*np.zeros((8, 0), np.int64), *np.zeros((3, 0), np.bool_))
    slots, at_start = fleet.ages.months.shape[1], fleet.ages_at(since)
    first_fitted = np.maximum(since - 1 - at_start.months, -1).ravel()

    # One event for each part and month, the gravest last, after a first one for the start.
    log = fleet.replacements
    log = log.filter(log["month"].to_numpy() >= since[log["turbine"].to_numpy(), log["slot"].to_numpy()])
    kind = pl.col("failed").replace_strict({True: FAILED, False: PREVENTIVE}, return_dtype=pl.Int64).fill_null(UNSTATED)
    logged = log.select(((pl.col("turbine") * slots + pl.col("slot")) * 2**16 + pl.col("month") + 1) * 4 + kind)
    starts = (np.arange(first_fitted.size) * 2**16 + first_fitted + 1) * 4
    events = np.sort(np.concatenate([starts, logged.to_series().to_numpy()]))
    events = events[np.append(events[1:] >> 2 != events[:-1] >> 2, True)]
    part, fitted, ending = events >> 18, (events >> 2) % 2**16 - 1, events % 4

    is_last = np.append(part[1:] != part[:-1], True)
    turbine, slot = np.divmod(part, slots)
    last_seen = np.minimum(_last_months(fleet), through)[turbine]
    until = np.where(is_last, last_seen, np.roll(fitted, -1))
    ending = np.where(is_last | (until > last_seen), STILL_WORKING, np.roll(ending, -1))
    until, ending = _ended_by_failures(fleet, part, fitted, until, ending, last_seen)
    logged_from = since[turbine, slot]
    until, watched = np.minimum(until, last_seen), np.maximum(fitted, logged_from - 1)

    source, is_first = at_start.source.ravel()[part], np.roll(is_last, 1) & (fitted == first_fitted[part])
    installed = np.where(is_first, np.maximum(at_start.installed.ravel()[part], fitted), fitted)
    if (used := log.filter(pl.col("age_when_fitted") > 0)).height:
        keys = (used["turbine"] * slots + used["slot"]) * 2**16 + used["month"]
        place = np.searchsorted(part * 2**16 + fitted, keys.to_numpy())
        fitted[place] = installed[place] - used["age_when_fitted"].to_numpy()
    undated, timeless = is_first & (source == COMMISSIONING) & (fitted < watched), is_first & (source == UNKNOWN)
    by_record = fleet.month - 1 - fleet.ages.months.ravel()[part]
    disagrees = np.where(undated, by_record > watched + 1, np.abs(by_record - fitted) > 1) & ~timeless
    contradicted = is_last & (fleet.ages.source.ravel()[part] == AGE_RECORD) & disagrees
    months = fitted, installed, logged_from, watched, until
    return Spells(turbine, slot, *months, ending, undated, timeless, contradicted).where(until > watched)


def _ended_by_failures(
    fleet: Fleet, part: Ints, fitted: Ints, until: Ints, ending: Ints, last_seen: Ints
) -> tuple[Ints, Ints]:
    """A life ends with the failure, which may be months before the repair, or still be waiting for one."""
    cell = pl.col("turbine") * fleet.ages.months.shape[1] + pl.col("slot")
    repaired = fleet.replacements.drop_nulls("failed_in").select(cell=cell, by="month", month="failed_in")
    failures = pl.concat([repaired, fleet.failures.select(cell=cell, by=pl.lit(2**16 - 1, pl.Int64), month="since")])
    cells, by, months = failures.to_numpy().reshape(-1, 3).astype(np.int64).T
    place = np.searchsorted(part * 2**16 + fitted, cells * 2**16 + by) - 1  # the spell that the repair ends
    months = np.maximum(months, fitted[place] + 1)
    seen = (part[place] == cells) & (months <= last_seen[place])
    until, ending = until.copy(), ending.copy()
    until[place[seen]], ending[place[seen]] = months[seen], FAILED
    return until, ending


def _last_months(fleet: Fleet) -> Ints:
    """A turbine older than `life_months` may be gone, unless the log shows work on such turbines of its farm."""
    turbines = fleet.turbines
    last = turbines["retired"].fill_null(fleet.month).to_numpy()
    outlived = ((turbines["status"] == PAST_END_OF_LIFE) & turbines["retired"].is_null()).to_numpy()
    if not outlived.any():
        return last
    end, logged = turbines["end_of_life"].to_numpy(), fleet.replacements["turbine"].to_numpy()
    later = logged[outlived[logged] & (fleet.replacements["month"].to_numpy() > end[logged])]
    still_run = turbines["farm"].is_in(turbines["farm"].gather(later).unique().implode()).to_numpy()
    return np.where(outlived & ~still_run, end, last)
