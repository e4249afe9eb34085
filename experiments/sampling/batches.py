"""A worker's task: sampling and decoding one batch of one point."""

import hashlib
import threading
import time
from typing import NamedTuple

import numpy as np
import sinter
import stim

from homqec.algebra.dem import Source
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.store.batch import Batch

_KEPT_DECODERS = 8


class _Prepared(NamedTuple):
    strong_id: str
    source: Source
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
    source = job.source()
    return _Prepared(job.strong_id, source, job.compile_decoder(source))


def _sample(source: Source, seed: int, shots: int) -> tuple[Array, Array]:
    if isinstance(source, stim.Circuit):
        sampler = source.compile_detector_sampler(seed=seed)
        syndromes, truth = sampler.sample(shots, separate_observables=True, bit_packed=True)
    else:
        syndromes, truth, _ = source.compile_sampler(seed=seed).sample(shots, bit_packed=True)
    return syndromes, truth


def forget_decoders() -> None:
    with _idle_lock:
        _idle.clear()


def run_batch(job: Job, seed: int, start: int, stop: int) -> Batch:
    """Decode the shots from `start` up to `stop`, which lie within one batch."""
    entry = _, source, compiled = _take(job)
    began = time.perf_counter()
    first, end = job.batch_around(start)
    digest = hashlib.sha256(f"{seed}:{job.strong_id}:{first}".encode()).digest()
    drawn = _sample(source, int.from_bytes(digest[:8], "little"), end - first)
    sampled = time.perf_counter()
    syndromes, truth = (bits[start - first : stop - first] for bits in drawn)
    if job.postselected:
        mask = np.isin(np.arange(source.num_detectors), job.postselected)
        kept = ~(syndromes & np.packbits(mask, bitorder="little")).any(axis=1)
        syndromes, truth = syndromes[kept], truth[kept]
    errors = int(failed_shots(compiled, syndromes, truth).sum()) if len(truth) else 0
    discards = stop - start - len(truth)
    ended = time.perf_counter()
    with _idle_lock:
        _idle.append(entry)
        del _idle[:-_KEPT_DECODERS]
    return Batch(seed, start, stop, errors, ended - began, ended - sampled, discards)
