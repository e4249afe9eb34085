"""Blocks: the parts of a model that share no detector, and a logical error in each.

A search of the whole model returns to its lightest few logical errors. But the block that fails
most often need not have the lightest one, so every block is also searched by itself.
"""

import numpy as np
from scipy import sparse

from homqec import decoders
from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.algebra.groups import components
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, pack_shots
from homqec.decoders.interface.model import ErrorModel

_ATTEMPTS = 16  # Each misses a block's logical errors with a chance of a half at most.


class Blocks:
    """The connected components of a table of errors, in which a shared detector joins two rows."""

    def __init__(self, errors: Errors) -> None:
        self._errors, fired, rows = errors, errors.detectors.tocoo(), len(errors)
        labels = components(fired.row, rows + fired.col, rows + fired.shape[1])[:rows]
        distinct, self._block_of_row = np.unique(labels, return_inverse=True)
        self._count = len(distinct)

    def __len__(self) -> int:
        """How many have an error that flips an observable."""
        return len(self._flipping())

    def _flipping(self) -> Array:
        return np.unique(self._block_of_row[gf2.row_weights(self._errors.observables) > 0])

    def within_one(self, sets: gf2.Matrix) -> gf2.Matrix:
        """The rows of `sets` that keep to one block."""
        entries = sets.tocoo()
        first = self._block_of_row[sets.indices[sets.indptr[entries.row]]]
        strays = entries.row[self._block_of_row[entries.col] != first]
        return sets[np.setdiff1d(np.arange(sets.shape[0]), strays)]

    def logical_parts(self, sets: gf2.Matrix) -> gf2.Matrix:
        """Each row of `sets` cut into its blocks, of which the logical errors are kept."""
        entries = sets.tocoo()
        places = entries.row.astype(np.int64) * self._count + self._block_of_row[entries.col]
        distinct, part = np.unique(places, return_inverse=True)
        parts = gf2.from_entries(part, entries.col, (len(distinct), sets.shape[1]))
        is_silent = gf2.row_weights(gf2.multiply(parts, self._errors.detectors)) == 0
        flips = gf2.row_weights(gf2.multiply(parts, self._errors.observables)) > 0
        return parts[np.flatnonzero(is_silent & flips)]

    def missing_from(self, known: gf2.Matrix, random: np.random.Generator) -> gf2.Matrix:
        """A likely logical error for each block that has one, and that no row of `known` is in."""
        found, observables = [known[:0]], self._errors.observables
        waiting = np.setdiff1d(self._flipping(), self._block_of_row[known.indices])
        for attempt in range(_ATTEMPTS):
            if not len(waiting):
                break
            chosen = random.integers(2, size=observables.shape[1]) | (attempt == 0)
            found.append(self._search(waiting, observables @ chosen % 2 == 1))
            waiting = np.setdiff1d(waiting, self._block_of_row[found[-1].indices])
        return sparse.vstack(found, format="csr")

    def _search(self, blocks: Array, is_odd: Array) -> gf2.Matrix:
        """One shot of BP-OSD, with one more detector for each block, fired by its odd rows."""
        rows = np.flatnonzero(np.isin(self._block_of_row, blocks))
        errors, odd = self._errors[rows], np.flatnonzero(is_odd[rows])
        chosen = gf2.identity(len(self._errors))[rows]
        if not len(odd):
            return chosen[:0]
        distinct, column = np.unique(self._block_of_row[rows[odd]], return_inverse=True)
        parities = gf2.from_entries(odd, column, (len(rows), len(distinct)))
        checks = sparse.hstack([errors.detectors, parities], format="csr")
        table = Errors(checks, errors.observables, errors.probabilities.clip(1e-30, 0.4))
        shot = pack_shots(np.arange(checks.shape[1])[None] >= errors.detectors.shape[1])
        answer = Compiled(ErrorModel.of(table), decoders.bposd().solver_for).errors(shot, len(rows))
        return self.logical_parts(gf2.multiply(answer, chosen))
