"""A decoder for one's own loop: plain arrays of zeros and ones go in and come out."""

from typing import Protocol

import numpy as np
import stim
from numpy.typing import ArrayLike
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.errors import InputError, shorten
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import pack_shots, unpack_shots


class PackedDecoder(Protocol):
    table: Errors

    def predictions(self, shots: Array) -> Array: ...

    def errors(self, shots: Array) -> gf2.Matrix: ...


class Standalone:
    """Made by a decoder's `from_dem` or `from_matrix`. Not for use by two threads at once.

    Syndromes have shape (detectors,) for one shot, or (shots, detectors). Results are uint8, and
    have a first axis of shots if the syndromes do.
    """

    def __init__(self, decoder: PackedDecoder) -> None:
        self._decoder = decoder

    def decode(self, syndromes: ArrayLike) -> Array:
        """Errors that explain each syndrome, if any can, and that flip what `predict` gives."""
        bits = self._checked(syndromes)
        errors = self._decoder.errors(pack_shots(np.atleast_2d(bits))).toarray()
        return np.asarray(errors[0] if bits.ndim == 1 else errors)

    def predict(self, syndromes: ArrayLike) -> Array:
        """Which observables have flipped. This is quicker than `decode`."""
        count = self._decoder.table.observables.shape[1]
        if not count:
            raise InputError(
                "The model has no observables to predict. Give from_matrix its observables, or "
                "call decode for the errors."
            )
        bits = self._checked(syndromes)
        flips = unpack_shots(self._decoder.predictions(pack_shots(np.atleast_2d(bits))), count)
        return np.asarray(flips[0] if bits.ndim == 1 else flips)

    def _checked(self, syndromes: ArrayLike) -> Array:
        detectors = self._decoder.table.detectors.shape[1]
        bits = _numbers("The syndromes", syndromes)
        if bits.ndim not in (1, 2) or bits.shape[-1] != detectors:
            raise InputError(
                f"Expected syndromes of shape ({detectors},) or (shots, {detectors}), with an "
                f"entry for each detector and not bit-packed; these have shape {bits.shape}."
            )
        if (wrong := bits[(bits != 0) & (bits != 1)]).size:
            raise InputError(f"A syndrome has the entry {wrong[0]}. Reduce syndromes modulo 2.")
        return bits.astype(np.uint8)


def _numbers(name: str, value: ArrayLike) -> Array:
    try:
        array = np.asarray(sparse.coo_array(value).toarray() if sparse.issparse(value) else value)
    except ValueError:
        raise InputError(f"{name} must have rows of one length.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be numbers, not {shorten(value)}.")
    return array


def model_of_matrix(
    h: ArrayLike, priors: ArrayLike, observables: ArrayLike | None
) -> stim.DetectorErrorModel:
    """The error model with an error for each column."""
    checks = gf2.binary(h, "h")
    rows, columns = checks.shape
    flips = gf2.binary(
        np.zeros((0, columns)) if observables is None else observables, "observables"
    )
    if flips.shape[1] != columns:
        raise InputError(
            f"observables has {flips.shape[1]} columns and h has {columns}; both need one for "
            "each error."
        )
    chances = _numbers("priors", priors).astype(float)
    if chances.shape not in ((), (columns,)):
        raise InputError(
            f"priors has shape {chances.shape}; give one number, or one for each of the {columns} "
            "columns of h."
        )
    if (wrong := chances[~((chances >= 0) & (chances <= 1))]).size:
        raise InputError(f"priors are probabilities from 0 to 1, and one is {wrong[0]}.")
    table = Errors(checks.T.tocsr(), flips.T.tocsr(), np.broadcast_to(chances, columns))
    lines = [
        f"error({p!r}) {table.text(row)}" for row, p in enumerate(table.probabilities.tolist())
    ]
    if rows:
        lines.append(f"detector D{rows - 1}")
    if flips.shape[0]:
        lines.append(f"logical_observable L{flips.shape[0] - 1}")
    return stim.DetectorErrorModel("\n".join(lines))
