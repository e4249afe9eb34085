"""The ensemble's answers with their gaps."""

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.ensemble.parts import Parts, entry_rows
from homqec.decoders.ensemble.regional import RegionalSolver
from homqec.decoders.ensemble.rivals import Rivals
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.ensemble.whole import WholeSolver, chunks_of, require_whole
from homqec.decoders.interface.gaps import gaps_from, slope_of

_MEMBERS = 128  # For the size of a chunk.
_STRAIGHT = 2
_QUIET_EFFORT = 16  # For the lightest logical error.


def _slope(parts: Parts) -> float:
    rivals, checks = Rivals(parts, _QUIET_EFFORT), int(parts.check_bounds[2])
    quiet = rivals.shortlists_of(np.zeros(2), np.zeros(0))
    margins = rivals(np.zeros((1, checks), dtype=np.uint8), quiet, np.ones(1, dtype=int), 1)[0][0]
    branching = (len(parts.weights) - np.count_nonzero(np.diff(parts.part_bounds))) / checks
    return slope_of(quiet.sizes[0, margins.argmin()], margins.min(), branching, _STRAIGHT)


class GapSearch:
    def __init__(
        self,
        parts: Parts,
        sides: Sides,
        solver: RegionalSolver | WholeSolver,
        effort: float,
        observables: int,
    ) -> None:
        require_whole(parts, "with gaps")
        self._solver, self._rivals = solver, Rivals(parts, effort)
        self._slope, self._observables = _slope(parts), observables
        self._count, (_, errors) = len(parts.weights), np.nonzero(sides.part_of >= 0)
        shape = sides.part_of.shape[1], self._count
        of_errors = gf2.from_entries(errors, sides.part_of[sides.part_of >= 0], shape)
        self._entry_parts = sparse.vstack([of_errors, gf2.identity(self._count)[::-1]], "csr")

    def _chunk(self, syndromes: Array) -> tuple[Array, Array, Array]:
        if isinstance(self._solver, WholeSolver):
            entries, sizes, shortlists, doubts = self._solver.search(syndromes, complete=True)
        else:
            entries, sizes = self._solver.solve(syndromes, complete=True)
            listed = gf2.multiply(entry_rows(entries, sizes, self._entry_parts), self._entry_parts)
            shortlists = self._rivals.shortlists_of(listed.indptr, listed.indices)
            doubts = np.ones(len(sizes), dtype=int)
        margins, elsewhere = self._rivals(syndromes, shortlists, doubts, self._slope)
        return entries, sizes, gaps_from(margins, self._slope, elsewhere, self._observables)

    def __call__(self, syndromes: Array) -> tuple[Array, Array, Array]:
        """What the solver's `solve` gives, and the gaps."""
        chunks = map(self._chunk, chunks_of(syndromes, _MEMBERS))
        entries, sizes, gaps = map(np.concatenate, zip(*chunks, strict=True))
        return entries, sizes, gaps
