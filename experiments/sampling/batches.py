"""A worker's task: sampling and decoding one batch of one point."""

import hashlib
import threading
import time
from typing import NamedTuple

import numpy as np
import sinter
import stim

from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.store.batch import Batch

_KEPT_DECODERS = 8


class _Prepared(NamedTuple):
    strong_id: str
    circuit: stim.Circuit
    decoder: sinter.CompiledDecoder


def failed_shots(compiled: sinter.CompiledDecoder, syndromes: Array, truth: Array) -> Array:
    """Whether any observable of each shot is predicted wrongly."""
    predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes)
    if np.shape(predictions) != truth.shape:
        raise InputError(
            f"The decoder returned an array of shape {np.shape(predictions)}, not {truth.shape}: "
            "it must give bit-packed observables for every shot, and cannot discard any."
        )
    return np.asarray((predictions != truth).any(axis=1))


# Decoders that no thread is using, oldest first. A Dask worker may run several batches at once.
_idle: list[_Prepared] = []
_idle_lock = threading.Lock()


def _take(job: Job) -> _Prepared:
    with _idle_lock:
        for place, entry in enumerate(_idle):
            if entry.strong_id == job.strong_id:
                return _idle.pop(place)
    circuit = job.circuit()
    return _Prepared(job.strong_id, circuit, job.compile_decoder(circuit))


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
