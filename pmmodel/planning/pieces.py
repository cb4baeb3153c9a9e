"""Cut a scenario into pieces that any worker can simulate. The cuts depend on the fleet alone."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pmmodel.fleet.state import Scenario
from pmmodel.model.turbine import Ints


class Piece(NamedTuple):
    first: int
    end: int
    farms: slice
    paths: Ints


def pieces(whole: Scenario, paths: int, size: int, effort: Ints | int = 1) -> list[Piece]:
    """Each has about `size` of effort, where a turbine's life on one path takes `effort`. No cluster is cut."""
    farm = whole.turbines["farm"]
    efforts = np.broadcast_to(effort, len(farm)) * paths
    may_cut = np.union1d(whole.clusters[:-1], np.flatnonzero(~whole.farms["is_limited"][farm]))
    _, firsts = np.unique((np.cumsum(efforts) - efforts)[may_cut] // size, return_index=True)
    return [
        Piece(first, end, slice(int(farm[first]), int(farm[end - 1]) + 1), some)
        for first, end in pairwise([*may_cut[firsts].tolist(), len(farm)])
        for some in np.array_split(np.arange(paths), np.clip(round(efforts[first:end].sum() / size), 1, paths))
    ]
