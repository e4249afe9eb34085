"""Classes: the faults that look alike on one side of a model.

They only guide the sampling. Verdicts come from whole faults, so poor classes cost precision alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.interface.model import ErrorModel
from homqec.experiments.rare.landscape import as_matrix


@dataclass(frozen=True)
class Classes:
    detectors: gf2.Matrix  # (classes, detectors)
    observables: gf2.Matrix  # (classes, observables)
    side: Array
    faults: gf2.Matrix  # (classes, faults). A fault is in one class on each side at most.
    is_mixed: Array  # For each fault, whether it fires detectors on both sides.

    def __len__(self) -> int:
        return len(self.side)

    @staticmethod
    def of(faults: Errors) -> "Classes":
        """Without a side that flips no observable."""
        model = ErrorModel.of(faults)
        sides = Sides.of(model.checks, model.observables)
        flips = gf2.multiply(sides.recipes, model.observables.T.tocsr())
        halves = [gf2.on_columns(faults.detectors, sides.side_of_row == own) for own in (0, 1)]
        is_mixed = np.minimum(*map(gf2.row_weights, halves)) > 0
        found = []
        for own, half in enumerate(halves):
            rows = np.flatnonzero(gf2.row_weights(half))
            part = gf2.places(gf2.row_hashes(sides.parts), gf2.row_hashes(half[rows]))
            label = np.where(is_mixed[rows] & (part >= 0), len(faults) + part, rows)
            labels = sparse.vstack([faults.observables, flips], format="csr")[label]
            if labels.nnz:
                first, kind = gf2.distinct_rows(sparse.hstack([half[rows], labels], format="csr"))
                members = gf2.from_entries(kind, rows, (len(first), len(faults)))
                found.append((half[rows[first]], labels[first], members, np.full(len(first), own)))
        none = (
            faults.detectors[:0],
            faults.observables[:0],
            gf2.identity(len(faults))[:0],
            np.zeros(0),
        )
        *matrices, side = zip(none, *found, strict=True)
        detectors, observables, members = (sparse.vstack(own, format="csr") for own in matrices)
        return Classes(detectors, observables, np.concatenate(side).astype(int), members, is_mixed)

    @property
    def labels(self) -> Array:
        """A word for each class. Their XOR over a cycle is zero unless it is logical."""
        return gf2.row_hashes(self.observables, salt=1).view(np.int64)

    def held(self, sets: Array) -> gf2.Matrix:
        """The classes that each set of faults holds an odd number of times."""
        return gf2.mod2(as_matrix(sets, self.faults.shape[1]) @ self.faults.T)

    def on(self, side: int) -> Array:
        return np.flatnonzero(self.side == side)
