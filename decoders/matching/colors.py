"""Concatenated matching for 2D colour codes.

Lee, Li and Bartlett, "Color code decoder with improved scaling for correcting circuit-level noise".
For each colour, a first matching runs on the detectors of the other two. Its edges then act as
detectors beside those of the colour itself, and a second matching picks the errors. The lightest
of the three answers wins.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import stim

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, odd_chances, read_errors
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, pack_shots, unpack_shots
from homqec.decoders.interface.decoder import DECODERS, Decoder
from homqec.decoders.interface.model import ErrorModel, warn_of_undetectable
from homqec.decoders.matching.matchers import Matcher

# How many detectors of each kind, from -1 to 5, an error on one qubit flips.
_QUBIT_COUNTS = np.array([[0, 1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 1, 1]])


def detector_kinds(dem: stim.DetectorErrorModel) -> Array:
    """The fourth coordinates: colours 0 to 2 for X checks, 3 to 5 for Z, and -1 to ignore."""
    kinds = np.zeros(dem.num_detectors, dtype=np.int64)
    for detector, coordinates in dem.get_detector_coordinates().items():
        if len(coordinates) < 4 or coordinates[3] not in range(-1, 6):
            raise InputError(
                f"color_matching needs a colour code whose detectors carry their basis and colour "
                f"as a fourth coordinate from 0 to 5, and D{detector} has {coordinates}. Use "
                "hyperbolic_color, or the decoder bposd."
            )
        kinds[detector] = coordinates[3]
    return kinds


def fits_color_matching(dem: stim.DetectorErrorModel) -> bool | None:
    """Whether every error of a colour code is an edge for it; None if the code has no colours."""
    try:
        kinds = detector_kinds(dem)
    except InputError:
        return None
    errors = read_errors(dem)
    of_kind = gf2.from_entries(np.arange(len(kinds)), kinds + 1, (len(kinds), 7))
    counts = (errors.detectors[errors.probabilities > 0].astype(np.int64) @ of_kind).toarray()
    is_qubit = (counts[:, None] == _QUBIT_COUNTS).all(axis=2).any(axis=1)
    bases = np.add.reduceat(counts, [0, 1, 4], axis=1) > 0
    is_edge = is_qubit | ((counts.sum(axis=1) <= 2) & (bases.sum(axis=1) <= 1))
    return bool(is_edge.all()) if is_qubit.any() else None


def split_by_basis(errors: Errors, kinds: Array) -> Errors:
    """Each error as its X part and its Z part. An observable goes with the basis that guards it."""
    errors = errors[np.flatnonzero(errors.probabilities)]
    sides = [side for side in (0, 1) if side in kinds // 3]
    cuts = [gf2.on_columns(errors.detectors, kinds // 3 == side) for side in sides]
    seen = [gf2.row_weights(cut) > 0 for cut in cuts]
    guarded = [gf2.column_weights(errors.observables[s & (sum(seen) == 1)]) > 0 for s in seen]
    for observable in np.flatnonzero(np.sum(guarded, axis=0) > 1)[:1]:
        raise InputError(
            f"color_matching decodes X and Z apart, but errors of both kinds flip L{observable}. "
            "Use ensemble or bposd."
        )
    parts = [
        Errors(cut, gf2.on_columns(errors.observables, count == sum(guarded)), errors.probabilities)
        for cut, count in zip(cuts, guarded, strict=True)
    ]
    by_error = np.arange(len(sides) * len(errors)).reshape(len(sides), len(errors)).T.ravel()
    return Errors.joined(parts or [errors])[by_error]


class _OneColor:
    """The two matchings of one colour, on the errors that are an edge in both."""

    def __init__(self, model: ErrorModel, rows: Array, is_of_color: Array) -> None:
        self._of_color, self._others = rows[is_of_color], rows[~is_of_color]
        edge_of: dict[tuple[int, ...], int] = {}
        members: list[tuple[int, int]] = []  # An edge, and an error that has it.
        lifted, self.errors = [], []
        outside, inside = (gf2.supports(model.checks[r].T) for r in (self._others, self._of_color))
        for error, (ends, color_ends) in enumerate(zip(outside, inside, strict=True)):
            if len(ends) > 2 or not (ends or color_ends):
                continue
            fits = len(color_ends) <= (1 if ends else 2)
            if ends and fits:
                edge = edge_of.setdefault(tuple(ends), len(edge_of))
                members.append((edge, error))
                color_ends = [*color_ends, len(self._of_color) + edge]
            if fits:
                lifted.append(color_ends)
                self.errors.append(error)

        self._edges = len(edge_of)
        if edge_of:
            edges, errors = np.array(members).T
            p = odd_chances(model.probabilities[errors], edges)
            restricted = gf2.from_supports(list(edge_of), len(self._others)).T
            self._first = Matcher.of(restricted, np.log1p(-p) - np.log(p), gf2.identity(len(p)))
        if lifted:
            self._second = Matcher.of(
                gf2.from_supports(lifted, len(self._of_color) + self._edges).T,
                model.weights[self.errors],
                model.observables[:, self.errors],
                return_weights=True,
            )

    def __call__(self, syndromes: Array) -> tuple[Array, Array]:
        pieces = [syndromes.take(self._of_color, axis=1)]
        if self._edges:
            matched = self._first(pack_shots(syndromes.take(self._others, axis=1)))
            pieces.append(unpack_shots(matched, self._edges))
        predictions, weights = self._second(pack_shots(np.hstack(pieces)))
        return predictions, weights


def _build(model: ErrorModel, kinds: Array) -> Callable[[Array], Array]:
    bases = []
    for basis in np.unique(kinds // 3):
        rows = np.flatnonzero(kinds // 3 == basis)
        colors = [_OneColor(model, rows, kinds[rows] % 3 == color) for color in range(3)]
        bases.append([color for color in colors if color.errors])
    used = {error for colors in bases for color in colors for error in color.errors}
    if not all(bases):
        raise InputError("No error of this model is an edge for color_matching. Use bposd.")
    if left_out := len(model.probabilities) - len(used):
        warnings.warn(
            f"color_matching has no edge for {left_out} of the {len(model.probabilities)} errors, "
            "and explains each by several others. bposd and relay use them all.",
            stacklevel=2,
        )

    def decode(shots: Array) -> Array:
        syndromes, answers = unpack_shots(shots, len(kinds)), []
        for colors in bases:
            predictions, weights = zip(*(color(syndromes) for color in colors), strict=True)
            answers.append(np.array(predictions)[np.argmin(weights, axis=0), np.arange(len(shots))])
        return np.asarray(np.bitwise_xor.reduce(answers))

    return decode


@DECODERS.register
@dataclass(frozen=True)
class color_matching(Decoder):
    """Concatenated matching, for detectors that carry Chromobius's colour coordinate."""

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> Compiled:
        errors = read_errors(dem)
        warn_of_undetectable(errors)
        kinds = detector_kinds(dem)
        return self.compile_parts(split_by_basis(errors, kinds), kinds)

    def compile_parts(self, parts: Errors, kinds: Array) -> Compiled:
        model = ErrorModel.of(parts)
        return Compiled(
            model.relevant(), lambda relevant: _build(relevant, kinds[relevant.detectors])
        )
