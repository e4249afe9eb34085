"""The ensemble on a model whose probabilities change from shot to shot."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.ensemble.gaps import GapSearch
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, Parts, cost_scale, costs_of, entry_rows
from homqec.decoders.ensemble.regional import RegionalSolver
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.ensemble.whole import WholeSolver
from homqec.decoders.interface.compiled import unpack_shots
from homqec.decoders.interface.gaps import Weighed
from homqec.decoders.interface.model import ErrorModel, weights_of
from homqec.decoders.interface.priors import ShotSolver


def _weights(probabilities: Array) -> Array:
    steps = np.rint(weights_of(probabilities) * STEPS_PER_NAT)
    return np.asarray(np.maximum(steps, 1), dtype=np.int64)


class ReweighedEnsemble(ShotSolver):
    """A model with the memory to decode it. Not for use by two threads at once."""

    def __init__(self, model: ErrorModel, effort: float, clusters: bool) -> None:
        sides = Sides.of(model.checks, model.observables)
        self._rows = np.argsort(sides.side_of_row, kind="stable")
        # Under equal probabilities every pair gains, and so is laid out.
        even = replace(model, probabilities=np.full(len(model.probabilities), 0.01))
        self._parts = parts = Parts.of(even, sides, self._rows)
        self._pairs = np.unique(parts.pair_errors)
        self._ends, self._changes = sides.part_of[:, self._pairs], parts.label_changes[self._pairs]
        self._part_of, self._recipes = sides.part_of, sides.recipes.astype(np.int64)
        self._scale = cost_scale(self._recipes @ _weights(model.probabilities))
        self._solver: RegionalSolver | WholeSolver
        if clusters:
            self._solver = RegionalSolver(parts, effort, np.ones(len(parts.weights), bool), False)
        else:
            self._solver = WholeSolver(parts, effort, model.observables.nnz > 0)
        self._usual, count = model.probabilities, model.observables.shape[0]
        self._build_gaps = partial(GapSearch, parts, sides, self._solver, effort, count)
        errors = gf2.identity(len(model.probabilities))
        self._entry_errors = sparse.vstack([errors, sides.recipes[::-1]], format="csr")
        # Compile now, so that no batch's time includes it.
        self(np.zeros((1, (len(self._rows) + 7) // 8), dtype=np.uint8), model.probabilities)

    def _weigh(self, probabilities: Array) -> None:
        parts, weights = self._parts, _weights(probabilities)
        parts.weights[:] = alone = self._recipes @ weights
        parts.costs[:] = costs_of(alone, self._scale).clip(1)
        parts.pair_costs[:] = costs_of(weights, self._scale).clip(1)[parts.pair_errors]
        gains = alone[self._ends[0]] + alone[self._ends[1]] - weights[self._pairs]
        parts.gains[self._pairs] = gains.clip(0)
        parts.label_changes[self._pairs] = np.where(gains > 0, self._changes, np.uint64(0))

    def _syndromes(self, shots: Array, probabilities: Array) -> Array:
        self._weigh(probabilities)
        return unpack_shots(shots, len(self._rows)).take(self._rows, axis=1)

    def __call__(self, shots: Array, probabilities: Array) -> gf2.Matrix:
        syndromes = self._syndromes(shots, probabilities)
        return self._errors(*self._solver.solve(syndromes, complete=True))

    @cached_property
    def _gaps(self) -> GapSearch:
        self._weigh(self._usual)  # Its scale must not depend on which shot came first.
        return self._build_gaps()

    def weighed(self, shots: Array, probabilities: Array) -> Weighed:
        entries, sizes, gaps = self._gaps(self._syndromes(shots, probabilities))
        return Weighed(self._errors(entries, sizes), gaps)

    def _errors(self, entries: Array, sizes: Array) -> gf2.Matrix:
        # A pair that gains nothing stands for its two parts alone.
        apart = (entries >= 0) & (self._parts.gains[entries.clip(0)] == 0)
        bounds, written = np.append(0, np.cumsum(1 + apart)), np.repeat(entries, 1 + apart)
        for side in (0, 1):
            written[bounds[:-1][apart] + side] = -1 - self._part_of[side, entries[apart]]
        sizes = np.diff(bounds[np.cumsum(sizes)], prepend=0)
        found = entry_rows(written, sizes, self._entry_errors) @ self._entry_errors
        found.data &= 1
        found.eliminate_zeros()
        return found
