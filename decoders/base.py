"""What homqec's decoders share: specs, sinter's interface, and the handling of shots."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path
from typing import ClassVar, Concatenate, Generic, ParamSpec

import numpy as np
import sinter
import stim
from numpy.typing import ArrayLike

from homqec.algebra import gf2
from homqec.algebra.dem import parse_source, read_errors
from homqec.algebra.heralds import MOST_SEARCHED
from homqec.core.errors import InputError, TooLargeError
from homqec.core.spec import Registry, write_call
from homqec.decoders.compiled import Compiled, ErrorSolver
from homqec.decoders.erasures import Erasures, tagged_heralds
from homqec.decoders.heralded import Heralded, Rebuilding, Reweighed, ShotSolver
from homqec.decoders.model import ErrorModel, Outlook, warn_of_undetectable
from homqec.decoders.standalone import Standalone, model_of_matrix

DECODERS: Registry[sinter.Decoder] = Registry("decoder", "bposd(osd_order=7)")

# For a field that stored results predate: at its default, their specs must still match.
OMITTED_AT_DEFAULT = {"omitted": True}

_Arguments = ParamSpec("_Arguments")


class _Constructor(Generic[_Arguments]):
    """A method that can also be called on the class, which then has its default settings."""

    def __init__(self, method: "Callable[Concatenate[Decoder, _Arguments], Standalone]") -> None:
        self._method = method

    def __get__(
        self, instance: "Decoder | None", owner: "type[Decoder]"
    ) -> Callable[_Arguments, Standalone]:
        @wraps(self._method)
        def bound(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Standalone:
            return self._method(instance or owner(), *args, **kwargs)

        return bound


@dataclasses.dataclass(frozen=True)
class Decoder(sinter.Decoder, ABC):
    """A decoder's settings. Subclasses are dataclasses named as their specs are."""

    wants_decomposition: ClassVar[bool] = False

    @property
    def spec(self) -> str:
        """The spec with the defaults written out."""
        settings = {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if field.metadata != OMITTED_AT_DEFAULT or getattr(self, field.name) != field.default
        }
        return write_call(type(self).__name__, settings)

    def revision(self, dem: stim.DetectorErrorModel) -> int:
        """Rises when a correction changes this spec's answers on such a model, so that counts from
        before and after it are never added up.
        """
        return 0

    @abstractmethod
    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """Prepare to decode shots of this model."""

    @_Constructor
    def from_dem(self, dem: stim.DetectorErrorModel) -> Standalone:
        """This decoder for one's own loop. Errors are numbered as in `dem.flattened()`."""
        from homqec.decoders.corrections import Corrector  # It needs the ensemble, a Decoder.

        if not isinstance(dem, stim.DetectorErrorModel):
            raise InputError(
                f"from_dem takes a stim.DetectorErrorModel, not a {type(dem).__name__}. Get one "
                "from circuit.detector_error_model() or stim.DetectorErrorModel.from_file()."
            )
        return Standalone(Corrector(self, dem))

    @_Constructor
    def from_matrix(
        self, h: ArrayLike, priors: ArrayLike, observables: ArrayLike | None = None
    ) -> Standalone:
        """This decoder for one's own loop, with an error for each column of the checks `h`.

        Args:
            h: zeros and ones, dense or sparse, of shape (checks, errors).
            priors: each error's probability, or one for all.
            observables: zeros and ones of shape (observables, errors); needed for `predict`.

        >>> from homqec import decoders
        >>> repetition = decoders.bposd().from_matrix([[1, 1, 0], [0, 1, 1]], 0.1, [[1, 0, 0]])
        >>> repetition.decode([1, 0]), repetition.predict([[1, 0], [1, 1]]).tolist()
        (array([1, 0, 0], dtype=uint8), [[1], [0]])
        """
        return self.from_dem(model_of_matrix(h, priors, observables))

    def decode_via_files(
        self,
        *,
        num_shots: int,
        num_dets: int,
        num_obs: int,
        dem_path: Path,
        dets_b8_in_path: Path,
        obs_predictions_b8_out_path: Path,
        tmp_dir: Path,
    ) -> None:
        model = parse_source(Path(dem_path).read_text(encoding="utf-8"), is_model=True)
        compiled = self.compile_decoder_for_dem(dem=model)
        width = (num_dets + 7) // 8
        with open(dets_b8_in_path, "rb") as stream:
            shots = np.frombuffer(stream.read(num_shots * width), dtype=np.uint8)
        predictions = compiled.decode_shots_bit_packed(
            bit_packed_detection_event_data=shots.reshape(num_shots, width)
        )
        obs_predictions_b8_out_path.write_bytes(predictions.tobytes())

    def _normalise(self, **checked: object) -> None:
        """Store checked settings, so that 1 and 1.0 give the same spec."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


@dataclasses.dataclass(frozen=True)
class ErrorDecoder(Decoder):
    """A decoder that works on whole errors, and finds a set of them for each shot."""

    @abstractmethod
    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        """Prepare for a model in which some error fires a detector."""

    def solver_for_window(self, outlook: Outlook, model: ErrorModel) -> ErrorSolver:
        """Likewise, for one window of a memory."""
        return self.solver_for(model)

    def solver_with_erasures(self, model: ErrorModel) -> ShotSolver:
        """Likewise, where heralds change the probabilities from shot to shot."""
        return Rebuilding(model, self.solver_for)

    def revision(self, dem: stim.DetectorErrorModel) -> int:
        tagged = tagged_heralds(dem)
        if dem.num_errors > MOST_SEARCHED:
            return int(len(tagged) > 0)
        errors = read_errors(dem)
        if not (erasures := Erasures.of(errors)):
            # Without a solver for them, tags counted only where every error had one.
            untagged = errors[np.flatnonzero(gf2.row_weights(errors.detectors[:, tagged]) == 0)]
            return int(len(tagged) > 0 and not untagged.probabilities.any())
        return int(not (erasures.are_alone and np.array_equal(tagged, erasures.heralds)))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        errors = read_errors(dem)
        warn_of_undetectable(errors)
        if erasures := Erasures.of(errors):
            # Past the solver's limits, heralds are decoded like any detectors.
            with suppress(TooLargeError):
                return Heralded(erasures, partial(Reweighed, erasures, self.solver_with_erasures))
        model = ErrorModel.of(errors).relevant_part()
        del errors  # The solver's set-up is the peak of a worker's memory.
        return Compiled(model, self.solver_for)
