"""A worker's task: sampling and decoding one batch of one point."""

import hashlib
import time
from contextlib import AbstractContextManager
from typing import NamedTuple, cast

import numpy as np
import sinter

from homqec.algebra.dem import sample_shots
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import SelfChecking, may_give_up, predictor
from homqec.decoders.interface.gaps import Judge
from homqec.experiments.plan.jobs import Job
from homqec.experiments.sampling.prepared import borrowed
from homqec.experiments.store.batch import Batch, Flips, GaveUp, OutcomeErrors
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


class Predicted(NamedTuple):
    flips: Array  # Packed.
    gaps: Array | None  # If the job has them.
    gave_up: Array  # bool (shots,)


class Prepared:
    """A job's source and decoder."""

    def __init__(self, job: Job) -> None:
        self.source = job.source()
        self._judge: Judge | None = None
        if job.counts_gaps:
            self._compiled, self._judge = job.compile_with_judge(self.source)
        else:
            self._compiled = job.compile_decoder(self.source)

    def __call__(self, syndromes: Array) -> Predicted:
        decoded = None
        if len(syndromes) and may_give_up(self._compiled):
            decoded = cast(SelfChecking, self._compiled).decoded(syndromes)
        gave_up = decoded.gave_up if decoded else np.zeros(len(syndromes), dtype=bool)
        if self._judge:
            flips, gaps = self._judge(syndromes)
            # A window may give up where the search for gaps, on the whole model, did not.
            return Predicted(flips, np.where(gave_up, gaps.clip(max=0), gaps), gave_up)
        if not len(syndromes):
            width = (self.source.num_observables + 7) // 8
            return Predicted(np.zeros((0, width), dtype=np.uint8), None, gave_up)
        flips = decoded.flips if decoded else predictor(self._compiled)(syndromes)
        return Predicted(flips, None, gave_up)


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
    predictions, gaps, gave_up = prepared(syndromes)
    wrong = wrong_observables(predictions, truth)
    errors = int(np.count_nonzero(wrong))
    flips = Flips(len(truth), errors, int(wrong.sum()), int(wrong @ wrong))
    discards = stop - start - len(truth)
    by_gap = GapCounts() if gaps is None else GapCounts.of(gaps, wrong > 0)
    given_up = GaveUp(int(gave_up.sum()), int(np.count_nonzero(wrong[gave_up])))
    outcome = OutcomeErrors()
    if job.has_outcome:
        is_wrong = (predictions[:, 0] ^ truth[:, 0]) & 1
        outcome = OutcomeErrors(int(is_wrong.sum()), int((wrong > is_wrong).sum()))
    ended = time.perf_counter()
    seconds = ended - began, ended - sampled
    return Batch(seed, start, stop, errors, *seconds, discards, flips, by_gap, given_up, outcome)
