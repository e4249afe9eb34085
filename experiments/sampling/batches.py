"""A worker's task: sampling and decoding one batch of one point."""

import hashlib
import time
from contextlib import AbstractContextManager

import numpy as np
import sinter

from homqec.algebra.dem import sample_shots
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import predictor
from homqec.experiments.plan.jobs import Job
from homqec.experiments.sampling.prepared import borrowed
from homqec.experiments.store.batch import Batch, Flips
from homqec.experiments.store.gap_counts import GapCounts


def wrong_observables(predictions: Array, truth: Array) -> Array:
    """For each shot, how many of its observables are predicted wrongly."""
    if np.shape(predictions) != truth.shape:
        raise InputError(
            f"The decoder returned an array of shape {np.shape(predictions)}, not {truth.shape}: "
            "it must give bit-packed observables for every shot, and cannot discard any."
        )
    return np.asarray(np.bitwise_count(predictions ^ truth).sum(axis=1, dtype=np.int64))


def flipped_observables(compiled: sinter.CompiledDecoder, syndromes: Array, truth: Array) -> Array:
    if not len(truth):
        return np.zeros(0, dtype=np.int64)
    return wrong_observables(predictor(compiled)(syndromes), truth)


class Prepared:
    """A job's source and decoder."""

    def __init__(self, job: Job) -> None:
        self.source = job.source()
        self._judge = job.compile_judge(self.source) if job.counts_gaps else None
        self._compiled = None if self._judge else job.compile_decoder(self.source)

    def __call__(self, syndromes: Array) -> tuple[Array, Array | None]:
        """Packed predictions, and their gaps if the job has them."""
        if self._judge:
            return self._judge(syndromes)
        assert self._compiled
        if not len(syndromes):
            return np.zeros((0, (self.source.num_observables + 7) // 8), dtype=np.uint8), None
        return predictor(self._compiled)(syndromes), None


def prepared_for(job: Job) -> AbstractContextManager[Prepared]:
    return borrowed(job.strong_id, job.memory, lambda: Prepared(job))


def run_batch(job: Job, seed: int, start: int, stop: int) -> Batch:
    """Decode the shots from `start` up to `stop`, which lie within one batch."""
    with prepared_for(job) as prepared:
        return _decode(job, prepared, seed, start, stop)


def _decode(job: Job, prepared: Prepared, seed: int, start: int, stop: int) -> Batch:
    source = prepared.source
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
    predictions, gaps = prepared(syndromes)
    wrong = wrong_observables(predictions, truth)
    errors = int(np.count_nonzero(wrong))
    flips = Flips(len(truth), errors, int(wrong.sum()), int(wrong @ wrong))
    discards = stop - start - len(truth)
    by_gap = GapCounts() if gaps is None else GapCounts.of(gaps, wrong > 0)
    ended = time.perf_counter()
    return Batch(seed, start, stop, errors, ended - began, ended - sampled, discards, flips, by_gap)
