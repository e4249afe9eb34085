"""Decoding the sets of each stratum, and choosing which stratum gets the next shots."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from homqec.algebra import dem, gf2
from homqec.algebra.binomial import interval
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.shared.limits import SMALLEST_RATE
from homqec.experiments.rare.strata.fault_counts import FaultCounts
from homqec.experiments.sampling.batches import flipped_observables

_FIRST_SHOTS = 64  # Of a stratum. Each further batch adds half as many as it has.
_WORDS_AT_ONCE = 1 << 23  # Bounds the memory of a batch.
_WELL_SAMPLED = 25  # Failures, after which the first pass goes on to a lower stratum.
_LISTED_IF_WITHIN = 16  # A stratum is listed in full if that costs at most so many batches.


@dataclass
class Stratum:
    """The shots with one number of faults.

    Its arrays have an entry for each *quantity*: each target's failure rate, and then each
    target's rate for an observable, for which a weight is scaled by the share that are wrong.
    """

    shots: int = 0
    failures: int = 0
    is_exhaustive: bool = False
    weight_sum: Array = field(default_factory=lambda: np.zeros(1))  # Over the failures.
    square_sum: Array = field(default_factory=lambda: np.zeros(1))
    largest_weight: Array = field(default_factory=lambda: np.ones(1))  # Also of some that passed.

    def estimate(self) -> tuple[Array, Array, Array]:
        """F_w and the two ends of its interval."""
        if self.is_exhaustive:
            return self.weight_sum, self.weight_sum, self.weight_sum
        high_if_none = np.minimum(1.0, interval(0, self.shots)[1] * self.largest_weight)
        if not self.failures:
            return 0 * high_if_none, 0 * high_if_none, high_if_none
        # Unequal weights count as fewer, heavier failures. Far from the reference they underflow.
        has_weight, ones = self.square_sum > SMALLEST_RATE, np.ones_like(self.weight_sum)
        scale = np.divide(self.square_sum, self.weight_sum, out=ones, where=has_weight)
        effective_shots = self.shots / scale
        low, high = interval(np.minimum(self.weight_sum / scale, effective_shots), effective_shots)
        mean, high = self.weight_sum / self.shots, np.where(has_weight, high, high_if_none)
        return mean, np.minimum(low, mean), np.maximum(high, mean)


def _merged_errors(job: Job) -> dem.Errors:
    return dem.read_errors(dem.error_model(job.source())).merged()[0]


class StratifiedSampler:
    """`reference` is the job whose decoder is used, and `targets` those whose rates are wanted.

    Attributes:
        chances: (strata, quantities). P(w).
        tail: (quantities,). A bound on the chance of more faults than the last stratum has.
    """

    def __init__(self, reference: Job, targets: Sequence[Job], seed: int) -> None:
        source = reference.source()
        self._counts = FaultCounts(_merged_errors(reference), list(map(_merged_errors, targets)))
        self.faults, self.shots_decoded = self._counts.faults, 0
        self.chances, self.tail = np.tile(self._counts.chances, 2), np.tile(self._counts.tail, 2)
        self.strata = [Stratum() for _ in self.chances]
        self._detectors = gf2.pack(self.faults.detectors)
        self._observables = gf2.pack(self.faults.observables)
        self._decoder, self._observable_count = (
            reference.compile_decoder(source),
            source.num_observables,
        )
        self._baselines = [
            np.bitwise_xor.reduce(packed[self._counts.is_inverted], axis=0)
            for packed in (self._detectors, self._observables)
        ]
        self._random = np.random.default_rng(seed)

    def _flips(self, sets: Array) -> Array:
        """How many observables the decoder gets wrong for each row of faults."""

        def packed_shots(packed: Array, baseline: Array, bits: int) -> Array:
            words = np.bitwise_xor.reduce(packed[sets], axis=1) ^ baseline
            return np.ascontiguousarray(words.view(np.uint8)[:, : (bits + 7) // 8])

        self.shots_decoded += len(sets)
        return flipped_observables(
            self._decoder,
            packed_shots(self._detectors, self._baselines[0], self.faults.detectors.shape[1]),
            packed_shots(self._observables, self._baselines[1], self.faults.observables.shape[1]),
        )

    def _add_sets(self, stratum: Stratum, sets: Array) -> None:
        flips = self._flips(sets)
        fails = flips > 0
        # The first sets of a stratum show how far the weights spread, even if none fails.
        weighed = sets[fails] if stratum.shots else np.vstack([sets[fails], sets[:_FIRST_SHOTS]])
        log_chances = self._counts.log_chances(weighed)
        weights = np.exp(log_chances[1:] - (0 if stratum.is_exhaustive else log_chances[0]))
        largest = np.tile(weights.max(axis=1, initial=1.0), 2)
        stratum.largest_weight = np.maximum(stratum.largest_weight, largest)
        weights = weights[:, : fails.sum()]
        weights = np.vstack([weights, weights * flips[fails] / self._observable_count])
        stratum.shots += len(sets)
        stratum.failures += int(fails.sum())
        stratum.weight_sum = stratum.weight_sum + weights.sum(axis=1)
        stratum.square_sum = stratum.square_sum + (weights**2).sum(axis=1)

    def _extend(self, size: int, shots: int, budget: int) -> int:
        """Add shots to a stratum, or list all of it. Returns how many that took."""
        words_per_set = (size + 1) * (1 + self._detectors.shape[1] + self._observables.shape[1])
        batch = max(_FIRST_SHOTS, _WORDS_AT_ONCE // words_per_set)
        all_sets = math.comb(len(self.faults), size)
        if all_sets <= min(_LISTED_IF_WITHIN * shots, budget):
            self.strata[size] = Stratum(is_exhaustive=True)
            subsets = itertools.combinations(range(len(self.faults)), size)
            while listed := list(itertools.islice(subsets, batch)):
                self._add_sets(self.strata[size], np.array(listed, dtype=np.int64))
            return all_sets
        for done in range(0, shots, batch):
            sets = self._counts.draw(size, min(batch, shots - done), self._random)
            self._add_sets(self.strata[size], sets)
        return shots

    def contributions(self) -> tuple[Array, Array, Array]:
        """P(w) F_w and the two ends of its interval, each of the shape (strata, quantities)."""
        estimates = [np.broadcast_arrays(*s.estimate(), self.tail)[:3] for s in self.strata]
        rate, low, high = np.array(estimates).swapaxes(0, 1) * self.chances
        return rate, low, high

    def _find_failures(self, budget: int) -> int:
        """Go up to where failures are common, and follow them down. Returns the shots spent."""
        spent, size, largest = 0, 1, len(self.strata) - 1
        while spent < budget and 1 <= size <= largest:
            stratum = self.strata[size]
            if stratum.shots and not any(s.failures for s in self.strata) and size < largest:
                size = min(largest, size + 1 + size // 6)
            elif stratum.failures >= _WELL_SAMPLED or stratum.is_exhaustive:
                size -= 1 + size // 12
            else:
                shots = min(max(_FIRST_SHOTS, stratum.shots // 2), budget - spent)
                spent += self._extend(size, shots, budget - spent)
        return spent

    def sample(self, budget: int) -> None:
        """Find failures with up to half of `budget`; spend the rest where intervals narrow most."""
        budget -= self._find_failures(budget // 2)
        while budget > 0:
            rate, _, high = self.contributions()
            # Errors are relative to a rate between the estimate and its upper end.
            total_rate, total_high = rate.sum(axis=0), high.sum(axis=0)
            scale = np.sqrt(total_high * np.maximum(total_rate, total_high / 100)).clip(min=1e-300)
            errors = np.hsplit((high - rate) / scale, 2)[0].max(axis=1)
            costs = np.array([max(_FIRST_SHOTS, stratum.shots // 2) for stratum in self.strata])
            if errors.max() < 1e-3:
                return
            size = int(np.argmax(errors**2 / costs))
            budget -= self._extend(size, min(int(costs[size]), budget), budget)
