"""Searching for light cycles by BP-OSD: logical ones for the library, and loops for the walks.

To find a cycle through a class, decode that class's detectors: the correction closes it.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from homqec import decoders
from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, pack_shots
from homqec.decoders.interface.model import ErrorModel
from homqec.experiments.rare.cycles.classes import FaultClasses
from homqec.experiments.rare.cycles.symmetries import SideDetectors
from homqec.experiments.rare.shared.blocks import Blocks

_SHOTS_PER_SEARCH = 64
_WINDOW_ROUNDS = (2, 3, 3, 4)  # A light cycle seldom lasts longer.
_SHARE_WITH_TWO_SUMS = 0.25  # Of the searches.
_PAIRS_AT_ONCE = 1 << 23  # Bounds the memory of the search for triangles.
_DETOUR_PASSES, _DETOUR_GROUPS, _LONGEST_LOOP = 4, 24, 64


class SumSolver:
    """Finds likely sets of a matrix's rows that have a given sum, by BP-OSD."""

    def __init__(self, rows: gf2.Matrix, rates: Array, scaling: float = 0.6) -> None:
        self._rows, self._columns = rows, np.flatnonzero(gf2.column_weights(rows))
        errors = Errors(rows[:, self._columns], rows[:, :0], rates.clip(1e-30, 0.4))
        decoder = decoders.bposd(10, scaling, 30, "layered")
        self._compiled = Compiled(ErrorModel.of(errors), decoder.solver_for)

    def solve(self, sums: gf2.Matrix) -> tuple[gf2.Matrix, Array]:
        """A set of rows for each row of `sums`, and whether it has that sum."""
        if not len(self._columns):
            return sparse.csr_matrix((sums.shape[0], 0)), np.zeros(sums.shape[0], dtype=bool)
        shots = pack_shots(sums[:, self._columns].toarray())
        solutions = self._compiled.errors(shots, self._rows.shape[0])
        return solutions, gf2.row_weights(gf2.mod2(solutions @ self._rows + sums)) == 0


def _random_window(side: SideDetectors, random: np.random.Generator) -> Array:
    """The classes within a few rounds. The last round may be a partial one."""
    rounds, length = -(-side.count // side.period), int(random.choice(_WINDOW_ROUNDS))
    start = side.period * random.integers(max(rounds - length, 0) + 1)
    return side.classes[(side.firsts >= start) & (side.lasts < start + length * side.period)]


def _search(
    classes: FaultClasses, allowed: Array, rates: Array, random: np.random.Generator
) -> gf2.Matrix:
    """Cycles of the `allowed` classes, each through a random one, that flip a random sum of
    observables. The rates are jittered, so that each search finds others.
    """
    observables = classes.observables[allowed]
    flipped = np.unique(observables.indices)
    if not len(flipped):
        return gf2.identity(len(classes))[:0]
    # A second sum brings out logical classes that are never the lightest for one.
    sum_count = 1 + int(random.random() < _SHARE_WITH_TWO_SUMS)
    sums = random.integers(2, size=(observables.shape[1], sum_count))
    sums[random.choice(flipped, sum_count), np.arange(sum_count)] = 1
    rows = sparse.hstack([classes.detectors[allowed], gf2.mod2(observables @ sums)], format="csr")
    jittered = rates[allowed] * random.uniform(0.5, 1.5, len(allowed))
    chances = np.sqrt(jittered) + 1e-300
    forced = random.choice(len(allowed), _SHOTS_PER_SEARCH, p=chances / chances.sum())
    sum_columns = rows.shape[1] - 1 - np.arange(sum_count)
    wanted = gf2.mod2(rows[forced] + gf2.from_supports([sum_columns] * len(forced), rows.shape[1]))
    solutions, is_solved = SumSolver(rows, jittered, random.uniform(0.5, 0.9)).solve(wanted)
    embedding = gf2.identity(len(classes))[allowed]
    return gf2.mod2(solutions @ embedding + embedding[forced])[np.flatnonzero(is_solved)]


def logical_cycles(
    classes: FaultClasses, rates: Array, searches: int, random: np.random.Generator
) -> gf2.Matrix:
    """(cycles, classes), from so many `searches` on each side, and one in each block they miss."""
    found = [gf2.identity(len(classes))[:0]]
    for side in (SideDetectors(classes, side) for side in np.unique(classes.side)):
        in_windows = side.period > 0
        for _ in range(searches):
            allowed = _random_window(side, random) if in_windows else side.classes
            cycles = _search(classes, allowed, rates, random)
            if in_windows and not cycles.shape[0]:  # The observables may run in time.
                in_windows, cycles = False, _search(classes, side.classes, rates, random)
            found.append(cycles)
    blocks = Blocks(Errors(classes.detectors, classes.observables, rates))
    logical = blocks.logical_parts(sparse.vstack(found, format="csr"))
    return sparse.vstack([logical, blocks.missing_from(logical, random)], format="csr")


def _triangles(classes: FaultClasses) -> gf2.Matrix:
    """Loops of three classes: two that share a detector, and the one with the hash of their sum."""
    hashes = gf2.row_hashes(classes.detectors).view(np.int64) ^ classes.observable_hashes
    fired = classes.detectors.astype(np.int32)
    mean_neighbours = float((gf2.column_weights(fired).astype(float) ** 2).sum()) / len(classes)
    step, found = max(int(_PAIRS_AT_ONCE / mean_neighbours), 1), []
    for start in range(0, len(classes), step):
        pairs = (fired[start : start + step] @ fired.T).tocoo()
        first, second = pairs.row + start, pairs.col
        first, second = first[first < second], second[first < second]
        third = gf2.places(hashes, hashes[first] ^ hashes[second])
        found.append(np.column_stack([first, second, third])[third >= 0])
    triples = np.concatenate(found)
    return gf2.from_entries(
        np.repeat(np.arange(len(triples)), 3), triples.ravel(), (len(triples), len(classes))
    )


def _detours(classes: FaultClasses, wanted: Array, rates: Array) -> Iterator[gf2.Matrix]:
    """Loops through the `wanted` classes. Each group of them is left out, and made of the rest."""
    random, identity = np.random.default_rng(0), gf2.identity(len(classes))
    effects = sparse.hstack([classes.detectors, classes.observables], format="csr")
    for _ in range(_DETOUR_PASSES if len(wanted) else 0):
        for group in np.array_split(random.permutation(wanted), min(len(wanted), _DETOUR_GROUPS)):
            rest = np.setdiff1d(np.arange(len(classes)), group)
            jittered = rates[rest] * random.uniform(0.5, 1.5, len(rest))
            solutions, is_solved = SumSolver(effects[rest], jittered).solve(effects[group])
            if is_solved.any():
                loops = gf2.mod2(solutions @ identity[rest] + identity[group])
                yield loops[np.flatnonzero(is_solved)]


def find_loops(classes: FaultClasses, rates: Array) -> gf2.Matrix:
    """(loops, classes): the triangles, and short loops through the classes that are in none."""
    if not len(classes):
        return gf2.identity(0)
    found = [_triangles(classes)]
    found += _detours(classes, np.flatnonzero(gf2.column_weights(found[0]) == 0), rates)
    # Two blocks on one observable make a loop too, along which walks would desert the heavier one.
    blocks = Blocks(Errors(classes.detectors, classes.observables, rates))
    loops = blocks.within_one(sparse.vstack(found, format="csr"))
    loops = loops[np.flatnonzero(gf2.row_weights(loops) <= _LONGEST_LOOP)]
    return loops[gf2.distinct_rows(loops)[0]]
