"""The likelihood of a component's history, in whole months, for many shapes and scales at once.

With S the survival function, and G and quiet as in `alarms`, a part last seen at age t adds the log of

    ALIVE     S(t)                   FAILED    S(t − 1) − S(t)
    QUIET     S(t)·quiet(t)          ALARMED   S(t)·G(t)

The rest of the chance of an alarm does not depend on the lifetime. A part first seen at an age above 0 has a second
row, with a negative count, since only a part that got so far could be seen.

A part that was in place when the log began, in a turbine then τ months old, was aged a with chance u(τ − a)·S(a),
where u(k) is the chance of a replacement k months after commissioning. Its row is the sum over a.

Where working parts are replaced by age, that changes u, and tells of the unknown ages too. So a `Practice` may add
a second Weibull, for the age at which a working part is replaced.

Where a hard site or a bad year multiplied the hazard by k, a month survived counts as k months. That adds k − 1 rows
EXPOSED, with S(t + 1), and takes away as many ALIVE ones. A failure's chance only gains a constant factor.
"""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from pmmodel.jit.compiling import kernel
from pmmodel.model.turbine import Floats, Ints

ALIVE, QUIET, PREVENTED, PREVENTED_QUIET, ALARMED, FAILED, EXPOSED = range(7)
"""How a part was last seen. A prevented one was replaced while it worked, and not on an alarm."""

_MOST_UNDATED_ROWS = 2000
_POINTS_AT_ONCE = 128
_IMPOSSIBLE = -1e250


class Practice(Enum):
    """How working parts came to be replaced."""

    BY_CALENDAR = "whatever their age, and not before the log"
    BY_AGE = "by age, before the log too"
    BY_AGE_SINCE_LOG = "by age, since the log began"


@dataclass(frozen=True)
class Rows:
    """`unseen` is τ, or 0 for a part of known age. `age` is the part's, if it has never been replaced unseen."""

    unseen: Ints
    age: Ints
    state: Ints
    count: Floats

    def where(self, chosen: np.ndarray) -> "Rows":
        return Rows(self.unseen[chosen], self.age[chosen], self.state[chosen], self.count[chosen])

    def merged(self) -> "Rows":
        """Each distinct row once, in order of `unseen`."""
        keys, place = np.unique((self.unseen * 2**16 + self.age) * 8 + self.state, return_inverse=True)
        counts = np.bincount(place, self.count, len(keys)).astype(float)
        return Rows(keys >> 19, (keys >> 3) % 2**16, keys % 8, counts).where(np.abs(counts) > 1e-9)


