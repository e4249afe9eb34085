"""A rate from cycles: its stages in order."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from homqec.experiments.plan.points import Point
from homqec.experiments.rare.cycles import counting
from homqec.experiments.rare.cycles.budget import (
    DIRECT_TASKS,
    FEWEST_TASK_SHOTS,
    FEWEST_TASKS,
    LEAST_BUDGET,
    StageBudgets,
    task_shots,
)
from homqec.experiments.rare.cycles.checks import CountCheck, Evidence, checked
from homqec.experiments.rare.cycles.counting import DirectCount, ModelSize
from homqec.experiments.rare.cycles.coverage import seldom_drawn
from homqec.experiments.rare.cycles.library import FoundCycles
from homqec.experiments.rare.cycles.pooling import pooled
from homqec.experiments.rare.cycles.sampling import GroupEstimates, sample
from homqec.experiments.rare.cycles.space import CycleList, find_cycles
from homqec.experiments.rare.cycles.tuning import Tuning, TuningTarget, second_search_share, tune
from homqec.experiments.rare.shared.amplification import (
    Amplification,
    NoiseProbe,
    amplify_until_failures,
)
from homqec.experiments.rare.shared.intervals import PRECISION, relative_error
from homqec.experiments.rare.shared.limits import SMALLEST_RATE, TOO_SMALL
from homqec.experiments.rare.shared.tasks import Tasks
from homqec.experiments.store.rare_curves import CYCLES, FEWEST_COUNTED, NOT_REACHED, RareRate

T = TypeVar("T")

# Searches that each half of the library gets, in turn, until the halves agree. A family of cycles
# that walks find only by luck gives outliers, so a large model starts with more.
_SEARCHES, _SEARCHES_IF_LARGE, _LARGE_MODEL_FAULTS = (16, 48, 192), (64, 192), 10_000
_AGREEING_SHARE = 0.05  # Of Z, what the second half may add.
_PROBE_FAILURES = 2  # They end the amplification.
_COUNTED_PER_EXAMINED = 3
_MORE_IF_SHORT = 3  # Times the check's first sample of cycles.
_DEEP_RATE, _MORE_IF_DEEP = 1e-8, 1.4  # Counting is no choice there, so more time is worth it.
_NEGLIGIBLE_SHARE = 0.003  # Of the rate.


def _factors_to_count_at(top: Amplification) -> list[float]:
    """In turn, since the amplification may have stopped early by luck."""
    step = top.next_factor / top.factor
    further = (float(f"{top.next_factor * step**power:.3g}") for power in (2, 4))
    return [top.factor, top.next_factor, *(further if top.failure_rate else ())]


class _Stages:
    """Each runs its tasks on the pool, and leaves here what the later ones need."""

    def __init__(self, point: Point, seed: int, tasks: Tasks) -> None:
        self._job, self._tasks = point.job, tasks
        self._stream = seed, int(point.job.strong_id[:16], 16)
        self._where = "" if point.label.p is None else f" at p = {point.label.p!r}"
        self._stage = self.shots_decoded = 0
        self._found, self._target = FoundCycles([], []), TuningTarget()
        self.second_search_share = 0.0
        self.malignant: tuple[int, ...] = ()
        self.pilot_rate = 0.0  # Rough; 0 without a pilot.

    def _run(
        self, step: str, kind: type[T], work: Callable[[tuple[int, ...]], T], count: int = 1
    ) -> list[T]:
        """Each of `count` tasks gets a different seed."""
        self._stage += 1
        seeded = [partial(work, (*self._stream, self._stage, index)) for index in range(count)]
        return self._tasks.run(f"{step}{self._where}", kind, seeded)

    def _tune(self, step: str, noise_factor: float = 1.0) -> Tuning:
        work = partial(tune, self._job, self._found, noise_factor, self._target)
        return self._run(step, Tuning, work)[0]

    def model_size(self) -> ModelSize:
        work = [partial(counting.model_size, self._job)]
        return self._tasks.run(f"reading the model{self._where}", ModelSize, work)[0]

    def build_library(self, faults: int) -> Tuning | None:
        """Returns a first tuning; None if there is no logical cycle."""
        for searches in _SEARCHES_IF_LARGE if faults > _LARGE_MODEL_FAULTS else _SEARCHES:
            work = partial(find_cycles, self._job, searches)
            first, second = self._run(f"finding cycles in {searches} searches", CycleList, work, 2)
            self._found = FoundCycles(self._found.first + first, self._found.second + second)
            if not self._found.first + self._found.second:
                return None
            tuning = self._tune(f"weighing the cycles of {searches} searches")
            comparing = partial(second_search_share, self._job, self._found, tuning)
            shares = self._run(f"comparing the cycles of {searches} searches", float, comparing, 2)
            self.second_search_share = sum(shares) / len(shares)
            if self.second_search_share <= _AGREEING_SHARE:
                break
        return tuning

    def find_malignant(self, size: ModelSize) -> None:
        shares = (slice(first, None, DIRECT_TASKS) for first in range(DIRECT_TASKS))
        work = [
            partial(counting.malignant_faults, self._job, share, size.group_size)
            for share in shares
        ]
        by_share = self._tasks.run(f"trying each fault alone{self._where}", tuple[int, ...], work)
        self.malignant = tuple(sorted(sum(by_share, ())))
        self.shots_decoded += size.malignant_search_shots

    def sample(self, step: str, tuning: Tuning, shots: int, per_task: int) -> list[GroupEstimates]:
        """Tasks that are pooled must be of one size, since all count alike."""
        work = partial(sample, self._job, self._found, tuning, self.malignant, per_task)
        results = self._run(step, GroupEstimates, work, max(shots // per_task, 1))
        self.shots_decoded += sum(task.shots_decoded for task in results)
        return results

    def run_pilots(self, tuning: Tuning, budgets: StageBudgets) -> Tuning:
        """Returns the tuning that fits their failures. They take no part in the rate."""
        per_task = task_shots(budgets.pilot)
        for pilot in range(1, 1 + budgets.pilots):
            results = self.sample(f"pilot {pilot}", tuning, per_task * FEWEST_TASKS, per_task)
            self.pilot_rate = float(np.median([np.mean(task.rates) for task in results]))
            failed = [
                (sum(task.rates), task.features) for task in results if task.features.on_cycle
            ]
            previous, self._target = self._target, self._target.updated(failed)
            tuning = self._tune(f"fitting the cycles to pilot {pilot}")
            if self._target.is_near(previous):
                break
        return tuning

    def _probe(self, factor: float, shots: int) -> NoiseProbe:
        work = partial(counting.probe, self._job, factor, shots // 2)
        step = f"{shots:,} shots of noise {factor:g} times as strong"
        first, second = self._run(step, NoiseProbe, work, 2)
        self.shots_decoded += shots
        return replace(first, failures=first.failures + second.failures)

    def _count(self, tuning: Tuning, budgets: StageBudgets) -> tuple[float, list[DirectCount]]:
        """A factor on the noise at which failures can be counted, and their count."""
        top = amplify_until_failures(self._probe, budgets.probe, _PROBE_FAILURES)
        wanted = _COUNTED_PER_EXAMINED * budgets.examined
        shots = int(min(budgets.count, wanted / top.failure_rate)) if top.failure_rate else 0
        for factor in _factors_to_count_at(top):
            work = partial(
                counting.count,
                *(self._job, self._found, tuning, factor, self.malignant),
                max(shots // DIRECT_TASKS, 1),
                budgets.examined // DIRECT_TASKS,
                _NEGLIGIBLE_SHARE * self.pilot_rate,
            )
            step = f"sampling noise {factor:g} times as strong"
            counts = self._run(step, DirectCount, work, DIRECT_TASKS)
            self.shots_decoded += sum(count.shots_decoded for count in counts)
            if sum(count.failures for count in counts) >= FEWEST_COUNTED:
                break
        return factor, counts

    def check_against_count(self, tuning: Tuning, budgets: StageBudgets) -> CountCheck:
        factor, counts = self._count(tuning, budgets)
        noise, per_task = f"noise {factor:g} times as strong", task_shots(budgets.check)
        if factor > 1:
            tuning = self._tune(f"weighing the cycles of {noise}", factor)
        shots = per_task * FEWEST_TASKS
        samples = self.sample(f"cycles under {noise}", tuning, shots, per_task)
        # So small a sample often falls short by chance. A larger one seldom does without cause.
        if CountCheck(factor, counts, samples).falls_short:
            more = _MORE_IF_SHORT * shots
            samples += self.sample(f"more cycles under {noise}", tuning, more, per_task)
        return CountCheck(factor, counts, samples)

    def seldom_drawn(self, tuning: Tuning, shots: int) -> float:
        work = partial(seldom_drawn, self._job, self._found, tuning, shots)
        return self._run("looking for cycles that are seldom drawn", float, work)[0]


def _sample_rate(
    stages: _Stages, tuning: Tuning, blank: RareRate, first: int, usual: int, most: int
) -> list[GroupEstimates]:
    """`first` shots, and then more until the rate is precise or has had the `most`."""
    samples: list[GroupEstimates] = []
    spent, wanted, per_task, so_far = 0, first, task_shots(first), ""
    while wanted >= spent + per_task:
        step = f"cycles, to {wanted:,} of at most {most:,} shots{so_far}"
        samples += stages.sample(step, tuning, wanted - spent, per_task)
        (rate, low, high), spent = pooled(samples), wanted
        error = relative_error(replace(blank, rate=rate, low=low, high=high))
        so_far = f" (within {error:.0%} so far)" if rate else ""
        # Large weights are rare, so a small sample must be all the more even to be believed.
        if error > PRECISION * min(spent / usual, 1) ** 0.5:
            wanted = min(2 * spent if 2 * spent <= usual else spent * 3 // 2, most)
    return samples


def by_cycles(point: Point, shots: int | None, seed: int, tasks: Tasks, may_stop: bool) -> RareRate:
    """If it `may_stop`, it does so once the rate is precise. Otherwise it spends all `shots`."""
    stages, p = _Stages(point, seed, tasks), point.label.p
    blank = RareRate(p, None, None, None, decoder_p=p, method=CYCLES, shots=0)

    def no_rate(status: str, reason: str) -> RareRate:
        return replace(blank, status=status, reason=reason, shots=stages.shots_decoded)

    size = stages.model_size()
    if shots is not None and shots < (needed := size.malignant_search_shots + LEAST_BUDGET):
        reason = f"Cycles need at least {needed:,} shots here, and had {shots:,}."
        return no_rate("too_few_shots", reason)
    tuning = stages.build_library(size.faults) if size.faults else None
    stages.find_malignant(size)
    blank = replace(blank, fewest_faults=1 if stages.malignant else None)
    if tuning is None:
        reason = "No set of faults that each fire a detector was found to make a logical cycle."
        return no_rate(NOT_REACHED, reason)
    budgets = StageBudgets.of(point.job, shots and shots - size.malignant_search_shots)
    tuning = stages.run_pilots(tuning, budgets)
    check = stages.check_against_count(tuning, budgets)

    fewest = FEWEST_TASKS * FEWEST_TASK_SHOTS
    if shots is None:
        most = int(budgets.most * (_MORE_IF_DEEP if stages.pilot_rate < _DEEP_RATE else 1))
    else:
        most = max(shots - stages.shots_decoded, fewest)
    if may_stop and check.falls_short:  # A bound is all that can come of it.
        most = max(min(most, budgets.usual) // 4, fewest)
    first = min(budgets.usual // 4, most) if may_stop else most
    samples = _sample_rate(stages, tuning, blank, first, budgets.usual, most)

    rate, low, high = pooled(samples)
    if not rate and tuning.log_z < math.log(SMALLEST_RATE) / 2:  # The weights have underflowed.
        return no_rate(NOT_REACHED, TOO_SMALL)
    if not rate:
        return no_rate("no_failures", "No shot with half of a light cycle was seen to fail.")
    seldom = stages.seldom_drawn(tuning, sum(task.shots_decoded for task in samples))
    evidence = Evidence(
        rate, samples, check, stages.second_search_share, seldom, size.group_size == 1
    )
    estimate = replace(blank, rate=rate, low=low, high=high, shots=stages.shots_decoded)
    return checked(estimate.per_observable(*pooled(samples, size.observables)), evidence)
