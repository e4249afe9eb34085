"""Classes: the faults that look alike on one side of a model.

They only guide the proposal. Whole faults are decoded, so poor classes cost precision alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.interface.model import ErrorModel
from homqec.experiments.rare.shared.fault_sets import as_matrix


@dataclass(frozen=True)
class FaultClasses:
    detectors: gf2.Matrix  # (classes, detectors)
    observables: gf2.Matrix  # (classes, observables)
    side: Array  # (classes,): 0 or 1.
    faults: gf2.Matrix  # (classes, faults). A fault is in one class on each side at most.
    is_two_sided: Array  # (faults,): whether it fires detectors on both sides, as a Y fault does.

    def __len__(self) -> int:
        return len(self.side)

    @staticmethod
    def of(faults: Errors) -> "FaultClasses":
        """A side that flips no observable has no logical cycle, and is left out."""
        model = ErrorModel.of(faults)
        sides = Sides.of(model.checks, model.observables)
        # A two-sided fault flips, on each side, the observables of its part there.
        part_observables = gf2.multiply(sides.recipes, model.observables.T.tocsr())
        observable_rows = sparse.vstack([faults.observables, part_observables], format="csr")
        by_side = [gf2.on_columns(faults.detectors, sides.side_of_row == side) for side in (0, 1)]
        is_two_sided = np.minimum(*map(gf2.row_weights, by_side)) > 0
        detectors, observables = [faults.detectors[:0]], [faults.observables[:0]]
        members, side_of_class = [gf2.identity(len(faults))[:0]], []
        for side, fired in enumerate(by_side):
            rows = np.flatnonzero(gf2.row_weights(fired))
            part = gf2.places(gf2.row_hashes(sides.parts), gf2.row_hashes(fired[rows]))
            is_part = is_two_sided[rows] & (part >= 0)
            flipped = observable_rows[np.where(is_part, len(faults) + part, rows)]
            if flipped.nnz:
                effects = sparse.hstack([fired[rows], flipped], format="csr")
                firsts, class_of_row = gf2.distinct_rows(effects)
                detectors.append(fired[rows[firsts]])
                observables.append(flipped[firsts])
                members.append(gf2.from_entries(class_of_row, rows, (len(firsts), len(faults))))
                side_of_class += [side] * len(firsts)
        return FaultClasses(
            sparse.vstack(detectors, format="csr"),
            sparse.vstack(observables, format="csr"),
            np.array(side_of_class, dtype=int),
            sparse.vstack(members, format="csr"),
            is_two_sided,
        )

    @property
    def observable_hashes(self) -> Array:
        """(classes,). Their XOR over a cycle is zero unless it is logical."""
        return gf2.row_hashes(self.observables, salt=1).view(np.int64)

    def of_sets(self, sets: Array) -> gf2.Matrix:
        """(sets, classes): the classes of which each set holds an odd number of faults."""
        return gf2.mod2(as_matrix(sets, self.faults.shape[1]) @ self.faults.T)

    def on_side(self, side: int) -> Array:
        return np.flatnonzero(self.side == side)
