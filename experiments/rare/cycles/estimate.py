"""A rate from cycles: the stages in order, and how much each gets."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from homqec.experiments.plan.jobs import Job
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.cycles import direct
from homqec.experiments.rare.cycles.checks import Comparison, judged, pooled
from homqec.experiments.rare.cycles.coverage import seldom_drawn
from homqec.experiments.rare.cycles.library import Cycles, Roots, find_roots
from homqec.experiments.rare.cycles.sampling import Sampled, candidates, sample
from homqec.experiments.rare.cycles.tuning import Aim, Tuning, second_share, tune
from homqec.experiments.rare.limits import SMALLEST_RATE, TOO_SMALL
from homqec.experiments.rare.tasks import Tasks
from homqec.experiments.rare.verdicts import PRECISION, looseness
from homqec.experiments.store.rare_curves import CYCLES, FEWEST_COUNTED, NOT_REACHED, RareRate

T = TypeVar("T")

# For each half of the roots, in turn, until the halves agree. A family that walks find only by luck
# makes for wild estimates, so a large model never stops at the first.
_DRAWS, _DRAWS_IF_LARGE, _LARGE = (16, 48, 192), (64, 192), 10_000
_ENOUGH = 0.05  # The share of the cycles' weight that the second half may add.
_SHARES = 4  # Tasks for the lone faults, and for direct sampling.
_FEWEST_TASKS, _FEWEST_SHOTS, _TASK_SHOTS = 8, 64, 768
_FAILURES_PER_CORE = 3
_MORE_IF_SHORT = 3  # Times the check's first sample of cycles.
_CANDIDATES, _CANDIDATES_IF_MATCHING = (160_000, 780_000), (320_000, 1_800_000)  # First, and most.
_DEEP, _MORE_IF_DEEP = 1e-8, 1.4  # Direct sampling is no choice there, so more time is worth it.
_NEGLIGIBLE = 0.003  # Relative to the rate.
_QUICK = 800  # Shots in a batch.
_LEAST_BUDGET = 4_000  # Beside those that look for faults which fail alone.


@dataclass(frozen=True)
class _Allowance:
    """In shots. A slow decoder has small batches and gets fewer; results must follow no clock."""

    climb: int  # For each strength.
    direct: int
    cores: int  # Failures that are stripped.
    check: int
    pilots: int  # At most, each of so many shots:
    pilot: int
    first: int
    most: int

    @staticmethod
    def of(job: Job, shots: int | None) -> "_Allowance":
        batch = job.largest_batch
        climb, each = int(np.clip(batch, 256, 16_384)), candidates(job)
        first, most = (
            n // each for n in (_CANDIDATES_IF_MATCHING if job.decompose else _CANDIDATES)
        )
        direct, cores = climb * (10 if batch >= _QUICK else 3), int(np.clip(batch // 64, 8, 48))
        if shots is None:
            return _Allowance(climb, direct, cores, first // 20, 2, first // 10, first, most)
        return _Allowance(
            int(np.clip(shots // 64, 64, climb)),
            min(shots // 5, direct),
            int(np.clip(shots // 1_000, _SHARES, cores)),
            min(shots // 12, first // 20),
            min(shots // 6_000, 2),
            min(shots // 16, first // 10),
            first,
            shots,
        )


def _task_size(shots: int) -> int:
    return int(np.clip(shots // _FEWEST_TASKS, _FEWEST_SHOTS, _TASK_SHOTS))


class _Stages:
    """Each leaves what the later ones need."""

    def __init__(self, point: Point, seed: int, tasks: Tasks) -> None:
        self._job, self._tasks = point.job, tasks
        self._stream = seed, int(point.job.strong_id[:16], 16)
        self._where = "" if point.label.p is None else f" at p = {point.label.p!r}"
        self._stage = self.decoded = 0
        self._roots, self._aim, self.second_share = Roots([], []), Aim(), 0.0
        self.lone: tuple[int, ...] = ()
        self.rough_rate = 0.0  # From a pilot, if there was one.

    def _run(
        self, step: str, kind: type[T], work: Callable[[tuple[int, ...]], T], count: int = 1
    ) -> list[T]:
        """Each task gets a seed of its own."""
        self._stage += 1
        seeded = [partial(work, (*self._stream, self._stage, index)) for index in range(count)]
        return self._tasks.run(f"{step}{self._where}", kind, seeded)

    def _tune(self, step: str, factor: float = 1.0) -> Tuning:
        return self._run(step, Tuning, partial(tune, self._job, self._roots, factor, self._aim))[0]

    def size(self) -> direct.Size:
        work = [partial(direct.size, self._job)]
        return self._tasks.run(f"reading the model{self._where}", direct.Size, work)[0]

    def find_library(self, faults: int) -> Tuning | None:
        for draws in _DRAWS_IF_LARGE if faults > _LARGE else _DRAWS:
            work = partial(find_roots, self._job, draws)
            first, second = self._run(f"finding cycles in {draws} searches", Cycles, work, 2)
            self._roots = Roots(self._roots.first + first, self._roots.second + second)
            if not self._roots.first + self._roots.second:
                return None
            tuning = self._tune(f"weighing the cycles of {draws} searches")
            probing = partial(second_share, self._job, self._roots, tuning)
            shares = self._run(f"comparing the cycles of {draws} searches", float, probing, 2)
            self.second_share = sum(shares) / len(shares)
            if self.second_share <= _ENOUGH:
                break
        return tuning

    def find_lone(self, size: direct.Size) -> None:
        shares = (slice(first, None, _SHARES) for first in range(_SHARES))
        work = [partial(direct.lone_faults, self._job, share, size.together) for share in shares]
        found = self._tasks.run(f"trying each fault alone{self._where}", tuple[int, ...], work)
        self.lone = tuple(sorted(sum(found, ())))
        self.decoded += size.lone_shots

    def sample(self, step: str, tuning: Tuning, shots: int, each: int) -> list[Sampled]:
        """In tasks of `each`. Those that are pooled must be of one size, since all count alike."""
        work = partial(sample, self._job, self._roots, tuning, self.lone, each)
        done = self._run(step, Sampled, work, max(shots // each, 1))
        self.decoded += sum(task.decoded for task in done)
        return done

    def fitted(self, tuning: Tuning, allowance: _Allowance) -> Tuning:
        """To the failures of pilots, which take no part in the rate."""
        each = _task_size(allowance.pilot)
        for pilot in range(1, 1 + allowance.pilots):
            done = self.sample(f"pilot {pilot}", tuning, each * _FEWEST_TASKS, each)
            found = [(sum(task.rates), task.traits) for task in done if task.traits.held]
            self.rough_rate = float(np.median([np.mean(task.rates) for task in done]))
            before, self._aim = self._aim, self._aim.after(found)
            tuning = self._tune(f"fitting the cycles to pilot {pilot}")
            if self._aim.is_near(before):
                break
        return tuning

    def _probed(self, factor: float, shots: int) -> direct.Probed:
        work = partial(direct.probe, self._job, factor, shots // 2)
        step = f"{shots:,} shots of noise {factor:g} times as strong"
        one, other = self._run(step, direct.Probed, work, 2)
        self.decoded += shots
        return replace(one, failures=one.failures + other.failures)

    def compare(self, tuning: Tuning, allowance: _Allowance) -> Comparison:
        top = direct.climb(allowance.climb, self._probed)
        shots = (
            min(allowance.direct, _FAILURES_PER_CORE * allowance.cores / top.rate)
            if top.rate
            else 0
        )
        shares = max(int(shots) // _SHARES, 1), allowance.cores // _SHARES
        for factor in top.factors:
            noise = f"noise {factor:g} times as strong"
            given = self._job, self._roots, tuning, factor, self.lone, *shares
            counting = partial(direct.count, *given, _NEGLIGIBLE * self.rough_rate)
            counts = self._run(f"sampling {noise}", direct.Counted, counting, _SHARES)
            self.decoded += sum(task.decoded for task in counts)
            if sum(task.failures for task in counts) >= FEWEST_COUNTED:
                break
        stronger = self._tune(f"weighing the cycles of {noise}", factor) if factor > 1 else tuning
        each = _task_size(allowance.check)
        samples = self.sample(f"cycles under {noise}", stronger, each * _FEWEST_TASKS, each)
        # So small a sample often falls short by chance. A larger one falls short only with cause.
        if Comparison(factor, counts, samples).falls_short:
            more = _MORE_IF_SHORT * each * _FEWEST_TASKS
            samples += self.sample(f"more cycles under {noise}", stronger, more, each)
        return Comparison(factor, counts, samples)

    def seldom_drawn(self, tuning: Tuning, shots: int) -> float:
        work = partial(seldom_drawn, self._job, self._roots, tuning, shots)
        return self._run("looking for cycles that are seldom drawn", float, work)[0]


def _estimate(unknown: RareRate, samples: Sequence[Sampled], observables: int) -> RareRate:
    rate, low, high = pooled(samples)
    found = replace(unknown, rate=rate, low=low, high=high)
    return found.per_observable(*pooled(samples, observables))


def by_cycles(point: Point, shots: int | None, seed: int, tasks: Tasks, may_stop: bool) -> RareRate:
    """If it `may_stop`, it does so once the rate is precise. Otherwise it spends all `shots`."""
    stages, p = _Stages(point, seed, tasks), point.label.p
    unknown = RareRate(p, None, None, None, decoder_p=p, method=CYCLES, shots=0)
    size = stages.size()
    if shots is not None and shots < (needed := size.lone_shots + _LEAST_BUDGET):
        reason = f"Cycles need at least {needed:,} shots here, and had {shots:,}."
        return replace(unknown, status="too_few_shots", reason=reason)
    tuning = stages.find_library(size.faults) if size.faults else None
    stages.find_lone(size)
    unknown = replace(unknown, fewest_faults=1 if stages.lone else None)
    if tuning is None:
        reason = "No set of faults that each fire a detector was found to make a logical cycle."
        return replace(unknown, status=NOT_REACHED, reason=reason, shots=stages.decoded)
    allowance = _Allowance.of(point.job, shots and shots - size.lone_shots)
    tuning = stages.fitted(tuning, allowance)
    comparison = replace(stages.compare(tuning, allowance), tried_singly=size.together == 1)
    samples: list[Sampled] = []
    if shots is None:
        most = int(allowance.most * (_MORE_IF_DEEP if stages.rough_rate < _DEEP else 1))
    else:
        most = max(shots - stages.decoded, _FEWEST_TASKS * _FEWEST_SHOTS)
    if may_stop and comparison.falls_short:  # A bound is all that can come of it.
        most = max(min(most, allowance.first) // 4, _FEWEST_TASKS * _FEWEST_SHOTS)
    spent, wanted = 0, min(allowance.first // 4, most) if may_stop else most
    each, so_far = _task_size(wanted), ""
    while wanted >= spent + each:
        step = f"cycles, to {wanted:,} of at most {most:,} shots{so_far}"
        samples += stages.sample(step, tuning, wanted - spent, each)
        found, spent = _estimate(unknown, samples, size.observables), wanted
        so_far = f" (within {looseness(found):.0%} so far)" if found.rate else ""
        # Heavy weights are rare, so a small sample must be all the more even to be believed.
        if looseness(found) > PRECISION * min(spent / allowance.first, 1) ** 0.5:
            wanted = min(2 * spent if 2 * spent <= allowance.first else spent * 3 // 2, most)
    if not found.rate and tuning.log_total < math.log(SMALLEST_RATE) / 2:
        return replace(unknown, status=NOT_REACHED, reason=TOO_SMALL, shots=stages.decoded)
    if not found.rate:
        reason = "No shot with half of a light cycle was seen to fail."
        return replace(unknown, status="no_failures", reason=reason, shots=stages.decoded)
    seldom = stages.seldom_drawn(tuning, sum(task.decoded for task in samples))
    found = judged(found, comparison, samples, stages.second_share, seldom)
    return replace(found, shots=stages.decoded)
