"""Compiled code sees in a tuple that is passed by reference what Python sees."""

from typing import NamedTuple

import numpy as np
import pytest
from numba import njit

from pmmodel.jit.references import by_reference


@by_reference
class Leaf(NamedTuple):
    flag: bool
    grid: np.ndarray
    factor: float
    offset: int


@by_reference
class Tree(NamedTuple):
    first: Leaf
    others: list
    out: np.ndarray


@njit
def read(tree, which):
    for row in range(tree.out.shape[0]):
        for column in range(tree.out.shape[1]):
            leaf = tree.first if which < 0 else tree.others[which]
            tree.out[row, column] = leaf.grid[row, 1, column] * leaf.factor + (leaf.offset if leaf.flag else 0)


GRID = np.arange(60.0).reshape(3, 4, 5)
GRIDS = {
    "plain": GRID,
    "read-only": np.frombuffer(GRID.tobytes()).reshape(GRID.shape),
    "column by column": np.asfortranarray(GRID),
    "every other": np.arange(240.0).reshape(6, 4, 10)[::2, :, ::-2],
}


@pytest.mark.parametrize("name", GRIDS)
def test_fields_lists_and_layouts(name):
    grid = GRIDS[name]
    leaves = [Leaf(True, grid, -0.25, -7), Leaf(False, grid + 1, 3.0, 5), Leaf(True, grid * 2, 1e300, 2**40)]
    tree = Tree(leaves[0], leaves[1:], np.zeros((3, 5)))
    for which, leaf in enumerate(leaves, start=-1):
        read(tree, which)
        np.testing.assert_array_equal(tree.out, leaf.grid[:, 1] * leaf.factor + leaf.offset * leaf.flag)
    assert len(read.signatures) == 1


@pytest.mark.parametrize("other", [Leaf(True, GRID, 2, 0), Leaf(True, GRID.astype(np.float32), 2.0, 0)])
def test_a_list_of_mixed_types_is_refused(other):
    leaf = Leaf(True, GRID, 2.0, 0)
    with pytest.raises((TypeError, ValueError)):
        read(Tree(leaf, [leaf, other], np.zeros((3, 5))), 1)
