"""A decoder for one's own loop: plain arrays of zeros and ones go in and come out."""

from collections.abc import Callable, Iterator

import numpy as np
import stim
from numpy.typing import ArrayLike
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.errors import InputError, shorten
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import pack_shots, unpack_shots
from homqec.decoders.interface.corrections import Corrector
from homqec.decoders.interface.explainable import Explainable
from homqec.decoders.interface.priors import WithPriors


class Standalone:
    """Made by a decoder's `from_dem` or `from_matrix`. Not for use by two threads at once.

    Syndromes have shape (detectors,) for one shot, or (shots, detectors). Results have a first axis
    of shots if the syndromes do, and errors and flips are uint8.

    `priors` replace the model's probabilities for one call. They have an entry for each error, in
    one row for all the shots or in a row for each.
    """

    def __init__(
        self,
        decoder: Corrector,
        with_priors: Callable[[], WithPriors],
        explainable: Callable[[], Explainable],
    ) -> None:
        self._decoder, self._with_priors, self._explainable = decoder, with_priors, explainable

    def decode(self, syndromes: ArrayLike, priors: ArrayLike | None = None) -> Array:
        """Errors that explain each syndrome, if any can, and that flip what `predict` gives."""
        bits = self._checked(syndromes)
        shots = pack_shots(np.atleast_2d(bits))
        if priors is None:
            errors = self._decoder.errors(shots).toarray()
        else:
            errors = np.zeros((len(shots), len(self._decoder.table)), dtype=np.uint8)
            for run, row in self._runs(priors, len(shots)):
                errors[run] = self._with_priors().errors(shots[run], row).toarray()
        return np.asarray(errors[0] if bits.ndim == 1 else errors)

    def predict(self, syndromes: ArrayLike, priors: ArrayLike | None = None) -> Array:
        """Which observables have flipped. This is quicker than `decode`."""
        count, bits = self._observables(), self._checked(syndromes)
        shots = pack_shots(np.atleast_2d(bits))
        if priors is None:
            packed = self._decoder.predictions(shots)
        else:
            packed = np.zeros((len(shots), (count + 7) // 8), dtype=np.uint8)
            for run, row in self._runs(priors, len(shots)):
                packed[run] = self._with_priors().predictions(shots[run], row)
        flips = unpack_shots(packed, count)
        return np.asarray(flips[0] if bits.ndim == 1 else flips)

    def predict_with_gaps(
        self, syndromes: ArrayLike, priors: ArrayLike | None = None
    ) -> tuple[Array, Array]:
        """What `predict` gives, and for each shot the natural log of the odds that all of it is
        right: a shot fails with the chance 1 / (1 + e^gap). For `ensemble`, `matching` and `auto`.
        A shot that no errors explain has a gap of 0.

        >>> from homqec import decoders
        >>> repetition = decoders.matching().from_matrix([[1, 1, 0], [0, 1, 1]], 0.1, [[1, 0, 0]])
        >>> flips, gaps = repetition.predict_with_gaps([[0, 0], [1, 0]])
        >>> flips.tolist(), gaps.round(1).tolist()
        ([[0], [1]], [6.6, 2.2])
        """
        count, bits, judge = self._observables(), self._checked(syndromes), self._decoder.judge()
        shots = pack_shots(np.atleast_2d(bits))
        if priors is None:
            packed, gaps = judge(shots)
        else:
            packed, gaps = np.zeros((len(shots), (count + 7) // 8), np.uint8), np.zeros(len(shots))
            for run, row in self._runs(priors, len(shots)):
                packed[run], gaps[run] = self._with_priors().judged(shots[run], row)
            gaps[self._explainable().excludes(shots)] = 0
        flips = unpack_shots(packed, count)
        return (flips[0], gaps[0]) if bits.ndim == 1 else (flips, gaps)

    def _observables(self) -> int:
        if not (count := self._decoder.table.observables.shape[1]):
            raise InputError(
                "The model has no observables to predict. Give from_matrix its observables, or "
                "call decode for the errors."
            )
        return int(count)

    def _runs(self, priors: ArrayLike, shots: int) -> Iterator[tuple[slice, Array]]:
        """Consecutive shots that have the same priors, and those."""
        rows, errors = _numbers("priors", priors), len(self._decoder.table)
        if rows.shape not in ((), (errors,), (1, errors), (shots, errors)):
            raise InputError(
                f"priors has shape {rows.shape}. Give a probability for each of the flattened "
                f"model's {errors} errors: shape ({errors},) for all shots, or ({shots}, {errors})."
            )
        _require_probabilities(rows)
        rows = np.atleast_2d(rows if rows.ndim else np.full(errors, rows))
        starts = [i for i in range(len(rows)) if not i or not np.array_equal(rows[i - 1], rows[i])]
        for start, stop in zip(starts, [*starts[1:], shots], strict=False):
            if stop > start:
                yield slice(start, stop), rows[start].astype(float)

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


def _require_probabilities(priors: Array) -> None:
    for extreme in (priors.min(initial=1), priors.max(initial=0)):
        if not 0 <= extreme <= 1:
            raise InputError(f"priors are probabilities from 0 to 1, and one is {extreme}.")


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
    _require_probabilities(chances)
    table = Errors(checks.T.tocsr(), flips.T.tocsr(), np.broadcast_to(chances, columns))
    lines = [
        f"error({p!r}) {table.text(row)}" for row, p in enumerate(table.probabilities.tolist())
    ]
    if rows:
        lines.append(f"detector D{rows - 1}")
    if flips.shape[0]:
        lines.append(f"logical_observable L{flips.shape[0] - 1}")
    return stim.DetectorErrorModel("\n".join(lines))
