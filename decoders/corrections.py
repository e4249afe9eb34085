"""The errors behind a decoder's predictions."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sinter
import stim
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, read_errors
from homqec.core.jit import Array
from homqec.decoders.base import ErrorDecoder
from homqec.decoders.compiled import Compiled, Finder, pack_shots, packed_product, unpack_shots
from homqec.decoders.ensembles import ensemble
from homqec.decoders.graphs import EdgeMatcher, matching
from homqec.decoders.selection import auto


class Corrector:
    """Any sinter decoder, with errors of the flattened model to go with its predictions.

    A decoder that picks whole errors gives its own. For one that predicts only the observables,
    such as matching on split errors, the ensemble looks for the likeliest errors that agree.
    """

    def __init__(self, decoder: sinter.Decoder, dem: stim.DetectorErrorModel) -> None:
        self._decoder = decoder.choose(dem) if isinstance(decoder, auto) else decoder
        self._compiled = self._decoder.compile_decoder_for_dem(dem=dem)
        self.table = read_errors(dem)

    def predictions(self, shots: Array) -> Array:
        predicted = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
        return np.asarray(predicted)

    def errors(self, shots: Array) -> gf2.Matrix:
        if isinstance(self._decoder, ErrorDecoder) and isinstance(self._compiled, Compiled):
            return self._own(shots)
        predicted = self.predictions(shots)
        if not isinstance(self._decoder, matching) or not self._is_graph:
            return self.errors_with(shots, predicted)
        # Paths of equal weight may differ in their observables.
        found = self._matched(shots)
        differs = (packed_product(found, self.table.observables) != predicted).any(axis=1)
        return _mended(found, differs, lambda rows: self.errors_with(shots[rows], predicted[rows]))

    def errors_with(self, shots: Array, flips: Array) -> gf2.Matrix:
        """Likely errors with these detectors, and with these observables if that is possible."""
        sides = ((shots, self.table.detectors), (flips, self.table.observables))
        bits = [unpack_shots(packed, side.shape[1]) for packed, side in sides]
        found = self._constrained(pack_shots(np.hstack(bits)))
        missed = (packed_product(found, self.table.detectors) != shots).any(axis=1)
        return _mended(found, missed, lambda rows: self._unconstrained(shots[rows]))

    @cached_property
    def _is_graph(self) -> bool:
        return bool(gf2.row_weights(self.table.detectors).max(initial=0) <= 2)

    @cached_property
    def _own(self) -> Finder:
        assert isinstance(self._decoder, ErrorDecoder)
        assert isinstance(self._compiled, Compiled)
        return Finder(self.table, self._decoder.solver_for, self._compiled)

    @cached_property
    def _matched(self) -> Finder:
        return Finder(self.table, EdgeMatcher, None)

    @cached_property
    def _unconstrained(self) -> Finder:
        return Finder(self.table, ensemble().solver_for, None)

    @cached_property
    def _constrained(self) -> Finder:
        """The observables count as detectors."""
        table = self.table
        effects = Errors(table.effects, table.observables[:, :0], table.probabilities)
        return Finder(effects, ensemble().solver_for, None)


def _mended(found: gf2.Matrix, wrong: Array, again: Callable[[Array], gf2.Matrix]) -> gf2.Matrix:
    """`found`, with the rows where `wrong` is true found anew."""
    if not wrong.any():
        return found
    kept, redone = np.flatnonzero(~wrong), np.flatnonzero(wrong)
    stacked = sparse.vstack([found[kept], again(redone)], format="csr")
    return stacked[np.argsort(np.concatenate([kept, redone]))]
