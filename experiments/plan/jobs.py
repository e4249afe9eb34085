"""What a worker is told of a point.

A point and a seed define one endless stream of shots. It is cut into batches that depend on the
point alone, and each batch is seeded by where it starts. So shot i is the same whoever samples it.
"""

import pickle
import zlib
from dataclasses import dataclass
from typing import cast

import sinter
import stim

from homqec import decoders
from homqec.algebra.dem import Source, error_model
from homqec.algebra.dem.sources import amplified_model
from homqec.decoders.interface.decoder import judge_of
from homqec.decoders.interface.gaps import Judge

# Changing these changes which shots a stored range of a stream stands for.
_FIRST_BATCH = 256
DETECTORS_PER_BATCH: dict[type, int] = {
    decoders.matching: 1 << 24,
    decoders.bposd: 1 << 22,
    decoders.color_matching: 1 << 22,
    decoders.ensemble: 1 << 20,
    decoders.relay: 1 << 19,
}
_DETECTORS_PER_OTHER_BATCH = 1 << 17
_OTHER_BITS_PER_BATCH = 1 << 31  # Binds only where detectors are few beside all else in a shot.


def largest_batch(decoder: sinter.Decoder, source: Source) -> int:
    """A batch size that takes of the order of a second."""
    allowance = DETECTORS_PER_BATCH.get(type(decoder), _DETECTORS_PER_OTHER_BATCH)
    width = source.num_observables
    if isinstance(source, stim.Circuit):
        width += source.num_qubits + source.num_measurements
    shots = min(allowance // max(source.num_detectors, 1), _OTHER_BITS_PER_BATCH // max(width, 1))
    return min(max(shots // 64 * 64, 64), 1 << 19)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to know of a point."""

    strong_id: str
    compressed_text: bytes
    pickled_decoder: bytes
    decompose: bool
    largest_batch: int
    is_model: bool = False  # The text is a detector error model, and no circuit.
    postselected: tuple[int, ...] = ()  # A shot in which one of these detectors fires is discarded.
    memory: int = 0  # An estimate of a worker's peak, in bytes.
    counts_gaps: bool = False
    has_outcome: bool = False  # Whether observable 0 is a measurement's, to be counted apart.
    noise_factor: float = 1.0  # On the rate of every fault. The decoder is not told of it.

    def batch_around(self, shot: int) -> tuple[int, int]:
        """The start and end of the batch that holds `shot`. Batches grow by half, up to a cap."""
        start = 0
        while (size := max(_FIRST_BATCH, start // 128 * 64)) < self.largest_batch:
            if shot < start + size:
                return start, start + size
            start += size
        start += (shot - start) // self.largest_batch * self.largest_batch
        return start, start + self.largest_batch

    def _as_written(self) -> Source:
        text = zlib.decompress(self.compressed_text).decode()
        return stim.DetectorErrorModel(text) if self.is_model else stim.Circuit(text)

    def source(self) -> Source:
        source = self._as_written()
        return source if self.noise_factor == 1 else amplified_model(source, self.noise_factor)

    def decoder(self) -> sinter.Decoder:
        return cast(sinter.Decoder, pickle.loads(self.pickled_decoder))

    def compile_decoder(self, source: Source) -> sinter.CompiledDecoder:
        priors = source if self.noise_factor == 1 else self._as_written()
        model = error_model(priors, decompose=self.decompose)
        return self.decoder().compile_decoder_for_dem(dem=model)

    def compile_with_judge(self, source: Source) -> tuple[sinter.CompiledDecoder, Judge]:
        model, decoder = error_model(source, decompose=self.decompose), self.decoder()
        compiled = decoder.compile_decoder_for_dem(dem=model)
        return compiled, judge_of(decoder, model, compiled)
