"""Orbits of qubits under permutations that keep both sets of checks.

Candidates come from the construction, or from colour refinement of the Tanner graph. Each is
checked before it is used, so a missed or wrong one costs time and never changes a distance.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.groups import orbits
from homqec.core.jit import Array

_REFINEMENT_WORK = 100_000_000  # Entries visited in all, a fraction of a second.
_FAILURES_ALLOWED = 24


def is_symmetry(sides: Sequence[gf2.Matrix], permutation: Array) -> bool:
    if not np.array_equal(np.sort(permutation), np.arange(sides[0].shape[1])):
        return False
    return all(
        {frozenset(row) for row in gf2.supports(side)}
        == {frozenset(row) for row in gf2.supports(side[:, permutation])}
        for side in sides
    )


def qubit_orbits(sides: Sequence[gf2.Matrix], known: Sequence[Array]) -> Array:
    """The orbit of each qubit, numbered from 0."""
    return orbits(*find_symmetries(sides, known))


def find_symmetries(
    sides: Sequence[gf2.Matrix], known: Sequence[Array], further: int = 0
) -> list[Array]:
    """Permutations of the qubits, the identity first, until they join all that look alike.

    Those may generate only part of the group; `further` tries for random ones make that unlikely.
    """
    width = sides[0].shape[1]
    symmetries = [np.arange(width), *(p for p in known if is_symmetry(sides, p))]
    orbit = orbits(*symmetries)
    graph = _Refinement(sides)
    kinds = graph.refine(graph.start)
    random = np.random.default_rng(0)
    failures = 0
    while failures < _FAILURES_ALLOWED and graph.work < _REFINEMENT_WORK:
        # Pair a qubit with one that looks the same but is not yet in its orbit.
        _, first, kind = np.unique(kinds[:width], return_index=True, return_inverse=True)
        strays = np.flatnonzero(orbit != orbit[first[kind]])
        if not len(strays):
            break
        target = random.choice(strays)
        candidate = graph.match(kinds, first[kind[target]], target, random)
        if candidate is not None and is_symmetry(sides, candidate):
            symmetries.append(candidate)
            orbit = orbits(*symmetries)
        else:
            failures += 1
    for source in random.integers(width, size=further):
        target = random.choice(np.flatnonzero(orbit == orbit[source]))
        candidate = graph.match(kinds, source, target, random)
        if candidate is not None and is_symmetry(sides, candidate):
            symmetries.append(candidate)
    return symmetries


def _scramble(colors: Array) -> Array:
    mixed = (colors ^ colors >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(mixed ^ mixed >> np.uint64(29))


class _Refinement:
    """Colours are 64-bit hashes, of qubits first and then of checks."""

    def __init__(self, sides: Sequence[gf2.Matrix]) -> None:
        checks = sparse.vstack(sides)
        self.width = checks.shape[1]
        self.neighbours = sparse.bmat([[None, checks.T], [checks, None]], "csr", dtype=np.uint64)
        counts = [self.width, *(side.shape[0] for side in sides)]
        self.start = _scramble(np.repeat(np.arange(1, len(counts) + 1, dtype=np.uint64), counts))
        self.work = 0

    def refine(self, colors: Array, singled_out: int | None = None) -> Array:
        """Recolour by neighbours until no class splits."""
        if singled_out is not None:
            colors = colors.copy()
            colors[singled_out] ^= np.uint64(1)
        before, classes = -1, 0
        while classes > before:
            colors = _scramble(colors + self.neighbours @ _scramble(colors))
            before, classes = classes, int(np.count_nonzero(np.diff(np.sort(colors)))) + 1
            self.work += self.neighbours.nnz + 10 * len(colors) + 20_000
        return colors

    def match(
        self, colors: Array, one: int, other: int, random: np.random.Generator
    ) -> Array | None:
        """A permutation that probably is a symmetry and takes `one` to `other`, or None."""
        left, right, options = colors, colors, np.array([other])
        while self.work < _REFINEMENT_WORK:
            left = self.refine(left, one)
            attempts = (self.refine(right, option) for option in random.permutation(options)[:16])
            wanted = np.sort(left)
            matched = next((c for c in attempts if np.array_equal(np.sort(c), wanted)), None)
            if matched is None:
                return None
            right = matched
            _, first, sizes = np.unique(left[: self.width], return_index=True, return_counts=True)
            if sizes.max() == 1:
                return np.argsort(right[: self.width])[np.argsort(first)]
            one = first[np.where(sizes > 1, sizes, self.width + 1).argmin()]
            options = np.flatnonzero(right[: self.width] == left[one])
        return None
