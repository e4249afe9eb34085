"""What homqec's decoders share: specs, sinter's interface, and the handling of shots."""

import dataclasses
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, partial, wraps
from pathlib import Path
from typing import ClassVar, Concatenate, Generic, ParamSpec

import numpy as np
import sinter
import stim
from numpy.typing import ArrayLike

from homqec.algebra.dem import Errors, parse_source, read_errors, read_folded
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.core.spec import Registry, write_call
from homqec.decoders.interface.compiled import Compiled, ErrorSolver, Finder
from homqec.decoders.interface.corrections import Corrector, Explainer, Recompiled
from homqec.decoders.interface.explainable import Explainable
from homqec.decoders.interface.gaps import Judge, Judged, no_gaps
from homqec.decoders.interface.model import ErrorModel, Outlook
from homqec.decoders.interface.priors import Rebuilding, ShotSolver, Table, WithPriors
from homqec.decoders.interface.standalone import Standalone, model_of_matrix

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
        if not isinstance(dem, stim.DetectorErrorModel):
            raise InputError(
                f"from_dem takes a stim.DetectorErrorModel, not a {type(dem).__name__}. Get one "
                "from circuit.detector_error_model() or stim.DetectorErrorModel.from_file()."
            )
        chosen = self.resolved(dem)
        return Standalone(
            corrector_of(chosen, dem),
            cache(partial(chosen.with_priors, dem)),
            cache(partial(Explainable, dem, any_priors=True)),
        )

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
        from homqec.algebra.fit.layouts import Layout
        from homqec.algebra.fit.misfits import Sample
        from homqec.algebra.fit.moments import Moments

        model = parse_source(Path(dem_path).read_text(encoding="utf-8"), is_model=True)
        compiled = self.compile_decoder_for_dem(dem=model)
        width = (num_dets + 7) // 8
        with open(dets_b8_in_path, "rb") as stream:
            shots = np.frombuffer(stream.read(num_shots * width), dtype=np.uint8)
        if num_shots and num_dets:
            moments, layout = Moments.of(read_folded(model, split=False)), Layout(num_dets, num_obs)
            if misfit := Sample(moments, shots.tobytes(), layout, states_width=True).misfit():
                warnings.warn(f"The shots do not fit the model: {misfit}", stacklevel=2)
        predictions = compiled.decode_shots_bit_packed(
            bit_packed_detection_event_data=shots.reshape(num_shots, width)
        )
        obs_predictions_b8_out_path.write_bytes(predictions.tobytes())

    def resolved(self, dem: stim.DetectorErrorModel) -> "Decoder":
        """The decoder that this one stands for on a model."""
        return self

    def explainer(self, compiled: sinter.CompiledDecoder, table: Errors) -> Explainer | None:
        """Its own way of finding the errors behind a prediction, if it has one."""
        return None

    @property
    def has_gaps(self) -> bool:
        return False

    def judge(self, dem: stim.DetectorErrorModel, compiled: sinter.CompiledDecoder) -> Judge:
        """What `compiled` predicts, with gaps; for a decoder that has them."""
        raise NotImplementedError

    def with_priors(self, dem: stim.DetectorErrorModel) -> WithPriors:
        return Recompiled(dem, partial(corrector_of, self))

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

    def solver_with_priors(self, model: ErrorModel) -> ShotSolver:
        """Likewise, where the probabilities change from shot to shot."""
        return Rebuilding(model, self.solver_for)

    def with_priors(self, dem: stim.DetectorErrorModel) -> WithPriors:
        table = read_errors(dem)
        return Table(table, np.arange(len(table)), self.solver_with_priors)

    def explainer(self, compiled: sinter.CompiledDecoder, table: Errors) -> Explainer | None:
        if isinstance(compiled, Compiled):
            return Explainer(Finder(table, self.solver_for, compiled), agrees=True)
        return None


def require_gaps(decoder: sinter.Decoder) -> Decoder:
    if not (isinstance(decoder, Decoder) and decoder.has_gaps):
        raise no_gaps(getattr(decoder, "spec", type(decoder).__name__))
    return decoder


def judge_of(
    decoder: sinter.Decoder, dem: stim.DetectorErrorModel, compiled: sinter.CompiledDecoder
) -> Judge:
    """What `compiled` predicts, with gaps. A shot that no errors explain has a gap of 0."""
    judge, explainable = require_gaps(decoder).judge(dem, compiled), Explainable(dem)

    def judged(shots: Array) -> Judged:
        flips, gaps = judge(shots)
        return Judged(flips, np.where(explainable.excludes(shots), 0.0, gaps))

    return judged


def corrector_of(decoder: sinter.Decoder, dem: stim.DetectorErrorModel) -> Corrector:
    """For anybody's decoder."""
    # The ensemble is built on these classes, so it is known here by its spec alone.
    search = DECODERS.parse("ensemble")
    assert isinstance(search, ErrorDecoder)
    chosen = decoder.resolved(dem) if isinstance(decoder, Decoder) else decoder
    compiled = chosen.compile_decoder_for_dem(dem=dem)
    explainer = chosen.explainer if isinstance(chosen, Decoder) else None
    judge = partial(judge_of, chosen, dem, compiled)
    return Corrector(compiled, read_errors(dem), explainer, search.solver_for, judge)
