"""The ensemble on one model: from packed shots to the parts' solver, and back to errors."""

from functools import cache, partial

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.ensemble.gaps import GapSearch
from homqec.decoders.ensemble.lone_faults import LoneFaults
from homqec.decoders.ensemble.parts import Parts, entry_rows
from homqec.decoders.ensemble.regional import RegionalSolver
from homqec.decoders.ensemble.sides import Sides, has_logical_triple
from homqec.decoders.ensemble.whole import WholeSolver
from homqec.decoders.interface.compiled import pack_shots, packed_product, unpack_shots
from homqec.decoders.interface.gaps import Weighed
from homqec.decoders.interface.model import ErrorModel, Outlook

_NARROW_ROUND = 150  # Detectors.
_FAULTS_AT_ONCE = 1 << 12


def _before_horizon(model: ErrorModel, window: Outlook) -> ErrorModel:
    """Errors that a window's end cuts short seem to make short logical errors, and do not."""
    is_late = model.detectors >= window.horizon
    reaches_late = gf2.column_weights(model.checks[np.flatnonzero(is_late)]) > 0
    return model.restricted(~np.append(is_late, reaches_late))


class Search:
    """A model with the memory to decode it. Not for use by two threads at once."""

    def __init__(
        self,
        model: ErrorModel,
        sides: Sides,
        effort: float,
        clusters: bool,
        window: Outlook | None = None,
    ) -> None:
        self._rows = np.argsort(sides.side_of_row, kind="stable")
        parts = Parts.of(model, sides, self._rows)
        self._solver: RegionalSolver | WholeSolver
        if clusters:
            horizon, width = window or (np.inf, np.inf)
            matters = gf2.row_weights(sides.parts[:, model.detectors < horizon]) > 0
            self._solver = RegionalSolver(parts, effort, matters, width <= _NARROW_ROUND)
        else:
            self._solver = WholeSolver(parts, effort, model.observables.nnz > 0)
        count = model.observables.shape[0]
        self._gaps = cache(partial(GapSearch, parts, sides, self._solver, effort, count))
        errors = gf2.identity(len(model.probabilities))
        self._entry_errors = sparse.vstack([errors, sides.recipes[::-1]], format="csr")
        self._flips = model.observables.T.tocsr()
        # Compile now, so that no batch's time includes it.
        self._solver.solve(np.zeros((1, len(self._rows)), dtype=np.uint8), complete=False)

    def __call__(self, shots: Array) -> Array:
        return packed_product(self._entries(shots, False) @ self._entry_errors, self._flips)

    def errors(self, shots: Array) -> gf2.Matrix:
        return gf2.multiply(self._entries(shots, True), self._entry_errors)

    def weighed(self, shots: Array) -> Weighed:
        entries, sizes, gaps = self._gaps()(self._syndromes(shots))
        found = entry_rows(entries, sizes, self._entry_errors)
        return Weighed(gf2.multiply(found, self._entry_errors), gaps)

    def _syndromes(self, shots: Array) -> Array:
        return unpack_shots(shots, len(self._rows)).take(self._rows, axis=1)

    def _entries(self, shots: Array, complete: bool) -> gf2.Matrix:
        entries, sizes = self._solver.solve(self._syndromes(shots), complete)
        return entry_rows(entries, sizes, self._entry_errors)


class Ensemble:
    """The search on sides that the observables confirm, and the table of lone faults."""

    def __init__(
        self, model: ErrorModel, effort: float, clusters: bool, window: Outlook | None = None
    ) -> None:
        is_checked = window is None or has_logical_triple(_before_horizon(model, window))
        sides = Sides.of(model.checks, model.observables if is_checked else None)
        self._search, self._lone = Search(model, sides, effort, clusters, window), LoneFaults(model)
        self._flips, self._weights = model.observables.T.tocsr(), model.weights

    def __call__(self, shots: Array) -> Array:
        flips = self._search(shots)
        rows, faults = self._overlooked(shots, flips)
        flips[rows] = pack_shots(self._flips[faults].toarray())
        return flips

    def errors(self, shots: Array) -> gf2.Matrix:
        return self._with_lone(shots, self._search.errors(shots))[0]

    def weighed(self, shots: Array) -> Weighed:
        searched, gaps = self._search.weighed(shots)
        found, rows = self._with_lone(shots, searched)
        gaps[rows] = searched[rows] @ self._weights - found[rows] @ self._weights
        return Weighed(found, gaps)

    def _with_lone(self, shots: Array, found: gf2.Matrix) -> tuple[gf2.Matrix, Array]:
        """With one error in place of the search's where that is likelier; and in which rows."""
        rows, faults = self._overlooked(shots, packed_product(found, self._flips))
        if not len(rows):
            return found, rows
        others = gf2.on_columns(found.T.tocsr(), ~np.isin(np.arange(len(shots)), rows)).T
        return gf2.mod2(others + gf2.from_entries(rows, faults, found.shape)), rows

    def search_overlooks(self, syndromes: gf2.Matrix) -> bool:
        """Whether any of these shots needs the table of lone faults."""
        starts = range(0, syndromes.shape[0], _FAULTS_AT_ONCE)
        slabs = (pack_shots(syndromes[at : at + _FAULTS_AT_ONCE].toarray()) for at in starts)
        return any(len(self._overlooked(own, self._search(own))[0]) for own in slabs)

    def _overlooked(self, shots: Array, flips: Array) -> tuple[Array, Array]:
        """The shots for which one error is likelier than the search's answer, and flips other
        observables; and those errors.
        """
        rows, faults = self._lone.among(shots)
        differs = (pack_shots(self._flips[faults].toarray()) != flips[rows]).any(axis=1)
        rows, faults = rows[differs], faults[differs]
        if not len(rows):
            return rows, faults
        lighter = self._weights[faults] < self._search.errors(shots[rows]) @ self._weights - 1e-9
        return rows[lighter], faults[lighter]
