"""The ldpc package's decoders, as references for homqec's own."""

from dataclasses import dataclass

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.groups import components
from homqec.core.errors import choice, integer, number
from homqec.core.jit import Array
from homqec.decoders.belief.decoder import MAX_ITERATIONS
from homqec.decoders.erasure.decoder import HeraldAware
from homqec.decoders.interface.compiled import ErrorSolver, packed_product, unpack_shots
from homqec.decoders.interface.decoder import DECODERS
from homqec.decoders.interface.model import ErrorModel


def _relations(checks: gf2.Matrix) -> gf2.Matrix:
    """The sums of checks that no error fires."""
    # One has both checks of an edge or neither, and joining those leaves little to eliminate.
    errors, count = checks.T.tocsr(), checks.shape[0]
    ends = errors[gf2.row_weights(errors) == 2].indices.reshape(-1, 2)
    piece = components(ends[:, 0], ends[:, 1], count)
    members = gf2.from_entries(np.arange(count), piece, (count, piece.max() + 1))
    joined = gf2.multiply(errors, members)
    return gf2.multiply(gf2.null_space(joined[gf2.distinct_rows(joined)[0]]), members.T)


class _Peer:
    def __init__(
        self, model: ErrorModel, settings: "ldpc_bposd | ldpc_bplsd", kind: str, order: int
    ) -> None:
        import ldpc

        rows, errors = model.checks.shape
        self._model, self._relations = model, _relations(model.checks)
        # ldpc writes past its buffers if the order exceeds the columns outside the basis.
        safe_order = min(order, errors - rows + self._relations.shape[0])
        options = {
            f"{kind}_method": f"{kind}_cs" if safe_order else f"{kind}_0",
            f"{kind}_order": safe_order,
        }
        self._decoder = (ldpc.BpOsdDecoder if kind == "osd" else ldpc.BpLsdDecoder)(
            model.checks.copy(),
            error_channel=model.probabilities.tolist(),
            max_iter=settings.max_iter,
            bp_method=settings.bp_method,
            ms_scaling_factor=settings.scaling,
            schedule="parallel",
            **options,
        )

    def errors(self, shots: Array) -> gf2.Matrix:
        rows, errors = self._model.checks.shape
        syndromes = unpack_shots(shots, rows)
        # ldpc can hang on a syndrome that no error explains; those get no errors.
        impossible = (self._relations @ syndromes.T % 2).any(axis=0)
        found: list[Array | list[int]] = [
            [] if hopeless else np.flatnonzero(self._decoder.decode(syndrome))
            for syndrome, hopeless in zip(syndromes, impossible, strict=True)
        ]
        return gf2.from_supports(found, errors)

    def __call__(self, shots: Array) -> Array:
        return packed_product(self.errors(shots), self._model.observables.T)


def _checked_bp(settings: "ldpc_bposd | ldpc_bplsd") -> dict[str, object]:
    return {
        "max_iter": integer("max_iter", settings.max_iter, 1, MAX_ITERATIONS),
        "scaling": number("scaling", settings.scaling, 0, 1),
        "bp_method": choice("bp_method", settings.bp_method, ("minimum_sum", "product_sum")),
    }


@DECODERS.register
@dataclass(frozen=True)
class ldpc_bposd(HeraldAware):
    """`ldpc.BpOsdDecoder`, with the arguments and defaults of `bposd`."""

    max_iter: int = 30
    scaling: float = 0.5
    osd_order: int = 7
    bp_method: str = "minimum_sum"

    def __post_init__(self) -> None:
        self._normalise(**_checked_bp(self), osd_order=integer("osd_order", self.osd_order, 0))

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        return _Peer(model, self, "osd", self.osd_order)


@DECODERS.register
@dataclass(frozen=True)
class ldpc_bplsd(HeraldAware):
    """`ldpc.BpLsdDecoder`: belief propagation, then localised statistics."""

    max_iter: int = 30
    scaling: float = 0.5
    lsd_order: int = 0
    bp_method: str = "minimum_sum"

    def __post_init__(self) -> None:
        self._normalise(**_checked_bp(self), lsd_order=integer("lsd_order", self.lsd_order, 0))

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        return _Peer(model, self, "lsd", self.lsd_order)
