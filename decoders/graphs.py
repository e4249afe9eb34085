"""Minimum-weight matching, by PyMatching."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import stim
from scipy.sparse import csgraph

from homqec.core import gf2
from homqec.core.dem import Effect, read_errors
from homqec.core.errors import InputError, flag
from homqec.core.jit import Array
from homqec.decoders.base import DECODERS, Compiled, Decoder, pack_shots, unpack_shots
from homqec.decoders.model import ErrorModel

NOT_GRAPHLIKE_CURE = "Use bposd or relay, or color_matching for a colour code."


def first_hyperedge(dem: stim.DetectorErrorModel) -> Effect | None:
    """An error, or a part of one, with more than two detectors."""
    parts = (part for _, parts in read_errors(dem, split=True) for part in parts)
    return next((part for part in parts if len(part.detectors) > 2), None)


class Matcher:
    """PyMatching on a check matrix, with an answer even for syndromes that no error explains."""

    def __init__(self, checks: gf2.Matrix, graph: Any, **options: Any) -> None:
        self._checks, self._graph, self._options = checks, graph, options

    @staticmethod
    def of(checks: gf2.Matrix, weights: Array, faults: gf2.Matrix, **options: Any) -> "Matcher":
        import pymatching

        graph = pymatching.Matching.from_check_matrix(
            checks.tocsc(),
            weights=weights,
            faults_matrix=faults.tocsc(),
            use_virtual_boundary_node=True,
        )
        return Matcher(checks, graph, **options)

    def __call__(self, shots: Array) -> Any:
        try:
            return self._match(shots)
        except ValueError:
            return self._match(self._made_even(shots))

    def _match(self, shots: Array) -> Any:
        return self._graph.decode_batch(
            shots, bit_packed_shots=True, bit_packed_predictions=True, **self._options
        )

    def _made_even(self, shots: Array) -> Array:
        """Toggle one detector in each part that has no boundary and an odd syndrome."""
        checks = self._checks.astype(np.int64)
        part = csgraph.connected_components(checks @ checks.T, directed=False)[1]
        on_boundary = checks @ (gf2.column_weights(checks) == 1) > 0
        syndromes = unpack_shots(shots, checks.shape[0])
        for closed in np.setdiff1d(part, part[on_boundary]):
            members = np.flatnonzero(part == closed)
            syndromes[:, members[0]] ^= np.bitwise_xor.reduce(syndromes[:, members], axis=1)
        return pack_shots(syndromes)


def _correlated_matcher(dem: stim.DetectorErrorModel, model: ErrorModel) -> Matcher:
    """PyMatching's own loader keeps the first of two parallel edges, so give it the likeliest."""
    import pymatching

    edges = zip(gf2.supports(model.checks.T), gf2.supports(model.observables.T), strict=True)
    text_of = {tuple(ends): str(Effect(tuple(ends), tuple(flips))) for ends, flips in edges}
    lines = [f"detector D{dem.num_detectors - 1}"]
    lines += [f"logical_observable L{index}" for index in range(dem.num_observables)]
    for probability, parts in read_errors(dem, split=True):
        if probability > 0.5:
            raise InputError(
                "Correlated matching needs every error's probability to be at most 0.5, and one "
                f"is {probability}. Use matching without correlations."
            )
        if targets := " ^ ".join(text_of[part.detectors] for part in parts if part.detectors):
            lines.append(f"error({probability!r}) {targets}")
    cleaned = stim.DetectorErrorModel("\n".join(lines))
    graph = pymatching.Matching.from_detector_error_model(cleaned, enable_correlations=True)
    return Matcher(model.checks, graph, enable_correlations=True)


@DECODERS.register
@dataclass(frozen=True)
class matching(Decoder):
    """Minimum-weight perfect matching. Every error must split into parts of at most two detectors.

    `correlated` adds a second pass in which the parts of one error raise each other's odds; it
    needs the detectors of both bases.
    """

    correlated: bool = False
    wants_decomposition: ClassVar[bool] = True

    def __post_init__(self) -> None:
        flag("correlated", self.correlated)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> Compiled:
        model = ErrorModel.from_dem(dem, split=True)
        if gf2.column_weights(model.checks).max(initial=0) > 2:
            raise InputError(
                f"matching needs a graphlike model, but an error flips {first_hyperedge(dem)}: "
                f"more than two detectors. {NOT_GRAPHLIKE_CURE}"
            )

        def build(part: ErrorModel) -> Callable[[Array], Array]:
            if self.correlated:
                return _correlated_matcher(dem, part)
            return Matcher.of(part.checks, part.weights, part.observables)

        relevant = model.relevant_part()
        return Compiled(model if self.correlated and relevant.checks.nnz else relevant, build)
