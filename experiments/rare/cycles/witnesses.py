"""Witnesses: the logical cycles between a shot and a likely explanation of it."""

from functools import cached_property

import numpy as np
from scipy import sparse

from homqec import decoders
from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.algebra.groups import components
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, pack_shots
from homqec.decoders.interface.model import ErrorModel
from homqec.experiments.rare.cycles.classes import Classes
from homqec.experiments.rare.cycles.closing import Closer

_EFFORT = 0.25


class Witnesses:
    """They come from searches of our own, since the decoder under study need only predict.

    A shot is a row with the classes that it holds an odd number of times.
    """

    def __init__(self, classes: Classes, rates: Array) -> None:
        self._classes, self._rates, self._labels = classes, rates, classes.labels
        model = ErrorModel.of(Errors(classes.detectors, classes.observables, rates))
        self._likeliest = Compiled(model, decoders.ensemble(effort=_EFFORT).solver_for)

    def of(self, shots: gf2.Matrix) -> list[list[Array]]:
        """From each shot's likeliest explanation."""
        syndromes = pack_shots(gf2.multiply(shots, self._classes.detectors).toarray())
        return self._pieces(shots + self._likeliest.errors(syndromes, len(self._classes)))

    def with_mistakes(self, shots: gf2.Matrix, mistakes: Array) -> list[list[Array]]:
        """From an explanation that gets just these observables wrong. This is far slower."""
        fired = gf2.multiply(shots, self._classes.detectors)
        flipped = gf2.mod2(shots @ self._classes.observables + sparse.csr_matrix(mistakes))
        found, closed = self._closer(sparse.hstack([fired, flipped], format="csr"))
        pieces = self._pieces(shots + found)
        return [own if is_closed else [] for own, is_closed in zip(pieces, closed, strict=True)]

    @cached_property
    def _closer(self) -> Closer:
        sides = [self._classes.detectors, self._classes.observables]
        return Closer(sparse.hstack(sides, format="csr"), self._rates)

    def _pieces(self, sums: gf2.Matrix) -> list[list[Array]]:
        """The connected pieces of each row that are logical."""
        entries = gf2.mod2(sums).tocoo()
        fired, count = self._classes.detectors[entries.col].tocoo(), len(entries.col)
        places = entries.row[fired.row].astype(np.int64) * fired.shape[1] + fired.col
        nodes = count + np.unique(places, return_inverse=True)[1]
        piece = components(fired.row, nodes, count + len(places))[:count]
        labels = np.zeros(piece.max(initial=0) + 1, dtype=np.int64)
        np.bitwise_xor.at(labels, piece, self._labels[entries.col])
        found: list[list[Array]] = [[] for _ in range(sums.shape[0])]
        for logical in np.flatnonzero(labels):
            own = np.flatnonzero(piece == logical)
            found[entries.row[own[0]]].append(entries.col[own])
        return found
