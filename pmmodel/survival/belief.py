"""What to believe of a component's lifetime: a prior on log shape and log scale, weighed against its history."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pmmodel.model import ranges
from pmmodel.model.turbine import Floats, Ints
from pmmodel.survival.evidence import (
    ALARMED,
    FAILED,
    PREVENTED,
    PREVENTED_QUIET,
    Evidence,
    Practice,
    age_chances,
    undated_means,
)
from pmmodel.survival.posterior import Normal, Posterior, even_shares, locate, log_total

_NEARLY_NORMAL = 100  # failures, from which a coarse grid will do
_PRACTICE = Normal(np.log([3.0, 100.0]), np.diag([1.0, 1.0]))
_HOPELESS = 1000.0  # in logs
_NEGLIGIBLE = 5.0  # a practice this much less likely, in logs, is dropped


def prior_around(shape: float, scale: float, shape_spread: float, scale_spread: float) -> Normal:
    return Normal(np.log([shape, scale]), np.diag(np.square([shape_spread, scale_spread], dtype=np.float64)))


def as_lifetimes(logs: Floats) -> Floats:
    """Shape and scale, along the last axis."""
    return np.asarray(np.clip(np.exp(logs), *np.transpose([ranges.SHAPE, ranges.SCALE_MONTHS])))


@dataclass(frozen=True)
class _Account:
    """One explanation: a practice, a peak in its and the lifetime's parameters, and its log evidence."""

    practice: Practice
    joint: Normal
    weight: float

    @property
    def lifetime(self) -> Normal:
        return Normal(self.joint.mean[:2], self.joint.covariance[:2, :2])

    def completed(self, points: Floats) -> Floats:
        """With the practice's likeliest parameters for each lifetime."""
        slope = self.joint.covariance[2:, :2] @ np.linalg.pinv(self.lifetime.covariance)
        return np.column_stack([points, self.joint.mean[2:] + (points - self.lifetime.mean) @ slope.T])


@dataclass(frozen=True)
class Belief:
    accounts: list[_Account]
    summing: Callable[[], Posterior] | None = None  # None where the prior stands; slow, so put off until it is needed

    @classmethod
    def unchanged(cls, prior: Normal) -> "Belief":
        return cls([_Account(Practice.BY_CALENDAR, prior, 0.0)])

    @cached_property
    def posterior(self) -> Posterior:
        return self.summing() if self.summing else Posterior.normal(self.accounts[0].joint)

    def revised(self, posterior: Posterior) -> "Belief":
        return Belief(self.accounts, lambda: posterior)

    @property
    def peak(self) -> Floats:
        """The likeliest log shape and log scale."""
        return self._likeliest.lifetime.mean

    @property
    def _likeliest(self) -> _Account:
        return max(self.accounts, key=lambda account: account.weight)

    def undated_means(self, unseen: Ints, months: int, by_age: Floats) -> Floats:
        """See `evidence.undated_means`. It is taken at the peak."""
        return undated_means(self._likeliest.joint.mean, self._likeliest.practice, unseen, months, by_age)

    @property
    def moments(self) -> Normal:
        return self.posterior.moments if self.summing else self.accounts[0].joint

    @property
    def estimate(self) -> Floats:
        """Shape and scale, from the posterior means of their logs."""
        return as_lifetimes(self.moments.mean)

    @cached_property
    def intervals(self) -> Floats:
        """95%, as [shape or scale, low or high]."""
        return as_lifetimes(np.transpose([self.posterior.quantiles(one, [0.025, 0.975]) for one in (0, 1)])).T

    def cautious(self, prior: Normal) -> Normal:
        """The posterior, moved along its ridge toward less wear-out, to plan with.

        A replacement cannot be undone and ends the evidence, while waiting brings more. So a close call should go to
        waiting. The shift is 0 before anything has been learned, and fades with the shape's variance.
        """
        moments, learned = self.moments, max(0, -np.expm1(self.moments.log_volume - prior.log_volume))
        return Normal(moments.mean - learned * moments.covariance[0] / (prior.root[0, 0] or 1), moments.covariance)

    def draws(self, seed: int) -> Floats:
        """[draw, shape or scale]. With one seed, a draw moves only as far as the posterior does."""
        return as_lifetimes(self.posterior.at(even_shares(seed)))

    def age_chances(self, unseen: Ints, watched: int) -> Floats:
        """See `evidence.age_chances`."""
        lifetimes = [one.lifetime.mean for one in self.accounts] if len(self.accounts) > 1 else [self.moments.mean]
        chances = [
            age_chances(one.completed(lifetime[None])[0], one.practice, unseen, watched)
            for one, lifetime in zip(self.accounts, lifetimes, strict=True)
        ]
        return np.tensordot(_shares(self.accounts), chances, 1)


