"""Plain counts of failures, which come before any estimate and are what it is checked against."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from homqec.algebra.binomial import bunched_interval, interval
from homqec.experiments.plan.labels import Label
from homqec.experiments.plan.points import Point
from homqec.experiments.store.batch import Flips, OutcomeErrors
from homqec.experiments.store.counts import Store
from homqec.experiments.store.rare_curves import COUNTED, RareRate

ENOUGH_FAILURES = 120  # Both ends of their interval are within 20%.
# Of full batches. In so many, counting takes about as long as cycles and their check.
_BATCHES_WORTH_COUNTING = 512


def worth_counting(point: Point) -> int:
    """In shots. A clock would tell better, but results must not depend on one."""
    return _BATCHES_WORTH_COUNTING * point.job.largest_batch


def amplified_point(point: Point, factor: float) -> Point:
    """With every fault `factor` times as likely. The decoder keeps its priors."""
    if factor == 1:
        return point
    name = hashlib.sha256(f"{point.strong_id}:{factor!r}".encode()).hexdigest()
    return replace(point, job=replace(point.job, strong_id=name, noise_factor=factor))


@dataclass(frozen=True)
class Failures:
    """What was counted at one point, which is all that a figure or a table needs."""

    label: Label
    shots: int
    flips: Flips
    outcome: OutcomeErrors

    @property
    def failures(self) -> int:
        return self.flips.failures

    @property
    def rate(self) -> float:
        return self.failures / max(self.shots, 1)

    def as_rate(self) -> RareRate:
        label, flips = self.label, self.flips
        low, high = map(float, interval(self.failures, self.shots))
        found = RareRate(
            label.p, self.rate, low, high, decoder_p=label.p, method=COUNTED, shots=self.shots
        )
        if observables := label.observables:
            sums = np.array([flips.total, flips.squares, flips.failures, self.shots, observables])
            each = flips.total / max(self.shots, 1) / observables
            found = found.per_observable(each, *map(float, bunched_interval(*sums.astype(float))))
        if self.failures:
            return found
        return found.withheld("no_failures", f"None of {self.shots:,} shots failed.")


@dataclass(frozen=True)
class Count(Failures):
    """With the point, so that it can be sampled further."""

    point: Point
    seconds: float

    @staticmethod
    def stored(point: Point, store: Store, seed: int, up_to: float = np.inf) -> "Count":
        """The first shots of the point's stream."""
        shots, flips, seconds = 0, [Flips()], 0.0
        outcomes = []
        while shots < up_to and (batch := store.batch_at(point.strong_id, seed, shots)):
            shots, seconds = batch.stop, seconds + batch.seconds
            flips.append(batch.flips._replace(failures=batch.errors))
            outcomes.append(batch.outcome)
        sums = Flips.sum_of(flips), OutcomeErrors.sum_of(outcomes)
        return Count(point.label, shots, *sums, point, seconds)
