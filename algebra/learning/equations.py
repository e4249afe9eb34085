"""The sets of detectors that tell errors apart, and the errors that fire all of each."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array, helper, kernel

LARGEST_SET = 5  # A set takes 2^size counts.


@helper
def _common(one: Array, other: Array, out: Array) -> int:
    """Writes the intersection of two rising lists, and returns its length."""
    i = j = count = 0
    while i < len(one) and j < len(other):
        a, b = one[i], other[j]
        out[count] = a
        count, i, j = count + (a == b), i + (a <= b), j + (b <= a)
    return count


@helper
def _least_shared(
    starts: Array, fired: Array, intensities: Array, own: Array, others: Array, totals: Array
) -> int:
    """Of the detectors `own`, that which the `others` fire least. Those in use total inf."""
    for other in others:
        for detector in fired[starts[other] : starts[other + 1]]:
            totals[detector] += intensities[other]
    best = own[0]
    for detector in own:
        best = detector if totals[detector] < totals[best] else best
    return int(best)


@kernel
def _choose(
    starts: Array, fired: Array, column_starts: Array, columns: Array, intensities: Array
) -> tuple[Array, Array, Array]:
    """Each error's set, padded with -1, and as a CSR matrix the errors that fire all of it."""
    count = len(starts) - 1
    sets = np.full((count, LARGEST_SET), -1, dtype=np.int32)
    others = np.zeros(count + 1, dtype=np.int32)
    totals = np.zeros(len(column_starts) - 1)
    bounds, entries = np.zeros(count + 1, dtype=np.int64), np.zeros(8 * count, dtype=np.int32)
    for error in range(count):
        own = fired[starts[error] : starts[error + 1]]
        first, last = own[0], own[-1]  # They are the likeliest to lie far apart.
        sets[error, 0], sets[error, 1] = first, last if last != first else -1
        left = _common(
            columns[column_starts[first] : column_starts[first + 1]],
            columns[column_starts[last] : column_starts[last + 1]],
            others,
        )
        for size in range(2, min(len(own), LARGEST_SET)):
            for detector in own:
                totals[detector] = 0
            for detector in sets[error, :size]:
                totals[detector] = np.inf
            sets[error, size] = _least_shared(
                starts, fired, intensities, own, others[:left], totals
            )
            kept = 0
            for other in others[:left]:
                for detector in fired[starts[other] : starts[other + 1]]:
                    if detector == sets[error, size]:
                        others[kept] = other
                        kept += 1
            left = kept
        bounds[error + 1] = bounds[error] + left
        if bounds[error + 1] > len(entries):
            entries = np.concatenate((entries, np.zeros(len(entries) + left, dtype=np.int32)))
        for at in range(left):
            entries[bounds[error] + at] = others[at]
    return sets, bounds, entries[: bounds[-1]]


@dataclass(frozen=True)
class Equations:
    sets: list[Array]  # For each size from 1 up, of shape (sets, size). Size 1 has all detectors.
    errors: gf2.Matrix  # A row for each set, in that order.

    @staticmethod
    def of(fired: gf2.Matrix, intensities: Array) -> "Equations":
        """`fired` has a row for each error, and none that is empty."""
        fired, columns = fired.sorted_indices(), fired.T.tocsr().sorted_indices()
        lists = (a.astype(np.int32) for m in (fired, columns) for a in (m.indptr, m.indices))
        sets, bounds, entries = _choose(*lists, intensities)  # type: ignore[call-arg]
        ones = np.ones(len(entries), dtype=np.uint8)
        errors = sparse.csr_matrix((ones, entries, bounds), (len(sets), len(sets)))
        sets, rows = np.unique(np.sort(sets, axis=1), axis=0, return_index=True)
        sizes = (sets >= 0).sum(axis=1)
        by_size = [
            (sets[sizes == s, -s:], errors[rows[sizes == s]]) for s in range(2, LARGEST_SET + 1)
        ]
        by_size.insert(0, (np.arange(fired.shape[1], dtype=np.int32)[:, None], columns))
        return Equations([s for s, _ in by_size], sparse.vstack([m for _, m in by_size], "csr"))
