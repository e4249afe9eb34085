"""The sets of detectors that every error fires an even number of.

A syndrome is a sum of a model's errors exactly if it meets each such set evenly. The sets are the
null space of the model's matrix, which is too large to eliminate as it stands. But an error on two
detectors puts both in a set or neither, and an error on one keeps it out of all. Merging and
dropping detectors by those rules leaves nothing of most circuits, and little of the others.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Folded
from homqec.algebra.fit.moments import slabs
from homqec.algebra.groups import components

_MOST_BIT_OPERATIONS = 1 << 38  # Of the elimination, which then takes a few seconds.
_LEAST_PROGRESS = 0.01  # The share of its columns that a round of merging must remove.


class Constraints(NamedTuple):
    sets: gf2.Matrix  # (sets, detectors)
    is_complete: bool  # Otherwise the elimination was too large, and some sets may be missing.


def _merging(light: gf2.Matrix) -> gf2.Matrix:
    """From columns to the classes that rows of weight 1 and 2 leave: (columns, classes)."""
    boundary = light.shape[1]
    first, last = light.indices[light.indptr[:-1]], light.indices[light.indptr[1:] - 1]
    label = components(first, np.where(first == last, boundary, last), boundary + 1)
    kept = np.flatnonzero(label != label[boundary])
    names, classes = np.unique(label[kept], return_inverse=True)
    return gf2.from_entries(kept, classes, (boundary, len(names)))


def constraints_of(model: Folded) -> Constraints:
    """Errors that are certain are left out: take them off a syndrome before checking it."""
    members = gf2.identity(model.written.detectors.shape[1])  # (detectors, classes)
    rows = members[:0]  # What the errors so far fire of each class.
    for errors in slabs(model):
        is_random = (errors.probabilities > 0) & (errors.probabilities < 1)
        fired = gf2.multiply(errors.detectors[is_random], members)
        rows = sparse.vstack([rows, fired], format="csr")
        while rows.nnz:
            weights, before = gf2.row_weights(rows), rows.shape[1]
            merging = _merging(rows[(weights > 0) & (weights <= 2)])
            rows, members = (gf2.multiply(own, merging) for own in (rows[weights > 2], members))
            if rows.shape[1] > (1 - _LEAST_PROGRESS) * before:
                break
        if not members.shape[1]:
            break
    is_touched = gf2.column_weights(rows) > 0
    sets, is_complete = [members[:, ~is_touched].T], True
    if is_touched.any():
        rows = rows[gf2.distinct_rows(rows)[0]][:, is_touched]
        if is_complete := rows.shape[0] * rows.shape[1] ** 2 <= _MOST_BIT_OPERATIONS:
            sets.append(gf2.multiply(gf2.null_space(rows), members[:, is_touched].T))
    return Constraints(sparse.vstack(sets, format="csr"), is_complete)
