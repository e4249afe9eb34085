"""Maps that take cycles to cycles: a shift in time, and the symmetries of a side's checks."""

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem.periods import error_spans, find_period
from homqec.codes.distance.symmetry import find_symmetries
from homqec.core.jit import Array
from homqec.experiments.rare.cycles.classes import FaultClasses

_MOST_GENERATORS = 6  # Beside the two shifts in time.


class SideDetectors:
    """The detectors of one side's classes, numbered without those of the other side.

    Attributes:
        classes: the side's classes. The other arrays have a row for each.
        firsts, lasts: each one's first and last detector.
        period: how many detectors a round has; 0 if the classes do not repeat.
    """

    def __init__(self, classes: FaultClasses, side: int) -> None:
        self.classes = classes.on_side(side)
        fired = classes.detectors[self.classes]
        self.fired = fired = fired[:, np.flatnonzero(gf2.column_weights(fired))].sorted_indices()
        self.firsts: Array = fired.indices[fired.indptr[:-1]]
        self.lasts: Array = fired.indices[fired.indptr[1:] - 1]
        self.count: int = fired.shape[1]
        spans = error_spans(self.firsts, self.lasts, self.count)
        self.period = find_period(*spans, self.count, exact=False)

    def _hashes(self, shift: int) -> Array:
        """Of each row, with its detectors numbered higher by `shift`."""
        entries = self.fired.data, self.fired.indices + shift + self.count, self.fired.indptr
        return gf2.row_hashes(sparse.csr_matrix(entries, (len(self.classes), 3 * self.count)))

    def shifted(self, rounds: int) -> Array:
        """For each row, the row that is the same so many rounds later, or -1."""
        return gf2.places(self._hashes(0), self._hashes(rounds * self.period))


def class_symmetries(classes: FaultClasses) -> Array:
    """(generators, classes): each class's image, or -1. A cycle's image need not be logical."""
    generators = np.full((2 + _MOST_GENERATORS, len(classes)), -1, dtype=np.int32)
    for side in (SideDetectors(classes, side) for side in np.unique(classes.side)):
        maps = find_symmetries([side.fired.T.tocsr()], ())[1 : 1 + _MOST_GENERATORS]
        if side.period:
            maps += [side.shifted(1), side.shifted(-1)]
        for generator, images in zip(generators, maps, strict=False):
            generator[side.classes] = np.where(images >= 0, side.classes[images], -1)
    return np.ascontiguousarray(generators[(generators >= 0).any(axis=1)])
