"""Which shots a model can give at all. For any other, it says nothing of the odds."""

from dataclasses import replace

import numpy as np
import stim

from homqec.algebra import gf2
from homqec.algebra.dem import read_folded
from homqec.algebra.fit.constraints import constraints_of
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import packed_sum, sparse_shots


class Explainable:
    def __init__(self, dem: stim.DetectorErrorModel, any_priors: bool = False) -> None:
        """With `any_priors`, each of the model's errors may or may not happen."""
        model = read_folded(dem, split=False)
        if any_priors:
            chances = np.full(len(model.written), 0.5)
            model = replace(model, written=replace(model.written, probabilities=chances))
        constraints = constraints_of(model)
        self._parities, self.is_complete = constraints.sets, constraints.is_complete
        certain = np.flatnonzero(model.written.probabilities[model.rows] == 1)
        self._always_fired = packed_sum(model[certain].detectors)

    def excludes(self, shots: Array) -> Array:
        """For each packed shot, whether no set of errors fires exactly its detectors."""
        if not self._parities.shape[0]:
            return np.zeros(len(shots), dtype=bool)
        detectors = self._parities.shape[1]
        # The bits that pad a shot to whole bytes may be set.
        events = sparse_shots(shots ^ self._always_fired, 8 * shots.shape[1])[:, :detectors]
        return np.asarray(gf2.row_weights(gf2.multiply(events, self._parities.T)) > 0)