def weigh(
    evidence: Evidence, prior: Normal, by_calendar: Callable[[], float] | None = None, near: Belief | None = None
) -> Belief:
    """`by_calendar` gives the log chance of the preventive replacements if they took no heed of age.

    With it, and parts of unknown age, each `Practice` counts as far as it explains the history.
    The search starts from `near`, which is a belief from much the same evidence.
    """
    if not len(evidence.rows.age):
        return Belief.unchanged(prior)
    practices, calendar = [Practice.BY_CALENDAR], 0.0
    if by_calendar and evidence.shows_a_practice:
        practices, calendar = list(Practice), by_calendar()

    def density(practice: Practice, points: Floats) -> Floats:
        theirs = calendar if practice is Practice.BY_CALENDAR else _PRACTICE.log_density(points[:, 2:])
        return evidence.log_likelihood(points, practice) + prior.log_density(points[:, :2]) + theirs

    # From configured values that the data all but rule out, a search would see no slope.
    plain = np.where(np.diag(prior.covariance) > 0, [0, np.log(evidence.rows.age.max())], prior.mean)
    is_hopeless = np.diff(density(Practice.BY_CALENDAR, np.array([prior.mean, plain])))[0] > _HOPELESS
    start, accounts = plain if is_hopeless else prior.mean, list[_Account]()
    starts = [(practice, np.append(start, theirs)) for practice in practices for theirs in _starts(evidence, practice)]
    for practice, point in [(one.practice, one.joint.mean) for one in near.accounts] if near else starts:
        free = np.append(np.diag(prior.covariance) > 0, np.ones(len(point) - 2, dtype=bool))
        found = _Account(practice, *locate(partial(density, practice), point, free))
        if not any(one.practice is practice and one.joint.distance(found.joint.mean) < 2 for one in accounts):
            accounts.append(found)
    best = max(account.weight for account in accounts)
    accounts = [account for account in accounts if account.weight >= best - _NEGLIGIBLE]

    def of_lifetime(points: Floats) -> Floats:
        """A practice's own parameters are integrated out as if they were normal."""
        logs = [
            density(one.practice, one.completed(points)) + one.joint.log_volume - one.lifetime.log_volume
            for one in accounts
        ]
        return log_total(np.array(logs))

    coarse = len(accounts) == 1 and evidence.total(FAILED, ALARMED) >= _NEARLY_NORMAL
    return Belief(accounts, partial(Posterior.of, of_lifetime, _spanning(accounts), 15 if coarse else 31))


def _starts(evidence: Evidence, practice: Practice) -> list[Floats]:
    """Of a practice's parameters. The undated parts that it replaced may be their turbines' first, second or third."""
    if practice is Practice.BY_CALENDAR:
        return [np.zeros(0)]
    starts, rows = [_PRACTICE.mean], evidence.undated
    rows = rows.where(np.isin(rows.state, [PREVENTED, PREVENTED_QUIET]))
    if practice is Practice.BY_AGE and len(rows.age):
        starts += [np.log([7, 1.1 * np.average(rows.age, weights=rows.count) / turn]) for turn in (1, 2, 3)]
    return starts


def _shares(accounts: list[_Account]) -> Floats:
    weights = np.array([account.weight for account in accounts])
    return np.asarray(np.exp(weights - log_total(weights)))


def _spanning(accounts: list[_Account]) -> Normal:
    shares = _shares(accounts)
    offsets = np.array([account.lifetime.mean - accounts[0].lifetime.mean for account in accounts])
    centre = shares @ offsets
    within = np.tensordot(shares, [account.lifetime.covariance for account in accounts], 1)
    return Normal(accounts[0].lifetime.mean + centre, within + (offsets - centre).T * shares @ (offsets - centre))
