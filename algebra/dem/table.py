"""Independent errors as matrices, and merging those with one effect."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array


@dataclass(frozen=True)
class Errors:
    """Independent errors, with a row for what each one flips."""

    detectors: gf2.Matrix
    observables: gf2.Matrix
    probabilities: Array

    def __len__(self) -> int:
        return len(self.probabilities)

    def __getitem__(self, rows: Array) -> "Errors":
        if np.array_equal(rows, np.arange(len(self))):
            return self
        return Errors(self.detectors[rows], self.observables[rows], self.probabilities[rows])

    @staticmethod
    def joined(tables: "list[Errors]") -> "Errors":
        return Errors(
            sparse.vstack([table.detectors for table in tables], format="csr"),
            sparse.vstack([table.observables for table in tables], format="csr"),
            np.concatenate([table.probabilities for table in tables]),
        )

    @property
    def effects(self) -> gf2.Matrix:
        """The detectors, then the observables."""
        return sparse.hstack([self.detectors, self.observables], format="csr")

    @property
    def is_idle(self) -> Array:
        """For each error, whether it flips nothing."""
        return np.asarray(gf2.row_weights(self.detectors) + gf2.row_weights(self.observables) == 0)

    def text(self, row: int) -> str:
        """An error's targets, as Stim writes them."""
        sides = (("D", self.detectors), ("L", self.observables))
        return " ".join(
            f"{letter}{index}"
            for letter, side in sides
            for index in sorted(side.indices[side.indptr[row] : side.indptr[row + 1]])
        )

    def merged(self) -> "tuple[Errors, Array]":
        """One error for each effect that can happen, and the likeliest row that has that effect."""
        real = np.flatnonzero((self.probabilities > 0) & ~self.is_idle)
        own, (_, kind) = self.probabilities[real], gf2.distinct_rows(self[real].effects)
        rows = real[likeliest(own, kind)]
        return replace(self[rows], probabilities=odd_chances(own, kind)), rows


def likeliest(probabilities: Array, kind: Array) -> Array:
    """For each kind 0, 1, ..., the first of its events with the largest probability."""
    count = kind.max(initial=-1) + 1
    largest, first = np.zeros(count), np.full(count, len(kind))
    np.maximum.at(largest, kind, probabilities)
    winners = np.flatnonzero(probabilities == largest[kind])
    np.minimum.at(first, kind[winners], winners)
    return first


def odd_chances(probabilities: Array, kind: Array) -> Array:
    """For each kind 0, 1, ..., the chance that an odd number of its independent events happen."""
    sizes = np.bincount(kind)
    by_kind, starts = probabilities[np.argsort(kind, kind="stable")], np.cumsum(sizes) - sizes
    chances, unfinished = np.zeros(len(sizes)), np.arange(len(sizes))
    # Events are taken in their order: seeded counts depend on the last bit of these sums.
    for step in range(sizes.max(initial=0)):
        unfinished = unfinished[sizes[unfinished] > step]
        p, q = chances[unfinished], by_kind[starts[unfinished] + step]
        chances[unfinished] = p + q - 2 * p * q
    return chances
