"""Erasures: elimination within each cluster of erased errors."""

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array, kernel, signed
from homqec.decoders.elimination.clusters import Cluster, Guess, Tanner, mend
from homqec.decoders.elimination.frontier import KEYS
from homqec.decoders.interface.compiled import pack_shots


@kernel
def _solve(
    graph: Tanner,
    guess: Guess,
    work: Cluster,
    syndromes: Array,
    starts: Array,
    erased: Array,
    effects: Array,
    flips: Array,
    missed: Array,
) -> None:
    """Shot s has `erased[starts[s]:starts[s + 1]]`. `effects` and `flips` are packed rows, and
    `missed` says where the erased errors do not explain the syndrome.
    """
    for shot in range(len(syndromes)):
        for check in range(syndromes.shape[1]):
            guess.unsatisfied[check] = syndromes[shot, check]
        for error in range(len(guess.keys)):
            guess.keys[error], guess.chosen[error] = KEYS, 0
        for entry in range(starts[shot], starts[shot + 1]):
            guess.keys[erased[entry]] = 0
        mend(graph, guess, work, signed(0))
        for error in range(len(guess.keys)):
            if guess.chosen[error]:
                missed[shot] |= guess.keys[error] > 0
                for byte in range(flips.shape[1]):
                    flips[shot, byte] ^= effects[error, byte]
        for check in range(syndromes.shape[1]):
            missed[shot] |= guess.unsatisfied[check] > 0


class Eliminator:
    def __init__(self, errors: Errors) -> None:
        checks = errors.detectors.T.tocsr()
        self._tools = Tanner.of(checks), Guess.of(*checks.shape), Cluster.of(*checks.shape)
        self._effects = pack_shots(errors.observables.toarray())
        # Compile now, so that no batch's time includes it.
        self(np.zeros((0, checks.shape[0]), dtype=np.uint8), checks[:0])

    def __call__(self, syndromes: Array, erased: gf2.Matrix) -> tuple[Array, Array]:
        """Packed predictions, and the shots whose erased errors have no solution."""
        flips = np.zeros((len(syndromes), self._effects.shape[1]), dtype=np.uint8)
        starts, errors = erased.indptr.astype(np.int64), erased.indices.astype(np.int64)
        missed, syndromes = np.zeros(len(syndromes), dtype=bool), np.ascontiguousarray(syndromes)
        _solve(*self._tools, syndromes, starts, errors, self._effects, flips, missed)
        return flips, missed
