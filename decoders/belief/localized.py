"""Min-sum, with elimination within clusters for the shots that it leaves."""

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array, kernel
from homqec.decoders.belief.minsum import MinSum, Plan
from homqec.decoders.elimination.clusters import Cluster, Guess, Tanner, mend, toggle
from homqec.decoders.elimination.frontier import KEYS
from homqec.decoders.interface.compiled import packed_product, unpack_shots
from homqec.decoders.interface.model import ErrorModel
from homqec.decoders.simd.float32 import LANES

_CELLS_PER_SLAB = 1 << 24
_COLUMNS_PER_ORDER = 16
_TYPICAL_KEY, _TYPICAL_COST = KEYS // 4, 256  # Of an error with the median weight.


@kernel
def _mend_shot(
    graph: Tanner, guess: Guess, work: Cluster, beliefs: Array, scale: float, spare: int
) -> None:
    for error in range(len(beliefs)):
        guess.keys[error] = min(max(_TYPICAL_KEY + scale * beliefs[error], 0), KEYS)
        guess.chosen[error] = 0
        if beliefs[error] <= 0:
            toggle(graph, guess, error)
    mend(graph, guess, work, spare)


class Localized:
    """A model with the memory to decode it. Not for use by two threads at once."""

    def __init__(self, model: ErrorModel, plan: Plan, order: int) -> None:
        self._beliefs, self._flips = MinSum(model, plan, None), model.observables.T.tocsr()
        self._graph, self._guess = Tanner.of(model.checks), Guess.of(*model.checks.shape)
        self._work, typical = Cluster.of(*model.checks.shape), max(np.median(model.weights), 1e-3)
        self._settings = float(_TYPICAL_KEY / typical), min(order, 1 << 16) * _COLUMNS_PER_ORDER
        self._guess.costs[:] = np.minimum(model.weights * _TYPICAL_COST / typical, 30_000)
        # Compile now, so that no batch's time includes it.
        _mend_shot(self._graph, self._guess, self._work, np.zeros(0, np.float32), *self._settings)

    def __call__(self, shots: Array) -> Array:
        return packed_product(self.errors(shots), self._flips)

    def errors(self, shots: Array) -> gf2.Matrix:
        guess, slabs = self._guess, []
        step = max(LANES, _CELLS_PER_SLAB // len(guess.chosen))
        for slab in (shots[start : start + step] for start in range(0, len(shots), step)):
            marks, beliefs = self._beliefs.attempt(slab)
            for shot in np.flatnonzero(~np.isnan(beliefs[:, 0])):
                guess.unsatisfied[:] = unpack_shots(slab[[shot]], len(guess.unsatisfied))
                _mend_shot(self._graph, guess, self._work, beliefs[shot], *self._settings)
                marks[shot] = guess.chosen
            rows, columns = np.divmod(np.flatnonzero(marks.view(bool)), marks.shape[1])
            slabs.append(gf2.from_entries(rows, columns, (len(slab), marks.shape[1])))
        return sparse.vstack(slabs, format="csr")
