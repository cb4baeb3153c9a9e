"""A posterior in a few dimensions, located by Newton's method and summed on a grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pmmodel.model.turbine import Bools, Floats

LogDensity = Callable[[Floats], Floats]
"""Of points as [point, dimension], up to a constant."""

_BLOCK, _BLOCKS = 40, 25
DRAWS = _BLOCK * _BLOCKS
_REACH = 5.0  # of the grid, in standard deviations
_FINE = 121
_NUDGE, _FLATTEST = 3e-4, 0.1
_STRIDES, _LONGEST_STRIDE = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 1, 2, 8, 50]), 0.3


@dataclass(frozen=True)
class Normal:
    """A dimension without variance is fixed."""

    mean: Floats
    covariance: Floats

    @cached_property
    def root(self) -> Floats:
        """Lower triangular, so that the first dimension depends on the first of the standard scores alone."""
        free = np.ix_(*[np.diag(self.covariance) > 0] * 2)
        root, inner = np.zeros_like(self.covariance), self.covariance[free]
        root[free] = np.linalg.cholesky(inner + 1e-9 * np.diag(np.diag(inner)))
        return root

    @property
    def log_volume(self) -> float:
        """Of the integral of the density over its height at the mean."""
        widths = np.diag(self.root)
        return float(np.log(np.sqrt(2 * np.pi) * widths[widths > 0]).sum())

    def at(self, scores: Floats) -> Floats:
        return np.asarray(self.mean + scores @ self.root.T)

    def distance(self, points: Floats) -> Floats:
        """From the mean, in standard deviations."""
        return np.asarray(np.linalg.norm((points - self.mean) @ self._inverse_root.T, axis=-1))

    def log_density(self, points: Floats) -> Floats:
        return -(self.distance(points) ** 2) / 2 - self.log_volume

    @cached_property
    def _inverse_root(self) -> Floats:
        return np.asarray(np.linalg.pinv(self.root), dtype=np.float64)


def log_total(logs: Floats) -> Floats:
    """log Σ exp, along the first axis."""
    top = logs.max(axis=0)
    return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))


def locate(density: LogDensity, start: Floats, free: Bools) -> tuple[Normal, float]:
    """The normal that fits a density at the peak nearest `start`, and the log of its integral. Only `free` may move.

    Newton's method, with derivatives from differences and a choice of strides, each computed in one call.
    """
    point, axes = start, np.eye(len(start))[free]
    size = len(axes)
    pairs = np.triu_indices(size)
    offsets = _NUDGE * np.concatenate([axes, axes[pairs[0]] + axes[pairs[1]]])
    height, inverse = float(density(point[None])[0]), np.zeros((size, size))
    for _ in range(400 * bool(size)):
        up, down = np.split(density(point + np.concatenate([offsets, -offsets])) - height, 2)
        slope, bends = (up - down)[:size] / (2 * _NUDGE), -(up + down) / _NUDGE**2
        curvature = np.zeros((size, size))
        curvature[pairs] = (bends[size:] - bends[pairs[0]] - bends[pairs[1]]) / 2
        values, vectors = np.linalg.eigh(curvature, "U")
        inverse = vectors / np.maximum(np.abs(values), max(_FLATTEST, 1e-9 * np.abs(values).max())) @ vectors.T
        step = inverse @ slope
        length = np.abs(step).max() + 1e-300
        trials = point + np.outer(
            np.minimum(_STRIDES * min(length, _LONGEST_STRIDE), _LONGEST_STRIDE), step / length @ axes
        )
        heights = density(trials)
        if not heights.max() > height + 0.001:
            break
        point, height = trials[heights.argmax()], float(heights.max())
    found = Normal(point, axes.T @ inverse @ axes)
    return found, height + found.log_volume


@dataclass(frozen=True)
class Posterior:
    """Of two parameters. `mass` is that of each cell of a square grid of standard scores in `frame`."""

    frame: Normal
    mass: Floats

    @classmethod
    def of(cls, density: LogDensity, near: Normal, side: int = 31) -> "Posterior":
        """`near` is a rough answer. The density is computed at `side`² points, and interpolated between them."""
        for _ in range(5):
            logs = density(near.at(_grid(side))).reshape(side, side)
            logs -= (_grid(side) ** 2 @ (np.diag(near.covariance) == 0)).reshape(side, side) / 2
            # Less a standard normal, the log of a nearly normal density is nearly flat, and so easy to interpolate.
            rest = np.maximum(logs - logs.max(), -200) + (_grid(side) ** 2).sum(axis=1).reshape(side, side) / 2
            fine = _refining(side) @ rest @ _refining(side).T - (_grid(_FINE) ** 2).sum(axis=1).reshape(_FINE, -1) / 2
            mass = np.exp(fine - fine.max())
            found = cls(near, mass / mass.sum())
            if found.mass[3:-3, 3:-3].sum() > 0.9997:
                break
            near = Normal(found.moments.mean, 1.7 * found.moments.covariance)
        return found

    @classmethod
    def normal(cls, normal: Normal) -> "Posterior":
        return cls.of(normal.log_density, normal, 3)

    @cached_property
    def moments(self) -> Normal:
        weights, scores, root = self.mass.ravel(), _grid(_FINE), self.frame.root
        centre = weights @ scores
        spread = (scores - centre).T * weights @ (scores - centre) + 1e-6 * np.eye(2)
        return Normal(self.frame.at(centre), root @ spread @ root.T)

    @property
    def coarse(self) -> tuple[Floats, Floats]:
        """Every third point of the grid each way, and their shares of the mass."""
        mass = self.mass[::3, ::3]
        return self.frame.at(_grid(len(mass))), mass.ravel() / mass.sum()

    def times(self, factor: Floats) -> "Posterior":
        """With its density multiplied by a smooth factor, which is given at the `coarse` points."""
        refining = _refining(side := math.isqrt(len(factor)))
        logs = refining @ np.log(factor + 1e-300).reshape(side, side) @ refining.T
        mass = self.mass * np.exp(logs - logs.max())
        return Posterior(self.frame, mass / mass.sum())

    def widened(self, added: Floats) -> "Posterior":
        """Stretched about its mean, until its covariance is greater by `added`."""
        moments = self.moments
        stretch = Normal(moments.mean, moments.covariance + added).root @ np.linalg.pinv(moments.root)
        mean = moments.mean + stretch @ (self.frame.mean - moments.mean)
        return Posterior(Normal(mean, stretch @ self.frame.covariance @ stretch.T), self.mass)

    def quantiles(self, dimension: int, shares: list[float]) -> Floats:
        lattice = np.column_stack([np.arange(4181), np.arange(4181) * 2584 % 4181])  # Fibonacci's
        return np.asarray(np.quantile(self.at((lattice + 0.5) / 4181)[:, dimension], shares))

    def at(self, shares: Floats) -> Floats:
        """The point at each pair of quantiles: of the first parameter, and of the second given the first."""
        step = 2 * _REACH / (_FINE - 1)
        edges = np.linspace(-_REACH - step / 2, _REACH + step / 2, _FINE + 1)
        within = np.cumsum(np.pad(self.mass + 1e-300, ((0, 0), (1, 0))), axis=1)
        first = np.interp(shares[:, 0], np.append(0, np.cumsum(within[:, -1])), edges)
        row = np.clip(np.rint((first + _REACH) / step), 0, _FINE - 1)
        # Row r's shares are moved to 2r … 2r + 1, so that one interpolation serves all rows.
        stacked = within / within[:, -1:] + 2 * np.arange(_FINE)[:, None]
        second = np.interp(2 * row + shares[:, 1], stacked.ravel(), np.tile(edges, _FINE))
        return self.frame.at(np.column_stack([first, second]))


@cache
def _grid(side: int) -> Floats:
    steps = np.linspace(-_REACH, _REACH, side)
    return np.column_stack([np.repeat(steps, side), np.tile(steps, side)])


@cache
def _refining(side: int) -> Floats:
    """Linear interpolation from `side` points to the fine grid, as a matrix."""
    return np.asarray(np.maximum(0, 1 - np.abs(np.linspace(0, side - 1, _FINE)[:, None] - np.arange(side))))


def even_shares(seed: int) -> Floats:
    """DRAWS pairs of quantiles. In each column, every run of 40 has one in each 40th of the range.

    The first 40, the first 200 and all 1,000 lie at the middles of that many equal parts.
    """
    rng = np.random.default_rng(seed)
    offsets = np.add.outer([2, 0, 4, 1, 3], [10, 0, 20, 5, 15]).ravel()
    strata = rng.permuted(np.tile(np.arange(_BLOCK), (2, _BLOCKS, 1)), axis=2)
    return np.asarray(((strata + (offsets[:, None] + 0.5) / _BLOCKS) / _BLOCK).reshape(2, DRAWS).T)
