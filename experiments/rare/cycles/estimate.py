"""A rate from cycles: the stages in order, and how much each gets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from homqec.experiments.plan.jobs import Job
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.cycles import direct
from homqec.experiments.rare.cycles.checks import Comparison, judged, pooled
from homqec.experiments.rare.cycles.library import Cycles, Roots, find_roots
from homqec.experiments.rare.cycles.sampling import Sampled, Tuning, sample, tune
from homqec.experiments.rare.tasks import Tasks
from homqec.experiments.rare.verdicts import PRECISION, looseness
from homqec.experiments.store.rare_curves import CYCLES, NOT_REACHED, RareRate

T = TypeVar("T")

# For each half of the roots, in turn, until the halves agree. A family that walks find only by luck
# makes for wild estimates, so a large model never stops at the first.
_DRAWS, _DRAWS_IF_LARGE, _LARGE = (16, 48, 192), (64, 192), 10_000
_ENOUGH = 0.05  # The share of the cycles' weight that the second half may add.
_SHARES = 4  # Tasks for the lone faults, and for direct sampling.
_FEWEST_TASKS, _FEWEST_SHOTS, _TASK_SHOTS = 8, 64, 768
_FEWEST_DIRECT, _DIRECT_FAILURES = 5, 60
_LEAST_BUDGET = 4_000  # Beside a shot for each fault.


@dataclass(frozen=True)
class _Allowance:
    """In shots. A slow decoder has small batches and gets fewer; results must follow no clock."""

    climb: int  # For each strength.
    direct: int
    cores: int  # Failures that are stripped.
    check: int
    first: int
    most: int

    @staticmethod
    def of(job: Job, shots: int | None) -> "_Allowance":
        batch = job.largest_batch
        climb, first = int(np.clip(batch, 256, 16_384)), 4 * int(np.clip(4 * batch, 1_024, 6_144))
        most = int(np.clip(96 * batch, 16_384, 165_888 if job.decompose else 55_296))
        cores = int(np.clip(batch // 48, 12, 48))
        if shots is None:
            return _Allowance(climb, 6 * climb, cores, first // 10, first, most)
        return _Allowance(
            int(np.clip(shots // 64, 64, climb)),
            min(shots // 5, 6 * climb),
            int(np.clip(shots // 1_000, _SHARES, cores)),
            min(shots // 12, first // 10),
            first,
            shots,
        )


def _task_size(shots: int) -> int:
    return int(np.clip(shots // _FEWEST_TASKS, _FEWEST_SHOTS, _TASK_SHOTS))


class _Stages:
    def __init__(self, point: Point, seed: int, tasks: Tasks) -> None:
        self.job, self._tasks = point.job, tasks
        self._stream = seed, int(point.job.strong_id[:16], 16)
        self._where = "" if point.label.p is None else f" at p = {point.label.p!r}"
        self._stage = self.decoded = 0

    def run(
        self, step: str, kind: type[T], work: Callable[[tuple[int, ...]], T], count: int = 1
    ) -> list[T]:
        """Each task gets a seed of its own, which ends in its number."""
        self._stage += 1
        seeded = [partial(work, (*self._stream, self._stage, index)) for index in range(count)]
        return self._tasks.run(f"{step}{self._where}", kind, seeded)

    def library(self, faults: int) -> tuple[Roots, Tuning] | None:
        roots = Roots([], [])
        for draws in _DRAWS_IF_LARGE if faults > _LARGE else _DRAWS:
            work = partial(find_roots, self.job, draws)
            first, second = self.run(f"finding cycles in {draws} searches", Cycles, work, 2)
            roots = Roots(roots.first + first, roots.second + second)
            if not roots.first + roots.second:
                return None
            work_out = partial(tune, self.job, roots, 1.0)
            (tuning,) = self.run(f"weighing the cycles of {draws} searches", Tuning, work_out)
            if tuning.second_share <= _ENOUGH:
                break
        return roots, tuning

    def sample(
        self, step: str, roots: Roots, tuning: Tuning, lone: tuple[int, ...], shots: int, each: int
    ) -> list[Sampled]:
        """In tasks of `each`. Those that are pooled must be of one size, since all count alike."""
        work, count = partial(sample, self.job, roots, tuning, lone, each), max(shots // each, 1)
        done = self.run(step, Sampled, work, count)
        self.decoded += sum(task.decoded for task in done)
        return done

    def compare(
        self, roots: Roots, tuning: Tuning, lone: tuple[int, ...], allowance: _Allowance
    ) -> Comparison:
        work = partial(direct.climb, self.job, allowance.climb)
        (top,) = self.run("turning the noise up", direct.Climbed, work)
        shots = min(allowance.direct, _DIRECT_FAILURES / top.rate) if top.rate else 0
        shares = max(int(shots) // _SHARES, 1), allowance.cores // _SHARES
        self.decoded += top.decoded
        for factor in (top.factor, top.next_factor):  # The climb may have stopped early by luck.
            noise, stronger = f"noise {factor:g} times as strong", tuning
            if factor > 1:
                work_out = partial(tune, self.job, roots, factor)
                (stronger,) = self.run(f"weighing the cycles of {noise}", Tuning, work_out)
            counting = partial(direct.count, self.job, roots, (tuning, stronger), lone, *shares)
            counts = self.run(f"sampling {noise}", direct.Counted, counting, _SHARES)
            self.decoded += sum(task.decoded for task in counts)
            if sum(task.failures for task in counts) >= _FEWEST_DIRECT:
                break
        step, each = f"cycles under {noise}", _task_size(allowance.check)
        samples = self.sample(step, roots, stronger, lone, each * _FEWEST_TASKS, each)
        return Comparison(factor, counts, samples)


def _estimate(unknown: RareRate, samples: Sequence[Sampled], observables: int) -> RareRate:
    rate, low, high = pooled(samples)
    found = replace(unknown, rate=rate, low=low, high=high)
    return found.per_observable(*pooled(samples, observables))


def by_cycles(point: Point, shots: int | None, seed: int, tasks: Tasks, may_stop: bool) -> RareRate:
    """If it `may_stop`, it does so once the rate is precise. Otherwise it spends all `shots`."""
    stages, p = _Stages(point, seed, tasks), point.label.p
    unknown = RareRate(p, None, None, None, decoder_p=p, method=CYCLES, shots=0)
    (size,) = stages.run("reading the model", direct.Size, partial(direct.size, point.job))
    if shots is not None and shots < (needed := size.faults + _LEAST_BUDGET):
        reason = f"Cycles need at least {needed:,} shots here, and had {shots:,}."
        return replace(unknown, status="too_few_shots", reason=reason)
    if not size.faults or not (library := stages.library(size.faults)):
        reason = "No set of faults that each fire a detector was found to make a logical cycle."
        return replace(unknown, status=NOT_REACHED, reason=reason)
    roots, tuning = library
    trying = partial(direct.lone_faults, point.job, _SHARES)
    found_alone = stages.run("trying each fault alone", tuple[int, ...], trying, _SHARES)
    lone, stages.decoded = tuple(sorted(sum(found_alone, ()))), size.faults
    allowance = _Allowance.of(point.job, shots and shots - size.faults)
    comparison = stages.compare(roots, tuning, lone, allowance)
    samples: list[Sampled] = []
    most = (
        allowance.most
        if shots is None
        else max(shots - stages.decoded, _FEWEST_TASKS * _FEWEST_SHOTS)
    )
    spent, wanted = 0, min(allowance.first // 4, most) if may_stop else most
    each = _task_size(wanted)
    while wanted >= spent + each:
        step = f"cycles, to {wanted:,} shots"
        samples += stages.sample(step, roots, tuning, lone, wanted - spent, each)
        found, spent = _estimate(unknown, samples, size.observables), wanted
        # Heavy weights are rare, so a small sample must be all the more even to be believed.
        if looseness(found) > PRECISION * min(spent / allowance.first, 1) ** 0.5:
            wanted = min(2 * spent if spent < allowance.first else spent * 3 // 2, most)
    if not found.rate:
        reason = "No shot with half of a light cycle was seen to fail."
        return replace(unknown, status="no_failures", reason=reason, shots=stages.decoded)
    return replace(judged(found, comparison, samples, tuning.second_share), shots=stages.decoded)
