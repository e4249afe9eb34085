"""The errors behind a decoder's predictions."""

import re
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import sinter
import stim
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import (
    ErrorSolver,
    Finder,
    pack_shots,
    packed_product,
    predictor,
    unpack_shots,
)
from homqec.decoders.interface.gaps import Judge, Judged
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
        judge: Callable[[], Judge],
    ) -> None:
        self._compiled, self.table = compiled, table
        self._explainer, self._search = explainer, search
        self.judge = cache(judge)

    def predictions(self, shots: Array) -> Array:
        return predictor(self._compiled)(shots)

    def errors(self, shots: Array) -> gf2.Matrix:
        if self._native and self._native.agrees:
            return self._native.find(shots)
        predicted = self.predictions(shots)
        if not self._native:
            return self.errors_with(shots, predicted)
        found = self._native.find(shots)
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
    def _native(self) -> Explainer | None:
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


class Recompiled:
    """Any decoder with priors, compiled anew for each set of them. The last one is kept."""

    def __init__(
        self, dem: stim.DetectorErrorModel, build: Callable[[stim.DetectorErrorModel], Corrector]
    ) -> None:
        self._dem, self._build = dem, build
        self._last: tuple[Array, Corrector] | None = None

    @cached_property
    def _pieces(self) -> list[str]:
        """The text before each probability, and after the last."""
        return re.split(r"(?m)^error(?:\[[^\]]*\])?\([^)]*", str(self._dem.flattened()))

    def _at(self, priors: Array) -> Corrector:
        if self._last is None or not np.array_equal(self._last[0], priors):
            errors = (
                f"error({p!r}{rest}"
                for p, rest in zip(priors.tolist(), self._pieces[1:], strict=True)
            )
            dem = stim.DetectorErrorModel("".join([self._pieces[0], *errors]))
            self._last = priors.copy(), self._build(dem)
        return self._last[1]

    def predictions(self, shots: Array, priors: Array) -> Array:
        return self._at(priors).predictions(shots)

    def errors(self, shots: Array, priors: Array) -> gf2.Matrix:
        return self._at(priors).errors(shots)

    def judged(self, shots: Array, priors: Array) -> Judged:
        return self._at(priors).judge()(shots)


def _mended(found: gf2.Matrix, wrong: Array, again: Callable[[Array], gf2.Matrix]) -> gf2.Matrix:
    """`found`, with the rows where `wrong` is true found anew."""
    if not wrong.any():
        return found
    kept, redone = np.flatnonzero(~wrong), np.flatnonzero(wrong)
    stacked = sparse.vstack([found[kept], again(redone)], format="csr")
    return stacked[np.argsort(np.concatenate([kept, redone]))]
