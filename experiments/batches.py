"""The unit of work: one batch of one point.

A point and a seed define one endless stream of shots. It is cut into batches that depend on the
point alone, and each batch is seeded by where it starts. So shot i is the same whoever samples it.
"""

import hashlib
import pickle
import threading
import time
import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import stim

from homqec.core.dem import error_model
from homqec.core.errors import InputError
from homqec.core.jit import Array

# Changing these changes which shots a stored range of a stream stands for.
_FIRST_BATCH = 256
_DETECTORS_PER_BATCH = {
    "matching": 1 << 24,
    "bposd": 1 << 22,
    "color_matching": 1 << 22,
    "ensemble": 1 << 20,
    "relay": 1 << 19,
}
_DETECTORS_PER_OTHER_BATCH = 1 << 17

_KEPT_DECODERS = 8


def largest_batch(decoder: object, detectors: int) -> int:
    """A batch size that takes of the order of a second."""
    allowance = _DETECTORS_PER_BATCH.get(type(decoder).__name__, _DETECTORS_PER_OTHER_BATCH)
    return min(max(allowance // max(detectors, 1) // 64 * 64, 64), 1 << 19)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to know of a point."""

    strong_id: str
    compressed_circuit: bytes
    pickled_decoder: bytes
    decompose: bool
    largest_batch: int

    def batch_around(self, shot: int) -> tuple[int, int]:
        """The start and end of the batch that holds `shot`. Batches grow by half, up to a cap."""
        start = 0
        while (size := max(_FIRST_BATCH, start // 128 * 64)) < self.largest_batch:
            if shot < start + size:
                return start, start + size
            start += size
        start += (shot - start) // self.largest_batch * self.largest_batch
        return start, start + self.largest_batch

    def circuit(self) -> stim.Circuit:
        return stim.Circuit(zlib.decompress(self.compressed_circuit).decode())

    def decoder(self) -> Any:
        return pickle.loads(self.pickled_decoder)

    def compile_decoder(self, circuit: stim.Circuit) -> Any:
        model = error_model(circuit, decompose=self.decompose)
        return self.decoder().compile_decoder_for_dem(dem=model)


class Batch(NamedTuple):
    """The outcome of the shots from `start` up to `stop` of one seed's stream."""

    seed: int
    start: int
    stop: int
    errors: int
    seconds: float  # Sampling and decoding.
    decode_seconds: float


def failed_shots(compiled: Any, syndromes: Array, truth: Array) -> Array:
    """Whether any observable of each shot is predicted wrongly."""
    predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes)
    if np.shape(predictions) != truth.shape:
        raise InputError(
            f"The decoder returned an array of shape {np.shape(predictions)}, not {truth.shape}: "
            "it must give bit-packed observables for every shot, and cannot discard any."
        )
    return np.asarray((predictions != truth).any(axis=1))


# Decoders that no thread is using, oldest first. A Dask worker may run several batches at once.
_idle: list[tuple[str, stim.Circuit, Any]] = []
_idle_lock = threading.Lock()


def _take(job: Job) -> tuple[str, stim.Circuit, Any]:
    with _idle_lock:
        for place, entry in enumerate(_idle):
            if entry[0] == job.strong_id:
                return _idle.pop(place)
    circuit = job.circuit()
    return job.strong_id, circuit, job.compile_decoder(circuit)


def run_batch(job: Job, seed: int, start: int, stop: int) -> Batch:
    """Decode the shots from `start` up to `stop`, which lie within one batch."""
    entry = _, circuit, compiled = _take(job)
    began = time.perf_counter()
    first, end = job.batch_around(start)
    digest = hashlib.sha256(f"{seed}:{job.strong_id}:{first}".encode()).digest()
    sampler = circuit.compile_detector_sampler(seed=int.from_bytes(digest[:8], "little"))
    syndromes, truth = sampler.sample(end - first, separate_observables=True, bit_packed=True)
    sampled = time.perf_counter()
    wanted = slice(start - first, stop - first)
    errors = int(failed_shots(compiled, syndromes[wanted], truth[wanted]).sum())
    ended = time.perf_counter()
    with _idle_lock:
        _idle.append(entry)
        del _idle[:-_KEPT_DECODERS]
    return Batch(seed, start, stop, errors, ended - began, ended - sampled)
