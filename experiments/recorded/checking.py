"""Testing a file's shots against their model, as its pieces go by."""

import warnings
from collections.abc import Callable

import numpy as np
import stim

from homqec.algebra.dem import Source, read_folded
from homqec.algebra.fit.layouts import Layout
from homqec.algebra.fit.misfits import Sample, shots_wanted
from homqec.algebra.fit.moments import Moments
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import unpack_shots
from homqec.decoders.interface.explainable import Explainable
from homqec.experiments.recorded.formats import Piece
from homqec.experiments.recorded.true_flips import Trial


class FitCheck:
    """Warns of the first misfit that it finds: in the first shots, the last, or the failures."""

    def __init__(
        self, model: stim.DetectorErrorModel, name: str, trusts_chances: bool = True
    ) -> None:
        self._find = Sample.misfit if trusts_chances else Sample.misreading
        errors = read_folded(model, split=False)
        self._moments, self._name = Moments.of(errors), name
        self._sizes = model.num_detectors, model.num_observables
        self.explainable = Explainable(model)
        self.has_noise = bool(self._moments.intensities.any())
        self.misfits: list[str] = []
        self._first: list[tuple[Piece, Piece | None]] = []
        self._last: list[Piece] = []  # Of those after the first.

    def _is_enough(self, pieces: list[Piece]) -> bool:
        return sum(piece.shots for piece in pieces) >= shots_wanted(self._sizes[0])

    def _sample(self, pieces: list[Piece]) -> Sample:
        kind, rows = pieces[0].kind, [piece.packed().tobytes() for piece in pieces]
        layout = Layout(
            *self._sizes,
            flips="last" if pieces[0].width.observables else "none",
            packing="ptb64" if kind == "ptb64" else "b8",
        )
        data = b"".join([piece.data for piece in pieces] if kind == "ptb64" else rows)
        return Sample(self._moments, data, layout, states_width=kind not in ("b8", "ptb64"))

    def _warn(self, message: str) -> None:
        self.misfits.append(message)
        warnings.warn(message, stacklevel=3)

    def _test(self, pieces: list[Piece], where: str = "") -> None:
        if self.has_noise and not self.misfits and (found := self._find(self._sample(pieces))):
            self._warn(f"{self._name} does not fit the model{where}: {found}")

    @property
    def _head(self) -> list[Piece]:
        return [piece for piece, _ in self._first]

    def see(self, shots: Piece, truths: Piece | None) -> None:
        if self._is_enough(self._head):
            self._last.append(shots)
            while self._is_enough(self._last[1:]):
                del self._last[0]
            return
        self._first.append((shots, truths))
        if self._is_enough(self._head):
            self._test(self._head)

    def end(self, shots: int, unexplained: int) -> None:
        if not self._is_enough(self._head):
            self._test(self._head)
        if self._last:  # Files are often joined from several runs.
            self._test(self._last, f" from about shot {self._last[0].first + 1:,}")
        if unexplained:
            bound = "" if self.explainable.is_complete else "At least "
            self._warn(
                f"{bound}{unexplained:,} of the {shots:,} shots have detection events that no "
                "errors of the model explain. Their predictions are guesses, with a gap of 0."
            )

    def test_failures(
        self, source: Source, decode: Callable[[Array], Array], counts: tuple[int, int, int]
    ) -> None:
        """`counts` are the shots, their failures, and their failures without decoding."""
        if self.misfits or not Trial.is_needed(*counts[1:]):
            return
        packed = np.concatenate([(truths or own).read()[1] for own, truths in self._first])
        trial = Trial(
            self._sample(self._head), unpack_shots(packed, self._sizes[1]), source, decode
        )
        if found := trial.misfit(*counts):
            self._warn(f"{self._name} does not fit the model: {found}")
