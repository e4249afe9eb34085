"""Gaussian elimination that takes sparse columns one at a time, in any order.

Ordered-statistics decoding and information-set search both ask, column after column: is this one
independent of those before it, and if not, of which is it the sum? The matrix is never copied.
Only the row operations so far are kept, as their effect on each unit vector, so reducing a column
costs one XOR of packed words for each of its entries.

A packed vector has one bit for each check, then whole words of labels (logical operators or
observables) that follow the row operations but never hold a pivot.
"""

from typing import NamedTuple

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import ZERO, Array, bit, inline, lowest_bit


class Columns(NamedTuple):
    """A check matrix by columns, each with its packed label."""

    starts: Array  # uint32 (columns + 1,)
    checks: Array  # uint32 (entries,)
    labels: Array  # uint64 (columns, label words)

    @staticmethod
    def of(checks: gf2.Matrix, labels: gf2.Matrix) -> "Columns":
        by_column = checks.tocsc()
        return Columns(
            by_column.indptr.astype(np.uint32),
            by_column.indices.astype(np.uint32),
            gf2.pack(labels.T),
        )


class Basis(NamedTuple):
    """The independent columns so far. Slots count pivots in the order they were found."""

    images: Array  # uint64 (slots, words): what became of the unit vector of each slot's check
    slot_of_check: Array  # int32 (checks,): -1 where the unit vector is unchanged
    column_of_check: Array  # int32 (checks,): the column whose pivot is there
    open_checks: Array  # uint64 (check words,): the checks without a pivot

    @staticmethod
    def empty(check_count: int, columns: Columns) -> "Basis":
        check_words = gf2.word_count(check_count)
        slots = min(check_count, len(columns.labels))
        return Basis(
            np.zeros((slots, check_words + columns.labels.shape[1]), dtype=np.uint64),
            np.zeros(check_count, dtype=np.int32),
            np.zeros(check_count, dtype=np.int32),
            np.zeros(check_words, dtype=np.uint64),
        )


@inline
def clear(basis: Basis) -> None:
    basis.slot_of_check[:] = -1
    basis.open_checks[:] = ~ZERO


@inline
def reduce_column(basis: Basis, columns: Columns, column: int, vector: Array) -> None:
    """Write the column after the row operations so far into `vector`."""
    images, check_words = basis.images, len(basis.open_checks)
    for w in range(check_words):
        vector[w] = ZERO
    for w in range(columns.labels.shape[1]):
        vector[check_words + w] = columns.labels[column, w]
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        check = np.int64(columns.checks[entry])
        slot = basis.slot_of_check[check]
        if slot < 0:
            vector[check >> 6] ^= bit(int(check))
        else:
            for w in range(len(vector)):
                vector[w] ^= images[slot, w]


@inline
def first_open_check(basis: Basis, vector: Array) -> int:
    """A check where the reduced vector can take a pivot, or -1 if the basis spans it."""
    for w in range(len(basis.open_checks)):
        candidates = vector[w] & basis.open_checks[w]
        if candidates:
            return int(64 * w + lowest_bit(candidates))
    return -1


@inline
def add_pivot(basis: Basis, slot: int, check: int, column: int, vector: Array) -> None:
    """Make a reduced column the unit vector of `check`. Leaves the row operation in `vector`."""
    images, word, mask = basis.images, check >> 6, bit(check)
    for w in range(len(vector)):
        images[slot, w] = vector[w]
    vector[word] ^= mask
    for earlier in range(slot):
        if images[earlier, word] & mask:
            for w in range(len(vector)):
                images[earlier, w] ^= vector[w]
    basis.slot_of_check[check] = slot
    basis.column_of_check[check] = column
    basis.open_checks[word] ^= mask
