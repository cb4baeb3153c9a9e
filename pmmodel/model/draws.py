"""Random lifetimes and warnings, each a hash of a turbine's key, the path, the part and `nth`.

`nth` counts the parts fitted in that slot, from 0 for the one in place. So every policy meets the same lifetimes
and warnings, and no result depends on which other turbines are simulated. Nothing here uses the planner's monthly
chances: a lifetime and a warning time are drawn, and drawn again if they contradict what is known of the part.
"""

import hashlib
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pmmodel.jit.compiling import inner, kernel
from pmmodel.model.tables import ALARMED, FIRST_ESTIMATE, QUIET, Tables

Keys = NDArray[np.uint64]

NO_ALARM = 2_000_000_000  # later than any failure
_PLAIN_TRIES = 200


def turbine_keys(names: Iterable[str], seed: int) -> Keys:
    digests = (hashlib.blake2b(f"{seed}:{name}".encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


@inner
def mix(state: np.uint64, value: int) -> np.uint64:
    """One step of SplitMix64."""
    bits = np.uint64(state) + (np.uint64(np.int64(value)) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inner
def uniform(bits: np.uint64) -> float:
    """A hash as a number between 0 and 1."""
    return (np.float64(bits >> np.uint64(11)) + 0.5) / 2.0**53


@inner
def draw_life(
    tables: Tables,
    part: int,
    shape: float,
    scale: float,
    age: int,
    condition: int,
    key: np.uint64,
    path: int,
    nth: int,
    passed: int,
) -> tuple[int, int]:
    """Months to a part's failure and to its alarm. An estimate counts from `passed` months after the tables' start."""
    if condition <= QUIET:
        return quiet_life(shape, scale, tables.detection[part], tables.warning[part], age, key, path, part, nth)
    if condition == ALARMED:
        return alarmed_life(shape, scale, tables.warning[part], age, key, path, part, nth), NO_ALARM
    estimate = tables.estimates[condition - FIRST_ESTIMATE]
    return months_under_estimate(estimate[3], int(estimate[4]) + passed, key, path, part, nth), NO_ALARM


@inner
def months_to_failure(shape: float, scale: float, age: int, key: np.uint64, path: int, part: int, nth: int) -> int:
    """A draw of L − age, given L > age, for a part that nothing watches."""
    return _months_left(shape, scale, age, mix(mix(mix(key, path), part), nth))


@kernel
def months_under_estimate(median: float, survived: int, key: np.uint64, path: int, part: int, nth: int) -> int:
    """For a part that was given `median` months to live, `survived` months ago."""
    return months_to_failure(2.0, median / math.sqrt(math.log(2.0)), survived, key, path, part, nth)


@kernel
def quiet_life(
    shape: float,
    scale: float,
    detection: float,
    warning: float,
    age: int,
    key: np.uint64,
    path: int,
    part: int,
    nth: int,
) -> tuple[int, int]:
    """Months to the failure, and to the alarm or NO_ALARM, of a part that has raised none so far.

    A new part, and one with no chance of detection, has the lifetime that `months_to_failure` gives.
    """
    bits = mix(mix(mix(key, path), part), nth)
    # Two loops, or the compiler would work out the second one's powers before every draw.
    for _ in range(_PLAIN_TRIES):
        life = _months_left(shape, scale, age, bits)
        alarm = _alarm_of_quiet_part(detection, warning, age, life, bits)
        if alarm:
            return life, alarm
        bits = mix(bits, 2)
    # Nearly every draw fails next month, after a warning. Weigh that month as a whole against all later
    # ones, of which at least one draw in `warning` is kept.
    step = ((age + 1) / scale) ** shape - (age / scale) ** shape
    unseen = math.log(1 - detection) if detection < 1 else age * math.log1p(-1 / warning)
    if detection < 1:
        unseen += math.log1p(detection / (1 - detection) * (1 - 1 / warning) ** np.float64(age))
    odds = math.exp(-step - unseen) / -math.expm1(-step)
    while not uniform(mix(bits, 3)) * (1 + odds) < 1:
        life = 1 + _months_left(shape, scale, age + 1, bits)
        alarm = _alarm_of_quiet_part(detection, warning, age, life, bits)
        if alarm:
            return life, alarm
        bits = mix(bits, 2)
    return 1, NO_ALARM


@inner
def _alarm_of_quiet_part(detection: float, warning: float, age: int, life: int, bits: np.uint64) -> int:
    """Months to it, or NO_ALARM; 0 if it would have come by now."""
    if detection == 0 or uniform(mix(bits, 0)) > detection:
        return NO_ALARM
    alarm = life - _warning_time(warning, mix(bits, 1))
    return alarm if alarm > 0 else NO_ALARM if age + alarm <= 0 else 0


@kernel
def alarmed_life(
    shape: float, scale: float, warning: float, age: int, key: np.uint64, path: int, part: int, nth: int
) -> int:
    """Months to the failure of a part whose alarm has come."""
    bits = mix(mix(mix(key, path), part), nth)
    for _ in range(_PLAIN_TRIES):
        life = _months_left(shape, scale, age, bits)
        if life <= _warning_time(warning, mix(bits, 1)):
            return life
        bits = mix(bits, 2)
    # An alarm is rare at this age. Pick among the lifetimes by the log of their chance, with Gumbel noise.
    chosen, best, log_reached = 1, -np.inf, 0.0
    for life in range(1, int(warning * (45 + 3 * shape))):
        end = age + life
        log_step = shape * math.log(end / scale) + math.log(-math.expm1(shape * math.log1p(-1 / end)))
        log_fails = log_step if log_step < -40 else math.log(-math.expm1(-math.exp(log_step)))
        score = log_reached + log_fails - math.log(-math.log(uniform(mix(bits, life))))
        if score > best:
            chosen, best = life, score
        log_reached += math.log1p(-1 / warning) - math.exp(log_step)
        if log_reached < best - 40:
            break
    return chosen


@inner
def _months_left(shape: float, scale: float, age: int, bits: np.uint64) -> int:
    used = (age / scale) ** shape if age else 0.0
    months = np.ceil(scale * (used - math.log(uniform(bits))) ** (1 / shape) - age)
    return 1 if months < 1 else int(months) if months < 1e9 else 1_000_000_000


@inner
def _warning_time(mean: float, bits: np.uint64) -> int:
    return 1 + int(math.log(uniform(bits)) / math.log1p(-1 / mean))
