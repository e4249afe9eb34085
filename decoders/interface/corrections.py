"""The errors behind a decoder's predictions."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sinter
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import (
    ErrorSolver,
    Finder,
    pack_shots,
    packed_product,
    unpack_shots,
)
from homqec.decoders.interface.model import ErrorModel


class Explainer(NamedTuple):
    find: Finder
    agrees: bool  # Whether its errors always flip what the decoder predicts.


class Corrector:
    """Any sinter decoder, with errors of the flattened model to go with its predictions.

    A decoder that picks whole errors gives its own. For one that predicts only the observables,
    such as matching on split errors, the ensemble looks for the likeliest errors that agree.
    """

    def __init__(
        self,
        compiled: sinter.CompiledDecoder,
        table: Errors,
        explainer: Callable[[sinter.CompiledDecoder, Errors], Explainer | None] | None,
        search: Callable[[ErrorModel], ErrorSolver],
    ) -> None:
        self._compiled, self.table = compiled, table
        self._explainer, self._search = explainer, search

    def predictions(self, shots: Array) -> Array:
        predicted = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
        return np.asarray(predicted)

    def errors(self, shots: Array) -> gf2.Matrix:
        if self._own and self._own.agrees:
            return self._own.find(shots)
        predicted = self.predictions(shots)
        if not self._own:
            return self.errors_with(shots, predicted)
        found = self._own.find(shots)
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
    def _own(self) -> Explainer | None:
        return self._explainer(self._compiled, self.table) if self._explainer else None

    @cached_property
    def _unconstrained(self) -> Finder:
        return Finder(self.table, self._search, None)

    @cached_property
    def _constrained(self) -> Finder:
        """The observables count as detectors."""
        table = self.table
        effects = Errors(table.effects, table.observables[:, :0], table.probabilities)
        return Finder(effects, self._search, None)


def _mended(found: gf2.Matrix, wrong: Array, again: Callable[[Array], gf2.Matrix]) -> gf2.Matrix:
    """`found`, with the rows where `wrong` is true found anew."""
    if not wrong.any():
        return found
    kept, redone = np.flatnonzero(~wrong), np.flatnonzero(wrong)
    stacked = sparse.vstack([found[kept], again(redone)], format="csr")
    return stacked[np.argsort(np.concatenate([kept, redone]))]
