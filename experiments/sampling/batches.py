"""A worker's task: sampling and decoding one batch of one point."""

import hashlib
import time

import numpy as np
import sinter

from homqec.algebra.dem import Source, sample_shots
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.sampling.prepared import borrowed
from homqec.experiments.store.batch import Batch, Flips

_BITS_SET = np.array([byte.bit_count() for byte in range(256)], dtype=np.uint8)


def flipped_observables(compiled: sinter.CompiledDecoder, syndromes: Array, truth: Array) -> Array:
    """For each shot, how many of its observables are predicted wrongly."""
    if not len(truth):
        return np.zeros(0, dtype=np.int64)
    predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes)
    if np.shape(predictions) != truth.shape:
        raise InputError(
            f"The decoder returned an array of shape {np.shape(predictions)}, not {truth.shape}: "
            "it must give bit-packed observables for every shot, and cannot discard any."
        )
    return np.asarray(_BITS_SET[predictions ^ truth].sum(axis=1, dtype=np.int64))


def _prepare(job: Job) -> tuple[Source, sinter.CompiledDecoder]:
    source = job.source()
    return source, job.compile_decoder(source)


def run_batch(job: Job, seed: int, start: int, stop: int) -> Batch:
    """Decode the shots from `start` up to `stop`, which lie within one batch."""
    with borrowed(job.strong_id, job.memory, lambda: _prepare(job)) as (source, compiled):
        return _decode(job, source, compiled, seed, start, stop)


def _decode(
    job: Job, source: Source, compiled: sinter.CompiledDecoder, seed: int, start: int, stop: int
) -> Batch:
    began = time.perf_counter()
    first, end = job.batch_around(start)
    digest = hashlib.sha256(f"{seed}:{job.strong_id}:{first}".encode()).digest()
    drawn = sample_shots(source, int.from_bytes(digest[:8], "little"), end - first)
    sampled = time.perf_counter()
    syndromes, truth = (bits[start - first : stop - first] for bits in drawn)
    if job.postselected:
        mask = np.isin(np.arange(source.num_detectors), job.postselected)
        kept = ~(syndromes & np.packbits(mask, bitorder="little")).any(axis=1)
        syndromes, truth = syndromes[kept], truth[kept]
    wrong = flipped_observables(compiled, syndromes, truth)
    errors = int(np.count_nonzero(wrong))
    flips = Flips(len(truth), errors, int(wrong.sum()), int(wrong @ wrong))
    discards = stop - start - len(truth)
    ended = time.perf_counter()
    return Batch(seed, start, stop, errors, ended - began, ended - sampled, discards, flips)
