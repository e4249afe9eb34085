"""Exact ranks of sparse integer matrices, over the rationals or GF(2)."""

import math

import numpy as np

from homqec.algebra.gf2 import Sparse
from homqec.core.errors import TooLargeError
from homqec.core.jit import Array, kernel

_LARGEST_ENTRY = 1 << 30  # Below this, a row operation cannot overflow 64 bits.


def pivot_rows(matrix: Sparse, dependent: Array, mod2: bool) -> Array:
    """Marks the last row of each independent reduced column, so that the marks count the rank.

    `dependent` marks columns that are known to be combinations of earlier ones. In a chain complex
    the previous map's pivot rows are such, which spares nearly all the columns that reduce to zero.
    """
    columns = matrix.tocsc().sorted_indices()
    starts, rows, values = (
        array.astype(np.int64) for array in (columns.indptr, columns.indices, columns.data)
    )
    owner = np.full(matrix.shape[0], -1)
    if not _reduce(starts, rows, values, dependent, mod2, owner):
        raise TooLargeError("The exact elimination needs integers of more than 64 bits.")
    return np.asarray(owner >= 0)


@kernel
def _combine(entries: Array, first: int, middle: int, other: int, last: int, mod2: bool) -> int:
    """Cancel the last of entries[first:middle] with entries[other:last]; write from `middle` on."""
    ours, theirs = entries[last - 1, 1], -entries[middle - 1, 1]
    out, divisor = middle, 0
    while first < middle:
        row, value = min(entries[first, 0], entries[other, 0]), 0
        if entries[first, 0] == row:
            value, first = ours * entries[first, 1], first + 1
        if entries[other, 0] == row:
            value, other = value + theirs * entries[other, 1], other + 1
        if mod2:
            value &= 1
        if value:
            entries[out, 0], entries[out, 1] = row, value
            out += 1
            if divisor != 1:
                divisor = math.gcd(divisor, value)
    if divisor > 1:
        for entry in range(middle, out):
            entries[entry, 1] //= divisor
    return out - middle


@kernel
def _reduce(
    starts: Array, rows: Array, values: Array, dependent: Array, mod2: bool, owner: Array
) -> bool:
    # `entries` holds (row, value) pairs by rising row: the reduced columns, then the one in hand.
    # owner[row] is the reduced column that ends in that row, at entries[bounds[i]:bounds[i + 1]].
    entries = np.empty((len(rows) + 2 * len(owner), 2), dtype=np.int64)
    bounds = np.zeros(len(starts), dtype=np.int64)
    rank = 0
    for column in range(len(starts) - 1):
        if dependent[column]:
            continue
        first = end = bounds[rank]
        if first + 2 * len(owner) > len(entries):
            entries = np.concatenate((entries, np.empty_like(entries)))
        for entry in range(starts[column], starts[column + 1]):
            if value := values[entry] & 1 if mod2 else values[entry]:
                entries[end, 0], entries[end, 1] = rows[entry], value
                end += 1
        while end > first and owner[entries[end - 1, 0]] >= 0:
            other = owner[entries[end - 1, 0]]
            size = _combine(entries, first, end, bounds[other], bounds[other + 1], mod2)
            for i in range(size):
                entries[first + i, 0], entries[first + i, 1] = (
                    entries[end + i, 0],
                    entries[end + i, 1],
                )
                if abs(entries[first + i, 1]) > _LARGEST_ENTRY:
                    return False
            end = first + size
        if end > first:
            owner[entries[end - 1, 0]] = rank
            rank += 1
            bounds[rank] = end
    return True
