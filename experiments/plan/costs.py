"""What a point will take in time and memory, and refusing what the machine cannot hold."""

import time
from dataclasses import dataclass

import sinter
import stim

from homqec import decoders
from homqec.algebra.dem import Source, sample_shots
from homqec.core.errors import TooLargeError
from homqec.core.memory import gigabytes, memory_limit
from homqec.decoders.interface.decoder import Decoder
from homqec.decoders.selection import NamedDecoder, innermost

_BASE_BYTES = 250e6  # Python and its libraries.
# Measured at the peak of compiling: for each error, and for each detector or observable of one.
_BYTES_PER_ERROR, _BYTES_PER_ENTRY = 200, 17
_BYTES_PER_FOLDED_ERROR = 60
_TRIAL_SHOTS, _TRIAL_SECONDS = 16, 0.002
_SLOW = decoders.ldpc_bposd | decoders.ldpc_bplsd


@dataclass(frozen=True)
class Cost:
    memory: int  # Of a worker at its peak, in bytes.
    setup_seconds: float
    shot_seconds: float | None  # None for other people's decoders, which run only on workers.


def peak_memory(decoder: NamedDecoder, model: stim.DetectorErrorModel) -> int:
    text, errors, detectors = str(model), model.num_errors, model.num_detectors
    entries = (text.count(" D") + text.count(" L")) / max(text.count("error"), 1)
    held, folded = 1.0, 0
    if isinstance(decoder, decoders.windowed):
        held, folded = decoder.share_held(model), _BYTES_PER_FOLDED_ERROR * errors
    inner = innermost(decoder)
    is_dense = isinstance(inner, decoders.relay) or getattr(inner, "clusters", None) is False
    pairs = (held * detectors) ** 2 / 8 if is_dense else 0
    linear = held * errors * (_BYTES_PER_ERROR + _BYTES_PER_ENTRY * entries)
    return int(_BASE_BYTES + 4 * len(text) + folded + linear + pairs)


def _shot_seconds(compiled: sinter.CompiledDecoder, source: Source) -> float:
    shots = _TRIAL_SHOTS
    while True:
        syndromes, _ = sample_shots(source, 0, shots)
        began = time.perf_counter()
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes)
        spent = time.perf_counter() - began
        if spent > _TRIAL_SECONDS or shots > 4_000:
            return spent / shots
        shots *= 16


def required_memory(decoder: NamedDecoder, model: stim.DetectorErrorModel) -> int:
    if (memory := peak_memory(decoder, model)) > memory_limit():
        raise TooLargeError(
            f"Decoding {model.num_errors:,} errors on {model.num_detectors:,} detectors would take "
            f"about {gigabytes(memory)} of memory, and this machine allows "
            f'{gigabytes(memory_limit())}. Use fewer rounds, detectors = "basis", or windows.'
        )
    return memory


def try_decoder(decoder: NamedDecoder, source: Source, model: stim.DetectorErrorModel) -> Cost:
    """Build it once, so that its refusals come before any sampling, and time a few shots."""
    memory, began = required_memory(decoder, model), time.perf_counter()
    compiled = decoder.compile_decoder_for_dem(dem=model)
    setup = time.perf_counter() - began
    if not isinstance(decoder, Decoder) or isinstance(innermost(decoder), _SLOW):
        return Cost(memory, setup, None)
    return Cost(memory, setup, _shot_seconds(compiled, source))
