import copy
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from numba import njit

from homqec.core.jit import helper
from homqec.core.records import Record


@dataclass(frozen=True, eq=False)
class Leaf(Record):
    cells: np.ndarray
    scale: float
    negated: bool


@dataclass(frozen=True, eq=False)
class Tree(Record):
    leaves: tuple
    offset: int
    sums: np.ndarray


@helper
def weighed(leaf, row):
    total = 0.0
    for cell in leaf.cells[1, row]:
        total += cell * leaf.scale
    return -total if leaf.negated else total


@njit
def fill(tree):
    for index in range(len(tree.sums)):
        tree.sums[index] = weighed(tree.leaves[index], 2) + tree.offset


CELLS = np.arange(24, dtype=np.int16).reshape(2, 3, 4)
EXPECTED = [0.5 * CELLS[1, 2].sum() - 7, -3.0 * CELLS[1, 2].sum() - 7]


def tree():
    return Tree((Leaf(CELLS, 0.5, False), Leaf(CELLS, 3.0, True)), -7, np.zeros(2))


def test_a_kernel_reads_every_kind_of_field_and_writes_in_place():
    fill(record := tree())
    assert record.sums.tolist() == EXPECTED


@pytest.mark.parametrize(
    "copied", [copy.deepcopy, lambda record: pickle.loads(pickle.dumps(record))]
)
def test_a_copy_has_its_own_memory(copied):
    fill(first := tree())
    first.sums[:] = 0
    fill(second := copied(first))
    assert (first.sums.tolist(), second.sums.tolist()) == ([0, 0], EXPECTED)


def test_what_cannot_be_laid_out_is_refused():
    with pytest.raises(ValueError, match="contiguous"):
        _ = Leaf(CELLS[:, ::2], 1.0, False).address
    with pytest.raises(TypeError, match="str"):
        _ = Leaf(CELLS, "1", False).address
