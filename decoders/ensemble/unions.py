"""Finding the errors that are the disjoint union of two others."""

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import Array, kernel


def halves(errors: gf2.Matrix, labels: Array | None = None) -> Array:
    """For distinct, non-empty rows: two others that each is the disjoint union of, or -1 and -1.

    With `labels`, a uint64 for each row, those of the two must also have its own as their XOR.
    """
    errors = errors.sorted_indices()
    starts, detectors = errors.indptr.astype(np.int64), errors.indices.astype(np.int64)
    # One half shares the union's first detector, and light ones are the likeliest to fit.
    order = np.lexsort((np.diff(starts), detectors[starts[:-1]]))
    found = np.full((len(order), 2), -1)
    table = np.full(4 << len(order).bit_length(), -1)
    marks = np.full(errors.shape[1], -1)
    hashes = gf2.row_hashes(errors) if labels is None else gf2.row_hashes(errors) ^ labels
    _find_halves(starts, detectors, order, hashes, table, marks, found)
    return found


@kernel
def _find_halves(
    starts: Array,
    detectors: Array,
    order: Array,
    hashes: Array,
    table: Array,
    marks: Array,
    found: Array,
) -> None:
    """For each error, try the lighter ones within it as a half, and look the other half up.

    Args:
        starts, detectors: the errors, as int64 compressed rows with rising detectors.
        order: (errors,), by first detector and then by weight.
        hashes: uint64 (errors,), such that the hash of a sum is the XOR of the hashes.
        table: a power of two of -1s, for errors by their hashes with linear probing.
        marks: a -1 for each detector.
        found: (errors, 2) of -1s, where the halves are written.
    """
    mask = len(table) - 1
    for error in range(len(hashes)):
        place = np.int64(hashes[error]) & mask
        while table[place] >= 0:
            place = (place + 1) & mask
        table[place] = error
    first = 0
    for position in range(len(order)):
        error = order[position]
        if detectors[starts[error]] != detectors[starts[order[first]]]:
            first = position
        for entry in range(starts[error], starts[error + 1]):
            marks[detectors[entry]] = error
        for earlier in range(first, position):
            half = order[earlier]
            entry = starts[half] + 1
            while entry < starts[half + 1] and marks[detectors[entry]] == error:
                entry += 1
            if entry < starts[half + 1]:
                continue
            wanted = hashes[error] ^ hashes[half]
            place = np.int64(wanted) & mask
            while table[place] >= 0 and hashes[table[place]] != wanted:
                place = (place + 1) & mask
            if table[place] >= 0:
                found[error, 0], found[error, 1] = half, table[place]
                break