@dataclass(frozen=True)
class Evidence:
    """Points are rows of log shape and log scale, followed by those of the practice if it is by age."""

    rows: Rows
    detection_chance: float = 0.0
    warning_months: float = 1.0

    def with_months(self, unseen: Ints, age: Ints, months: Floats) -> "Evidence":
        """As if parts had survived so many more months at those ages; or fewer, below 0."""
        added = np.tile(unseen, 2), np.tile(age, 2), np.repeat([EXPOSED, ALIVE], len(age)), np.append(months, -months)
        return replace(self, rows=Rows(*map(np.append, vars(self.rows).values(), added)).merged())

    @cached_property
    def dated(self) -> Rows:
        return self.rows.where(self.rows.unseen == 0)

    @cached_property
    def undated(self) -> Rows:
        rows = self.rows.where(self.rows.unseen > 0)
        if len(rows.age) <= _MOST_UNDATED_ROWS:
            return rows
        # In a fleet so large, turbines commissioned in the same twelve months take their mean age, for speed.
        year, parts = rows.unseen // 12, np.maximum(rows.count, 0) + 1e-9
        unseen = np.rint(np.bincount(year, parts * rows.unseen)[year] / np.bincount(year, parts)[year]).astype(np.int64)
        return Rows(unseen, rows.age - rows.unseen + unseen, rows.state, rows.count).merged()

    @property
    def shows_a_practice(self) -> bool:
        """Whether it matters, and can be told, how working parts came to be replaced."""
        return len(self.undated.age) > 0 and self.total(PREVENTED, PREVENTED_QUIET) >= 3

    def total(self, *states: int) -> float:
        return float(self.rows.count[np.isin(self.rows.state, states)].sum())

    def log_likelihood(self, points: Floats, practice: Practice = Practice.BY_CALENDAR) -> Floats:
        chunks = np.array_split(points, -(-len(points) // _POINTS_AT_ONCE))
        with np.errstate(all="ignore"):
            return np.concatenate([self._log_likelihood(chunk, practice) for chunk in chunks])

    def _log_likelihood(self, points: Floats, practice: Practice) -> Floats:
        dated, undated = self.dated, self.undated
        oldest = int(max(dated.age.max(initial=1), undated.age.max(initial=1)))
        curves, total = Curves(points, oldest, self.detection_chance, self.warning_months), np.zeros(len(points))
        for state in np.unique(dated.state).tolist():
            own = dated.state == state
            total += dated.count[own] @ curves.log_chance(state, dated.age[own])
        if len(undated.age):
            by_state, ages = np.empty((EXPOSED + 1, oldest + 1, len(points))), np.arange(oldest + 1)
            for state in np.unique(undated.state).tolist():
                by_state[state] = np.exp(curves.log_chance(state, ages))
            renewed, lift = curves.before_log(int(undated.unseen.max()), practice)
            sums = np.zeros((len(undated.age), len(points)))
            _sum_over_ages(renewed, lift, by_state, undated.unseen, undated.age, undated.state, sums)
            total += undated.count @ np.log(sums)
        # Where the arithmetic gives out, a longer life and a lower shape still rank higher, which leads a search back.
        return np.where(np.isfinite(total), total, _IMPOSSIBLE * (100 + points[:, 0] - points[:, 1]))


class Curves:
    """Arrays are [age, point], and good up to age `oldest`."""

    def __init__(
        self, points: Floats, oldest: int, detection_chance: float = 0, warning_months: float | Floats = 1
    ) -> None:
        self.points, self.oldest, self.p, self.q = points, oldest, detection_chance, 1 - 1 / warning_months
        self.ahead = int(min(4 * np.max(warning_months), 120))

    def hazard_sum(self, ages: Ints, first: int = 0) -> Floats:
        """H(age), for the Weibull in the points' columns `first` and the next."""
        log_shape, log_scale = self.points[:, first : first + 2].T
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.exp(np.exp(log_shape) * (np.log(ages)[:, None] - log_scale)))

    @cached_property
    def _hazard_sums(self) -> Floats:
        return self.hazard_sum(np.arange(self.oldest + self.ahead + 2))

    @cached_property
    def g(self) -> Floats:
        with np.errstate(invalid="ignore"):
            g = -np.expm1(np.fmax(self._hazard_sums[:-1] - self._hazard_sums[1:], -np.inf))
        _carry_back(g, (1 - g) * self.q)
        return np.asarray(g)

    @cached_property
    def _prevention_sum(self) -> Floats:
        """The practice's H. Its monthly steps are capped, so that exp(H) stays finite."""
        steps = np.fmin(np.diff(self.hazard_sum(np.arange(self.oldest + 1), 2), axis=0), min(3, 500 / self.oldest))
        return np.asarray(np.cumsum(np.pad(steps, ((1, 0), (0, 0))), axis=0))

    def log_chance(self, state: int, ages: Ints) -> Floats:
        before, logs = np.maximum(ages - 1, 0), -self._hazard_sums[ages + (state == EXPOSED)]
        if state == FAILED:
            earlier = self._hazard_sums[before]
            logs = np.log(-np.expm1(np.fmin(earlier + logs, 0))) - earlier
        elif state == ALARMED:
            logs += np.log(self.g[ages])
        elif state in (QUIET, PREVENTED_QUIET):
            logs += np.log1p(-self.p * (1 - self.q ** ages[:, None]) * np.minimum(self.g[ages], 1 - 1e-12))
        if self.points.shape[1] > 2:
            spared = self._prevention_sum
            logs -= spared[ages if state in (ALIVE, QUIET, EXPOSED) else before]
            if state in (PREVENTED, PREVENTED_QUIET):
                logs += np.log(-np.expm1(spared[before] - spared[ages]) + 1e-12)
        return logs

    def outlives(self, ages: Ints, months: int, alarmed: bool) -> Floats:
        """The chance that a part which is alarmed or quiet at each age lasts so many months more."""
        later, q = ages + months, self.q
        with np.errstate(invalid="ignore"):
            lasts = np.exp(np.fmax(self._hazard_sums[ages] - self._hazard_sums[later], -700))
        if alarmed:
            return np.asarray(lasts * q**months * (self.g[later] + 1e-300) / (self.g[ages] + 1e-300))
        if not self.p:
            return np.asarray(lasts)
        warned = min(self.p, 1 - 1e-12) * (1 - q ** ages[:, None])
        return np.asarray(lasts * (1 - warned * q**months * self.g[later]) / (1 - warned * self.g[ages]))

    def before_log(self, months: int, practice: Practice) -> tuple[Floats, Floats]:
        """u, and by age the factor that takes the practice out of the months before the log if it began then."""
        ages = np.arange(months + 1)
        ended, lift = self._hazard_sums[ages], np.ones((months + 1, len(self.points)))
        if practice is Practice.BY_AGE:
            ended += self._prevention_sum[ages]
        elif practice is Practice.BY_AGE_SINCE_LOG:
            lift = np.exp(self._prevention_sum[ages])
        renewed = np.zeros_like(lift)
        _renew(-np.diff(np.exp(-ended), axis=0), renewed)
        return renewed, lift


def age_chances(point: Floats, practice: Practice, unseen: Ints, watched: int) -> Floats:
    """[turbine age when the log began, part's age then], for a part that has since lasted `watched` months."""
    then = np.arange(int(unseen.max()) + 1)
    curves = Curves(point[None], len(then) + watched)
    with np.errstate(all="ignore"):
        renewed, lift = curves.before_log(int(then[-1]), practice)
        lasts = np.maximum(curves.log_chance(ALIVE, then + watched) + np.log(lift), _IMPOSSIBLE)[:, 0]
    fitted = unseen[:, None] - then
    logs = np.where(fitted >= 0, np.log(renewed[np.maximum(fitted, 0), 0] + 1e-300) + lasts, -np.inf)
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def undated_means(point: Floats, practice: Practice, unseen: Ints, months: int, by_age: Floats) -> Floats:
    """[row of `by_age`, turbine age when the log began, months since]: its mean over the ages of a part that lasts."""
    then = np.arange(int(unseen.max()) + 1)
    curves, ages = Curves(point[None], len(then) + months), then[:, None] + np.arange(months)
    with np.errstate(all="ignore"):
        renewed, lift = curves.before_log(int(then[-1]), practice)
        lasts = np.exp(np.maximum(curves.log_chance(ALIVE, np.arange(ages.max() + 1))[:, 0], -600))[ages]
    fitted = unseen[:, None] - then
    at_start = np.where(fitted >= 0, (renewed[np.maximum(fitted, 0), 0] + 1e-30) * lift[:, 0], 0)
    return np.asarray(at_start @ (lasts * by_age[:, ages]) / (at_start @ lasts))


@kernel
def _carry_back(g: Floats, carried: Floats) -> None:
    """g(a) += carried(a)·g(a + 1), from the oldest age down."""
    last = len(g) - 1
    for point in range(g.shape[1]):
        g[last, point] /= 1 - carried[last, point]  # as if the hazard stayed the same from there on
    for age in range(last - 1, -1, -1):
        for point in range(g.shape[1]):
            g[age, point] += carried[age, point] * g[age + 1, point]


@kernel
def _renew(ends: Floats, renewed: Floats) -> None:
    """u(0) = 1 and u(k) = Σ u(i)·f(k − i), where `ends[l − 1]` is f(l)."""
    for point in range(renewed.shape[1]):
        renewed[0, point] = 1.0
    for k in range(1, len(renewed)):
        total = renewed[k]
        for i in range(k):
            earlier, end = renewed[i], ends[k - i - 1]
            for point in range(len(total)):
                total[point] += earlier[point] * end[point]


@kernel
def _sum_over_ages(
    renewed: Floats, lift: Floats, by_state: Floats, unseen: Ints, age: Ints, state: Ints, sums: Floats
) -> None:
    for row in range(len(sums)):
        total = sums[row]
        for fitted in range(unseen[row] + 1):
            chance, factor, end = renewed[fitted], lift[unseen[row] - fitted], by_state[state[row], age[row] - fitted]
            for point in range(len(total)):
                total[point] += chance[point] * factor[point] * end[point]
