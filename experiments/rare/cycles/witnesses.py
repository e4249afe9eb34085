"""Witnesses: the logical cycles between a failure and the explanation that misled the decoder."""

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
from homqec.experiments.rare.landscape import Answers

_EFFORT = 0.25


class Witnesses:
    def __init__(self, classes: Classes, rates: Array) -> None:
        self._classes, self._rates, self._labels = classes, rates, classes.labels
        self._syndromes = gf2.row_hashes(classes.detectors).view(np.int64)

    def of(self, failures: Array, answers: Answers) -> list[list[Array]]:
        """From the decoder's own explanation, or from searches for one if it only predicts."""
        classes, held = self._classes, self._classes.held(failures)
        if answers.blamed is not None:
            return self._pieces(held + answers.blamed @ classes.faults.T)
        fired = gf2.multiply(held, classes.detectors)
        likeliest = held + self._likeliest.errors(pack_shots(fired.toarray()), len(classes))
        found, mistakes = self._pieces(likeliest), answers.mistakes
        # A search that must get just the same observables wrong is far slower.
        unexplained = gf2.mod2(likeliest @ classes.observables + mistakes)
        if len(other := np.flatnonzero(gf2.row_weights(unexplained))):
            flipped = gf2.mod2(held @ classes.observables + mistakes)
            closed = self._closer(sparse.hstack([fired, flipped], format="csr")[other])[0]
            for index, pieces in zip(other, self._pieces(held[other] + closed), strict=True):
                found[index] += pieces
        return found

    @cached_property
    def _likeliest(self) -> Compiled:
        table = Errors(self._classes.detectors, self._classes.observables, self._rates)
        return Compiled(ErrorModel.of(table), decoders.ensemble(effort=_EFFORT).solver_for)

    @cached_property
    def _closer(self) -> Closer:
        sides = [self._classes.detectors, self._classes.observables]
        return Closer(sparse.hstack(sides, format="csr"), self._rates)

    def _pieces(self, sums: gf2.Matrix) -> list[list[Array]]:
        """The connected pieces of each row that are logical cycles."""
        entries = gf2.mod2(sums).tocoo()
        fired, count = self._classes.detectors[entries.col].tocoo(), len(entries.col)
        places = entries.row[fired.row].astype(np.int64) * fired.shape[1] + fired.col
        nodes = count + np.unique(places, return_inverse=True)[1]
        piece = components(fired.row, nodes, count + len(places))[:count]
        labels, syndromes = np.zeros((2, piece.max(initial=0) + 1), dtype=np.int64)
        np.bitwise_xor.at(labels, piece, self._labels[entries.col])
        np.bitwise_xor.at(syndromes, piece, self._syndromes[entries.col])
        found: list[list[Array]] = [[] for _ in range(sums.shape[0])]
        for logical in np.flatnonzero((labels != 0) & (syndromes == 0)):
            own = np.flatnonzero(piece == logical)
            found[entries.row[own[0]]].append(entries.col[own])
        return found
