"""What the kernels work on: loops, and sets of cycles that can be looked up.

A cycle in hand is a row of int32, its size and then its classes in any order, beside a flag for
each class. Its key is the XOR of its classes' tags.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array, inline
from homqec.core.records import Record


@dataclass(frozen=True, eq=False)
class Loops(Record):
    """Trivial cycles, which turn a logical cycle into another of its kind."""

    starts: Array
    classes: Array
    keys: Array
    class_starts: Array
    class_loops: Array
    shares: Array  # For each class, one over the number of its loops.
    tags: Array
    labels: Array

    @staticmethod
    def of(loops: gf2.Matrix, labels: Array) -> "Loops":
        tags, by_class = np.random.PCG64(2).random_raw(len(labels)), loops.T.tocsr()
        return Loops(
            loops.indptr.astype(np.int32),
            loops.indices.astype(np.int32),
            gf2.xor_by_row(loops, np.asarray(tags)).view(np.int64),
            by_class.indptr.astype(np.int32),
            by_class.indices.astype(np.int32),
            1 / gf2.row_weights(by_class).clip(min=1),
            np.asarray(tags).view(np.int64),
            labels,
        )


@dataclass(frozen=True, eq=False)
class Shelf(Record):
    """Distinct cycles as compressed rows, with an open-addressed table of their keys."""

    count: Array  # (1,)
    starts: Array
    classes: Array
    keys: Array
    origins: Array  # What each cycle inherits from the one that it was found from.
    slots: Array  # Each is one more than a cycle's number, or 0.

    @staticmethod
    def empty(cycles: int, length: int) -> "Shelf":
        """With room for so many cycles of that mean length."""
        return Shelf(
            np.zeros(1, dtype=np.int64),
            np.zeros(cycles + 1, dtype=np.int64),
            np.empty(cycles * length, dtype=np.int32),
            np.empty(cycles, dtype=np.int64),
            np.empty(cycles, dtype=np.int8),
            np.zeros(1 << (2 * cycles).bit_length(), dtype=np.int32),
        )

    def matrix(self, width: int) -> gf2.Matrix:
        starts = self.starts[: self.count[0] + 1]
        entries = np.ones(starts[-1], dtype=np.uint8), self.classes[: starts[-1]], starts
        return sparse.csr_matrix(entries, shape=(len(starts) - 1, width), copy=True)


@inline
def _slot(shelf: Shelf, key: int) -> int:
    mask = len(shelf.slots) - 1
    slot = key & mask
    while shelf.slots[slot] and shelf.keys[shelf.slots[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot


@inline
def find(shelf: Shelf, key: int) -> int:
    """The number of the cycle with this key, or -1."""
    return int(shelf.slots[_slot(shelf, key)] - 1)


@inline
def shelve(shelf: Shelf, row: Array, key: int, origin: int) -> bool:
    """Add a cycle unless it is there. Returns false if there is no room."""
    slot, count = _slot(shelf, key), shelf.count[0]
    if shelf.slots[slot]:
        return True
    start = shelf.starts[count]
    if count == len(shelf.keys) or start + row[0] > len(shelf.classes):
        return False
    for at in range(row[0]):
        shelf.classes[start + at] = row[1 + at]
    shelf.starts[count + 1], shelf.keys[count], shelf.origins[count] = start + row[0], key, origin
    shelf.slots[slot] = shelf.count[0] = count + 1
    return True


@inline
def take(shelf: Shelf, number: int, row: Array) -> None:
    start = shelf.starts[number]
    row[0] = shelf.starts[number + 1] - start
    for at in range(row[0]):
        row[1 + at] = shelf.classes[start + at]


@inline
def copy(row: Array, target: Array) -> None:
    for at in range(row[0] + 1):
        target[at] = row[at]


@inline
def mark(row: Array, inside: Array, value: int) -> None:
    for at in range(1, row[0] + 1):
        inside[row[at]] = value


@inline
def xor_over(row: Array, words: Array) -> int:
    total = 0
    for at in range(1, row[0] + 1):
        total ^= words[row[at]]
    return total


@inline
def sum_over(row: Array, values: Array) -> float:
    total = 0.0
    for at in range(1, row[0] + 1):
        total += values[row[at]]
    return total


@inline
def add_loop(loops: Loops, loop: int, row: Array, inside: Array) -> None:
    """Classes leave before others come, so the row needs room for the result alone."""
    for place in range(loops.starts[loop], loops.starts[loop + 1]):
        own = loops.classes[place]
        if inside[own]:
            at = 1
            while row[at] != own:
                at += 1
            row[at] = row[row[0]]
            row[0] -= 1
            inside[own] = 0
        else:
            inside[own] = 2
    for place in range(loops.starts[loop], loops.starts[loop + 1]):
        own = loops.classes[place]
        if inside[own]:
            row[0] += 1
            row[row[0]], inside[own] = own, 1


def as_rows(cycles: gf2.Matrix, room: int) -> Array:
    """Cycles of at most `room` classes, as rows."""
    rows, sizes = np.zeros((cycles.shape[0], 1 + room), dtype=np.int32), gf2.row_weights(cycles)
    rows[:, 0] = sizes
    rows[:, 1:][np.arange(room) < sizes[:, None]] = cycles.indices
    return rows
