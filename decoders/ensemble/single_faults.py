"""Shots that one error explains.

The search can settle on two errors where a single, likelier one has the same detectors and other
observables. A decoder that misses it fails in proportion to p, so such shots are looked up.
"""

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import unpack_shots
from homqec.decoders.interface.model import ErrorModel


class SingleFaults:
    def __init__(self, model: ErrorModel) -> None:
        errors = model.checks.T.tocsr()
        hashes = gf2.row_hashes(errors)
        self._order = np.argsort(hashes)
        self._hashes, self._detectors = hashes[self._order], errors.shape[1]
        self._heaviest = gf2.row_weights(errors).max()

    def among(self, shots: Array) -> tuple[Array, Array]:
        """The packed shots that are the syndrome of one error, and those errors."""
        light = np.flatnonzero(np.bitwise_count(shots).sum(axis=1) <= self._heaviest)
        hashes = gf2.row_hashes(sparse.csr_matrix(unpack_shots(shots[light], self._detectors)))
        places = np.searchsorted(self._hashes, hashes).clip(max=len(self._hashes) - 1)
        found = self._hashes[places] == hashes
        return light[found], self._order[places[found]]
