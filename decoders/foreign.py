"""Other people's sinter decoders: naming them, and finding them through entry points."""

import hashlib
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import ClassVar, TypeGuard

import cloudpickle
import numpy as np
import sinter
import stim

from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.core.spec import write_call
from homqec.decoders.interface.decoder import DECODERS

ENTRY_POINT_GROUP = "homqec.decoders"


def is_decoder(value: object) -> TypeGuard[sinter.Decoder]:
    """As for sinter, having one of the two methods is enough."""
    methods = ("compile_decoder_for_dem", "decode_via_files")
    return not isinstance(value, type) and any(hasattr(value, name) for name in methods)


@dataclass(frozen=True)
class Named(sinter.Decoder):
    """A decoder with the spec that its results are recorded under."""

    spec: str
    decoder: sinter.Decoder
    wants_decomposition: ClassVar[bool] = True  # As sinter would give it.

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        if hasattr(self.decoder, "compile_decoder_for_dem"):
            with suppress(NotImplementedError):
                return self.decoder.compile_decoder_for_dem(dem=dem)
        return _ThroughFiles(self.decoder, dem)


@dataclass
class _ThroughFiles(sinter.CompiledDecoder):
    """For decoders that offer only `decode_via_files`."""

    decoder: sinter.Decoder
    dem: stim.DetectorErrorModel

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        count = len(bit_packed_detection_event_data)
        with tempfile.TemporaryDirectory() as name:
            model, shots, answers = (Path(name, file) for file in ("model.dem", "in.b8", "out.b8"))
            self.dem.to_file(model)
            bit_packed_detection_event_data.tofile(shots)
            self.decoder.decode_via_files(
                num_shots=count,
                num_dets=self.dem.num_detectors,
                num_obs=self.dem.num_observables,
                dem_path=model,
                dets_b8_in_path=shots,
                obs_predictions_b8_out_path=answers,
                tmp_dir=Path(name),
            )
            return np.fromfile(answers, dtype=np.uint8).reshape(count, -1)


def describe(value: object, depth: int = 4) -> str:
    """An object written as a call on its attributes, so that other settings give another name."""
    if value is None or isinstance(value, bool | int | float | str):
        return repr(value)
    if depth and isinstance(value, list | tuple) and len(value) <= 16:
        return f"[{', '.join(describe(item, depth - 1) for item in value)}]"
    plain = hasattr(value, "__dict__") and not callable(value) and not hasattr(value, "__slots__")
    if depth and (isinstance(value, Mapping) or (plain and (vars(value) or depth == 4))):
        items = value if isinstance(value, Mapping) else vars(value)
        written = ", ".join(
            f"{key}={describe(items[key], depth - 1)}" for key in sorted(items, key=str)
        )
        return f"{type(value).__name__}({written})"
    try:
        return f"<data {hashlib.sha256(cloudpickle.dumps(value)).hexdigest()[:12]}>"
    except Exception as error:
        raise InputError(f"A decoder must pickle to reach a worker: {error}") from error


def _register(entry: metadata.EntryPoint) -> None:
    def build(**settings: object) -> sinter.Decoder:
        try:
            loaded = entry.load()
            ready = is_decoder(loaded) and not settings
            decoder = loaded if ready else loaded(**settings)
        except (ImportError, AttributeError, TypeError, ValueError) as error:
            raise InputError(f"The decoder {entry.name} ({entry.value}) failed: {error}") from error
        if not is_decoder(decoder):
            raise InputError(f"The entry point {entry.value} does not give a sinter.Decoder.")
        return Named(write_call(entry.name, dict(sorted(settings.items()))), decoder)

    build.__name__ = entry.name
    DECODERS.factories.setdefault(entry.name, build)


def register_plugins() -> None:
    for entry in metadata.entry_points(group=ENTRY_POINT_GROUP):
        _register(entry)
