"""The ensemble on one model: from packed shots to the parts' solver, and back to errors."""

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.compiled import packed_product, unpack_shots
from homqec.decoders.kernels.parts import Parts
from homqec.decoders.kernels.patchwork import Patchwork
from homqec.decoders.kernels.rounds import Rounds
from homqec.decoders.model import ErrorModel, Outlook
from homqec.decoders.sides import Sides

_NARROW_ROUND = 150  # Detectors.


class Ensemble:
    """A model with the memory to decode it. Not for use by two threads at once."""

    def __init__(
        self, model: ErrorModel, effort: float, clusters: bool, window: Outlook | None = None
    ) -> None:
        sides = Sides.of(model.checks, None if window else model.observables)
        self._rows = np.argsort(sides.side_of_row, kind="stable")
        parts = Parts.of(model, sides, self._rows)
        self._solver: Patchwork | Rounds
        if clusters:
            horizon, width = window or (np.inf, np.inf)
            matters = gf2.row_weights(sides.parts[:, model.detectors < horizon]) > 0
            self._solver = Patchwork(parts, effort, matters, width <= _NARROW_ROUND)
        else:
            self._solver = Rounds(parts, effort, model.observables.nnz > 0)
        # An answer's entry e >= 0 is that error, and -1 - e a part alone: a row from the end.
        errors = gf2.identity(len(model.probabilities))
        self._entry_errors = sparse.vstack([errors, sides.recipes[::-1]], format="csr")
        self._flips = model.observables.T.tocsr()
        # Compile now, so that no batch's time includes it.
        self._solver.solve(np.zeros((1, len(self._rows)), dtype=np.uint8), complete=False)

    def __call__(self, shots: Array) -> Array:
        return packed_product(self._entries(shots, False) @ self._entry_errors, self._flips)

    def errors(self, shots: Array) -> gf2.Matrix:
        return gf2.multiply(self._entries(shots, True), self._entry_errors)

    def _entries(self, shots: Array, complete: bool) -> gf2.Matrix:
        syndromes = unpack_shots(shots, len(self._rows)).take(self._rows, axis=1)
        entries, sizes = self._solver.solve(syndromes, complete)
        ones, width = np.ones(len(entries), dtype=np.uint8), self._entry_errors.shape[0]
        starts = np.append(0, np.cumsum(sizes))
        return sparse.csr_matrix((ones, entries % width, starts), shape=(len(shots), width))
