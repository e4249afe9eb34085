"""What homqec's decoders share: specs, sinter's interface, and the handling of shots."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import sinter
import stim

from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.core.spec import Registry, write_call
from homqec.decoders.model import ErrorModel

DECODERS: Registry[sinter.Decoder] = Registry("decoder", "bposd(osd_order=7)")

_SLAB_BYTES = 1 << 26  # Bounds the memory of decoders that unpack their shots.


@dataclasses.dataclass(frozen=True)
class Decoder(sinter.Decoder, ABC):
    """A decoder's settings. Subclasses are dataclasses named as their specs are."""

    wants_decomposition: ClassVar[bool] = False

    @property
    def spec(self) -> str:
        """The spec with every default written out."""
        return write_call(type(self).__name__, dataclasses.asdict(self))

    @abstractmethod
    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """Prepare to decode shots of this model."""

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
        compiled = self.compile_decoder_for_dem(dem=stim.DetectorErrorModel.from_file(dem_path))
        width = (num_dets + 7) // 8
        with open(dets_b8_in_path, "rb") as stream:
            shots = np.frombuffer(stream.read(num_shots * width), dtype=np.uint8)
        predictions = compiled.decode_shots_bit_packed(
            bit_packed_detection_event_data=shots.reshape(num_shots, width)
        )
        obs_predictions_b8_out_path.write_bytes(predictions.tobytes())

    def _normalise(self, **checked: Any) -> None:
        """Store checked settings, so that 1 and 1.0 give the same spec."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def _packed(indices: Any, bits: int) -> Array:
    return np.packbits(np.isin(np.arange(bits), indices), bitorder="little")


def unpack_shots(shots: Array, bits: int) -> Array:
    return np.unpackbits(shots, axis=1, count=bits, bitorder="little")


def pack_shots(bits: Array) -> Array:
    return np.packbits(bits, axis=1, bitorder="little")


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """One of each distinct row, and for each row its place among those."""
    words = np.zeros((len(rows), -(-rows.shape[1] // 8)), dtype=np.uint64)
    words.view(np.uint8)[:, : rows.shape[1]] = rows
    # Sorting hashes is several times quicker than sorting rows. A collision only hides a repeat.
    multipliers = np.random.PCG64(0).random_raw(words.shape[1]) | np.uint64(1)
    order = np.argsort((words ^ words >> np.uint64(29)) @ multipliers)
    ordered = words[order]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    copy_of = np.empty(len(rows), dtype=np.int64)
    copy_of[order] = np.cumsum(is_new) - 1
    return order[is_new], copy_of


class Compiled(sinter.CompiledDecoder):
    """Decodes each distinct, non-empty syndrome of a batch once.

    `build(model)` gives a function from packed syndromes, a bit for each row of the model, to
    packed predictions. It is not called for a model in which nothing needs decoding.
    """

    def __init__(
        self, model: ErrorModel, build: Callable[[ErrorModel], Callable[[Array], Array]]
    ) -> None:
        self._model = model
        self._decode = build(model) if model.checks.nnz else None
        self._usual_detectors = _packed(model.usual.detectors, model.detector_count)
        self._usual_observables = _packed(model.usual.observables, model.observables.shape[0])

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        shots, width = bit_packed_detection_event_data, len(self._usual_detectors)
        if shots.dtype != np.uint8 or shots.ndim != 2 or shots.shape[1] != width:
            raise InputError(
                f"Expected bit-packed shots: uint8 of shape (shots, {width}) for "
                f"{self._model.detector_count} detectors, not {shots.dtype} of shape {shots.shape}."
            )
        predictions = np.tile(self._usual_observables, (len(shots), 1))
        if self._decode is None:
            return predictions
        step = max(1, _SLAB_BYTES // (8 * width))
        for start in range(0, len(shots), step):
            syndromes = self._own_rows(shots[start : start + step] ^ self._usual_detectors)
            lit = np.flatnonzero(syndromes.any(axis=1))
            if len(lit):
                first, copy_of = _distinct_rows(syndromes[lit])
                predictions[start + lit] ^= self._decode(syndromes[lit[first]])[copy_of]
        return predictions

    def _own_rows(self, shots: Array) -> Array:
        model = self._model
        if len(model.detectors) == model.detector_count:
            shots[:, -1] &= 0xFF >> -model.detector_count % 8
            return np.ascontiguousarray(shots)
        return pack_shots(unpack_shots(shots, model.detector_count).take(model.detectors, axis=1))
