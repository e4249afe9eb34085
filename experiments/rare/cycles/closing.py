"""Cycles that BP-OSD closes: logical ones as seeds, and trivial ones as loops."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from homqec import decoders
from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, pack_shots
from homqec.decoders.interface.model import ErrorModel
from homqec.experiments.rare.blocks import Blocks
from homqec.experiments.rare.cycles.classes import Classes
from homqec.experiments.rare.cycles.symmetries import compact, extents, period

SEEDS_AT_ONCE = 64
_SLABS = (2, 3, 3, 4)  # In rounds. A light cycle seldom lasts longer.
_TWO_SUMS = 0.25
_PAIRS_AT_ONCE = 1 << 23
_LOOP_PASSES, _LOOP_GROUPS, _LONGEST_LOOP = 4, 24, 64


class Closer:
    """Finds likely sets of rows with a given sum."""

    def __init__(self, rows: gf2.Matrix, rates: Array, scaling: float = 0.6) -> None:
        self._rows, self._used = rows, np.flatnonzero(gf2.column_weights(rows))
        table = Errors(rows[:, self._used], rows[:, :0], rates.clip(1e-30, 0.4))
        search = decoders.bposd(10, scaling, 30, "layered")
        self._compiled = Compiled(ErrorModel.of(table), search.solver_for)

    def __call__(self, sums: gf2.Matrix) -> tuple[gf2.Matrix, Array]:
        """A set for each sum, and whether it has that sum."""
        if not len(self._used):
            return sparse.csr_matrix((sums.shape[0], 0)), np.zeros(sums.shape[0], dtype=bool)
        shots = pack_shots(sums[:, self._used].toarray())
        found = self._compiled.errors(shots, self._rows.shape[0])
        return found, gf2.row_weights(gf2.mod2(found @ self._rows + sums)) == 0


def _slab(detectors: gf2.Matrix, step: int, random: np.random.Generator) -> Array:
    """The classes within a few rounds."""
    (first, last), rounds = extents(detectors), -(-detectors.shape[1] // step)
    length = int(random.choice(_SLABS))
    start = step * random.integers(max(rounds - length, 0) + 1)
    return np.flatnonzero((first >= start) & (last < start + length * step))


def _through(classes: Classes, own: Array, rates: Array, random: np.random.Generator) -> gf2.Matrix:
    """Cycles among `own` that flip random sums of observables, each through a random class."""
    flips = classes.observables[own]
    used = np.unique(flips.indices)
    if not len(used):
        return gf2.identity(len(classes))[:0]
    # A second sum brings out logical classes that are never the lightest for one.
    sums = 1 + int(random.random() < _TWO_SUMS)
    choice = random.integers(2, size=(flips.shape[1], sums))
    choice[random.choice(used, sums), np.arange(sums)] = 1
    rows = sparse.hstack([classes.detectors[own], gf2.mod2(flips @ choice)], format="csr")
    noisy = rates[own] * random.uniform(0.5, 1.5, len(own))
    chances = np.sqrt(noisy) + 1e-300
    forced = random.choice(len(own), SEEDS_AT_ONCE, p=chances / chances.sum())
    odd = gf2.from_supports([rows.shape[1] - 1 - np.arange(sums)] * len(forced), rows.shape[1])
    found, closed = Closer(rows, noisy, random.uniform(0.5, 0.9))(gf2.mod2(rows[forced] + odd))
    chosen = gf2.identity(len(classes))[own]
    return gf2.mod2(found @ chosen + chosen[forced])[np.flatnonzero(closed)]


def seeds(classes: Classes, rates: Array, draws: int, random: np.random.Generator) -> gf2.Matrix:
    """Logical cycles, from `draws` searches of `SEEDS_AT_ONCE` on each side, and in each block."""
    found = [gf2.identity(len(classes))[:0]]
    for side in np.unique(classes.side):
        own = classes.on(side)
        detectors = compact(classes.detectors[own])
        step = period(detectors)
        for _ in range(draws):
            within = _slab(detectors, step, random) if step else slice(None)
            cycles = _through(classes, own[within], rates, random)
            if step and not cycles.shape[0]:  # The observables may run in time.
                step, cycles = 0, _through(classes, own, rates, random)
            found.append(cycles)
    blocks = Blocks(Errors(classes.detectors, classes.observables, rates))
    logical = blocks.logical_parts(sparse.vstack(found, format="csr"))
    return sparse.vstack([logical, blocks.missing_from(logical, random)], format="csr")


def _triangles(classes: Classes) -> gf2.Matrix:
    """Three classes that sum to nothing."""
    words = gf2.row_hashes(classes.detectors).view(np.int64) ^ classes.labels
    fired = classes.detectors.astype(np.int32)
    neighbours = float((gf2.column_weights(fired).astype(float) ** 2).sum()) / len(classes)
    step, found = max(int(_PAIRS_AT_ONCE / neighbours), 1), []
    for start in range(0, len(classes), step):
        near = (fired[start : start + step] @ fired.T).tocoo()
        one, other = near.row + start, near.col
        one, other = one[one < other], other[one < other]
        third = gf2.places(words, words[one] ^ words[other])
        found.append(np.column_stack([one, other, third])[third >= 0])
    triples = np.concatenate(found)
    return gf2.from_entries(
        np.repeat(np.arange(len(triples)), 3), triples.ravel(), (len(triples), len(classes))
    )


def _detours(classes: Classes, wanted: Array, rates: Array) -> Iterator[gf2.Matrix]:
    """Each wanted class with a short way round it, found while a share of them is left out."""
    random, every = np.random.default_rng(0), gf2.identity(len(classes))
    rows = sparse.hstack([classes.detectors, classes.observables], format="csr")
    for _ in range(_LOOP_PASSES if len(wanted) else 0):
        for group in np.array_split(random.permutation(wanted), min(len(wanted), _LOOP_GROUPS)):
            others = np.setdiff1d(np.arange(len(classes)), group)
            noisy = rates[others] * random.uniform(0.5, 1.5, len(others))
            found, closed = Closer(rows[others], noisy)(rows[group])
            if closed.any():
                yield gf2.mod2(found @ every[others] + every[group])[np.flatnonzero(closed)]


def find_loops(classes: Classes, rates: Array) -> gf2.Matrix:
    """Short trivial cycles: the triangles, and others through the classes that are in none."""
    if not len(classes):
        return gf2.identity(0)
    found = [_triangles(classes)]
    found += _detours(classes, np.flatnonzero(gf2.column_weights(found[0]) == 0), rates)
    # Two blocks on one observable make a loop too, along which walks would desert the heavier one.
    blocks = Blocks(Errors(classes.detectors, classes.observables, rates))
    loops = blocks.within_one(sparse.vstack(found, format="csr"))
    loops = loops[np.flatnonzero(gf2.row_weights(loops) <= _LONGEST_LOOP)]
    return loops[gf2.distinct_rows(loops)[0]]
