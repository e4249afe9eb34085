"""Translating between a model's errors and the parts that the kernels work on."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, Parts, cost_scale, costs_of
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.interface.compiled import unpack_shots
from homqec.decoders.interface.model import ErrorModel, weights_of


class Answers(NamedTuple):
    """Solutions as the kernels write them, with their pairs formed."""

    entries: Array  # Of all shots in turn: a pair as its error, and a part alone as -1 - part.
    sizes: Array  # (shots,): how many entries each has
    gave_up: Array  # bool (shots,): whether the long search ended on an implausible answer

    @staticmethod
    def joined(chunks: "list[Answers]") -> "Answers":
        return Answers(*map(np.concatenate, zip(*chunks, strict=True)))

    def summed(self, meanings: gf2.Matrix) -> gf2.Matrix:
        """For each shot, the sum of its entries' rows, not yet reduced modulo 2.

        `meanings` has a row for each error, and then for each part from the last to the first.
        """
        ones, width = np.ones(len(self.entries), dtype=np.uint8), meanings.shape[0]
        rows = ones, self.entries % width, np.append(0, np.cumsum(self.sizes))
        return sparse.csr_matrix(rows, shape=(len(self.sizes), width)) @ meanings


class PartedModel:
    def __init__(self, model: ErrorModel, sides: Sides) -> None:
        self.sides, self._rows = sides, np.argsort(sides.side_of_row, kind="stable")
        self.parts = Parts.of(model, sides, self._rows)
        self.observables = np.count_nonzero(gf2.row_weights(model.observables))
        errors = gf2.identity(len(model.probabilities))
        self._errors_of_entries = sparse.vstack([errors, sides.recipes[::-1]], format="csr")

    def syndromes(self, shots: Array) -> Array:
        """uint8 (shots, checks), from packed shots."""
        return unpack_shots(shots, len(self._rows)).take(self._rows, axis=1)

    def syndromes_of(self, solutions: gf2.Matrix) -> Array:
        """Likewise, from a row of parts for each shot."""
        return np.asarray((solutions @ self.sides.parts).toarray() & 1).take(self._rows, axis=1)

    def errors(self, answers: Answers) -> gf2.Matrix:
        found = answers.summed(self._errors_of_entries)
        found.data &= 1
        found.eliminate_zeros()
        return found

    @cached_property
    def _parts_of_errors(self) -> gf2.Matrix:
        part_of = self.sides.part_of
        shape = part_of.shape[1], len(self.parts.weights)
        return gf2.from_entries(np.nonzero(part_of >= 0)[1], part_of[part_of >= 0], shape)

    def solutions(self, errors: gf2.Matrix) -> gf2.Matrix:
        """A row of parts for each row of errors."""
        return gf2.multiply(errors, self._parts_of_errors)


def _weights(probabilities: Array) -> Array:
    steps = np.rint(weights_of(probabilities) * STEPS_PER_NAT)
    return np.asarray(np.maximum(steps, 1), dtype=np.int64)


class ReweightedModel(PartedModel):
    """One whose `parts` take new probabilities in place. Call `reweight` before they are used."""

    def __init__(self, model: ErrorModel) -> None:
        sides = Sides.of(model.checks, model.observables)
        # Under equal probabilities every pair saves weight, and so is laid out.
        even = np.full(len(model.probabilities), 0.01)
        super().__init__(replace(model, probabilities=even), sides)
        self._pairs = np.unique(self.parts.pair_errors)
        self._pair_parts = sides.part_of[:, self._pairs]
        self._label_changes = self.parts.label_changes[self._pairs]
        self._recipes = sides.recipes.astype(np.int64)
        self._scale = cost_scale(self._recipes @ _weights(model.probabilities))

    def reweight(self, probabilities: Array) -> None:
        parts, error_weights = self.parts, _weights(probabilities)
        parts.weights[:] = self._recipes @ error_weights
        parts.costs[:] = costs_of(parts.weights, self._scale).clip(1)
        parts.pair_costs[:] = costs_of(error_weights, self._scale).clip(1)[parts.pair_errors]
        savings = parts.weights[self._pair_parts].sum(axis=0) - error_weights[self._pairs]
        parts.savings[self._pairs] = savings.clip(0)
        parts.label_changes[self._pairs] = np.where(savings > 0, self._label_changes, np.uint64(0))

    def errors(self, answers: Answers) -> gf2.Matrix:
        """A pair that saves nothing stands for its two parts alone."""
        entries, sizes, gave_up = answers
        apart = (entries >= 0) & (self.parts.savings[entries.clip(0)] == 0)
        bounds, written = np.append(0, np.cumsum(1 + apart)), np.repeat(entries, 1 + apart)
        for side in (0, 1):
            written[bounds[:-1][apart] + side] = -1 - self.sides.part_of[side, entries[apart]]
        sizes = np.diff(bounds[np.cumsum(sizes)], prepend=0)
        return super().errors(Answers(written, sizes, gave_up))
