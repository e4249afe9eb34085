"""What the kernels work on: the loops, and sets of cycles that can be looked up.

In a kernel, a `cycle` is an int32 array of the shape (1 + capacity,): its size, and then its
classes in any order. Beside it, `is_member` is uint8 of the shape (classes,), and is all zero
whenever no cycle is marked in it. A cycle's *key* is the XOR of its classes' random keys, so adding
a loop changes it by the loop's key.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array, inline
from homqec.core.records import Record


@dataclass(frozen=True, eq=False)
class Loops(Record):
    """The moves of a walk among cycles, as compressed rows both ways."""

    starts: Array  # (loops + 1,)
    classes: Array
    keys: Array  # (loops,)
    class_starts: Array  # (classes + 1,)
    class_loops: Array
    pick_chances: Array  # (classes,): one over the number of loops through the class.
    class_keys: Array  # (classes,)
    observable_hashes: Array  # (classes,)

    @staticmethod
    def of(loops: gf2.Matrix, observable_hashes: Array) -> "Loops":
        class_keys = np.asarray(np.random.PCG64(2).random_raw(len(observable_hashes)))
        by_class = loops.T.tocsr()
        return Loops(
            loops.indptr.astype(np.int32),
            loops.indices.astype(np.int32),
            gf2.xor_by_row(loops, class_keys).view(np.int64),
            by_class.indptr.astype(np.int32),
            by_class.indices.astype(np.int32),
            1 / gf2.row_weights(by_class).clip(min=1),
            class_keys.view(np.int64),
            observable_hashes,
        )


@dataclass(frozen=True, eq=False)
class CycleSet(Record):
    """Distinct cycles as compressed rows, with a hash table of their keys."""

    count: Array  # (1,)
    starts: Array  # (room for cycles + 1,)
    classes: Array
    keys: Array
    searches: Array  # Which search, 0 or 1, found the cycle that each one descends from.
    slots: Array  # With linear probing: one more than a cycle's number, or 0.

    @staticmethod
    def empty(cycles: int, mean_size: int) -> "CycleSet":
        """With room for so many."""
        return CycleSet(
            np.zeros(1, dtype=np.int64),
            np.zeros(cycles + 1, dtype=np.int64),
            np.empty(cycles * mean_size, dtype=np.int32),
            np.empty(cycles, dtype=np.int64),
            np.empty(cycles, dtype=np.int8),
            np.zeros(1 << (2 * cycles).bit_length(), dtype=np.int32),
        )

    def matrix(self, class_count: int) -> gf2.Matrix:
        starts = self.starts[: self.count[0] + 1]
        entries = np.ones(starts[-1], dtype=np.uint8), self.classes[: starts[-1]], starts
        return sparse.csr_matrix(entries, shape=(len(starts) - 1, class_count), copy=True)


@inline
def _slot(cycles: CycleSet, key: int) -> int:
    mask = len(cycles.slots) - 1
    slot = key & mask
    while cycles.slots[slot] and cycles.keys[cycles.slots[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot


@inline
def find(cycles: CycleSet, key: int) -> int:
    """The number of the cycle with this key, or -1."""
    return int(cycles.slots[_slot(cycles, key)] - 1)


@inline
def insert(cycles: CycleSet, cycle: Array, key: int, search: int) -> bool:
    """Add a cycle unless it is there. Returns false if there is no room."""
    slot, count = _slot(cycles, key), cycles.count[0]
    if cycles.slots[slot]:
        return True
    start = cycles.starts[count]
    if count == len(cycles.keys) or start + cycle[0] > len(cycles.classes):
        return False
    for offset in range(cycle[0]):
        cycles.classes[start + offset] = cycle[1 + offset]
    cycles.starts[count + 1] = start + cycle[0]
    cycles.keys[count], cycles.searches[count] = key, search
    cycles.slots[slot] = cycles.count[0] = count + 1
    return True


@inline
def load(cycles: CycleSet, number: int, cycle: Array) -> None:
    """Copy the cycle of this number into `cycle`."""
    start = cycles.starts[number]
    cycle[0] = cycles.starts[number + 1] - start
    for offset in range(cycle[0]):
        cycle[1 + offset] = cycles.classes[start + offset]


@inline
def copy(cycle: Array, target: Array) -> None:
    for column in range(cycle[0] + 1):
        target[column] = cycle[column]


@inline
def mark(cycle: Array, is_member: Array, value: int) -> None:
    for column in range(1, cycle[0] + 1):
        is_member[cycle[column]] = value


@inline
def xor_over(cycle: Array, words: Array) -> int:
    total = 0
    for column in range(1, cycle[0] + 1):
        total ^= words[cycle[column]]
    return total


@inline
def sum_over(cycle: Array, values: Array) -> float:
    total = 0.0
    for column in range(1, cycle[0] + 1):
        total += values[cycle[column]]
    return total


@inline
def add_loop(loops: Loops, loop: int, cycle: Array, is_member: Array) -> None:
    """Add it modulo 2. Classes leave before others come, so `cycle` need only fit the result."""
    for entry in range(loops.starts[loop], loops.starts[loop + 1]):
        fault_class = loops.classes[entry]
        if is_member[fault_class]:
            column = 1
            while cycle[column] != fault_class:
                column += 1
            cycle[column] = cycle[cycle[0]]
            cycle[0] -= 1
            is_member[fault_class] = 0
        else:
            is_member[fault_class] = 2  # It comes in the second pass.
    for entry in range(loops.starts[loop], loops.starts[loop + 1]):
        fault_class = loops.classes[entry]
        if is_member[fault_class]:
            cycle[0] += 1
            cycle[cycle[0]], is_member[fault_class] = fault_class, 1


def as_rows(cycles: gf2.Matrix, capacity: int) -> Array:
    """(cycles, 1 + capacity), for kernels. Each must fit."""
    rows, sizes = np.zeros((cycles.shape[0], 1 + capacity), dtype=np.int32), gf2.row_weights(cycles)
    rows[:, 0] = sizes
    rows[:, 1:][np.arange(capacity) < sizes[:, None]] = cycles.indices
    return rows
