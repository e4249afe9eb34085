"""The ldpc package's decoders, as references for homqec's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim

from homqec.core import gf2
from homqec.core.errors import choice, integer, number
from homqec.core.jit import Array
from homqec.decoders.base import DECODERS, Compiled, Decoder, pack_shots, unpack_shots
from homqec.decoders.belief import MAX_ITERATIONS
from homqec.decoders.model import ErrorModel


def _compile(
    dem: stim.DetectorErrorModel, settings: "ldpc_bposd | ldpc_bplsd", kind: str, order: int
) -> Compiled:
    import ldpc

    def build(model: ErrorModel) -> Callable[[Array], Array]:
        rows, errors = model.checks.shape
        relations = gf2.null_space(model.checks.T)
        # ldpc writes past its buffers if the order exceeds the columns outside the basis.
        safe_order = min(order, errors - rows + relations.shape[0])
        options: dict[str, Any] = {
            f"{kind}_method": f"{kind}_cs" if safe_order else f"{kind}_0",
            f"{kind}_order": safe_order,
        }
        decoder = (ldpc.BpOsdDecoder if kind == "osd" else ldpc.BpLsdDecoder)(
            model.checks.copy(),
            error_channel=model.probabilities.tolist(),
            max_iter=settings.max_iter,
            bp_method=settings.bp_method,
            ms_scaling_factor=settings.scaling,
            schedule="parallel",
            **options,
        )

        def decode(shots: Array) -> Array:
            syndromes = unpack_shots(shots, rows)
            flips = np.zeros((len(shots), model.observables.shape[0]), dtype=np.uint8)
            # ldpc can hang on a syndrome that no error explains; those predict no flip.
            for shot in np.flatnonzero(~(relations @ syndromes.T % 2).any(axis=0)):
                flips[shot] = model.observables @ decoder.decode(syndromes[shot]) % 2
            return pack_shots(flips)

        return decode

    return Compiled(ErrorModel.from_dem(dem).relevant_part(), build)


def _checked_bp(settings: "ldpc_bposd | ldpc_bplsd") -> dict[str, Any]:
    return {
        "max_iter": integer("max_iter", settings.max_iter, 1, MAX_ITERATIONS),
        "scaling": number("scaling", settings.scaling, 0, 1),
        "bp_method": choice("bp_method", settings.bp_method, ("minimum_sum", "product_sum")),
    }


@DECODERS.register
@dataclass(frozen=True)
class ldpc_bposd(Decoder):
    """`ldpc.BpOsdDecoder`, with the arguments and defaults of `bposd`."""

    max_iter: int = 30
    scaling: float = 0.5
    osd_order: int = 7
    bp_method: str = "minimum_sum"

    def __post_init__(self) -> None:
        self._normalise(**_checked_bp(self), osd_order=integer("osd_order", self.osd_order, 0))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> Compiled:
        return _compile(dem, self, "osd", self.osd_order)


@DECODERS.register
@dataclass(frozen=True)
class ldpc_bplsd(Decoder):
    """`ldpc.BpLsdDecoder`: belief propagation, then localised statistics."""

    max_iter: int = 30
    scaling: float = 0.5
    lsd_order: int = 0
    bp_method: str = "minimum_sum"

    def __post_init__(self) -> None:
        self._normalise(**_checked_bp(self), lsd_order=integer("lsd_order", self.lsd_order, 0))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> Compiled:
        return _compile(dem, self, "lsd", self.lsd_order)
