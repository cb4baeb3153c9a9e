"""The spells for which each part was watched, from the register and the logs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pmmodel.model.turbine import Ints
from pmmodel.records.ages import AGE_RECORD, COMMISSIONING, UNKNOWN
from pmmodel.records.fleet import Fleet


@dataclass(frozen=True)
class Spells:
    """Months are calendar months: a part fitted in one is watched from the end of `watched` to the end of `until`."""

    turbine: Ints
    slot: Ints
    fitted: Ints
    watched: Ints
    until: Ints
    ending: Ints
    left_out: Ints  # [turbine, slot]: 1 where a spell was dropped because its start is not known


STILL_WORKING, PREVENTIVE, UNSTATED, FAILED = range(4)


def part_spells(fleet: Fleet, assume_original: bool = False) -> Spells:
    """A part in place when the logs begin counts from then on, if a record dates its fitting.

    Without one it may or may not be the turbine's first, so it is left out unless `assume_original`.
    """
    turbines, slots, since = fleet.turbines, fleet.ages.months.shape[1], fleet.records_since or 0
    at_start = fleet.ages_at(since)
    first_fitted = since - 1 - at_start.months
    unknown = (at_start.source == UNKNOWN) | (
        (at_start.source == COMMISSIONING) & (at_start.months > 0) & (not assume_original)
    )

    # One event for each part and month, the gravest last, after a first one for the start.
    log = fleet.replacements.filter(pl.col("month") >= since)
    kind = pl.col("failed").replace_strict({True: FAILED, False: PREVENTIVE}, return_dtype=pl.Int64).fill_null(UNSTATED)
    logged = log.select(((pl.col("turbine") * slots + pl.col("slot")) * 2**16 + pl.col("month") + 1) * 4 + kind)
    starts = (np.arange(first_fitted.size) * 2**16 + np.maximum(first_fitted.ravel(), -1) + 1) * 4
    events = np.sort(np.concatenate([starts, logged.to_series().to_numpy()]))
    events = events[np.append(events[1:] >> 2 != events[:-1] >> 2, True)]
    part, fitted, ending = events >> 18, (events >> 2) % 2**16 - 1, events % 4

    is_last = np.append(part[1:] != part[:-1], True)
    turbine, slot = np.divmod(part, slots)
    last_seen = np.minimum(turbines["retired"].fill_null(fleet.month).to_numpy(), fleet.month - 1)[turbine]
    until = np.where(is_last, last_seen, np.roll(fitted, -1))
    ending = np.where(is_last | (until > last_seen), STILL_WORKING, np.roll(ending, -1))
    until, watched = np.minimum(until, last_seen), np.maximum(fitted, since - 1)

    doubtful = np.roll(is_last, 1) & unknown.ravel()[part] & (fitted == np.maximum(first_fitted.ravel()[part], -1))
    # An age record that disagrees with the log shows a replacement that the log has missed.
    recorded = fleet.ages.source.ravel()[part] == AGE_RECORD
    doubtful |= is_last & recorded & (np.abs(fleet.month - 1 - fitted - fleet.ages.months.ravel()[part]) > 1)
    left_out = np.zeros_like(first_fitted)
    left_out.ravel()[part[doubtful & (until > watched)]] = 1
    used = ~doubtful & (until > watched)
    return Spells(turbine[used], slot[used], fitted[used], watched[used], until[used], ending[used], left_out)
